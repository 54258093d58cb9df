"""The figures of a report. None is drawn until a page asks for it."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xsolar.catalogue import registry
from xsolar.plot import style, timeseries
from xsolar.plot.panels import PanelGrid
from xsolar.report import record, tables
from xsolar.report.document import Figure
from xsolar.report.study import Station, Study, weather
from xsolar.workflows.resample.output import MEASURED

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Drawing

# What stays legible on a printed page.
_MOST_PANELS, _MOST_DRIFTS, _MOST_ROWS = 12, 6, 45
_IN_SAMPLE = "The models are fitted to all the values here, so they look better than in the tables."


def _short(text: str) -> str:
    """Cut a name to the length that a figure has room for."""
    return text if len(text) <= 28 else text[:27] + "…"


def _label(text: str) -> str:
    """Make a tick's label from a name."""
    return style.literal(_short(text))


def _some(study: Study, ds: xr.Dataset, stations: Sequence[Station]) -> xr.Dataset:
    if study.dim is None:
        return ds
    part = ds.isel({study.dim: [station.at[study.dim] for station in stations]})
    return part.assign_coords({f"{study.dim}_name": (study.dim, [_short(s.id) for s in stations])})


def _first(stations: Sequence[Station], most: int) -> tuple[Sequence[Station], str]:
    """The stations that a figure has room for, and a sentence if those are not all."""
    return stations[:most], f" These are the first {most} of {len(stations)}." * (
        len(stations) > most
    )


def _draw_coverage(study: Study, rows: dict[str, np.ndarray]) -> "Drawing":
    time = study.data.time
    month = time.month_number
    first, count = month.min(), np.ptp(month) + 1
    share = 1 / time.days_in_month if study.step == "day" else 1
    image = [100 * np.bincount(month - first, there * share, count) for there in rows.values()]
    sheet = PanelGrid([""], None, (7.5, 0.45 + 0.2 * len(rows)))
    (axes,) = sheet
    edges = np.arange(first, first + count + 1) - 12 * 1970
    look: style.Look = {"cmap": "Blues", "vmin": 0, "vmax": 100, "rasterized": True}
    mesh = axes.pcolormesh(edges.astype("datetime64[M]"), np.arange(len(rows) + 1), image, **look)
    axes.hlines(range(1, len(rows)), 0, 1, "white", transform=axes.get_yaxis_transform())
    axes.set_yticks(np.arange(len(rows)) + 0.5, list(map(_label, rows)), fontsize="small")
    axes.invert_yaxis()
    timeseries.set_date_ticks(axes)
    axes.margins(x=0)
    sheet.figure.colorbar(mesh, label="%", ticks=[0, 50, 100], aspect=2 + len(rows), pad=0.02)
    return sheet.figure


def coverage(study: Study) -> Iterator[Figure]:
    variables = weather(study.data)
    if study.data.time.step == "climatology" or not variables:
        return
    if study.dim is None:
        (station,), what, rest = study.stations, "a value", ""
        labels = (MEASURED[role][0].removeprefix("daily ").capitalize() for role in variables)
        values = (record.present(study, station, name) for name in variables.values())
        rows = dict(zip(labels, values, strict=True))
    else:
        (role, name), *_ = variables.items()
        what, (stations, rest) = MEASURED[role][0], _first(study.stations, _MOST_ROWS)
        rows = {station.id: record.present(study, station, name) for station in stations}
    length = record.calendar_steps(study.data.time).max() + 1
    if any(there.sum() < length for there in rows.values()):
        caption = f"The share of each month that has {what}. White is a gap.{rest}"
        yield Figure(caption, lambda: _draw_coverage(study, rows))


def drift(study: Study, found: xr.Dataset) -> Iterator[Figure]:
    faulty = [station for station in study.stations if station.of(found["suspect"]).any()]
    stations, rest = _first(faulty, _MOST_DRIFTS)
    if stations:
        caption = f"What the sensor reads against what is expected. Suspect days are shaded.{rest}"
        yield Figure(caption, lambda: _some(study, found, stations).solar.plot.drift())


def _of_station(study: Study) -> Iterator[Figure]:
    ((_, choice),), plot = study.chosen, study.ds.solar.plot
    best = [study.models[name] for name in choice.scores.index]
    named = dict.fromkeys(filter(None, (choice.recommended, choice.written)))
    chosen = [study.models[name] for name in named]
    if curves := [m for m in best if m.name in ("angstrom_prescott", "ogelman", "power_offset")]:
        caption = "The clearness index against the sunshine fraction, with the fitted curves."
        yield Figure(caption, lambda: plot.clearness(curves))
    shown = list(dict.fromkeys([*chosen, *best]))[: 6 if len(best) > 3 else 1]
    caption = f"Estimated against measured radiation, for the leading models. {_IN_SAMPLE}"
    yield Figure(caption, lambda: plot.scatter(shown))
    caption = "The mean of each calendar month, measured and estimated on the same days."
    yield Figure(caption, lambda: plot.annual_cycle(chosen))


def _of_network(study: Study) -> Iterator[Figure]:
    assert study.dim is not None
    errors = [choice.comparison["rmse"].reset_coords(drop=True) for _, choice in study.chosen]
    ranking = xr.Dataset({"rmse": xr.concat(errors, "station").dropna("model", how="all")})
    yield Figure(
        "Each model's held-out RMSE, in order of its median.", ranking.solar.plot.comparison
    )
    best = study.models[tables.mean_scores(study).index[0]]
    stations, rest = _first([station for station, _ in study.chosen], _MOST_PANELS)
    plot = _some(study, study.ds, stations).solar.plot
    caption = f"Estimated against measured radiation, with “{best.name}”. {_IN_SAMPLE}{rest}"
    yield Figure(caption, lambda: plot.scatter(best))
    caption = f"The mean of each calendar month, measured and estimated on the same days.{rest}"
    yield Figure(caption, lambda: plot.annual_cycle(best))


def models(study: Study) -> Iterator[Figure]:
    if study.chosen:
        yield from _of_station(study) if study.dim is None else _of_network(study)
    elif study.dim is None and study.step == "day" and registry.worldwide_input_set(study.data.has):
        estimate = study.ds.solar.predict("worldwide").drop_vars("inputs")
        steps = record.calendar_steps(study.data.time)
        last = {study.data.time.dim: steps > steps.max() - 365}
        caption = "The daily estimates at the end of the record."
        yield Figure(caption, lambda: study.ds.isel(last).solar.plot.series(estimate.isel(last)))


def _draw_totals(totals: xr.Dataset, labels: Sequence[str] | None) -> "Drawing":
    """Along months or years, or in rows with these labels."""
    total, lower, upper = (totals[name].to_numpy() for name in ("total", "lower", "upper"))
    look: style.Look = {"fmt": "o", "color": style.colour(0), "markersize": 4, "capsize": 2}
    bars, text = np.abs([total - lower, upper - total]), style.with_units("Total", "kWh m-2")
    sheet = PanelGrid([""], None, (6.5, 2.4 if labels is None else 0.5 + 0.2 * total.size))
    (axes,), (dim,) = sheet, totals["total"].dims
    if labels is not None:
        axes.errorbar(total, range(total.size), xerr=bars, **look)
        axes.set_yticks(range(total.size), labels, fontsize="small")
        axes.set(xlabel=text, ylim=(total.size - 0.5, -0.5))
    else:
        axes.errorbar(totals[dim], total, bars, **look)
        axes.set_ylabel(text)
        axes.locator_params("x", integer=True)
        if dim == "month":
            axes.set_xticks(range(1, 13), style.MONTHS)
            axes.set_ylim(bottom=0)
    axes.grid(axis="y", color=style.FAINT, linewidth=0.6)
    return sheet.figure


def totals(study: Study) -> Iterator[Figure]:
    def figure(what: str, some: xr.Dataset, labels: list[str] | None = None) -> Iterator[Figure]:
        if some["total"].count() > 1:
            yield Figure(f"{what} The bars are 90 % intervals.", lambda: _draw_totals(some, labels))

    if study.dim is None:
        yield from figure("The mean total of each month.", study.totals["mean_month"])
        if "year" in study.totals:
            yield from figure("The total of each year.", study.totals["year"])
    else:
        stations, rest = _first(study.stations, _MOST_ROWS)
        some = _some(study, study.totals["mean_year"], stations)
        labels = [_label(station.id) for station in stations]
        yield from figure(f"The mean yearly total of each station.{rest}", some, labels)
