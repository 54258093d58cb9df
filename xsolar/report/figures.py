"""The figures of a report. None is drawn until a page asks for it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xsolar.catalogue import registry
from xsolar.catalogue.records import Model
from xsolar.plot import panels, style, timeseries
from xsolar.plot.panels import PanelGrid
from xsolar.report import data_tables, equations, result_tables
from xsolar.report.document import FigureBlock
from xsolar.report.study import Station, Study
from xsolar.report.study import weather as measured_weather
from xsolar.workflows.resample.output import MEASURED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# What stays legible on a printed page.
_MOST_PANELS, _MOST_DRIFTS, _MOST_ROWS = 12, 6, 45
_CURVES = ("angstrom_prescott", "ogelman", "power_offset")
_IN_SAMPLE = "The models are fitted to all the values here, so they look better than in the tables."


def _short(text: str) -> str:
    """Cut a name to the length that a figure has room for."""
    return text if len(text) <= 28 else text[:27] + "…"


def _label(text: str) -> str:
    """Make a tick's label from a name."""
    return style.literal(_short(text))


def _some(study: Study, ds: xr.Dataset, stations: Sequence[Station]) -> xr.Dataset:
    """Select some stations of a Dataset, with names that are short enough for titles."""
    if study.dim is None:
        return ds
    part = ds.isel({study.dim: [station.at[study.dim] for station in stations]})
    return part.assign_coords({f"{study.dim}_name": (study.dim, [_short(s.id) for s in stations])})


def _first(stations: Sequence[Station], most: int) -> tuple[Sequence[Station], str]:
    """Return the stations that a figure has room for, and a sentence if those are not all."""
    remark = f" These are the first {most} of {len(stations)}." if len(stations) > most else ""
    return stations[:most], remark


def _draw_coverage(study: Study, rows: dict[str, np.ndarray]) -> "Figure":
    """Draw the share of each month that has values. ``rows`` holds a mask of the steps for each."""
    time = study.data.time
    month = time.month_number
    first, count = month.min(), np.ptp(month) + 1
    share = 1 / time.days_in_month if study.step == "day" else 1
    image = [100 * np.bincount(month - first, there * share, count) for there in rows.values()]
    grid = PanelGrid([""], None, (7.5, 0.45 + 0.2 * len(rows)))
    (axes,) = grid
    edges = np.arange(first, first + count + 1) - 12 * 1970
    look: style.Look = {"cmap": "Blues", "vmin": 0, "vmax": 100, "rasterized": True}
    mesh = axes.pcolormesh(edges.astype("datetime64[M]"), np.arange(len(rows) + 1), image, **look)
    axes.hlines(range(1, len(rows)), 0, 1, "white", transform=axes.get_yaxis_transform())
    axes.set_yticks(np.arange(len(rows)) + 0.5, list(map(_label, rows)), fontsize="small")
    axes.invert_yaxis()
    timeseries.set_date_ticks(axes)
    axes.margins(x=0)
    grid.figure.colorbar(mesh, label="%", ticks=[0, 50, 100], aspect=2 + len(rows), pad=0.02)
    return grid.figure


def coverage(study: Study) -> Iterator[FigureBlock]:
    """Yield a figure of the gaps, if there are any."""
    variables = measured_weather(study.data)
    if study.data.time.step == "climatology" or not variables:
        return
    if study.dim is None:
        (station,), what, rest = study.stations, "a value", ""
        labels = (MEASURED[role][0].removeprefix("daily ").capitalize() for role in variables)
        values = (data_tables.present(study, station, name) for name in variables.values())
        rows = dict(zip(labels, values, strict=True))
    else:
        (role, name), *_ = variables.items()
        what, (stations, rest) = MEASURED[role][0], _first(study.stations, _MOST_ROWS)
        rows = {station.id: data_tables.present(study, station, name) for station in stations}
    length = data_tables.calendar_steps(study.data.time).max() + 1
    if any(there.sum() < length for there in rows.values()):
        caption = f"The share of each month that has {what}. White is a gap.{rest}"
        yield FigureBlock(caption, lambda: _draw_coverage(study, rows))


def drift(study: Study, checked: xr.Dataset) -> Iterator[FigureBlock]:
    """Yield a figure of the sensors that have suspect days, if there are any."""
    faulty = [station for station in study.stations if station.of(checked["suspect"]).any()]
    stations, rest = _first(faulty, _MOST_DRIFTS)
    if stations:
        caption = f"What the sensor reads against what is expected. Suspect days are shaded.{rest}"
        yield FigureBlock(caption, lambda: _some(study, checked, stations).solar.plot.drift())


def _draw_weather(means: Mapping[str, xr.DataArray]) -> "Figure":
    """Draw one station's monthly means, with a panel for each unit. The keys are "Name (unit)"."""
    by_unit: dict[str, dict[str, xr.DataArray]] = {}
    for heading, values in means.items():
        name, _, unit = heading.removesuffix(")").partition(" (")
        by_unit.setdefault(unit, {})[name] = values.reindex(month=range(1, 13))
    figure = panels.new_figure((2.7 * len(by_unit) + 0.5, 2.8))
    (row,) = figure.subplots(1, len(by_unit), squeeze=False)
    for axes, (unit, series) in zip(row, by_unit.items(), strict=True):
        for index, (name, values) in enumerate(series.items()):
            look = style.line(index) | {"marker": style.marker(index), "markersize": 3}
            axes.plot(values["month"], values, label=name, **look)
        axes.legend(
            frameon=False, fontsize="small", ncols=2, loc="lower left", bbox_to_anchor=(0, 1)
        )
        axes.set_xticks(range(1, 13), [month[0] for month in style.MONTHS])
        axes.set_ylabel(unit)
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def weather(study: Study) -> Iterator[FigureBlock]:
    """Yield the annual cycle of a lone station's weather, if it has any besides sunshine."""
    if study.dim is None:
        means = {name: v for name, v in data_tables.weather_means(study).items() if v.count()}
        if means:
            yield FigureBlock("The mean weather of each month.", lambda: _draw_weather(means))


def _titled(study: Study, names: Iterable[str]) -> dict[str, Model]:
    """Return some models by the names that a legend gives them."""
    return {equations.title(name): study.models[name] for name in names}


def _of_station(study: Study) -> Iterator[FigureBlock]:
    """Yield the figures of a lone station's leading models."""
    ((_, choice),), plot = study.chosen, study.ds.solar.plot
    ranked = list(choice.scores.index)
    if curves := _titled(study, [name for name in ranked if name in _CURVES]):
        caption = "The clearness index against the sunshine fraction, with the fitted curves."
        yield FigureBlock(caption, lambda: plot.clearness(curves))
    leading = _titled(study, choice.leading)
    # Two or three models would share a panel, and hide each other.
    shown = leading if len(leading) > 3 else _titled(study, choice.leading[:1])
    caption = f"Estimated against measured radiation, for the leading models. {_IN_SAMPLE}"
    yield FigureBlock(caption, lambda: plot.scatter(shown))
    caption = "The mean of each calendar month, measured and estimated on the same days."
    yield FigureBlock(caption, lambda: plot.annual_cycle(leading))


def _of_network(study: Study) -> Iterator[FigureBlock]:
    """Yield the ranking of a network's models, and the figures of the best one."""
    assert study.dim is not None
    errors = [choice.comparison["rmse"].reset_coords(drop=True) for _, choice in study.chosen]
    ranking = xr.Dataset({"rmse": xr.concat(errors, "station").dropna("model", how="all")})
    ranking["model"] = [equations.title(name) for name in ranking["model"].to_numpy()]
    yield FigureBlock(
        "Each model's held-out RMSE, in order of its median.", ranking.solar.plot.comparison
    )
    best = _titled(study, result_tables.mean_scores(study).index[:1])
    stations, rest = _first([station for station, _ in study.chosen], _MOST_PANELS)
    plot = _some(study, study.ds, stations).solar.plot
    caption = f"Estimated against measured radiation, with “{next(iter(best))}”. {_IN_SAMPLE}{rest}"
    yield FigureBlock(caption, lambda: plot.scatter(best))
    caption = f"The mean of each calendar month, measured and estimated on the same days.{rest}"
    yield FigureBlock(caption, lambda: plot.annual_cycle(best))


def models(study: Study) -> Iterator[FigureBlock]:
    """Yield the figures of the models or, where none was tested, of the estimates."""
    if study.chosen:
        yield from _of_station(study) if study.dim is None else _of_network(study)
    elif study.dim is None and study.step == "day" and registry.worldwide_input_set(study.data.has):
        estimate = study.ds.solar.predict("worldwide").drop_vars("inputs")
        steps = data_tables.calendar_steps(study.data.time)
        last = {study.data.time.dim: steps > steps.max() - 365}
        caption = "The daily estimates at the end of the record."
        yield FigureBlock(
            caption, lambda: study.ds.isel(last).solar.plot.series(estimate.isel(last))
        )


def _draw_totals(totals: xr.Dataset, labels: Sequence[str] | None) -> "Figure":
    """Draw totals with their intervals: along months or years, or in rows with these ``labels``."""
    total, lower, upper = (totals[name].to_numpy() for name in ("total", "lower", "upper"))
    look: style.Look = {"fmt": "o", "color": style.colour(0), "markersize": 4, "capsize": 2}
    bars, text = np.abs([total - lower, upper - total]), style.with_units("Total", "kWh m-2")
    grid = PanelGrid([""], None, (6.5, 2.4 if labels is None else 0.5 + 0.2 * total.size))
    (axes,), (dim,) = grid, totals["total"].dims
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
    return grid.figure


def totals(study: Study) -> Iterator[FigureBlock]:
    """Yield the figures of the totals: by month and year, or by station."""

    def figure(
        what: str, some: xr.Dataset, labels: list[str] | None = None
    ) -> Iterator[FigureBlock]:
        if some["total"].count() > 1:
            yield FigureBlock(
                f"{what} The bars are 90 % intervals.", lambda: _draw_totals(some, labels)
            )

    if study.dim is None:
        yield from figure("The mean total of each month.", study.totals["mean_month"])
        if "year" in study.totals:
            yield from figure("The total of each year.", study.totals["year"])
    else:
        stations, rest = _first(study.stations, _MOST_ROWS)
        some = _some(study, study.totals["mean_year"], stations)
        labels = [_label(station.id) for station in stations]
        yield from figure(f"The mean yearly total of each station.{rest}", some, labels)
