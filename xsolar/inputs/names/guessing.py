"""Roles from ordinary headings, for the variables that CF and the usual names say nothing about.

A heading such as "Max Temp" gives a role if the variable's units agree with it. Where the heading,
the units or a rival leave a doubt, the variable gets no role and raises no error. It becomes a
`Guess`, which a message offers to the user.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import xarray as xr

from xsolar.inputs import units
from xsolar.inputs.names import derivation, headings, vocabulary
from xsolar.inputs.names.vocabulary import ROLES

# The role of a heading whose variable is, by its cell_methods, the maximum or the minimum.
_ROLE_OF_EXTREME = {
    ("tmean", "maximum"): ("tmax",),
    ("tmean", "minimum"): ("tmin",),
    ("humidity", "maximum"): ("humidity_max",),
    ("humidity", "minimum"): (),
}


class Guess(NamedTuple):
    """A variable that may be an input, with its possible (role, units), the likeliest first."""

    name: str
    options: Sequence[tuple[str, str]]

    @property
    def declaration(self) -> dict[str, tuple[str, str]]:
        """The argument of `declare` for the likeliest option."""
        role, unit = self.options[0]
        return {role: (self.name, unit)}


def with_units_from_names(ds: xr.Dataset) -> xr.Dataset:
    """Give a variable called "Sunshine (h)" or "tmax_C" those units, as a table's column has them.

    Units that a variable has already are kept.
    """
    stated = {}
    for name, variable in ds.data_vars.variables.items():
        if "units" not in variable.attrs and variable.dtype.kind in "fiu":
            bare, unit = headings.split_unit(str(name))
            if not units.is_unit(unit):
                unit = headings.unit_in_name(bare)
            if unit:
                stated[name] = ds[name].assign_attrs(units=units.translate(unit))
    return ds.assign(stated) if stated else ds


def _stated_units(ds: xr.Dataset, name: Hashable) -> str:
    return str(ds.variables[name].attrs.get("units", "")).strip()


def _description(ds: xr.Dataset, name: Hashable) -> str:
    return str(ds.variables[name].attrs.get("long_name", ""))


def _heading(name: Hashable) -> str:
    """Return a variable's name without a unit in brackets."""
    bare, unit = headings.split_unit(str(name))
    return bare if unit and units.is_unit(unit) else str(name)


def _conversion(ds: xr.Dataset, name: Hashable, role: str) -> units.Conversion | None:
    """Return the conversion of a variable's units for a role, or None if it has no such units."""
    stated = _stated_units(ds, name)
    return units.find_conversion(stated, ROLES[role].quantity) if stated else None


def heading_roles(ds: xr.Dataset, name: Hashable) -> tuple[str, ...]:
    """Return the roles that a variable's whole heading stands for, given units that agree."""
    heading, description = _heading(name), _description(ds, name)
    roles = headings.roles_of(heading, description)
    symbol = heading.lower().replace("_", "")
    if symbol == "srad" and units.is_in_watts(_stated_units(ds, name)):
        return ()  # Daymet's is a mean over the hours of daylight only.
    if not roles and symbol in vocabulary.RADIATION_SYMBOLS.split():
        at_flux_tower = "LE" in ds.variables or units.is_in_watts(_stated_units(ds, name))
        is_other = at_flux_tower or headings.is_other_quantity(description)
        return ("radiation",) if _conversion(ds, name, "radiation") and not is_other else ()
    if roles and "cell_methods" in ds.variables[name].attrs:
        for method in derivation.time_methods(ds, name):
            roles = _ROLE_OF_EXTREME.get((roles[0], method.split()[0]), roles) if roles else ()
    return roles


def _may_be_monthly_rain(ds: xr.Dataset, name: Hashable, role: str) -> bool:
    """Tell whether this is rain in a table of months, which may be a total or a daily mean.

    A month's total of sunshine or radiation could not pass for a day's, but that of rain could.
    """
    variable = ds.variables[name]
    if role != "precipitation" or "cell_methods" in variable.attrs:
        return False
    if not units.is_amount(_stated_units(ds, name), units.PRECIPITATION):
        return False
    starts = [ds.indexes[dim][:3] for dim in variable.dims if dim in ds.indexes]
    months = [list(index.month) for index in starts if hasattr(index, "month")]
    return "month" in variable.dims or any(len(set(m)) == len(m) > 1 for m in months)


def is_clear(ds: xr.Dataset, name: Hashable, role: str) -> bool:
    """Tell whether a variable's whole heading stands for a role, and its units agree."""
    return (
        role in heading_roles(ds, name)
        and _conversion(ds, name, role) is not None
        and not _may_be_monthly_rain(ds, name, role)
    )


def hint_rank(ds: xr.Dataset, name: Hashable, role: str) -> int | None:
    """Rank what hints that a variable has a role, or return None if nothing does.

    0 is its whole heading, 1 some words of it, and 2 only its units, which for radiation are
    distinctive enough.
    """
    if roles := heading_roles(ds, name):
        return 0 if role in roles else None
    heading = _heading(name)
    if headings.is_other_quantity(heading) or headings.is_other_quantity(_description(ds, name)):
        return None
    if role in headings.mention(heading).roles:
        return 1
    return 2 if role == "radiation" and _conversion(ds, name, role) else None


def _options(ds: xr.Dataset, name: Hashable, role: str) -> list[tuple[str, str]]:
    """List each (role, units) that a variable may have, if its heading hints at this role."""
    stated = _stated_units(ds, name)
    if not stated:
        is_one_role = len(heading_roles(ds, name)) < 2
        return [(role, ROLES[role].quantity.unit)] if is_one_role else []
    if _may_be_monthly_rain(ds, name, role):
        return [(role, f"{stated}/month"), (role, f"{stated}/day")]
    roles = [role, "sunshine_fraction"] if role == "sunshine" else [role]
    return [(possible, stated) for possible in roles if _conversion(ds, name, possible)]


def guesses(ds: xr.Dataset, names: Sequence[Hashable], role: str) -> list[Guess]:
    """Guess which of these variables could have a role. Only those with the best hint are kept."""
    by_rank: dict[int, list[Guess]] = {}
    for name in names:
        rank = hint_rank(ds, name, role)
        if rank is not None and (options := _options(ds, name, role)):
            by_rank.setdefault(rank, []).append(Guess(str(name), options))
    return by_rank[min(by_rank)] if by_rank else []
