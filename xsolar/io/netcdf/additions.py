"""Variables that are added for GIS alone.

They are marked, so that a file that is reopened, changed and saved again gets fresh ones.
"""

import itertools
import re
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

# The attribute that marks an added variable. Its value is the variable's name, so that a variable
# which a user derives from it, and which inherits its attributes, is not taken for an added one.
_ADDED = "xsolar_added"

#: Attribute that names the variable of which a field is a slice.
COPY_OF = "xsolar_copy_of"

#: Attribute from which GDAL takes the name of a field.
FIELD_NAME = "ogr_field_name"


def free_name(wish: str, taken: Iterable[Hashable]) -> str:
    """Turn ``wish`` into a name that CF allows, and that is not ``taken`` in any letter case."""
    stem = "_".join(re.findall("[A-Za-z0-9]+", wish))[:200]
    used = {str(name).lower() for name in taken}
    names = itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2)))
    return next(name for name in names if name.lower() not in used)


def marked(name: str, variable: xr.Variable) -> dict[Hashable, xr.Variable]:
    """Mark a variable as added by xsolar, and return it under its name, ready for ``assign``."""
    variable.attrs[_ADDED] = name
    return {name: variable}


def with_container(ds: xr.Dataset, wish: str, attrs: dict[str, Any]) -> tuple[xr.Dataset, str]:
    """Add a variable that only holds attributes, and say what it is called."""
    name = free_name(wish, [*ds.variables, *ds.dims])
    return ds.assign_coords(marked(name, xr.Variable((), np.int32(0), attrs))), name


def removed(ds: xr.Dataset) -> xr.Dataset:
    """Drop the variables that an earlier save added.

    A copy whose original is gone now holds the only values, so it stays and loses its marks.
    """
    ds = ds.drop_vars(
        name
        for name, variable in ds.variables.items()
        if str(variable.attrs.get(_ADDED)) == name
        and str(variable.attrs.get(COPY_OF, name)) in ds.variables
    )
    for variable in ds.variables.values():
        if variable.attrs.pop(_ADDED, None) is not None:
            variable.attrs.pop(COPY_OF, None)
            variable.attrs.pop(FIELD_NAME, None)
    return ds
