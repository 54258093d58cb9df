"""Estimate daily solar radiation. Importing xsolar registers ``.solar`` on xarray objects."""

from xsolar import accessor, datasets  # noqa: F401  (the first registers .solar)
from xsolar._version import __version__
from xsolar.catalogue.registry import linear_model, models
from xsolar.errors import FitError, InputError, SolarError, SolarWarning, TableError
from xsolar.io.table import read_table

__all__ = [
    "FitError",
    "InputError",
    "SolarError",
    "SolarWarning",
    "TableError",
    "__version__",
    "datasets",
    "linear_model",
    "models",
    "read_table",
]
