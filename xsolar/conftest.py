import pytest
import xarray as xr

import xsolar


@pytest.fixture(autouse=True)
def _names_in_docstrings(doctest_namespace):
    doctest_namespace.update(xr=xr, xsolar=xsolar)
