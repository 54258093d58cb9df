"""Files in and out.

- `table` reads users' tables, and `netcdf_files` opens several NetCDF files as one Dataset.
- `background` reads a satellite's or a reanalysis' file, and `nasa_power` downloads one.
- `boundary` reads the outline of a region, and `coastline` has that of the land.
- `netcdf`, `geotiff` and `csv` write results.
- `weather` writes the weather files of crop models.
- `replacement` lets each writer replace a file in one step, or not at all.
"""
