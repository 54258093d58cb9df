"""What a report says for solar panels: a bad year, the best tilt, and the user's plane."""

from collections.abc import Iterable, Iterator

import xarray as xr

from xsolar.report import result_tables
from xsolar.report.data_tables import Row, by_station
from xsolar.report.document import TOTAL_UNITS, Block, TableBlock, TextBlock, counted
from xsolar.report.study import SENSOR_ERROR, OnPlane, Station, Study
from xsolar.workflows.totals.exceedance import LEAST_YEARS

SENSOR = f"We assume a good pyranometer, whose totals are within {100 * SENSOR_ERROR:g} % at 95 %."

METHODS = (
    "The P90 is the total that nine years in ten exceed. It allows for the spread between years "
    "and for the uncertainty of the long-term mean. Radiation on a tilted plane is estimated from "
    "that on level ground, with an albedo of 0.2 and without shade."
)

_P50, _P90 = (f"{name} ({TOTAL_UNITS})" for name in ("P50", "P90"))
_TILT, _AZIMUTH, _GAIN, _YEARS = "Best tilt (°)", "Azimuth (°)", "Gain (%)", "Whole years"


def _name(plane: OnPlane) -> str:
    """Describe a plane, as in "a plane tilted by 30° towards the equator"."""
    facing = "the equator" if plane.azimuth is None else f"an azimuth of {plane.azimuth:g}°"
    return f"a plane tilted by {plane.tilt:g}° towards {facing}"


def _too_short(exceedance: xr.Dataset) -> str:
    """Return a sentence if a station with a P90 has too few years for it, and otherwise ""."""
    years = exceedance["years"].where(exceedance["total"].notnull().any("probability"))
    if not (years < LEAST_YEARS).any():
        return ""
    return (
        f" With {counted(int(years.min()), 'whole year')}, a record is too short for a reliable "
        f"P90, which needs {LEAST_YEARS}."
    )


def summary(study: Study) -> Iterator[TextBlock]:
    """Give the assumption about the sensor and, for a lone station, its P90 and its planes."""
    if not study.exceedance["total"].count():
        return
    if study.dim is not None:
        yield TextBlock(SENSOR)
        return
    p90 = float(study.exceedance["total"][1])
    yield TextBlock(
        f"Nine years in ten exceed {p90:,.0f} {TOTAL_UNITS}, which is the P90."
        f"{_too_short(study.exceedance)} {SENSOR}"
    )
    sentences = []
    if study.best_tilt["tilt"].notnull():
        tilt, azimuth, gain = (float(study.best_tilt[n]) for n in ("tilt", "azimuth", "gain"))
        sentences.append(
            f"The best tilt is {tilt:.0f}° towards the {'south' if azimuth else 'north'}, which "
            f"gets {100 * gain:.0f} % more than level ground."
        )
    if plane := study.plane:
        total, lower, upper = (float(plane.mean_year[n]) for n in ("total", "lower", "upper"))
        sentences.append(
            f"On {_name(plane)}, the mean yearly total is {total:,.0f} {TOTAL_UNITS}, with a 90 % "
            f"interval of {lower:,.0f} to {upper:,.0f}, and the P90 is "
            f"{float(plane.exceedance['total'][1]):,.0f}."
        )
    yield TextBlock(" ".join(sentences))


def tables(study: Study) -> Iterator[Block]:
    """Yield each station's P90 and best tilt, and the totals on the user's plane."""
    plane = study.plane

    def rows(station: Station) -> Iterable[Row]:
        best = station.of(study.best_tilt)
        planes = {"Level": study.exceedance}
        if plane:
            planes[f"Tilted by {plane.tilt:g}°"] = plane.exceedance
        for name, exceedance in planes.items():
            p50, p90 = station.of(exceedance)["total"].to_numpy()
            row = {
                "Plane": name,
                _P50: p50,
                _P90: p90,
                _YEARS: int(station.of(exceedance)["years"]),
            }
            if name == "Level":
                row |= {_TILT: float(best["tilt"]), _AZIMUTH: float(best["azimuth"])}
                row[_GAIN] = 100 * float(best["gain"])
            yield row

    caption = (
        "Half of the years exceed the P50, and nine in ten the P90. The gain is that of the best "
        f"tilt over level ground, and an azimuth of 180° is south.{_too_short(study.exceedance)}"
    )
    formats = dict.fromkeys([_P50, _P90, _TILT, _AZIMUTH, _GAIN, _YEARS], ".0f")
    yield TableBlock(
        "P90 and best tilt", caption, by_station(study, rows).dropna(subset=_P50), formats
    )
    if plane:
        title = "Totals on the tilted plane"
        table = result_tables.months_and_year(study, plane.mean_month, plane.mean_year, title)
        yield table._replace(caption=f"These are for {_name(plane)}. {table.caption}")
