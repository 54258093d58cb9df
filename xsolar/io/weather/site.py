"""Gather what a weather file holds: one station's position, weather and filled radiation."""

import math
import re
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xsolar import errors
from xsolar.advice import call
from xsolar.engine import bridge
from xsolar.errors import InputError
from xsolar.inputs import place, units
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data
from xsolar.inputs.units.grammar import Unit
from xsolar.io.weather import header
from xsolar.io.weather.header import Header
from xsolar.workflows.fill import absent_dates
from xsolar.workflows.fill.series import MEASURED, MISSING

#: The roles that every crop model needs beside the radiation, and those that some can use.
_NEEDED, _OPTIONAL = ("tmax", "tmin", "precipitation"), ("humidity", "sunshine")


class _Extra(NamedTuple):
    """A kind of weather that crop models use, and that has no role in xsolar."""

    quantity: units.Quantity
    #: The factors to its unit from those units that the grammar does not know, in lower case.
    factors: Mapping[str, float]
    standard_name: str
    #: A pattern for the whole of its name, in lower case and without signs.
    names: str


_EXTRAS = {
    "wind": _Extra(
        units.Quantity("m s-1", Unit(length=1, time=-1), "m s-1, km h-1, km d-1, knot"),
        {**dict.fromkeys(["kt", "knot", "knots"], 1852 / 3600), "mph": 0.44704, "kph": 1 / 3.6},
        "wind_speed",
        r"(sfc)?wind(speed|run)?(2|10)?m?|(ws|u)2m?|ws10m?|si10",
    ),
    "vapour_pressure": _Extra(
        units.Quantity("kPa", Unit(1000, mass=1, length=-1, time=-2), "kPa, hPa"),
        {"kpa": 1, "pa": 0.001, **dict.fromkeys(["hpa", "mb", "mbar"], 0.1)},
        "water_vapor_partial_pressure_in_air",
        r"vp|vap|vapr|vprs|vapou?rpressure",
    ),
    "dew_point": _Extra(
        units.TEMPERATURE, {}, "dew_point_temperature", r"dewp|tdew|tdps|d2m|t2mdew|dewpoint"
    ),
}


class Column(NamedTuple):
    """A variable that is passed on as it is."""

    values: np.ndarray
    units: str
    #: Its key in `Site.weather`, or "" if it is none of those.
    meaning: str


class Site(NamedTuple):
    """One station on every day from its first to its last."""

    name: str
    #: In degrees and metres. The last two may be NaN.
    latitude: float
    longitude: float
    elevation: float
    dates: pd.DatetimeIndex
    #: By role or by key of `_EXTRAS`, in their internal units. Only the radiation is screened.
    weather: dict[str, np.ndarray]
    #: In metres, or None if it is not stated.
    wind_height: float | None
    #: Which days' radiation is an estimate.
    is_estimated: np.ndarray
    #: The Dataset's other numbers along time, by name.
    others: dict[str, Column]
    #: The header of the file that the Dataset was read from.
    header: Header

    @property
    def day_codes(self) -> np.ndarray:
        """Each day as 1000 × year + day of the year."""
        return np.asarray(1000 * self.dates.year + self.dates.dayofyear)

    def temperature_constants(self) -> tuple[float, float] | None:
        """Return TAV and AMP in °C: the header's, or else from the record if it has every month.

        They are the mean and the range of the twelve long-term monthly mean temperatures.
        """
        stated = self.header.number("tav"), self.header.number("amp", "tamp")
        if stated[0] is not None and stated[1]:
            return stated[0], stated[1]
        mean = pd.Series((self.weather["tmax"] + self.weather["tmin"]) / 2, self.dates.month)
        months = mean.where(mean.between(-90, 60)).groupby(level=0)
        if (months.count() >= 15).sum() < 12:
            return None
        return float(months.mean().mean()), float(np.ptp(months.mean()))


def one_station(ds: xr.Dataset) -> Data:
    """Return a Dataset of one station, in memory and with every date in order, or refuse it."""
    data = Data(ds)
    time = data.time
    if time.step != "daily":
        raise InputError("A crop model needs days, and these are monthly means.")
    if time.calendar not in ("standard", "gregorian", "proleptic_gregorian"):
        raise InputError(
            f"A crop model needs real dates, and the calendar is {time.calendar}. Convert it, as "
            'with ds.convert_calendar("standard", align_on="year"), and fill the added days.'
        )
    selection = data.select(
        ["latitude", *_NEEDED], data.settings(None, "mean", True), "A weather file"
    )
    sizes = bridge.all_sizes(selection.variables.values())
    places = [dim for dim in sizes if dim != time.dim]
    if several := [dim for dim in places if sizes[dim] > 1]:
        raise InputError(
            f"A weather file holds one place, and the Dataset has {sizes[several[0]]} along "
            f"{several[0]!r}. Select one, as with ds.isel({several[0]}=0)."
        )
    single = data.ds.squeeze(
        [dim for dim, n in data.ds.sizes.items() if n == 1 and dim != time.dim]
    )
    return absent_dates.add(Data(single.isel({time.dim: time.index.argsort()}).compute()))


def _position(data: Data, role: str) -> float:
    """Return the latitude, the longitude from −180 to 180, or the elevation, or else NaN."""
    value = math.nan if (stated := place.position(data.ds, role)) is None else float(stated)
    return value - 360 if role == "longitude" and value > 180 else value


def _name(ds: xr.Dataset) -> str:
    """Return the station's id, or "" if the Dataset has none."""
    ids = [n for n, x in ds.coords.items() if n == "station" or x.attrs.get("cf_role")]
    return str(ds[ids[0]].item()).strip("'\"") if ids and not ds[ids[0]].ndim else ""


def _extra(name: Hashable, variable: xr.Variable) -> tuple[str, np.ndarray] | None:
    """Return a variable's key in `_EXTRAS` and its converted values, if it is one of them."""
    bare = re.sub(r"[\W_]", "", str(name).lower())
    for key, extra in _EXTRAS.items():
        is_named = variable.attrs.get("standard_name") == extra.standard_name
        if is_named or re.fullmatch(extra.names, bare):
            unit = str(variable.attrs.get("units", ""))
            if factor := extra.factors.get(unit.strip().lower()):
                return key, variable.to_numpy() * factor
            if conversion := unit and units.find_conversion(unit, extra.quantity):
                return key, variable.to_numpy() * conversion.scale + conversion.offset
    return None


def _wind_height(name: Hashable, variable: xr.Variable, stated: Header) -> float | None:
    """Return the height of the wind in m, from the header or from the variable's description."""
    if (height := stated.number("wndht")) and height > 0:
        return height
    text = f"{name};{variable.attrs.get('long_name', '')}".lower()
    if match := re.search(r"(?<![\d.])(2|10)(;| ?m(etres?|eters?)?\b)", text):
        return float(match[1])
    return 10.0 if "sfcwind" in text else None  # CMIP's wind is at 10 m


def gather(data: Data, filled: xr.Dataset) -> Site:
    """Gather the site from the result of `one_station`, and from that of `fill` on its Dataset."""
    ds, time, stated = data.ds, data.time, header.of(data.ds)
    names = [*_NEEDED, *(role for role in _OPTIONAL if data.variable_name(role) is not None)]
    with errors.muted():  # filling the gaps has warned of these data already
        settings = data.settings(None, "mean", screen=False)
        read = (
            bridge.audited(data.select([name], settings, "A weather file"), name) for name in names
        )
        weather = {name: values.to_numpy() for name, values in zip(names, read, strict=True)}
    weather["radiation"] = filled["radiation"].to_numpy()

    meanings = {data.variable_name(role): role for role in (*names, "radiation")}
    others, wind_height = {}, None
    for name, variable in ds.data_vars.variables.items():
        meaning = meanings.get(name, "")
        is_ours = roles.ESTIMATED in variable.attrs or "flag_meanings" in variable.attrs
        if variable.dims != (time.dim,) or variable.dtype.kind not in "fiu" or is_ours:
            continue
        if not meaning and (extra := _extra(name, variable)) and extra[0] not in weather:
            meaning, weather[extra[0]] = extra
            wind_height = _wind_height(name, variable, stated) if meaning == "wind" else wind_height
        if meaning not in (*_NEEDED, "radiation"):
            unit = str(variable.attrs.get("units", ""))
            others[str(name)] = Column(variable.to_numpy().astype(float), unit, meaning)

    latitude, longitude, elevation = (_position(data, role) for role in roles.POSITION)
    if math.isnan(latitude):
        raise InputError(
            "A weather file needs the latitude: " + call("declare", latitude=0.0) + "."
        )
    dates = pd.DatetimeIndex([str(date)[:10] for date in time.index])
    is_estimated = ~np.isin(filled["source"].to_numpy(), (MEASURED, MISSING))
    position = latitude, longitude, elevation
    site = Site(_name(ds), *position, dates, weather, wind_height, is_estimated, others, stated)
    return site._replace(is_estimated=is_estimated | np.isin(site.day_codes, stated.estimated))
