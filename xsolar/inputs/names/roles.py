"""Recognise radiation that xsolar estimated or filled, when it comes back as input."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import pandas as pd
import xarray as xr

from xsolar.advice import Choice, Placeholder, call
from xsolar.errors import InputError, listing
from xsolar.inputs import units
from xsolar.inputs.names import derivation, headings

# The roles, with the names and the metadata by which each is known.


class Role(NamedTuple):
    """Recognition rules. Lists are space-separated, and the first name is the usual one."""

    quantity: units.Quantity
    names: str
    standard_names: str = ""
    #: The cell method over time that tells this role from others of the same standard name.
    statistic: str = ""
    #: A pattern in the standard name that rules a variable out, whatever it is called.
    never: str = ""


_AIR = "air_temperature"
ROLES = {
    "radiation": Role(
        units.RADIATION,
        "rsds radiation ssrd avg_sdswrf msdwswrf qq ghi surface_solar_radiation_downwards "
        "surface_solar_radiation_downwards_hourly surface_solar_radiation_downwards_sum "
        "mean_surface_downward_short_wave_radiation_flux",
        "surface_downwelling_shortwave_flux_in_air surface_downwelling_shortwave_flux "
        "integral_wrt_time_of_surface_downwelling_shortwave_flux_in_air "
        "integral_of_surface_downwelling_shortwave_flux_in_air_wrt_time",
        never="net_|toa_|clear_sky|direct|diffuse|upwelling|longwave",
    ),
    "sunshine": Role(units.DURATION, "sund sunshine", "duration_of_sunshine"),
    "tmax": Role(
        units.TEMPERATURE,
        "tasmax tmax mx2t tx temperature_2m_max "
        "maximum_2m_temperature_since_previous_post_processing",
        _AIR,
        "maximum",
    ),
    "tmin": Role(
        units.TEMPERATURE,
        "tasmin tmin mn2t tn temperature_2m_min "
        "minimum_2m_temperature_since_previous_post_processing",
        _AIR,
        "minimum",
    ),
    "tmean": Role(
        units.TEMPERATURE, "tas tmean t2m tg temp_air 2m_temperature temperature_2m", _AIR, "mean"
    ),
    "soil_temperature": Role(
        units.TEMPERATURE, "tsl soil_temperature stl1 soil_temperature_level_1", "soil_temperature"
    ),
    "humidity": Role(
        units.PERCENT, "hurs humidity hu relative_humidity", "relative_humidity", "mean", "specific"
    ),
    "humidity_max": Role(units.PERCENT, "hursmax humidity_max", "relative_humidity", "maximum"),
    "cloud": Role(units.FRACTION, "clt cloud tcc total_cloud_cover", "cloud_area_fraction"),
    "precipitation": Role(
        units.PRECIPITATION,
        "pr precipitation tp rr prcp total_precipitation total_precipitation_sum",
        "precipitation_flux precipitation_amount lwe_precipitation_rate "
        "lwe_thickness_of_precipitation_amount thickness_of_rainfall_amount",
    ),
    "latitude": Role(units.ANGLE, "lat latitude", "latitude", never="grid_|projection_"),
    "longitude": Role(units.ANGLE, "lon longitude", "longitude", never="grid_|projection_"),
    "elevation": Role(
        units.HEIGHT,
        "elevation orog altitude",
        "surface_altitude altitude height_above_mean_sea_level",
        never="angle",
    ),
    "h0": Role(units.RADIATION, "h0"),
    "day_length": Role(units.DURATION, "day_length"),
    "sunshine_fraction": Role(units.FRACTION, "sunshine_fraction"),
    # A satellite's or a reanalysis' radiation: on the step itself, and as a mean of its calendar
    # month. These have no standard name, so that neither is ever taken for a measurement.
    "background": Role(units.RADIATION, "background"),
    "background_level": Role(units.RADIATION, "background_level"),
    "background_weight": Role(units.FRACTION, "background_weight"),
}


# Find the variable that plays each role.


#: Attribute in which `declare` lists a variable's roles.
DECLARED = "xsolar_role"

#: Attribute that holds the name under which a variable was declared. Arithmetic hands attributes
#: on, and this tells the variable itself from those that were computed from it.
DECLARED_AS = "xsolar_role_of"

#: Attribute that marks xsolar's own estimates, so that none is preferred to a measurement.
ESTIMATED = "xsolar_estimate"

#: The standard name that xsolar gives global radiation.
RADIATION_FLUX = "surface_downwelling_shortwave_flux_in_air"


POSITION = ("latitude", "longitude", "elevation")

_ROLE_OF_NAME = {name: role for role, rules in ROLES.items() for name in rules.names.split()}
_ROTATED_NAMES = ("rlat", "rlon", "grid_latitude", "grid_longitude")


def usual_name(role: str) -> str:
    return ROLES[role].names.split()[0]


def _text(variable: xr.Variable, attribute: str) -> str:
    return str(variable.attrs.get(attribute, "")).strip().lower()


def _statistic(ds: xr.Dataset, name: Hashable) -> str:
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


def _by_name(variable: xr.Variable, name: Hashable, role: str) -> bool:
    named, never = _ROLE_OF_NAME.get(str(name).lower()) == role, ROLES[role].never
    return named and not (never and re.search(never, _text(variable, "standard_name")))


def _auxiliary(ds: xr.Dataset) -> set[Hashable]:
    """Cell bounds and geometry nodes, which repeat the metadata of the coordinate they outline."""
    names: set[Hashable] = set()
    for name, variable in ds.variables.items():
        # The one node of a point is often the position itself.
        if "node_count" in variable.attrs:
            names.update(str(variable.attrs.get("node_coordinates")).split())
        if re.search("_(bnds|bounds)$|vertices", str(name)):
            names.add(name)
        for key in ("bounds", "nodes"):
            names |= {str(variable.attrs.get(key, variable.encoding.get(key)))} - {name}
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


def _rank(ds: xr.Dataset, name: Hashable, role: str) -> int | None:
    """How good a claim to a role an undeclared variable has, the lower the better."""
    if not declared(ds, name) and _by_metadata(ds, name, role):
        return 1
    if _by_name(ds.variables[name], name, role):
        return 2
    return None


def _unclaimed(ds: xr.Dataset, role: str) -> list[Hashable]:
    """The variables whose heading hints at a role, and to which no other rule applies."""
    return [
        name
        for name in headings.hinted(ds, role)
        if not (declared(ds, name) or _derived(ds, name, role) or objection(ds, name, role))
        and ESTIMATED not in ds.variables[name].attrs  # totals and bounds only sound like a role
        and not any(_rank(ds, name, other) for other in ROLES)
    ]


def guess(ds: xr.Dataset, role: str) -> tuple[str, str] | None:
    """For a role that no variable has, the name and units that the user may want to declare."""
    return headings.guess(ds, _unclaimed(ds, role), role, ROLES[role].quantity)


def near_miss(ds: xr.Dataset, role: str) -> tuple[str, str] | None:
    """The same, where the heading is clear and only the units or a rival leave a doubt."""
    names = headings.named(ds, _unclaimed(ds, role), role)
    return headings.guess(ds, names, role, ROLES[role].quantity)


def from_headings(ds: xr.Dataset) -> dict[str, Hashable]:
    """The roles that rest on nothing but a heading and its units."""
    found = ((role, name) for role in ROLES for name in candidates(ds, role))
    return {role: name for role, name in found if name in _unclaimed(ds, role)}


def candidates(ds: xr.Dataset, role: str) -> list[Hashable]:
    """The variables with the best claim to a role: declared, or else described, or else named."""
    claims: dict[Hashable, tuple[bool, int]] = {}
    auxiliary = _auxiliary(ds)
    for name, variable in ds.variables.items():
        held = declared(ds, name)
        # Mean humidity that stands in for the maximum is still the mean humidity.
        free = not held or (held, role) == (["humidity_max"], "humidity")
        if role in held:
            claims[name] = (False, 0)
        elif free and name not in auxiliary:
            rank = _rank(ds, name, role)
            if rank and not _derived(ds, name, role):
                claims[name] = (ESTIMATED in variable.attrs, rank)
    claims = {name: claim for name, claim in claims.items() if not objection(ds, name, role)}
    if not claims:
        return headings.sure(ds, _unclaimed(ds, role), role, ROLES[role].quantity)
    return [name for name, claim in claims.items() if claim == min(claims.values())]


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
    if likely := guess(ds, role):
        fix = "If this variable and its units are right, use " + call("declare", **{role: likely})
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
    refused += "".join(
        f" {name!r} was passed over, as {reason}."
        for name in ds.variables
        if _rank(ds, name, role) and (reason := _derived(ds, name, role))
    )
    return InputError(
        f"{purpose} needs {role}, and no variable was recognised as that "
        f"(the Dataset has: {listing(ds.data_vars, 12) or 'no data variables'}).{refused} "
        + fix
        + "."
    )


_MEASURED, _MISSING = "measured", "missing"

# The sources of a filled series at a station that has no measurement at all.
_UNMEASURED = ("worldwide", "neighbours")


def _sources_in_words(ds: xr.Dataset) -> set[str]:
    """A table keeps no attributes, but has the ``source`` of a filled series spelled out."""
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
