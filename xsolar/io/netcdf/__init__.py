"""Write any result as compressed CF NetCDF that GIS places correctly."""

from xsolar.io.netcdf.writer import write

__all__ = ["write"]
