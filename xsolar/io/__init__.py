"""Files in and out.

- `table` reads users' tables.
- `boundary` reads the outline of a region, and `coastline` has that of the land.
- `netcdf`, `geotiff` and `csv` write results.
- `weather` writes the weather files of crop models.
- `replacement` lets each writer replace a file in one step, or not at all.
"""
