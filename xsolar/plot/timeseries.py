"""What a check found: the sensor's reading against the expected one, through time."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.errors import SolarError
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data
from xsolar.inputs.time.time_axis import TimeAxis
from xsolar.plot import panels, style
from xsolar.plot.panels import AnyAxes, Sheet
from xsolar.plot.sources import Estimates, Source, Sources
from xsolar.workflows.check import suspects
from xsolar.workflows.check.findings import Kind
from xsolar.workflows.predict import intervals

# Radiation in the course of time: through the mean year, and step by step.


if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MONTHS = np.arange(1, 13)


def _measured(sources: Sources) -> dict[str, xr.DataArray]:
    """The measurements, which only a figure of estimates can do without."""
    if sources.estimates and not sources.data.has("radiation"):
        return {}
    return {"measured": sources.read("radiation")}


def _mark_months(axes: "Axes") -> None:
    axes.set_xticks(_MONTHS, [month[0] for month in style.MONTHS])
    axes.set_xlim(0.5, 12.5)


def _line(axes: "Axes", x: np.ndarray, y: np.ndarray, look: style.Look) -> None:
    """A line, with a dot for each value between two gaps, which would otherwise not show."""
    there = np.pad(np.isfinite(y), 1)
    alone = there[1:-1] & ~there[:-2] & ~there[2:]
    axes.plot(x, y, **look)
    if alone.any():
        axes.plot(x[alone], y[alone], ".", color=look["color"], markersize=3 * look["linewidth"])


def _monthly_means(data: xr.Dataset, month: np.ndarray) -> pd.DataFrame:
    table = pd.DataFrame({name: array.to_numpy() for name, array in data.items()}, month)
    # A model that failed at this station must not take the days of the others with it.
    common = table.dropna(axis="columns", how="all").notna().all(axis="columns")
    return table[common.to_numpy()].groupby(level=0).mean().reindex(_MONTHS)


def annual_cycle(ds: xr.Dataset, estimates: Estimates, ax: AnyAxes) -> "Figure":
    sources = Sources(ds, estimates)
    parts = sources.split(_measured(sources))

    sheet = Sheet([part.title for part in parts], ax, (4.6, 3.6))
    for axes, part in zip(sheet, parts, strict=True):
        means = _monthly_means(part.data, sources.time.month)
        if "measured" in means:
            look: style.Look = {"color": style.INK, "markersize": 4.5, "zorder": 3}
            axes.plot(_MONTHS, means["measured"].to_numpy(), "o", label="Measured", **look)
        for number, estimate in enumerate(sources.estimates):
            look = style.line(number) | {"label": estimate.label}
            _line(axes, _MONTHS, means[estimate.key].to_numpy(), look)
        if means.isna().all(axis=None):
            panels.excuse(axes)
        elif failed := [e.label for e in sources.estimates if means[e.key].isna().all()]:
            panels.excuse(axes, failed)
        _mark_months(axes)
    sheet.label("Month", style.radiation("Radiation"))
    sheet.legend()
    return sheet.figure


def positions(time: TimeAxis) -> np.ndarray:
    """Where each step lies on the axis. Matplotlib knows one calendar: others are stretched."""
    if time.step == "climatology":
        return time.month
    year, day = (np.asarray(getattr(time.index, field)) for field in ("year", "day"))
    month = ((year - 1970) * 12 + time.month - 1).astype("datetime64[M]")
    start, end = (
        month.astype("datetime64[h]"),
        (month + np.timedelta64(1, "M")).astype("datetime64[h]"),
    )
    elapsed = (day - 1) / time.days_in_month if time.step == "daily" else 0.5
    return start + np.round((end - start).astype(int) * elapsed).astype("timedelta64[h]")


def _path(time: TimeAxis) -> tuple[np.ndarray, np.ndarray]:
    """The steps in order, with one repeated wherever the axis skips, and which are those breaks."""
    count = time.step_number
    order = np.argsort(count)
    skips = np.flatnonzero(np.diff(count[order]) > 1) + 1
    return np.insert(order, skips, order[skips]), np.insert(np.zeros(order.size, bool), skips, True)


def _filling(sources: Sources) -> dict[str, xr.DataArray]:
    """The measured and the filled values, by the result of `fill` if the Dataset holds one."""
    ds = sources.ds
    for array in ds.data_vars.values():
        flags = array.attrs.get("ancillary_variables")
        if array.attrs.get(roles.ESTIMATED) == "filled" and flags in ds:
            return {"measured": array.where(ds[flags] == 0), "filled": array.where(ds[flags] > 0)}
    variables = _measured(sources)
    if variables and sources.estimates:
        variables["filled"] = sources.estimates[0].values.where(variables["measured"].isnull())
    return variables


def _draw_series(
    axes: "Axes", x: np.ndarray, y: dict[str, np.ndarray], sources: Sources, level: float | None
) -> None:
    size = float(np.clip(45 / np.sqrt(x.size), 1, 4.5))
    point: style.Look = {"markersize": size, "markeredgewidth": 0, "zorder": 3}
    if "measured" in y:
        axes.plot(x, y["measured"], "o", color=style.INK, label="Measured", **point)
    if not sources.estimates:
        joined = np.fmax(y["measured"], y.get("filled", np.nan))
        axes.plot(x, joined, color=style.GREY, linewidth=size / 6)
    for estimate in sources.estimates:
        look: style.Look = style.line(0) | {"linewidth": size / 3.5, "label": estimate.label}
        _line(axes, x, y[estimate.key], look)
    if "lower" in y and level is not None:
        look = {"color": style.colour(0), "alpha": 0.22, "linewidth": 0}
        axes.fill_between(x, y["lower"], y["upper"], label=f"{100 * level:g} % interval", **look)
    if "filled" in y and np.isfinite(y["filled"]).any():
        axes.plot(x, y["filled"], "D", color=style.colour(1), label="Filled", **point)
    if not any(np.isfinite(values).any() for values in y.values()):
        panels.excuse(axes)
        axes.update_datalim([(end, 0) for end in axes.convert_xunits(x[[0, -1]])])


def mark_dates(axes: "Axes") -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=9)
    # By how far apart the ticks lie: years, months, days, and then parts of a day.
    formatter = dates.ConciseDateFormatter(
        locator,
        formats=["%Y", "%b", "%d %b", "", "", ""],
        zero_formats=["", "%Y", "%d %b", "%d %b", "", ""],
        offset_formats=["", "%Y", "%Y", "%Y", "%Y", "%Y"],
    )
    axes.xaxis.set(major_locator=locator, major_formatter=formatter)
    axes.margins(x=0.01)


def series(ds: xr.Dataset, estimate: Source | None, level: float | None, ax: AnyAxes) -> "Figure":
    if isinstance(estimate, list | tuple | dict):
        raise SolarError(
            "series() draws one estimate. To set several side by side: annual_cycle()."
        )
    sources = Sources(ds, () if estimate is None else estimate)
    variables = _filling(sources)
    fit = sources.estimates[0].fit if sources.estimates else None
    if level is not None and fit is not None and intervals.is_possible(fit):
        variables |= sources.ds.solar.predict_interval(fit, level).data_vars
    parts = sources.split(variables)

    steps, breaks = _path(sources.time)
    x, dated = positions(sources.time)[steps], sources.time.step != "climatology"
    size, columns = ((7.5, 3.0), 1 + (len(parts) > 6)) if dated else ((4.6, 3.6), 4)
    sheet = Sheet([part.title for part in parts], ax, size, columns)
    for axes, part in zip(sheet, parts, strict=True):
        y = {str(n): np.where(breaks, np.nan, v.to_numpy()[steps]) for n, v in part.data.items()}
        _draw_series(axes, x, y, sources, level)
        (mark_dates if dated else _mark_months)(axes)
    for axes in sheet:
        axes.set_ylim(bottom=min(0, axes.dataLim.ymin))
    sheet.label("" if dated else "Month", style.radiation("Radiation"))
    sheet.legend()
    return sheet.figure


if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = dict(zip(list(Kind)[1:], (7, 1, 4, 0, 3, 2, 5), strict=True))


def _draw(
    axes: "Axes", x: np.ndarray, kind: np.ndarray, factor: np.ndarray, ratio: np.ndarray
) -> None:
    axes.axhline(1, color=style.FAINT, linewidth=1, zorder=0)
    # One dot for each ten days, which share their value.
    fresh = np.diff(ratio, prepend=np.nan) != 0
    axes.plot(x[fresh], ratio[fresh], ".", color=style.GREY, markersize=2.5, label="Ten days")
    known = np.isfinite(factor)
    axes.plot(x, factor, color=style.INK, linewidth=1.2, label="Factor")
    for days in suspects.runs(kind, factor):
        fault = Kind(int(kind[days[0]]))
        look: style.Look = {"color": style.COLOURS[_COLOURS[fault]], "alpha": 0.25, "linewidth": 0}
        label = fault.name.replace("_", " ").capitalize()
        axes.axvspan(x[days[0]], x[days[-1]], label=label, zorder=0, **look)
    if not (known.any() or kind.any()):
        panels.excuse(axes)
    axes.update_datalim(list(zip(axes.convert_xunits(x[[0, -1]]), (0.8, 1.2), strict=True)))
    mark_dates(axes)


def drift(ds: xr.Dataset, ax: AnyAxes) -> "Figure":
    data = Data(ds if suspects.is_check(ds) else ds.solar.check())
    parts = panels.split(data.ds[["kind", "factor", "ratio"]], {data.time.dim})
    x = positions(data.time)
    order = np.argsort(x)
    sheet = Sheet([part.title for part in parts], ax, (7.5, 2.6), 1 + (len(parts) > 6))
    for axes, part in zip(sheet, parts, strict=True):
        _draw(axes, x[order], *(values.to_numpy()[order] for values in part.data.values()))
    sheet.label("", "Measured / expected")
    sheet.legend()
    return sheet.figure
