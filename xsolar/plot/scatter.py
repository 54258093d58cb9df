"""Scatter plots: `clearness` against sunshine, and `scatter` of estimates against measurements.

Each gathers what it draws into one Dataset, so that lazy input is computed once, and cuts that into
panels. In a panel's data, an estimate's values go by its ``key``, and what belongs to it (its
curve, coefficients and metrics) by that key and a suffix.
"""

import math
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xsolar.catalogue.records import INTERCEPT
from xsolar.errors import SolarError, check_choice
from xsolar.plot import panels, style
from xsolar.plot.panels import AnyAxes, Panel, PanelGrid
from xsolar.plot.sources import Estimate, Estimates, Sources
from xsolar.results import alignment, fit_format

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A model of clearness with only these terms is one curve of the sunshine fraction at each place.
_CURVE_TERMS = {
    INTERCEPT,
    "sunshine_fraction",
    "sunshine_fraction_squared",
    "sunshine_fraction_cubed",
    "cos_latitude",
}

# The sunshine fractions at which such a curve is evaluated, and the dimension that they lie along.
_CURVE_FRACTIONS = np.linspace(0, 1, 401)
_CURVE_DIM = "xsolar_curve"

# Any other estimate is drawn as its means in so many equal bins of the sunshine fraction.
_BINS = 20

# Pooling more points than this in one panel would take too long to draw.
_MOST_POINTS = 5_000_000

# More estimates than this would hide each other in one panel, so each then gets its own.
_MOST_OVERLAID = 3

# That is done only while it makes at most so many panels.
_MOST_SEPARATE_PANELS = 48

# Up to so many estimates of one place fit side by side.
_MOST_COLUMNS = 6

# The metrics that are written in a panel.
_METRICS = ("rmse", "mbe", "r2", "n_obs")


def _finite_pairs(x: xr.DataArray, y: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """Broadcast and flatten two arrays, and keep the pairs in which both values are finite."""
    xs, ys = (array.to_numpy().ravel() for array in xr.broadcast(x, y))
    complete = np.isfinite(xs) & np.isfinite(ys)
    return xs[complete], ys[complete]


def clearness(ds: xr.Dataset, estimates: Estimates, ax: AnyAxes) -> "Figure":
    """Draw the measured clearness index against sunshine, with a line for each estimate."""
    sources = Sources(ds, estimates)
    variables = {name: sources.read(name) for name in ("radiation", "sunshine_fraction", "h0")}
    for estimate in sources.estimates:
        variables |= _curve_variables(sources, estimate)
    parts = sources.split(variables, [_CURVE_DIM])

    grid = PanelGrid([part.title for part in parts], ax, (4.2, 3.6))
    for axes, part in zip(grid, parts, strict=True):
        _draw_clearness(axes, part.data, sources.estimates)
        if sources.time.step == "daily":
            axes.set(xlim=(-0.02, 1.02), ylim=(0, 1))
        axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    grid.label_axes("Sunshine fraction, $n/N$", "Clearness index, $H/H_0$")
    grid.add_legend("lower right")
    return grid.figure


def _curve_variables(sources: Sources, estimate: Estimate) -> dict[str, xr.DataArray]:
    """Evaluate an estimate's fit as a curve of clearness against the sunshine fraction.

    The result holds "<key> curve", over the places and `_CURVE_DIM`, and each coefficient, such as
    "<key> a". It is empty if the estimate has no fit, or depends on other weather or the season.
    """
    fit = estimate.fit
    if fit is None:
        return {}
    model = fit_format.read(fit).model
    is_seasonal = "month" in fit.dims or "season" in fit.dims
    if is_seasonal or model.target != "clearness" or not _CURVE_TERMS.issuperset(model.terms):
        return {}
    places = sources.ds.coords.to_dataset().drop_dims([sources.time.dim])
    aligned = alignment.line_up(fit[list(model.coefficients)], places, "fit", partly=fit.dims)
    coefficients = {name: xr.DataArray(aligned[name].variable) for name in model.coefficients}
    # Predict one made-up month. Under an H0 of 1, the estimated radiation is the clearness.
    inputs = places.assign_coords(month=[1]).assign(
        h0=((), 1.0, {"units": estimate.values.attrs["units"]}),
        sunshine_fraction=(("month", _CURVE_DIM), _CURVE_FRACTIONS[None]),
    )
    curve = inputs.solar.predict(model, coefficients).isel(month=0, drop=True)
    variables = {"curve": curve, **coefficients}
    return {f"{estimate.key} {suffix}": values for suffix, values in variables.items()}


def _draw_clearness(axes: "Axes", data: xr.Dataset, estimates: list[Estimate]) -> None:
    """Draw one panel: measurements as dots, and each estimate as its curve or its binned means."""
    h0 = data["h0"].where(data["h0"] > 0)
    sunshine = data["sunshine_fraction"]
    x, y = _finite_pairs(sunshine, data["radiation"] / h0)
    shade = style.INK if x.size < 50 else style.GREY
    axes.scatter(x, y, color=shade, label="Measured", **style.dots(x.size))

    # A curve is drawn only over the range of the sunshine data.
    low = np.nanmin(sunshine.to_numpy(), initial=np.inf) - 0.01
    high = np.nanmax(sunshine.to_numpy(), initial=-np.inf) + 0.01
    in_range = (low <= _CURVE_FRACTIONS) & (high >= _CURVE_FRACTIONS)
    for index, estimate in enumerate(estimates):
        look: style.Look = style.line(index) | {"label": estimate.label}
        curve = data.get(f"{estimate.key} curve")
        if curve is not None:
            axes.plot(np.where(in_range, _CURVE_FRACTIONS, np.nan), curve, **look)
        else:
            means = _bin_means(*_finite_pairs(sunshine, data[estimate.key] / h0))
            axes.plot(*means, marker=style.marker(index), markersize=3, **look)

    failed = [estimate.label for estimate in estimates if data[estimate.key].isnull().all()]
    if not x.size:
        panels.write_no_data(axes)
    elif failed:
        panels.write_no_fit(axes, failed)
    elif len(estimates) == 1:
        panels.write_in_corner(axes, _coefficients_text(data, estimates[0]))


def _bin_means(fraction: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Average two 1-D arrays within equal bins of the first, 0…1. Empty bins are left out."""
    bin_numbers = np.minimum(fraction * _BINS // 1, _BINS - 1)
    _, bins, counts = np.unique(bin_numbers, return_inverse=True, return_counts=True)
    return np.bincount(bins, fraction) / counts, np.bincount(bins, values) / counts


def _coefficients_text(data: xr.Dataset, estimate: Estimate) -> str:
    """List the coefficients a to d of an estimate's curve in one panel, one on each line."""
    lines = []
    for letter in "abcd":
        value = data.get(f"{estimate.key} {letter}")
        if value is not None:
            lines.append(f"${letter}$ = {style.format_number(value.item(), '.3f')}")
    return "\n".join(lines)


def scatter(
    ds: xr.Dataset, estimates: Estimates, dim: Hashable | Iterable[Hashable] | None, ax: AnyAxes
) -> "Figure":
    """Draw estimated against measured radiation, with ``dim`` pooled within each panel."""
    sources = Sources(ds, estimates, _pooled_dims(ds, dim))
    if not sources.estimates:
        raise SolarError("scatter() needs an estimate. Pass a fit, a model's name or a DataArray.")
    variables = {"radiation": sources.read("radiation")}
    for estimate in sources.estimates:
        scores = sources.ds.solar.score(estimate.values, dim=list(sources.within))
        variables |= {f"{estimate.key} {name}": scores[name] for name in _METRICS}
    places = sources.split(variables)
    contents = _share_out(places, sources.estimates, ax)
    separate = len(contents) > len(places)

    # Where they fit, the estimates of one place make one row.
    row_for_each_place = separate and len(places) > 1 and len(sources.estimates) <= _MOST_COLUMNS
    columns = len(sources.estimates) if row_for_each_place else 4
    grid = PanelGrid([part.title for part, _ in contents], ax, (4.2, 4.2), columns)
    values = []
    for axes, (part, its_estimates) in zip(grid, contents, strict=True):
        values += _draw_scatter(axes, part.data, its_estimates)
    limits = _shared_limits(np.concatenate(values))
    for axes in grid:
        axes.set(xlim=limits, ylim=limits, aspect="equal")
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    grid.label_axes(style.radiation_label("Measured"), style.radiation_label("Estimated"))
    if not separate:
        grid.add_legend("lower right")
    return grid.figure


def _pooled_dims(ds: xr.Dataset, dim: Hashable | Iterable[Hashable] | None) -> list[Hashable]:
    """Return the caller's ``dim`` as a list. Raise if one is unknown, or they pool too much."""
    if dim is None:
        return []
    dims = list(dim) if isinstance(dim, Iterable) and not isinstance(dim, str) else [dim]
    for name in dims:
        check_choice("dimension", name, ds.dims)
    points = math.prod(ds.sizes[name] for name in dims)
    if points > _MOST_POINTS:
        raise SolarError(
            f"That would be {points:,} points, and a panel holds at most {_MOST_POINTS:,}. "
            "Select some places or a shorter period first."
        )
    return dims


def _share_out(
    places: list[Panel], estimates: list[Estimate], ax: AnyAxes
) -> list[tuple[Panel, list[Estimate]]]:
    """Decide which estimates share a panel, and return each panel with those that it shows.

    A place has one panel for all its estimates, or one for each. It has one for each if they are
    many, or if the caller gave just that number of Axes.
    """
    count = len(places) * len(estimates)
    if ax is None:
        separate = len(estimates) > _MOST_OVERLAID and count <= _MOST_SEPARATE_PANELS
    else:
        separate = len(estimates) > 1 and np.size(np.array(ax)) == count
    if not separate:
        return [(place, estimates) for place in places]
    contents = []
    for place in places:
        for estimate in estimates:
            title = "\n".join(line for line in (place.title, estimate.label) if line)
            contents.append((Panel(title, place.data), [estimate]))
    return contents


def _draw_scatter(axes: "Axes", data: xr.Dataset, estimates: list[Estimate]) -> list[np.ndarray]:
    """Draw one panel of estimates against measurements, and return the x and y of each estimate."""
    artists, values = [], []
    for index, estimate in enumerate(estimates):
        x, y = _finite_pairs(data["radiation"], data[estimate.key])
        look = style.dots(x.size)
        look |= {"color": style.colour(index), "marker": style.marker(index)}
        artists.append(axes.scatter(x, y, label=estimate.label, **look))
        values += [x, y]
    axes.axline((0, 0), (1, 1), color=style.INK, linewidth=0.8, label="1:1")
    if len(estimates) == 1:
        panels.write_in_corner(axes, _metrics_text(data, estimates[0], one_line=False))
        return values
    metrics_legend = axes.legend(
        artists,
        [_metrics_text(data, estimate, one_line=True) for estimate in estimates],
        loc="upper left",
        fontsize="x-small",
        frameon=False,
        handletextpad=0,
        borderaxespad=0,
    )
    panels.enlarge_markers(metrics_legend)
    # As a plain artist, it stays when the Axes gets the legend of the models.
    axes.add_artist(metrics_legend)
    axes.legend_ = None
    return values


def _metrics_text(data: xr.Dataset, estimate: Estimate, *, one_line: bool) -> str:
    """Word an estimate's metrics in one panel, or say what is missing if it has none."""
    rmse, mbe, r2, count = (data[f"{estimate.key} {name}"].item() for name in _METRICS)
    if not count:
        return "No data" if data["radiation"].isnull().all() else "No estimate"
    bias = style.format_number(mbe, ".2f")
    if one_line:
        return f"RMSE {rmse:.2f}, MBE {bias}, $r^2$ {r2:.2f}"
    return f"RMSE = {rmse:.2f}\nMBE = {bias}\n$r^2$ = {r2:.3f}\n$n$ = {count:,}"


def _shared_limits(values: np.ndarray) -> tuple[float, float]:
    """Choose limits for both axes that hold all ``values``, from 0 if the lowest is near it."""
    low, high = (values.min(), values.max()) if values.size else (0, 30)
    margin = 0.08 * (high - low) or 1
    near_zero = 0 <= low <= high / 5
    return 0 if near_zero else low - margin, high + margin
