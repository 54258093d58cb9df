"""The verb `with_background`, which stores a background on a Dataset's own places and steps.

It adds up to four variables, each named after its role. ``background`` is the value of the step
itself. ``background_month`` is that of the step's month, where a monthly source meets days.
``background_level`` is that of its calendar month over all the source's years, and
``background_weight`` is the weight if the user has set one.
"""

from collections.abc import Hashable
from functools import partial
from numbers import Real

import numpy as np
import xarray as xr

from xsolar import errors
from xsolar.advice import option
from xsolar.engine import bridge, lazy_warnings, periods
from xsolar.errors import OneWarning, SolarError, warn
from xsolar.inputs import declaration
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data, Settings
from xsolar.inputs.time.time_axis import TimeAxis
from xsolar.numerics.metrics import RADIATION_UNITS
from xsolar.results import labelling
from xsolar.workflows.predict.background import source as sources
from xsolar.workflows.predict.background.source import Series

_LONG_NAMES = {
    "background": "global radiation of the background, not measured here",
    "background_month": "global radiation of the background in this month, not measured here",
    "background_level": "global radiation of the background in this calendar month of all years",
}
_WEIGHT = "background_weight"

#: What a variable of the Dataset is declared as once the background was read from it. This is no
#: role, so no verb asks about the variable any more.
_USED_UP = "source_of_background"

#: What the dates of a background are tested against, best first: each term, the sign of its link
#: with a clear sky, and its name in a warning.
_SIGNS_OF_SKY = (
    ("clearness", 1, "measured radiation"),
    ("sunshine_fraction", 1, "sunshine"),
    ("temperature_range", 1, "range of temperature"),
    ("cloud", -1, "cloud"),
    ("humidity", -1, "humidity"),
)

#: A background is a day off if its correlation at that lag is this much higher than at none, and is
#: also so many standard errors above 0.
_CLEAR_LEAD, _STANDARD_ERRORS = 0.25, 4


def _own_variable(ds: xr.Dataset, source: object) -> Hashable | None:
    """Return the name of the Dataset's variable that the source names or is, if there is one."""
    if isinstance(source, xr.DataArray):
        variable = ds.variables.get(source.name)
        if variable is None or variable.sizes != source.sizes:
            return None
        if variable.chunks is None and source.chunks is None:
            return source.name if np.may_share_memory(variable.values, source.values) else None
        return source.name if variable.chunks and variable.data is source.data else None
    return source if isinstance(source, str) and source in ds.data_vars else None


def _without_background(ds: xr.Dataset, column: Hashable | None) -> xr.Dataset:
    """Drop an earlier background, and take every role from the ``column`` that gives the new.

    Attributes are easily lost, so a column that would pass for a measurement without them is
    dropped. Its values live on in the background.
    """
    names = [*_LONG_NAMES, _WEIGHT]
    declared = [name for role in names for name in roles.candidates(ds, role)]
    ds = ds.drop_vars(names, errors="ignore").copy()
    for name in {column, *declared} & set(ds.variables):
        attrs = ds.variables[name].attrs
        attrs.pop(roles.DECLARED, None)
        if name in roles.candidates(ds[[name]], "radiation"):
            ds = ds.drop_vars([name])
        else:
            attrs |= {roles.DECLARED: _USED_UP, roles.DECLARED_AS: str(name)}
    return ds


def _on_steps(series: Series, time: TimeAxis, h0: xr.Variable) -> dict[str, xr.Variable]:
    """Return the variables of a background by role, on a time axis that has this H0."""
    own_dim = series.time.dim

    def along_time(variable: xr.Variable) -> xr.Variable:
        dims = [time.dim if dim == own_dim else dim for dim in variable.dims]
        return xr.Variable(dims, variable.data)

    def from_clearness(clearness: xr.Variable) -> xr.Variable:
        return (along_time(clearness) * h0).where(h0 != 0, 0)

    level = from_clearness(series.calendar_clearness[{own_dim: time.month - 1}])
    steps = series.time.step, time.step
    if time.step == "climatology":
        return {"background": level, "background_level": level}
    if not np.isin(time.month_number, series.time.month_number).any():
        return {"background_level": level}
    if steps == ("daily", "daily"):
        values = along_time(series.days(time))
    else:
        values = from_clearness(series.month_clearness(time.month_number))
    role = "background_month" if steps == ("monthly", "daily") else "background"
    return {role: values, "background_level": level}


def _best_lag(background: np.ndarray, h0: np.ndarray, sky: np.ndarray) -> list[np.ndarray]:
    """Return, over (cell, day), by how many days each cell's background is late: −1, 0 or 1.

    It correlates the changes from day to day, which leaves out the seasons.
    """
    changes, background_changes = np.diff(sky), np.diff(background / np.where(h0 > 1, h0, np.nan))
    correlations, counts = [], []
    for lag in (-1, 0, 1):
        x, y = changes[:, 1:-1], np.roll(background_changes, -lag, axis=1)[:, 1:-1]
        both = np.isfinite(x + y)
        x, y = np.where(both, x, 0), np.where(both, y, 0)
        scale = np.sqrt((x * x).sum(1) * (y * y).sum(1))
        correlations.append((x * y).sum(1) / np.maximum(scale, 1e-12))
        counts.append(both.sum(1))
    best = np.max(correlations, axis=0)
    is_clear = best > correlations[1] + _CLEAR_LEAD
    is_clear &= best * np.sqrt(np.min(counts, axis=0)) > _STANDARD_ERRORS
    lags = (np.argmax(correlations, axis=0) - 1) * is_clear
    return [np.broadcast_to(lags[:, None], sky.shape)]


def _describe_lag(what: str, lags: np.ndarray) -> str:
    """Word the warning for the result of `_best_lag`, or return "" if all dates agree."""
    if not lags.any():
        return ""
    is_late = lags.sum() > 0
    where = "" if lags.all() else " at some places"
    return (
        f"The background seems to be dated a day {'late' if is_late else 'early'}{where}: it "
        f"follows the {what} of the day {'before' if is_late else 'after'} more closely than that "
        "of its own. Check the time zone and the stamps of both, and move the dates of the wrong "
        f"one, as with source.shift(time={-1 if is_late else 1})."
    )


def _warn_if_a_day_off(
    background: xr.Variable, h0: xr.Variable, data: Data, settings: Settings
) -> xr.Variable:
    """Return a daily background, and warn if its dates are off: now, or when it is computed."""
    for term, sign, what in _SIGNS_OF_SKY:
        if data.has(term):
            with errors.muted():  # the verbs that use the weather will warn of it
                sky = sign * bridge.read(data.select([term], settings, "with_background()"), term)
            if not set(sky.dims) <= set(background.dims):
                continue
            (lags,) = periods.each_record(_best_lag, [background, h0, sky], data.time, [np.int8])
            background = bridge.chunked_like(background, lags)
            background = lazy_warnings.attach(background, lags, partial(_describe_lag, what))
            break
    return background


def _warn_if_empty(level: xr.Variable, step: xr.Variable | None, dim: Hashable) -> None:
    """Warn of the places at which a background that is in memory has no value at all."""
    if level.chunks is not None:
        return
    has_value = (level > 0).any([dim]) | (False if step is None else (step > 0).any([dim]))
    if not has_value.any():
        warn(
            "The background has no usable value at these places and dates. Check its units, its "
            "mask and its period."
        )


def check_weight(weight: object) -> None:
    """Refuse a weight that is neither None nor a share."""
    if weight is not None and not (isinstance(weight, Real) and 0 <= float(weight) <= 1):
        raise SolarError(option("weight") + f" is from 0 to 1, or None, and not {weight!r}.")


def with_background(ds: xr.Dataset, source: object, weight: float | None) -> xr.Dataset:
    """Return the Dataset with a background. The accessor documents the arguments."""
    if (column := _own_variable(ds, source)) is not None:
        whole = Data(ds).ds
        source = declaration.declare(whole, None, {"background": str(column)})
    ds = _without_background(ds, column)
    data = Data(ds)
    data.require(["latitude"], "with_background()")
    time, settings = data.time, data.settings(None, "mean", screen=True)
    timed = [v for v in data.ds.data_vars.variables.values() if time.dim in v.dims]
    chunks = bridge.chunk_sizes(timed)

    with OneWarning():
        series = sources.read(source, data.ds, settings, lazy=bool(chunks))
        h0 = bridge.read(data.select(["h0"], settings, "with_background()"), "h0")
        variables = _on_steps(series, time, h0)
        for role, values in variables.items():
            values = values.transpose(
                *(d for d in bridge.all_sizes(timed) if d in values.dims), ...
            )
            if values.chunks is not None:
                even = {dim: max(sizes) for dim, sizes in values.chunksizes.items()}
                values = values.chunk(even | {d: chunks[d] for d in values.dims if d in chunks})
            if role == "background" and time.step == "daily":
                values = _warn_if_a_day_off(values, h0, data, settings)
            variables[role] = labelling.with_attrs(
                values, _LONG_NAMES[role], RADIATION_UNITS, **series.attrs
            )
        _warn_if_empty(variables["background_level"], variables.get("background"), time.dim)
    if weight is not None:
        attrs = {"long_name": "weight of the background", "units": "1"}
        variables[_WEIGHT] = xr.Variable((), float(weight), attrs)
    # If the Dataset had to be laid out anew, the background does not fit the original.
    fits = all(ds.sizes.get(dim) == n for dim, n in variables["background_level"].sizes.items())
    return (ds if fits else data.ds).assign(variables)
