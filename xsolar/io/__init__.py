"""Files in and out.

- `table` reads users' tables.
- `netcdf`, `geotiff` and `csv` write results.
- `replacement` lets each writer replace a file in one step, or not at all.
"""
