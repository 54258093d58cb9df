"""Find the variable that plays each role.

A variable has a role if it is declared to, or else if its CF metadata say so, or else by its name,
or else by an ordinary heading. `find` gives the answer. `not_found`, `rivals` and `guesses` supply
the messages about what was not used. The last part recognises xsolar's own estimates.
"""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.advice import Choice, Placeholder, call
from xsolar.errors import InputError, listing
from xsolar.inputs import units
from xsolar.inputs.names import derivation, guessing, headings
from xsolar.inputs.names.vocabulary import POSITION as POSITION
from xsolar.inputs.names.vocabulary import ROLES as ROLES

#: Attribute in which `declare` lists a variable's roles.
DECLARED = "xsolar_role"

#: Attribute that holds the name under which a variable was declared. Arithmetic hands attributes
#: on, and this tells the variable itself from those that were computed from it.
DECLARED_AS = "xsolar_role_of"

#: Attribute that marks xsolar's own estimates, so that none is preferred to a measurement.
ESTIMATED = "xsolar_estimate"

#: The standard name that xsolar gives global radiation.
RADIATION_FLUX = "surface_downwelling_shortwave_flux_in_air"

# How good a variable's claim to a role is. The lowest wins.
_BY_DECLARATION, _BY_METADATA, _BY_NAME = range(3)

_ROLE_OF_NAME = {name: role for role, rules in ROLES.items() for name in rules.names.split()}
_NAME_OF_BOUNDS = re.compile("_(bnds|bounds)$|vertices")
_ROTATED_NAMES = ("rlat", "rlon", "grid_latitude", "grid_longitude")


def usual_name(role: str) -> str:
    """Return the name that xsolar gives a role's variable in its results."""
    return ROLES[role].names.split()[0]


def _text(variable: xr.Variable, attribute: str) -> str:
    """Return an attribute in lower case, or "" if the variable lacks it."""
    return str(variable.attrs.get(attribute, "")).strip().lower()


def _statistic(ds: xr.Dataset, name: Hashable) -> str:
    """Return "maximum", "minimum" or "mean", by the cell_methods or else by the long name."""
    words = [method.split()[0] for method in derivation.time_methods(ds, name)]
    if not words:
        words = re.findall(r"maximum|minimum|mean", _text(ds.variables[name], "long_name"))
        words = words if len(set(words)) == 1 else []
    return next((word for word in words if word in ("maximum", "minimum")), "mean")


def is_daylight_mean(ds: xr.Dataset, name: Hashable) -> bool:
    """Whether this is shortwave radiation averaged over the hours of daylight, as Daymet's is."""
    described = re.search("daylight.*short-?wave", _text(ds.variables[name], "long_name"))
    return bool(described) or (name == "srad" and "dayl" in ds.variables)


def has_own_angles(mapping: xr.Variable) -> bool:
    """Whether a grid mapping's angles count from another pole or meridian, or are in grads."""
    kind = _text(mapping, "grid_mapping_name")
    if kind != "latitude_longitude":
        return kind == "rotated_latitude_longitude"
    meridian = _text(mapping, "longitude_of_prime_meridian")
    return bool(re.search("[1-9]", meridian)) or '"grad"' in _text(mapping, "crs_wkt")


def _is_rotated(ds: xr.Dataset, name: Hashable) -> bool:
    """Tell whether a variable is an axis of a grid whose angles are not true positions."""
    variable = ds.variables[name]
    if name in _ROTATED_NAMES or "rotated" in _text(variable, "long_name"):
        return variable.ndim < 2
    # An axis is a scalar once a cell is picked, but so is the true position beside it.
    picked = not (variable.ndim or _text(variable, "standard_name")) and not any(
        axis in ds.variables for axis in _ROTATED_NAMES
    )
    return (variable.dims == (name,) or picked) and any(map(has_own_angles, ds.variables.values()))


def objection(ds: xr.Dataset, name: Hashable, role: str) -> str:
    """Why a variable cannot have this role even if declared to, or "" if it can."""
    variable = ds.variables[name]
    described = f"{_text(variable, 'standard_name')} {_text(variable, 'long_name')}"
    if role == "radiation" and re.search(r"(\b|_)net(\b|_)", described):
        return "is net radiation, which is global radiation less what the ground reflects"
    if role in ("latitude", "longitude") and (
        re.match("grid_|projection_", described) or _is_rotated(ds, name)
    ):
        return f"is an axis of a rotated or projected grid, not true {role}"
    return ""


def _by_metadata(ds: xr.Dataset, name: Hashable, role: str) -> bool:
    """Tell whether a variable's standard name, or for a position its units, give it a role."""
    variable, rules = ds.variables[name], ROLES[role]
    if units.geographic_axis(_text(variable, "units")) == role:
        return True
    if role == "radiation" and is_daylight_mean(ds, name):
        return True
    if _text(variable, "standard_name") not in rules.standard_names.split():
        return False
    # Many a tasmax says only that it is an air temperature: then its name decides.
    named = _ROLE_OF_NAME.get(str(name).lower(), role)
    # A role without a standard name is often computed from one that has, and inherits that.
    if named != role and (rules.statistic or not ROLES[named].standard_names):
        return False
    return rules.statistic in ("", _statistic(ds, name)) and (
        rules.statistic != "mean" or not re.search(r"max|(?<!\d)min", str(name).lower())
    )


def _by_name(ds: xr.Dataset, name: Hashable, role: str) -> bool:
    """Tell whether a variable has one of a role's names, and no standard name that rules it out.

    A "Tx" that says nothing more of itself may be a transmitter's number, so it needs a "Tn".
    """
    if _ROLE_OF_NAME.get(str(name).lower()) != role:
        return False
    standard_name, never = _text(ds.variables[name], "standard_name"), ROLES[role].never
    if not standard_name and guessing.is_bare_extreme(ds, name):
        return guessing.has_opposite(ds, role)
    return not (never and re.search(never, standard_name))


def _auxiliary(ds: xr.Dataset) -> set[Hashable]:
    """Cell bounds and geometry nodes, which repeat the metadata of the coordinate they outline."""
    names: set[Hashable] = set()
    for name, variable in ds.variables.items():
        # The one node of a point is often the position itself.
        if "node_count" in variable.attrs:
            names.update(str(variable.attrs.get("node_coordinates")).split())
        if _NAME_OF_BOUNDS.search(str(name)):
            names.add(name)
        for key in ("bounds", "nodes"):
            other = variable.attrs.get(key, variable.encoding.get(key))
            if other is not None and str(other) != name:
                names.add(str(other))
    return names


def declared(ds: xr.Dataset, name: Hashable) -> list[str]:
    """The roles that were declared for this variable, and not for one that it was computed from."""
    variable = ds.variables[name]
    held = _text(variable, DECLARED).split()
    original = ds.variables.get(str(variable.attrs.get(DECLARED_AS)), variable)
    inherited = original is not variable and all(
        _text(original, key) == _text(variable, key) for key in (DECLARED, DECLARED_AS)
    )
    return [] if inherited else held


def _derived(ds: xr.Dataset, name: Hashable, role: str) -> str:
    """What shows that a variable is not the measurement that its metadata or name suggest."""
    if role in POSITION:
        return ""
    rules = ROLES[role]
    return derivation.evidence(ds, name, rules.quantity, rules.statistic)


def _claim(ds: xr.Dataset, name: Hashable, role: str) -> int | None:
    """Return how good a claim to a role an undeclared variable has, or None if it has none."""
    if not declared(ds, name) and _by_metadata(ds, name, role):
        return _BY_METADATA
    if _by_name(ds, name, role):
        return _BY_NAME
    return None


def _possible_claimants(ds: xr.Dataset, role: str) -> dict[Hashable, xr.Variable]:
    """Keep the variables that have any of the things that a claim to a role rests on.

    This only saves time, where a Dataset such as a fit has very many variables.
    """
    names, standard_names = ROLES[role].names.split(), ROLES[role].standard_names.split()

    def may_claim(name: Hashable, variable: xr.Variable) -> bool:
        attrs = variable.attrs
        if DECLARED in attrs or str(name).lower() in names:
            return True
        if "standard_name" in attrs and _text(variable, "standard_name") in standard_names:
            return True
        if role in ("latitude", "longitude"):
            return "units" in attrs and "degree" in _text(variable, "units")
        return role == "radiation" and is_daylight_mean(ds, name)

    return {name: variable for name, variable in ds.variables.items() if may_claim(name, variable)}


def _claims(ds: xr.Dataset, role: str) -> dict[Hashable, tuple[bool, int]]:
    """For each variable that claims a role, tell whether it is an estimate, and give its claim."""
    claims: dict[Hashable, tuple[bool, int]] = {}
    possible = _possible_claimants(ds, role)
    auxiliary = _auxiliary(ds) if possible else set()
    for name, variable in possible.items():
        held = declared(ds, name)
        # Mean humidity that stands in for the maximum is still the mean humidity.
        free = not held or (held, role) == (["humidity_max"], "humidity")
        if role in held:
            claims[name] = (False, _BY_DECLARATION)
        elif free and name not in auxiliary:
            claim = _claim(ds, name, role)
            if claim is not None and not _derived(ds, name, role):
                claims[name] = (ESTIMATED in variable.attrs, claim)
    return {name: claim for name, claim in claims.items() if not objection(ds, name, role)}


def _hinted(ds: xr.Dataset, role: str) -> list[Hashable]:
    """List the variables whose heading hints at a role, and to which no other rule applies."""
    return [
        name
        for name, variable in ds.data_vars.variables.items()
        if variable.dtype.kind in "fiu"
        and "standard_name" not in variable.attrs
        and ESTIMATED not in variable.attrs  # totals and bounds only sound like a role
        and not _by_name(ds, name, _ROLE_OF_NAME.get(str(name).lower(), ""))
        and guessing.hint_rank(ds, name, role) is not None
        and not (declared(ds, name) or objection(ds, name, role))
        and not any(_by_metadata(ds, name, other) for other in ROLES)
    ]


def _unclaimed(ds: xr.Dataset, role: str) -> list[Hashable]:
    """List those of the hinted variables that are plain measurements."""
    return [name for name in _hinted(ds, role) if not _derived(ds, name, role)]


def _with_clear_heading(ds: xr.Dataset, role: str) -> list[Hashable]:
    """List the unclaimed variables whose heading and units give them a role."""
    return [name for name in _unclaimed(ds, role) if guessing.is_clear(ds, name, role)]


def _clearly_headed(ds: xr.Dataset, role: str) -> list[Hashable]:
    """List the unclaimed variables whose heading stands for a role, with its units or none."""
    quantity = ROLES[role].quantity
    return [
        name
        for name in _unclaimed(ds, role)
        if guessing.hint_rank(ds, name, role) == 0
        and units.find_conversion(
            str(ds.variables[name].attrs.get("units", quantity.unit)), quantity
        )
    ]


def clearly_named(ds: xr.Dataset, role: str) -> list[Hashable]:
    """List the variables whose name leaves no doubt of their role, with or without units."""
    return [*_claims(ds, role), *_clearly_headed(ds, role)]


def latitudes(ds: xr.Dataset) -> np.ndarray:
    """Return the latitudes as a flat array, for a guess. It is empty unless they are in memory."""
    names = candidates(ds, "latitude")
    if len(names) != 1 or ds[names[0]].chunks is not None or ds[names[0]].dtype.kind not in "fiu":
        return np.empty(0)
    return ds[names[0]].to_numpy().ravel()


def named_as_in_tables(ds: xr.Dataset, role: str) -> list[Hashable]:
    """List the variables that a table would take for a position, such as "elev", surest first."""
    names = list(ds.variables)
    matches = []
    for at in headings.key_positions(role, list(map(str, names))):
        name, variable = names[at], ds.variables[names[at]]
        stated = str(variable.attrs.get("units") or ROLES[role].quantity.unit)
        if (
            variable.dtype.kind in "fiu"
            and "standard_name" not in variable.attrs
            and units.find_conversion(stated, ROLES[role].quantity)
            and not (declared(ds, name) or objection(ds, name, role))
        ):
            matches.append(name)
    return matches


def _varies_in_time(ds: xr.Dataset, name: Hashable) -> bool:
    return not set(ds.variables[name].dims).isdisjoint(derivation.dated_dims(ds))


def candidates(ds: xr.Dataset, role: str) -> list[Hashable]:
    """List the variables with the best claim to a role. A measurement beats an estimate."""
    if claims := _claims(ds, role):
        return [name for name, claim in claims.items() if claim == min(claims.values())]
    if role in POSITION:
        # An "alt" that changes from day to day is more likely an altimeter's setting.
        return [n for n in named_as_in_tables(ds, role) if not _varies_in_time(ds, n)][:1]
    clear = _with_clear_heading(ds, role)
    return clear if len(clear) == 1 else []


def from_headings(ds: xr.Dataset) -> dict[str, Hashable]:
    """Return the variable of each role that rests on nothing but a heading and its units."""
    pairs = ((role, name) for role in ROLES for name in candidates(ds, role))
    return {role: name for role, name in pairs if name in _unclaimed(ds, role)}


def rivals(ds: xr.Dataset, role: str) -> list[Hashable]:
    """List the measurements that would have a role, if another variable had no better claim.

    There are none once the user has declared the role.
    """
    claims = _claims(ds, role)
    if role in POSITION or not claims or (False, _BY_DECLARATION) in claims.values():
        return []
    best = min(claims.values())
    weaker = [name for name, claim in claims.items() if claim != best and not claim[0]]
    return weaker + _clearly_headed(ds, role)


def guesses(ds: xr.Dataset, role: str) -> list[guessing.Guess]:
    """For a role that no variable has, list the variables that the user may want to declare."""
    names = _unclaimed(ds, role)
    return guessing.guesses(ds, names, role, latitudes(ds)) if names else []


def guess_units(ds: xr.Dataset, name: Hashable, role: str) -> guessing.Guess:
    """Guess the units of a variable that has a role, but states none."""
    return guessing.guess_units(ds, name, role, latitudes(ds))


def passed_over(ds: xr.Dataset, role: str) -> dict[Hashable, str]:
    """Give the reason for each variable that would have a role, if it did not seem derived."""
    possible = _possible_claimants(ds, role)
    claimed = [name for name in possible if _claim(ds, name, role) is not None]
    headed = [name for name in _hinted(ds, role) if guessing.is_clear(ds, name, role)]
    return {name: reason for name in claimed + headed if (reason := _derived(ds, name, role))}


def find(ds: xr.Dataset, role: str) -> Hashable | None:
    """The name of the variable that has a role, if one has."""
    names = candidates(ds, role)
    if len(names) > 1:
        raise InputError(
            f"Several variables could be {role}: {listing(map(repr, names))}. "
            "Choose one with " + call("declare", **{role: names[0]}) + "."
        )
    return names[0] if names else None


def not_found(ds: xr.Dataset, role: str, purpose: str) -> InputError:
    """The error for a role that is needed and missing."""
    fix = "Name it with " + call("declare", **{role: Choice("<variable>")})
    if role in POSITION:
        fix += ", or give its value: " + call("declare", **{role: Placeholder("<number>")})
    if likely := guesses(ds, role):
        start = f"{likely[0].doubt} If this variable and its units are right, use ".lstrip()
        fix = start + call("declare", **likely[0].declaration)
    if role == "humidity_max" and (mean := candidates(ds, "humidity")):
        fix = "It is the daily maximum of relative humidity. To use the mean in its place: " + call(
            "declare", humidity_max=mean[0]
        )
    lookalikes = {"radiation": "short|solar|^rs|^ssr", "latitude": "lat", "longitude": "lon"}
    refused = "".join(
        f" {name!r} {reason}."
        for name, variable in ds.variables.items()
        if re.search(lookalikes.get(role, "^$"), f"{name} {_text(variable, 'standard_name')}")
        and name not in _auxiliary(ds)
        and (reason := objection(ds, name, role))
    )
    for name, reason in passed_over(ds, role).items():
        refused += f" {name!r} was passed over, as {reason}."
    return InputError(
        f"{purpose} needs {role}, and no variable was recognised as that "
        f"(the Dataset has: {listing(ds.data_vars, 12) or 'no data variables'}).{refused} "
        + fix
        + "."
    )


# xsolar's own estimates, when they come back as input

_MEASURED, _MISSING = "measured", "missing"

# The sources of a filled series at a station that has no measurement at all.
_UNMEASURED = ("worldwide", "neighbours")


def _sources_in_words(ds: xr.Dataset) -> set[str]:
    """Return the words in the ``source`` of a filled series that was read back from a table."""
    source = ds.variables.get("source")
    if source is None or source.dtype.kind not in "OUT" or source.chunks is not None:
        return set()
    words = {word for word in pd.unique(source.values.ravel()) if isinstance(word, str)}
    return words if any(word.startswith((_MEASURED, *_UNMEASURED)) for word in words) else set()


def held_by(ds: xr.Dataset, name: Hashable) -> bool:
    """Whether some or all of this radiation is estimated."""
    if ESTIMATED in ds.variables[name].attrs:
        return True
    return name == "radiation" and bool(_sources_in_words(ds) - {_MEASURED, _MISSING, ""})


def measured_steps(ds: xr.Dataset) -> xr.Variable:
    """The steps that the ``source`` of a filled series calls measured. Without it, none."""
    if _sources_in_words(ds):
        return ds.variables["source"] == _MEASURED
    source = ds.variables.get("source", xr.Variable((), 0))
    meanings = str(source.attrs.get("flag_meanings")).split()
    if _MEASURED not in meanings or "flag_values" not in source.attrs:
        return xr.Variable((), False)
    return source == source.attrs["flag_values"][meanings.index(_MEASURED)]
