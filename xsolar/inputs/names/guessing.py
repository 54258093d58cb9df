"""Roles from ordinary headings, for the variables that CF and the usual names say nothing about.

A heading such as "Max Temp" gives a role if the variable's units agree with it. Where the heading,
the units or a rival leave a doubt, the variable gets no role and raises no error. It becomes a
`Guess`, which a message offers to the user. Units are offered only if the values fit them.
"""

import re
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import xarray as xr

from xsolar.advice import Placeholder
from xsolar.inputs import units
from xsolar.inputs.names import derivation, headings, magnitudes, vocabulary
from xsolar.inputs.names.vocabulary import ROLES

#: The roles that a heading can stand for.
MEASURED = tuple(dict.fromkeys(r for roles in vocabulary.ROLES_OF_MEANINGS.values() for r in roles))

# What is offered where no unit fits the values, or where they are lazy and so cannot be seen.
_UNKNOWN_UNITS = Placeholder("<units>")
_AIR_TEMPERATURES = ("tmax", "tmin", "tmean")
_OPPOSITE = {"tmax": "tmin", "tmin": "tmax"}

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

    @property
    def doubt(self) -> str:
        """A sentence that names the other options, or says that none fits. It may be empty."""
        first_role, first_unit = self.options[0]
        if first_unit is _UNKNOWN_UNITS:
            return f"The units of {self.name!r} could not be told from its values."
        choices = [
            repr(unit) if role == first_role else f"{unit!r} as {role}"
            for role, unit in self.options
        ]
        if len(choices) == 1:
            return ""
        return f"The values of {self.name!r} fit {' or '.join(choices)}: check which is right."


def with_units_from_names(ds: xr.Dataset) -> xr.Dataset:
    """Give a variable called "Sunshine (h)" or "tmax_C" those units, as a table's column has them.

    Units that a variable has already are kept.
    """
    stated = {}
    for name, variable in ds.data_vars.variables.items():
        if "units" not in variable.attrs and variable.dtype.kind in "fiu":
            bare, unit = _split_name(name)
            if (unit := unit or headings.unit_in_name(bare)) and _may_be_input(bare, unit):
                stated[name] = ds[name].assign_attrs(units=units.translate(unit))
    return ds.assign(stated) if stated else ds


def _stated_units(ds: xr.Dataset, name: Hashable) -> str:
    return str(ds.variables[name].attrs.get("units", "")).strip()


def _description(ds: xr.Dataset, name: Hashable) -> str:
    return str(ds.variables[name].attrs.get("long_name", ""))


@lru_cache(maxsize=4096)
def _split_name(name: Hashable) -> tuple[str, str]:
    """Split a variable's name into its heading and a unit in brackets, which may be ""."""
    bare, unit = headings.split_unit(str(name))
    # The "min" of "T (min)" is no unit, and that of "Sunshine (min)" is.
    is_minimum = unit.lower() == "min" and "sunshine" not in headings.mention(bare).roles
    return (bare, unit) if units.is_unit(unit) and not is_minimum else (str(name), "")


def _heading(name: Hashable) -> str:
    return _split_name(name)[0]


def _may_be_input(heading: str, unit: str) -> bool:
    """Tell whether a heading mentions a role, or comes with a unit of radiation."""
    return bool(headings.mention(heading).roles or units.find_conversion(unit, units.RADIATION))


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


def is_bare_extreme(ds: xr.Dataset, name: Hashable) -> bool:
    """Tell whether nothing but a word such as "Max" or "Tx" says that this is a temperature."""
    is_described = _stated_units(ds, name) or headings.roles_of("", _description(ds, name))
    return not is_described and headings.extreme_alone(_heading(name)) is not None


def has_opposite(ds: xr.Dataset, role: str) -> bool:
    """Tell whether a Dataset has a "Min" or "Tn" for the role tmax, or the reverse for tmin."""
    return any(
        headings.extreme_alone(_heading(name)) == (_OPPOSITE.get(role), "") for name in ds.variables
    )


def hint_rank(ds: xr.Dataset, name: Hashable, role: str) -> int | None:
    """Rank what hints that a variable has a role, or return None if nothing does.

    0 is its whole heading, 1 some words of it, and 2 only its units, which for radiation are
    distinctive enough. "Max" may be a gust, so it is a hint only beside a "Min".
    """
    heading = _heading(name)
    if is_bare_extreme(ds, name):
        is_whole = headings.extreme_alone(heading) == (role, "")
        return 1 if is_whole and has_opposite(ds, role) else None
    if roles := heading_roles(ds, name):
        return 0 if role in roles else None
    if headings.is_other_quantity(heading) or headings.is_other_quantity(_description(ds, name)):
        return None
    if role in headings.mention(heading).roles or headings.extreme_alone(heading) == (role, ""):
        return 1
    if re.fullmatch(vocabulary.LOOSE_SYMBOLS.get(role, "(?!)"), heading):
        return 1
    return 2 if role == "radiation" and _conversion(ds, name, role) else None


def _agreed_with_other_temperatures(
    ds: xr.Dataset, name: Hashable, fitting: list[str], latitudes: np.ndarray
) -> list[str]:
    """Keep the units that also fit the other air temperatures without units, if there are such."""
    for other, variable in ds.data_vars.variables.items():
        if other == name or "units" in variable.attrs or variable.dtype.kind not in "fiu":
            continue
        for role in set(heading_roles(ds, other)).intersection(_AIR_TEMPERATURES):
            if record := magnitudes.sample(ds[other], latitudes):
                fit_both = set(magnitudes.fitting_units(record, role))
                fitting = [unit for unit in fitting if unit in fit_both] or fitting
    return fitting


def options(
    ds: xr.Dataset, name: Hashable, role: str, latitudes: np.ndarray
) -> list[tuple[str, str]]:
    """List each (role, units) that a variable may have, if its name hints at this role.

    Stated units are believed. Otherwise the values decide, and lazy ones give no option. Sunshine
    may turn out to be a fraction of the day length, and "insolation" to be either of two roles.
    """
    roles = [role, *(other for other in heading_roles(ds, name) if other != role)]
    if "sunshine" in roles:
        roles.append("sunshine_fraction")
    stated = _stated_units(ds, name)
    if stated and not _may_be_monthly_rain(ds, name, role):
        possible = [role, "sunshine_fraction"] if role == "sunshine" else [role]
        return [(r, stated) for r in possible if _conversion(ds, name, r)]
    record = magnitudes.sample(ds[name], latitudes)
    if stated:
        periods = [f"{stated}/month", f"{stated}/day"]
        if record:
            fitting = [unit for unit in periods if magnitudes.fits(record, role, unit)]
            periods = magnitudes.rank_rain_units(record, fitting) or periods
        return [(role, unit) for unit in periods]
    if record is None:
        return []
    if role in _AIR_TEMPERATURES:
        fitting = magnitudes.fitting_units(record, role)
        return [(role, u) for u in _agreed_with_other_temperatures(ds, name, fitting, latitudes)]
    if record.step == "hours":
        roles = [r for r in roles if r != "sunshine_fraction"]
    # "Insolation" is far more often a duration than an energy.
    roles.sort(key=lambda r: r != "sunshine")
    return [(r, unit) for r in roles for unit in magnitudes.fitting_units(record, r)]


def guess_units(ds: xr.Dataset, name: Hashable, role: str, latitudes: np.ndarray) -> Guess:
    """Guess the units of a variable whose role is not in doubt."""
    return Guess(str(name), options(ds, name, role, latitudes) or [(role, _UNKNOWN_UNITS)])


def guesses(
    ds: xr.Dataset, names: Sequence[Hashable], role: str, latitudes: np.ndarray
) -> list[Guess]:
    """Guess which of these variables could have a role. Only those with the best hint are kept.

    A variable with a clear heading is kept even if no unit fits it, so that it is not passed over
    in silence. Any other must have values that fit.
    """
    by_rank: dict[int, list[Guess]] = {}
    for name in names:
        if (rank := hint_rank(ds, name, role)) is None:
            continue
        stated = _stated_units(ds, name)
        possible = options(ds, name, role, latitudes)
        record = magnitudes.sample(ds[name], latitudes) if rank > 0 and stated else None
        if record:
            possible = [option for option in possible if magnitudes.fits(record, *option)]
        if not (possible or stated) and (rank == 0 or ds[name].chunks is not None):
            possible = [(role, _UNKNOWN_UNITS)]
        # A variable of two possible roles is offered once, under the likelier.
        if possible and role == possible[0][0].removesuffix("_fraction"):
            by_rank.setdefault(rank, []).append(Guess(str(name), possible))
    return by_rank[min(by_rank)] if by_rank else []
