"""What xsolar recognises in a Dataset. Making a summary never raises and never computes."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import xarray as xr

from xsolar.errors import SolarError, listing
from xsolar.inputs import place, roles
from xsolar.inputs.measurement import assumed_units, measurement
from xsolar.inputs.selection import Data
from xsolar.workflows import choice, record

T = TypeVar("T")


class Summary(NamedTuple):
    #: Each recognised role, its variable and its units.
    roles: list[tuple[str, str, str]]
    #: Further lines, each under a heading.
    facts: list[tuple[str, str]]


def _units(ds: xr.Dataset, name: object, role: str) -> str:
    inside, stated = roles.ROLES[role].quantity.unit, ds[name].attrs.get("units")
    if assumed_units(ds, {role: name}):
        return f"{inside} (assumed)"
    conversion = measurement(ds, name, role).conversion
    if not stated or (conversion.scale, conversion.offset) == (1, 0):
        return str(stated or (f"1 → {inside}" if conversion.scale != 1 else inside))
    return f"{stated} → {inside}"


def summarise(ds: xr.Dataset) -> Summary:
    problems: list[str] = []

    def attempt(function: Callable[..., T], *arguments: object) -> T | None:
        try:
            return function(*arguments)
        except SolarError as error:
            problems.append(str(error))
            return None

    located = attempt(place.located, ds)
    ds = ds if located is None else located
    rows = [
        (role, str(name), attempt(_units, ds, name, role) or "?")
        for role in roles.ROLES
        if (name := attempt(roles.find, ds, role)) is not None
    ]
    facts = []
    if record.VERSION_ATTR in ds.attrs:
        facts.append(("Fit", f"{ds.attrs.get('model')}: {ds.attrs.get('formula')}"))
    elif data := attempt(Data, ds):
        if time := attempt(lambda: data.time):
            period = "" if time.step == "climatology" else f", {time.period.replace('/', ' to ')}"
            facts.append(("Time", f"{time.step}, {time.size} steps along {time.dim!r}{period}"))
        models = attempt(choice.allowed_models, data) or []
        facts.append(("Models", listing(models, len(models)) or "none"))
        found = {role for role, _, _ in rows}
        if "radiation" not in found:
            facts.append(
                ("Note", "No radiation was recognised: models can predict, but not be fitted.")
            )
        if not found & {"latitude", "h0"}:
            problems.append(str(roles.not_found(ds, "latitude", "Every model")))
    return Summary(rows, facts + [("Problem", problem) for problem in dict.fromkeys(problems)])
