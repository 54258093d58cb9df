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
from xsolar.report.document import DAILY_UNITS, STATION, Table
from xsolar.report.study import Station, Study, weather
from xsolar.workflows.resample.output import MEASURED

Row = dict[str, Any]


def by_station(study: Study, rows: Callable[[Station], Iterable[Row]]) -> pd.DataFrame:
    """Every station's rows. A lone station needs no column for its name."""
    table = pd.DataFrame([{STATION: s.id} | row for s in study.stations for row in rows(s)])
    return table if study.dim is not None else table.drop(columns=STATION, errors="ignore")


def calendar_steps(time: time_axis.TimeAxis) -> np.ndarray:
    """Each step's number in the calendar, from 0. Absent dates keep their numbers."""
    return time.step_number - time.step_number.min()


def present(study: Study, station: Station, name: Hashable) -> np.ndarray:
    """Whether a variable has a value, on each step of the time axis."""
    return np.broadcast_to(station.of(study.ds[name]).notnull(), study.data.time.size)


def position(study: Study, station: Station) -> dict[str, float]:
    found = {role: place.position(station.of(study.ds), role) for role in roles.POSITION}
    return {role: float(v) for role, v in found.items() if v is not None and v.size == 1}


def places(study: Study) -> Table:
    headings = {"latitude": "Latitude (°N)", "longitude": "Longitude (°E)"}

    def rows(station: Station) -> Iterable[Row]:
        where = position(study, station).items()
        yield {"Name": station.name or None} | {
            headings.get(r, "Elevation (m)"): v for r, v in where
        }

    formats = dict.fromkeys(headings.values(), ".3f") | {"Elevation (m)": ".0f"}
    return Table("Stations", "", by_station(study, rows).dropna(axis=1, how="all"), formats)


def gaps(study: Study) -> Table:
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
    return Table("Variables and gaps", caption, by_station(study, rows), formats, by_station=True)


def rejected(study: Study) -> Table:
    counts = study.flags.drop_vars("polar_night", errors="ignore").sum([study.data.time.dim])

    def rows(station: Station) -> Iterable[Row]:
        for name, count in station.of(counts).items():
            if count:
                yield {"Reason": study.flags[name].attrs["long_name"], "Values": int(count)}

    caption = "These values cannot be right, and are left out of every result."
    return Table("Impossible values", caption, by_station(study, rows), by_station=True)


def suspect(study: Study, found: xr.Dataset) -> Table:
    def rows(station: Station) -> Iterable[Row]:
        for period in station.of(found).solar.periods().itertuples():
            yield {
                "Kind": period.kind.replace("_", " ").capitalize(),
                "From": str(period.start)[:10],
                "To": str(period.end)[:10],
                "Days": period.days,
                "Factor": period.factor,
                "Factor at the end": period.end_factor,
            }

    caption = "The factor is what the sensor reads, as a share of what is expected."
    return Table("Suspect periods", caption, by_station(study, rows).dropna(axis=1, how="all"))


def _means(study: Study) -> dict[str, xr.DataArray]:
    means = study.climatology
    data, columns = Data(means), {}
    if data.has("radiation"):
        columns[f"H ({DAILY_UNITS})"] = means[data.variable_name("radiation")]
    columns[f"H0 ({DAILY_UNITS})"] = means.solar.h0()
    if data.has("radiation"):
        columns["K"] = means.solar.clearness_index()
    fraction = means.solar.sunshine_fraction() if data.has("sunshine_fraction") else None
    if data.has("day_length"):
        if data.has("sunshine"):
            columns["n (h)"] = means[data.variable_name("sunshine")]
        elif fraction is not None:
            columns["n (h)"] = fraction * means.solar.day_length()
        columns["N (h)"] = means.solar.day_length()
    if fraction is not None:
        columns["n/N"] = fraction
    measured = columns.get(f"H ({DAILY_UNITS})", np.nan)
    if (study.filled.notnull() & ~(abs(study.filled - measured) < 0.005)).any():
        columns[f"H with estimates ({DAILY_UNITS})"] = study.filled
    return columns


def monthly(study: Study) -> Table:
    columns = _means(study)
    months = np.unique(study.data.time.month)

    def rows(station: Station) -> Iterable[Row]:
        own = {name: station.of(v).sel(month=months).to_numpy() for name, v in columns.items()}
        for i, month in enumerate(months):
            yield {"Month": MONTHS[month - 1]} | {name: v[i] for name, v in own.items()}

    table = by_station(study, rows).dropna(subset=list(columns), how="all")
    table = table.dropna(axis=1, how="all")
    meanings = {
        "H (": "H is the measured radiation",
        "H0": "H0 is the radiation above the atmosphere",
        "K": "K = H/H0 is the clearness index",
        "n (": "n is the sunshine duration",
        "N": "N is the day length",
    }
    shown = [text for start, text in meanings.items() if table.columns.str.startswith(start).any()]
    caption = f"Means for a day in each calendar month. {'; '.join(shown)}."
    if study.step == "day" and {"K", "n (h)"} & set(table):
        caption += " A month counts if it has good values on 80 % of its days."
    if table.columns.str.startswith("H with").any():
        caption += " In the last column, estimates stand in for whatever was not measured."
    return Table("Monthly means", caption, table, {"K": ".3f", "n/N": ".3f"}, by_station=True)
