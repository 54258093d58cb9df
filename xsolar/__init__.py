"""Estimate daily solar radiation. Importing xsolar registers ``.solar`` on xarray objects."""

from xsolar._version import __version__
from xsolar.errors import FitError, InputError, SolarError, SolarWarning, TableError

__all__ = ["FitError", "InputError", "SolarError", "SolarWarning", "TableError", "__version__"]
