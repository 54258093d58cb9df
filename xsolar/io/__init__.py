"""Files in and out: the table reader and the NetCDF writer."""
