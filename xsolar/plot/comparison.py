"""Models side by side, best first."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.errors import SolarError, check_choice
from xsolar.plot import style
from xsolar.plot.panels import AnyAxes, Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The best value of each metric of which the lowest is not the best.
_IDEAL = {
    **dict.fromkeys((*style.SIGNED, "pe_min", "pe_max", "intercept"), 0),
    **dict.fromkeys(("r", "r2", "r2_fit", "nse", "kge", "willmott_d", "slope", "p_value"), 1),
}

# With more places than this, their dots would hide each other.
_MOST_DOTS = 60


def _draw_places(axes: "Axes", table: pd.DataFrame, place: str) -> None:
    rows = np.arange(len(table))
    if table.shape[1] <= _MOST_DOTS:
        x, y = table.to_numpy().ravel(), rows.repeat(table.shape[1])
        axes.scatter(x, y, s=14, color=style.GREY, alpha=0.55, linewidths=0, label=f"Each {place}")
        return
    for share, width in ((0.9, 1), (0.5, 4.5)):
        low, high = table.quantile([(1 - share) / 2, (1 + share) / 2], axis="columns").to_numpy()
        label = f"{100 * share:g} % of {place}s"
        axes.hlines(rows, low, high, color=style.GREY, linewidth=width, label=label)


def _write_medians(axes: "Axes", table: pd.DataFrame, medians: pd.Series) -> None:
    """A column of numbers. One that rests on fewer places than the others says so."""
    counts = table.count(axis="columns")
    largest = np.nanmax(abs(medians.to_numpy()), initial=0)
    decimals = 0 if largest >= 1000 else 2 if largest >= 1.5 else 3 if largest >= 0.15 else 4
    for row, (median, count) in enumerate(zip(medians, counts, strict=True)):
        text = style.number(median, f".{decimals}f") if count else "no fit"
        text += f" ({count:,} of {counts.max():,})" if 0 < count < counts.max() else ""
        axes.text(
            1.02, row, text, transform=axes.get_yaxis_transform(), va="center", fontsize="small"
        )


def comparison(ds: xr.Dataset, metric: str | None, top: int, ax: AnyAxes) -> "Figure":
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
    table = pd.DataFrame(values.to_numpy().reshape(len(values), -1), dtype=float)
    medians = table.median(axis="columns")
    merit = abs(medians - _IDEAL[metric]) if metric in _IDEAL else medians
    shown = merit.sort_values(kind="stable").index[:top]
    table, medians = table.loc[shown], medians[shown]
    names = ds[dim].to_numpy().astype(str)[shown]

    scored = ds.attrs.get("scores", "")
    extent = f"best {len(shown)} of {len(values):,}" if len(shown) < len(values) else ""
    title = "; ".join(filter(None, (scored, extent))).capitalize()
    size = (4.2 + 0.07 * max(map(len, names)), 0.7 + 0.21 * len(shown))
    sheet = Sheet([title], ax, size)
    axes, rows, several = sheet.axes[0], np.arange(len(shown)), table.shape[1] > 1
    if several:
        _draw_places(axes, table, str(values.dims[1]) if values.ndim == 2 else "cell")
    look: style.Look = {"color": style.colour(0), "markersize": 6, "markeredgecolor": "white"}
    axes.plot(medians.to_numpy(), rows, "D", zorder=3, label="Median" if several else None, **look)
    if metric in style.SIGNED:
        axes.axvline(0, color=style.INK, linewidth=0.8, zorder=1)
    _write_medians(axes, table, medians)

    axes.set_yticks(rows, names, fontsize="small")
    axes.set(ylim=(len(shown) - 0.4, -0.6), axisbelow=True)
    axes.grid(axis="y", color=style.FAINT, linewidth=0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    sheet.label(style.label(values), "")
    sheet.legend()
    return sheet.figure
