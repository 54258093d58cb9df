"""Estimate daily solar radiation. Importing xsolar registers ``.solar`` on xarray objects."""

import importlib
from typing import TYPE_CHECKING

from xsolar import accessor  # noqa: F401  (registers .solar)
from xsolar._version import __version__
from xsolar.errors import FitError, InputError, SolarError, SolarWarning, TableError

__all__ = [
    "FitError",
    "InputError",
    "SolarError",
    "SolarWarning",
    "TableError",
    "__version__",
    "datasets",
    "grid",
    "linear_model",
    "models",
    "read_table",
]

if TYPE_CHECKING:
    from xsolar import datasets
    from xsolar.catalogue.registry import linear_model, models
    from xsolar.io.table import read_table
    from xsolar.workflows.interpolate.area import grid
else:
    _ON_FIRST_USE = {
        "grid": "xsolar.workflows.interpolate.area",
        "linear_model": "xsolar.catalogue.registry",
        "models": "xsolar.catalogue.registry",
        "read_table": "xsolar.io.table",
    }

    def __getattr__(name: str) -> object:
        if name == "datasets":
            return importlib.import_module("xsolar.datasets")
        if name in _ON_FIRST_USE:
            return getattr(importlib.import_module(_ON_FIRST_USE[name]), name)
        raise AttributeError(f"module 'xsolar' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
