"""Clouds of points: clearness against sunshine, and estimates against measurements."""

import math
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xsolar.catalogue.records import INTERCEPT
from xsolar.errors import SolarError, check_choice
from xsolar.plot import panels, style
from xsolar.plot.panels import AnyAxes, Sheet
from xsolar.plot.sources import Estimate, Estimates, Sources
from xsolar.results import alignment, fit_format

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_POINTS = 5_000_000

_S = "sunshine_fraction"
_OF_SUNSHINE = {INTERCEPT, _S, f"{_S}_squared", f"{_S}_cubed", "cos_latitude"}
_ALONG_CURVE = "xsolar_curve"
_FRACTIONS = np.linspace(0, 1, 401)
_BINS = 20
# More clouds than this would hide each other, so each then gets a panel of its own.
_MOST_CLOUDS = 3
_MOST_APART, _MOST_COLUMNS = 48, 6
_METRICS = ("rmse", "mbe", "r2", "n_obs")


def _pairs(x: xr.DataArray, y: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    xs, ys = (array.to_numpy().ravel() for array in xr.broadcast(x, y))
    complete = np.isfinite(xs) & np.isfinite(ys)
    return xs[complete], ys[complete]


def _curve(sources: Sources, estimate: Estimate) -> dict[str, xr.DataArray]:
    """K at every sunshine fraction, and the coefficients, if the fit depends on nothing else."""
    if (fit := estimate.fit) is None:
        return {}
    model = fit_format.read(fit).model
    grouped = {"month", "season"} & set(fit.dims)
    if grouped or model.target != "clearness" or not _OF_SUNSHINE.issuperset(model.terms):
        return {}
    places = sources.ds.coords.to_dataset().drop_dims([sources.time.dim])
    # Under an H0 of 1, the estimated radiation is the clearness.
    probe = places.assign_coords(month=[1]).assign(
        h0=((), 1.0, {"units": estimate.values.attrs["units"]}),
        sunshine_fraction=(("month", _ALONG_CURVE), _FRACTIONS[None]),
    )
    coefficients = alignment.line_up(fit[list(model.coefficients)], places, "fit", partly=fit.dims)
    given = {name: xr.DataArray(coefficients[name].variable) for name in model.coefficients}
    curve = probe.solar.predict(model, given).isel(month=0, drop=True)
    return {f"{estimate.key} curve": curve} | {f"{estimate.key} {n}": c for n, c in given.items()}


def _binned(s: np.ndarray, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    _, bins, counts = np.unique(
        np.minimum(s * _BINS // 1, _BINS - 1), return_inverse=True, return_counts=True
    )
    return np.bincount(bins, s) / counts, np.bincount(bins, k) / counts


def _draw_clearness(axes: "Axes", data: xr.Dataset, estimates: list[Estimate]) -> None:
    h0 = data["h0"].where(data["h0"] > 0)
    s, k = _pairs(data[_S], data["radiation"] / h0)
    shade = style.INK if s.size < 50 else style.GREY
    axes.scatter(s, k, color=shade, label="Measured", **style.dots(s.size))
    # A curve is drawn only where there is sunshine data to vouch for it.
    seen = data[_S].to_numpy()
    low, high = np.nanmin(seen, initial=np.inf) - 0.01, np.nanmax(seen, initial=-np.inf) + 0.01
    covered = np.where((low <= _FRACTIONS) & (high >= _FRACTIONS), _FRACTIONS, np.nan)
    for number, estimate in enumerate(estimates):
        look: style.Look = style.line(number) | {"label": estimate.label}
        if (curve := data.get(f"{estimate.key} curve")) is not None:
            axes.plot(covered, curve, **look)
        else:
            means = _binned(*_pairs(data[_S], data[estimate.key] / h0))
            axes.plot(*means, marker=style.marker(number), markersize=3, **look)

    if not s.size:
        panels.excuse(axes)
    elif failed := [e.label for e in estimates if data[e.key].isnull().all()]:
        panels.excuse(axes, failed)
    elif len(estimates) == 1:
        values = {n: data.get(f"{estimates[0].key} {n}") for n in "abcd"}
        lines = [
            f"${n}$ = {style.number(v.item(), '.3f')}" for n, v in values.items() if v is not None
        ]
        panels.note(axes, "\n".join(lines))


def clearness(ds: xr.Dataset, estimates: Estimates, ax: AnyAxes) -> "Figure":
    sources = Sources(ds, estimates)
    variables = {name: sources.read(name) for name in ("radiation", _S, "h0")}
    for estimate in sources.estimates:
        variables |= _curve(sources, estimate)
    parts = sources.split(variables, [_ALONG_CURVE])

    sheet = Sheet([part.title for part in parts], ax, (4.2, 3.6))
    for axes, part in zip(sheet, parts, strict=True):
        _draw_clearness(axes, part.data, sources.estimates)
        if sources.time.step == "daily":
            axes.set(xlim=(-0.02, 1.02), ylim=(0, 1))
        axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    sheet.label("Sunshine fraction, $n/N$", "Clearness index, $H/H_0$")
    sheet.legend("lower right")
    return sheet.figure


def _metrics(data: xr.Dataset, estimate: Estimate, alone: bool) -> str:
    rmse, mbe, r2, count = (data[f"{estimate.key} {name}"].item() for name in _METRICS)
    if not count:
        return "No data" if data["radiation"].isnull().all() else "No estimate"
    bias = style.number(mbe, ".2f")
    if alone:
        return f"RMSE = {rmse:.2f}\nMBE = {bias}\n$r^2$ = {r2:.3f}\n$n$ = {count:,}"
    return f"RMSE {rmse:.2f}, MBE {bias}, $r^2$ {r2:.2f}"


def _draw_scatter(axes: "Axes", data: xr.Dataset, estimates: list[Estimate]) -> np.ndarray:
    """Draw one panel, and return the values in it."""
    clouds, drawn = [], list[np.ndarray]()
    for number, estimate in enumerate(estimates):
        x, y = _pairs(data["radiation"], data[estimate.key])
        look = style.dots(x.size)
        look.update(color=style.colour(number), marker=style.marker(number))
        clouds.append(axes.scatter(x, y, label=estimate.label, **look))
        drawn += [x, y]
    axes.axline((0, 0), (1, 1), color=style.INK, linewidth=0.8, label="1:1")
    if len(estimates) == 1:
        panels.note(axes, _metrics(data, estimates[0], alone=True))
    else:
        texts = [_metrics(data, estimate, alone=False) for estimate in estimates]
        key = axes.legend(
            clouds,
            texts,
            loc="upper left",
            fontsize="x-small",
            frameon=False,
            handletextpad=0,
            borderaxespad=0,
        )
        # As a plain artist, it stays when the Axes gets the legend of the models.
        axes.add_artist(panels.opaque(key))
        axes.legend_ = None
    return np.concatenate(drawn)


def _cells(
    parts: list[panels.Panel], estimates: list[Estimate], ax: AnyAxes
) -> list[tuple[panels.Panel, list[Estimate]]]:
    """Each panel with its estimates. A caller who gives one Axes for each place gets them there."""
    count = len(parts) * len(estimates)
    if ax is None:
        apart = len(estimates) > _MOST_CLOUDS and count <= _MOST_APART
    else:
        apart = len(estimates) > 1 and np.size(np.array(ax)) == count
    if not apart:
        return [(part, estimates) for part in parts]
    return [
        (part._replace(title="\n".join(filter(None, (part.title, estimate.label)))), [estimate])
        for part in parts
        for estimate in estimates
    ]


def scatter(
    ds: xr.Dataset, estimates: Estimates, dim: Hashable | Iterable[Hashable] | None, ax: AnyAxes
) -> "Figure":
    named = dim if isinstance(dim, Iterable) and not isinstance(dim, str) else [dim]
    pooled: list[Hashable] = [] if dim is None else list(named)
    for name in pooled:
        check_choice("dimension", name, ds.dims)
    if (points := math.prod(ds.sizes[name] for name in pooled)) > MOST_POINTS:
        raise SolarError(
            f"That would be {points:,} points, and a panel holds at most {MOST_POINTS:,}. "
            "Select some places or a shorter period first."
        )
    sources = Sources(ds, estimates, pooled)
    if not sources.estimates:
        raise SolarError("scatter() needs an estimate. Pass a fit, a model's name or a DataArray.")
    variables = {"radiation": sources.read("radiation")}
    for estimate in sources.estimates:
        scores = sources.ds.solar.score(estimate.values, dim=list(sources.within))
        variables |= {f"{estimate.key} {name}": scores[name] for name in _METRICS}
    parts = sources.split(variables)
    cells = _cells(parts, sources.estimates, ax)
    apart = len(cells) > len(parts)

    # Where they fit, a place's estimates make one row.
    in_a_row = apart and len(parts) > 1 and len(sources.estimates) <= _MOST_COLUMNS
    columns = len(sources.estimates) if in_a_row else 4
    sheet = Sheet([part.title for part, _ in cells], ax, (4.2, 4.2), columns)
    drawn = [
        _draw_scatter(axes, part.data, some)
        for axes, (part, some) in zip(sheet, cells, strict=True)
    ]
    values = np.concatenate(drawn)
    low, high = (values.min(), values.max()) if values.size else (0, 30)
    margin = 0.08 * (high - low) or 1
    limits = (low - margin if low < 0 or low > high / 5 else 0, high + margin)
    for axes in sheet:
        axes.set(xlim=limits, ylim=limits, aspect="equal")
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    sheet.label(style.radiation("Measured"), style.radiation("Estimated"))
    if not apart:
        sheet.legend("lower right")
    return sheet.figure
