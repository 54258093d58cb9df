"""Figures along time: the mean `annual_cycle`, a whole `series`, and a sensor's `drift`."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.errors import SolarError
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data
from xsolar.inputs.time.time_axis import TimeAxis
from xsolar.plot import panels, style
from xsolar.plot.panels import AnyAxes, PanelGrid
from xsolar.plot.sources import Estimate, Estimates, Source, Sources
from xsolar.workflows.check import suspects
from xsolar.workflows.check.findings import Kind, runs
from xsolar.workflows.predict import intervals

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MONTHS = np.arange(1, 13)

# The width and height in inches of a lone panel of the twelve months.
_YEAR_PANEL = (4.6, 3.6)

# Panels along dates are wide. Up to so many stand in one column, and more in two.
_MOST_IN_ONE_COLUMN = 6

# The shade behind each kind of suspect period.
_FAULT_COLOURS = {
    Kind.STUCK: style.BLACK,
    Kind.STEP: style.VERMILION,
    Kind.DRIFT: style.ORANGE,
    Kind.READS_LOW: style.BLUE,
    Kind.READS_HIGH: style.PURPLE,
    Kind.DAY_EARLY: style.GREEN,
    Kind.DAY_LATE: style.SKY_BLUE,
}


def annual_cycle(ds: xr.Dataset, estimates: Estimates, ax: AnyAxes) -> "Figure":
    """Draw the mean radiation of each calendar month: measured as dots, and estimated as lines."""
    sources = Sources(ds, estimates)
    parts = sources.split(_measurements(sources))

    grid = PanelGrid([part.title for part in parts], ax, _YEAR_PANEL)
    for axes, part in zip(grid, parts, strict=True):
        _draw_annual_cycle(axes, _monthly_means(part.data, sources.time.month), sources.estimates)
    grid.label_axes("Month", style.radiation_label("Radiation"))
    grid.add_legend()
    return grid.figure


def _measurements(sources: Sources) -> dict[str, xr.DataArray]:
    """Return the screened radiation as "measured". It may be absent if there are estimates."""
    if sources.estimates and not sources.data.has("radiation"):
        return {}
    return {"measured": sources.read("radiation")}


def _monthly_means(data: xr.Dataset, month: np.ndarray) -> pd.DataFrame:
    """Average one place's series by calendar month, over the steps that all of them have.

    ``month`` is 1…12 for each step. The result has twelve rows, and a column for each variable.
    """
    table = pd.DataFrame({name: array.to_numpy() for name, array in data.items()}, month)
    # A model that failed at this place has no values, and must not rule out every step.
    common = table.dropna(axis="columns", how="all").notna().all(axis="columns")
    return table[common.to_numpy()].groupby(level=0).mean().reindex(_MONTHS)


def _draw_annual_cycle(axes: "Axes", means: pd.DataFrame, estimates: list[Estimate]) -> None:
    """Draw one panel from twelve rows of means: "measured", if any, and each estimate's key."""
    if "measured" in means:
        look: style.Look = {"color": style.INK, "markersize": 4.5, "zorder": 3}
        axes.plot(_MONTHS, means["measured"].to_numpy(), "o", label="Measured", **look)
    for index, estimate in enumerate(estimates):
        look = style.line(index) | {"label": estimate.label}
        _draw_line(axes, _MONTHS, means[estimate.key].to_numpy(), look)
    failed = [estimate.label for estimate in estimates if means[estimate.key].isna().all()]
    if means.isna().all(axis=None):
        panels.write_no_data(axes)
    elif failed:
        panels.write_no_fit(axes, failed)
    _set_month_ticks(axes)


def series(ds: xr.Dataset, estimate: Source | None, level: float | None, ax: AnyAxes) -> "Figure":
    """Draw radiation against time: measured, filled, and estimated with its interval."""
    if isinstance(estimate, list | tuple | dict):
        raise SolarError(
            "series() draws one estimate. To set several side by side: annual_cycle()."
        )
    sources = Sources(ds, () if estimate is None else estimate)
    variables = _measured_and_filled(sources)
    fit = sources.estimates[0].fit if sources.estimates else None
    if level is not None and fit is not None and intervals.is_possible(fit):
        variables |= sources.ds.solar.predict_interval(fit, level).data_vars
    parts = sources.split(variables)

    titles = [part.title for part in parts]
    has_dates = sources.time.step != "climatology"
    grid = _grid_along_dates(titles, ax, 3.0) if has_dates else PanelGrid(titles, ax, _YEAR_PANEL)
    steps, is_break = _drawing_order(sources.time)
    x = _x_positions(sources.time)[steps]
    for axes, part in zip(grid, parts, strict=True):
        y = {
            str(name): np.where(is_break, np.nan, values.to_numpy()[steps])
            for name, values in part.data.items()
        }
        _draw_series(axes, x, y, sources.estimates, level)
        if has_dates:
            set_date_ticks(axes)
        else:
            _set_month_ticks(axes)
    # Setting a limit ends the autoscaling of shared axes, so it waits until all are drawn.
    for axes in grid:
        axes.set_ylim(bottom=min(0, axes.dataLim.ymin))
    grid.label_axes("" if has_dates else "Month", style.radiation_label("Radiation"))
    grid.add_legend()
    return grid.figure


def _measured_and_filled(sources: Sources) -> dict[str, xr.DataArray]:
    """Return the radiation as two series, "measured" and "filled", of which either may be absent.

    If the Dataset holds the result of `fill`, its flags tell them apart. Otherwise the first
    estimate counts as filled wherever there is no good measurement.
    """
    ds = sources.ds
    for array in ds.data_vars.values():
        flags = array.attrs.get("ancillary_variables")
        if array.attrs.get(roles.ESTIMATED) == "filled" and flags in ds:
            return {"measured": array.where(ds[flags] == 0), "filled": array.where(ds[flags] > 0)}
    variables = _measurements(sources)
    if variables and sources.estimates:
        variables["filled"] = sources.estimates[0].values.where(variables["measured"].isnull())
    return variables


def _drawing_order(time: TimeAxis) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of the steps in order of time, and which of them are breaks.

    Wherever dates are absent, the step after them is listed twice, and the first of the two is a
    break. Drawing a break as NaN keeps a line from crossing the gap.
    """
    order = np.argsort(time.step_number)
    after_gap = np.flatnonzero(np.diff(time.step_number[order]) > 1) + 1
    steps = np.insert(order, after_gap, order[after_gap])
    is_break = np.insert(np.zeros(order.size, bool), after_gap, True)
    return steps, is_break


def _draw_series(
    axes: "Axes",
    x: np.ndarray,
    y: dict[str, np.ndarray],
    estimates: list[Estimate],
    level: float | None,
) -> None:
    """Draw one panel of radiation against time.

    ``y`` holds arrays like ``x``: one under each estimate's key, and any of "measured", "filled",
    and the "lower" and "upper" bounds of the interval whose probability is ``level``.
    """
    size = float(np.clip(45 / np.sqrt(x.size), 1, 4.5))
    point: style.Look = {"markersize": size, "markeredgewidth": 0, "zorder": 3}
    if "measured" in y:
        axes.plot(x, y["measured"], "o", color=style.INK, label="Measured", **point)
    if not estimates:
        measured_or_filled = np.fmax(y["measured"], y.get("filled", np.nan))
        axes.plot(x, measured_or_filled, color=style.GREY, linewidth=size / 6)
    for estimate in estimates:
        look: style.Look = style.line(0) | {"linewidth": size / 3.5, "label": estimate.label}
        _draw_line(axes, x, y[estimate.key], look)
    if "lower" in y and level is not None:
        look = {"color": style.BLUE, "alpha": 0.22, "linewidth": 0}
        axes.fill_between(x, y["lower"], y["upper"], label=f"{100 * level:g} % interval", **look)
    if "filled" in y and np.isfinite(y["filled"]).any():
        axes.plot(x, y["filled"], "D", color=style.VERMILION, label="Filled", **point)
    if not any(np.isfinite(values).any() for values in y.values()):
        panels.write_no_data(axes)
        _include_in_view(axes, x, 0, 0)


def drift(ds: xr.Dataset, ax: AnyAxes) -> "Figure":
    """Draw what each sensor reads against what is expected, from the result of `check`.

    Any other Dataset is checked first.
    """
    data = Data(ds if suspects.is_check(ds) else ds.solar.check())
    parts = panels.split(data.ds[["kind", "factor", "ratio"]], {data.time.dim})
    x = _x_positions(data.time)
    order = np.argsort(x)
    grid = _grid_along_dates([part.title for part in parts], ax, 2.6)
    for axes, part in zip(grid, parts, strict=True):
        _draw_drift(axes, x[order], part.data.isel({data.time.dim: order}))
    grid.label_axes("", "Measured / expected")
    grid.add_legend()
    return grid.figure


def _draw_drift(axes: "Axes", x: np.ndarray, check: xr.Dataset) -> None:
    """Draw one station's result of `check`, whose days are at ``x``, and shade what is suspect."""
    kind, factor, ratio = (check[name].to_numpy() for name in ("kind", "factor", "ratio"))
    axes.axhline(1, color=style.FAINT, linewidth=1, zorder=0)
    # Ten days share one ratio, which gets a dot on the first of them.
    first = np.diff(ratio, prepend=np.nan) != 0
    axes.plot(x[first], ratio[first], ".", color=style.GREY, markersize=2.5, label="Ten days")
    axes.plot(x, factor, color=style.INK, linewidth=1.2, label="Factor")
    for days in runs(kind, factor):
        fault = Kind(int(kind[days[0]]))
        look: style.Look = {"color": _FAULT_COLOURS[fault], "alpha": 0.25, "linewidth": 0}
        label = fault.name.replace("_", " ").capitalize()
        axes.axvspan(x[days[0]], x[days[-1]], label=label, zorder=0, **look)
    if not (np.isfinite(factor).any() or kind.any()):
        panels.write_no_data(axes)
    _include_in_view(axes, x, 0.8, 1.2)
    set_date_ticks(axes)


def _grid_along_dates(titles: list[str], ax: AnyAxes, height: float) -> PanelGrid:
    """Lay out wide panels in one or two columns. ``height`` is that of a lone one, in inches."""
    columns = 1 if len(titles) <= _MOST_IN_ONE_COLUMN else 2
    return PanelGrid(titles, ax, (7.5, height), columns)


def _x_positions(time: TimeAxis) -> np.ndarray:
    """Return where each step lies on the x axis: a datetime64, or 1…12 for a climatology.

    A monthly step lies in the middle of its month. Matplotlib knows only the standard calendar, so
    the days of any other are spread evenly over the standard month.
    """
    if time.step == "climatology":
        return time.month
    year, day = (np.asarray(getattr(time.index, field)) for field in ("year", "day"))
    month = ((year - 1970) * 12 + time.month - 1).astype("datetime64[M]")
    start = month.astype("datetime64[h]")
    end = (month + np.timedelta64(1, "M")).astype("datetime64[h]")
    elapsed = (day - 1) / time.days_in_month if time.step == "daily" else 0.5
    return start + np.round((end - start).astype(int) * elapsed).astype("timedelta64[h]")


def _draw_line(axes: "Axes", x: np.ndarray, y: np.ndarray, look: style.Look) -> None:
    """Draw a line, with a dot for each value between two gaps, which would otherwise not show."""
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    axes.plot(x, y, **look)
    if alone.any():
        axes.plot(x[alone], y[alone], ".", color=look["color"], markersize=3 * look["linewidth"])


def _include_in_view(axes: "Axes", x: np.ndarray, low: float, high: float) -> None:
    """Make a panel span all of the sorted ``x``, and at least ``low`` to ``high`` along y."""
    first, last = axes.convert_xunits(x[[0, -1]])
    axes.update_datalim([(first, low), (last, high)])


def _set_month_ticks(axes: "Axes") -> None:
    """Mark 1…12 on the x axis with the months' initials."""
    axes.set_xticks(_MONTHS, [month[0] for month in style.MONTHS])
    axes.set_xlim(0.5, 12.5)


def set_date_ticks(axes: "Axes") -> None:
    """Mark the x axis with short dates, and never with times of day."""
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
