"""The result of `compare` or `search` as a dot plot: a row for each model, with the best on top.

Each row shows a metric's median over the places, and behind it the places' own values.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.errors import SolarError, check_choice
from xsolar.plot import style
from xsolar.plot.panels import AnyAxes, PanelGrid

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The best value of each metric of which the lowest is not the best.
_IDEAL = {
    **dict.fromkeys((*style.SIGNED_METRICS, "pe_min", "pe_max", "intercept"), 0),
    **dict.fromkeys(("r", "r2", "r2_fit", "nse", "kge", "willmott_d", "slope", "p_value"), 1),
}

# With more places than this, their dots would hide each other.
_MOST_DOTS = 60


def comparison(ds: xr.Dataset, metric: str | None, top: int, ax: AnyAxes) -> "Figure":
    """Draw the ``top`` models or subsets of ``ds``, in order of their median ``metric``."""
    dim = next((dim for dim in ("subset", "model") if dim in ds.dims), None)
    if dim is None:
        raise SolarError(
            "comparison() draws the result of compare() or search(), and this Dataset has no "
            "dimension 'model' or 'subset'. Use ds.solar.compare().solar.plot.comparison()."
        )
    metric = metric or ("cv_rmse" if "cv_rmse" in ds else "rmse")
    check_choice("metric", metric, [name for name in ds.data_vars if dim in ds[name].dims])
    if not isinstance(top, int | np.integer) or top < 1:
        raise SolarError(f"top must be a whole number of 1 or more, and is {top!r}.")

    values = ds[metric].transpose(dim, ...)
    table = _best_first(values, metric).iloc[:top]
    medians = table.median(axis="columns")
    names = [style.literal(name) for name in ds[dim].to_numpy()[table.index]]
    rows = np.arange(len(table))
    several_places = table.shape[1] > 1

    size = (4.2 + 0.07 * max(map(len, names)), 0.7 + 0.21 * len(table))
    grid = PanelGrid([_title(ds, len(table), len(values))], ax, size)
    (axes,) = grid
    if several_places:
        _draw_places(axes, table, style.literal(values.dims[1]) if values.ndim == 2 else "cell")
    look: style.Look = {"color": style.BLUE, "markersize": 6, "markeredgecolor": "white"}
    label = "Median" if several_places else None
    axes.plot(medians.to_numpy(), rows, "D", zorder=3, label=label, **look)
    if metric in style.SIGNED_METRICS:
        axes.axvline(0, color=style.INK, linewidth=0.8, zorder=1)
    _write_medians(axes, medians, table.count(axis="columns"))

    axes.set_yticks(rows, names, fontsize="small")
    axes.set(ylim=(len(table) - 0.4, -0.6), axisbelow=True)
    axes.grid(axis="y", color=style.FAINT, linewidth=0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    grid.label_axes(style.variable_label(values), "")
    grid.add_legend()
    return grid.figure


def _best_first(values: xr.DataArray, metric: str) -> pd.DataFrame:
    """Tabulate a metric over (model, place), with the model of the best median first.

    ``values`` has the models along its first dimension. The table's index is their positions there.
    """
    table = pd.DataFrame(values.to_numpy().reshape(len(values), -1), dtype=float)
    medians = table.median(axis="columns")
    badness = abs(medians - _IDEAL[metric]) if metric in _IDEAL else medians
    return table.loc[badness.sort_values(kind="stable").index]


def _title(ds: xr.Dataset, shown: int, total: int) -> str:
    """Say how the models were scored, and how many are shown if that is not all of them."""
    parts = []
    if ds.attrs.get("scores"):
        parts.append(ds.attrs["scores"])
    if shown < total:
        parts.append(f"best {shown} of {total:,}")
    return style.literal("; ".join(parts).capitalize())


def _draw_places(axes: "Axes", table: pd.DataFrame, noun: str) -> None:
    """Draw the spread in each row of a table over (model, place).

    A few places each get a dot, and many get bars over their middle 90 % and 50 %. ``noun`` is what
    the legend calls a place, such as "station".
    """
    rows = np.arange(len(table))
    if table.shape[1] <= _MOST_DOTS:
        x, y = table.to_numpy().ravel(), rows.repeat(table.shape[1])
        axes.scatter(x, y, s=14, color=style.GREY, alpha=0.55, linewidths=0, label=f"Each {noun}")
        return
    for share, width in ((0.9, 1), (0.5, 4.5)):
        low, high = table.quantile([(1 - share) / 2, (1 + share) / 2], axis="columns").to_numpy()
        label = f"{100 * share:g} % of {noun}s"
        axes.hlines(rows, low, high, color=style.GREY, linewidth=width, label=label)


def _write_medians(axes: "Axes", medians: pd.Series, counts: pd.Series) -> None:
    """Write each row's median to the right of the Axes.

    ``counts`` are the numbers of places behind the medians. A count below the others is shown.
    """
    spec = _number_spec(np.nanmax(abs(medians.to_numpy()), initial=0))
    for row, (median, count) in enumerate(zip(medians, counts, strict=True)):
        text = style.format_number(median, spec) if count else "no fit"
        if 0 < count < counts.max():
            text += f" ({count:,} of {counts.max():,})"
        axes.text(
            1.02, row, text, transform=axes.get_yaxis_transform(), va="center", fontsize="small"
        )


def _number_spec(largest: float) -> str:
    """Choose a format for a column of numbers, with more decimals the smaller its largest is."""
    for threshold, spec in ((1000, ".0f"), (1.5, ".2f"), (0.15, ".3f")):
        if largest >= threshold:
            return spec
    return ".4f"
