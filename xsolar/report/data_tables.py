"""The tables that describe the data: places, gaps, rejected values and monthly means."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.inputs import place
from xsolar.inputs.measurement import stated_units
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data
from xsolar.inputs.time import time_axis
from xsolar.plot.style import MONTHS
from xsolar.report.document import DAILY_UNITS, STATION, TableBlock
from xsolar.report.study import Station, Study, screened, weather
from xsolar.workflows.resample.output import MEASURED

Row = dict[str, Any]

_WEATHER = {
    "tmax": "Tmax (°C)",
    "tmin": "Tmin (°C)",
    "temperature_range": "ΔT (°C)",
    "tmean": "Tmean (°C)",
    "soil_temperature": "Tsoil (°C)",
    "humidity": "RH (%)",
    "humidity_max": "RHmax (%)",
    "cloud": "Cloud cover (0 to 1)",
    "precipitation": "Precipitation (mm d⁻¹)",
}


def by_station(study: Study, rows: Callable[[Station], Iterable[Row]]) -> pd.DataFrame:
    """Tabulate every station's ``rows``. A lone station gets no column for its name."""
    table = pd.DataFrame([{STATION: s.id} | row for s in study.stations for row in rows(s)])
    return table if study.dim is not None else table.drop(columns=STATION, errors="ignore")


def calendar_steps(time: time_axis.TimeAxis) -> np.ndarray:
    """Number the steps from 0, so that an absent date leaves a hole in the numbers."""
    return time.step_number - time.step_number.min()


def present(study: Study, station: Station, name: Hashable) -> np.ndarray:
    """Mark the steps on which a station has a value of a variable."""
    return np.broadcast_to(station.of(study.ds[name]).notnull(), study.data.time.size)


def position(study: Study, station: Station) -> dict[str, float]:
    """Return those that are known of a station's latitude, longitude and elevation."""
    values = {role: place.position(station.of(study.ds), role) for role in roles.POSITION}
    return {role: float(v) for role, v in values.items() if v is not None and v.size == 1}


def places(study: Study) -> TableBlock:
    """Tabulate the stations' names and positions."""
    headings = {"latitude": "Latitude (°N)", "longitude": "Longitude (°E)"}

    def rows(station: Station) -> Iterable[Row]:
        where = position(study, station).items()
        yield {"Name": station.name or None} | {
            headings.get(r, "Elevation (m)"): v for r, v in where
        }

    formats = dict.fromkeys(headings.values(), ".3f") | {"Elevation (m)": ".0f"}
    return TableBlock("Stations", "", by_station(study, rows).dropna(axis=1, how="all"), formats)


def gaps(study: Study) -> TableBlock:
    """Tabulate each variable with its units, its count of values and its longest gap."""
    steps, longest = calendar_steps(study.data.time), f"Longest gap ({study.step}s)"

    def rows(station: Station) -> Iterable[Row]:
        for role, name in weather(study.data).items():
            there = np.sort(steps[present(study, station, name)])
            yield {
                "Quantity": MEASURED[role][0].capitalize(),
                "Variable": str(name),
                "Units as read": stated_units(study.ds.variables[name], role) or "not stated",
                "Values": there.size,
                "Missing (%)": 100 * (1 - there.size / (steps.max() + 1)),
                longest: np.diff(there, prepend=-1, append=steps.max() + 1).max() - 1,
            }

    caption = "Dates that are absent from the table count as missing."
    formats = {"Missing (%)": ".1f"}
    return TableBlock(
        "Variables and gaps", caption, by_station(study, rows), formats, by_station=True
    )


def rejected(study: Study) -> TableBlock:
    """Tabulate how many values each rule of screening leaves out."""
    counts = study.flags.drop_vars("polar_night", errors="ignore").sum([study.data.time.dim])

    def rows(station: Station) -> Iterable[Row]:
        for name, count in station.of(counts).items():
            if count:
                yield {"Reason": study.flags[name].attrs["long_name"], "Values": int(count)}

    caption = "These values cannot be right, and are left out of every result."
    return TableBlock("Impossible values", caption, by_station(study, rows), by_station=True)


def suspect(study: Study, checked: xr.Dataset) -> TableBlock:
    """Tabulate the periods that the check found."""

    def rows(station: Station) -> Iterable[Row]:
        for period in station.of(checked).solar.periods().itertuples():
            yield {
                "Kind": period.kind.replace("_", " ").capitalize(),
                "From": str(period.start)[:10],
                "To": str(period.end)[:10],
                "Days": period.days,
                "Factor": period.factor,
                "Factor at the end": period.end_factor,
            }

    caption = "The factor is what the sensor reads, as a share of what is expected."
    return TableBlock("Suspect periods", caption, by_station(study, rows).dropna(axis=1, how="all"))


def _calendar_means(time: time_axis.TimeAxis, values: xr.DataArray) -> xr.DataArray:
    """Average all the values of each calendar month, along "month"."""
    values = values.reset_coords(drop=True).drop_vars([time.dim]).rename({time.dim: "step"})
    return values.assign_coords(month=("step", time.month)).groupby("month").mean()


def _measured(study: Study, role: str, base: str) -> tuple[xr.DataArray, xr.DataArray]:
    """Return the monthly means of radiation or sunshine, and their ratio to H0 or the day length.

    Both sides of the ratio cover the same steps. What was measured in polar night counts as 0.
    """
    values, limit = screened(study.data, role), screened(study.data, base)
    values = values.where((limit > 0) | study.ds[study.data.variable_name(role)].isnull(), 0)
    mean, mean_limit = (
        _calendar_means(study.data.time, x) for x in (values, limit.where(values.notnull()))
    )
    return mean, mean / mean_limit.where(mean_limit > 0)


def _radiation_means(study: Study) -> dict[str, xr.DataArray]:
    """Return the columns of the table of monthly means, by their headings."""
    data, columns = study.data, {}
    measured: Any = np.nan
    h0 = _calendar_means(study.data.time, screened(data, "h0"))
    if data.has("radiation"):
        measured, clearness = _measured(study, "radiation", "h0")
        columns = {f"H ({DAILY_UNITS})": measured, f"H0 ({DAILY_UNITS})": h0, "K": clearness}
    columns[f"H0 ({DAILY_UNITS})"] = h0
    if data.has("day_length"):
        day_length = screened(data, "day_length")
        columns |= {"n (h)": h0 * np.nan, "N (h)": _calendar_means(study.data.time, day_length)}
    if data.variable_name("sunshine") and data.has("day_length"):
        columns["n (h)"], columns["n/N"] = _measured(study, "sunshine", "day_length")
    elif data.has("sunshine_fraction"):
        fraction = screened(data, "sunshine_fraction")
        columns["n/N"] = _calendar_means(study.data.time, fraction)
        if data.has("day_length"):
            columns["n (h)"] = _calendar_means(study.data.time, fraction * day_length)
    filled = _calendar_means(Data(study.filled).time, study.filled["radiation"])
    if (filled.notnull() & ~(abs(filled - measured) < 0.005)).any():
        columns[f"H with estimates ({DAILY_UNITS})"] = filled
    return columns


def _by_month(study: Study, columns: dict[str, xr.DataArray]) -> pd.DataFrame:
    """Tabulate monthly means with a row for each station and month. Empty ones are left out."""
    months = np.unique(study.data.time.month)

    def rows(station: Station) -> Iterable[Row]:
        means = {name: station.of(v).sel(month=months).to_numpy() for name, v in columns.items()}
        for i, month in enumerate(months):
            yield {"Month": MONTHS[month - 1]} | {name: v[i] for name, v in means.items()}

    table = by_station(study, rows).dropna(subset=list(columns), how="all")
    return table.dropna(axis=1, how="all")


def monthly(study: Study) -> TableBlock:
    """Tabulate the monthly means of radiation and sunshine, and of their limits."""
    table = _by_month(study, _radiation_means(study))
    meanings = {
        "H (": "H is the measured radiation",
        "H0": "H0 is the radiation above the atmosphere",
        "K": "K is the clearness index H/H0, on the measured days",
        "n (": "n is the sunshine duration",
        "N": "N is the day length",
    }
    shown = [text for start, text in meanings.items() if table.columns.str.startswith(start).any()]
    caption = f"Means for a day, over all the good values of each month. {'; '.join(shown)}."
    if table.columns.str.startswith("H with").any():
        caption += " In the last column, estimates stand in for whatever was not measured."
    formats = {"K": ".3f", "n/N": ".3f", "n (h)": ".1f", "N (h)": ".1f"}
    return TableBlock("Monthly means", caption, table, formats, by_station=True)


def weather_means(study: Study) -> dict[str, xr.DataArray]:
    """Return the monthly means of the weather other than sunshine, by their headings."""
    return {
        heading: _calendar_means(study.data.time, screened(study.data, name))
        for name, heading in _WEATHER.items()
        if study.data.variable_name(name) or (name not in MEASURED and study.data.has(name))
    }


def monthly_weather(study: Study) -> TableBlock:
    """Tabulate the monthly means of temperature, humidity, cloud and precipitation."""
    columns = weather_means(study)
    table = _by_month(study, columns) if columns else pd.DataFrame()
    formats = dict.fromkeys(columns, ".1f") | {_WEATHER["cloud"]: ".2f"}
    caption = "Means for a day, over all the good values of each month."
    if _WEATHER["temperature_range"] in table:
        caption += " ΔT is Tmax − Tmin."
    return TableBlock("Monthly weather", caption, table, formats, by_station=True)
