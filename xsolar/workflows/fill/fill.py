"""A complete series: the good measurements, and the best estimate for every other day."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from xsolar.errors import OneWarning, warn
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data
from xsolar.numerics.metrics import RADIATION_UNITS
from xsolar.results import fit_format, labelling
from xsolar.workflows.fill import absent_dates, chosen, fallback
from xsolar.workflows.fill.chosen import Source
from xsolar.workflows.fill.series import MEASURED, MISSING, Series
from xsolar.workflows.predict import intervals

# Estimates that were made earlier and put back: they are kept, but not as measurements.


NAME = "earlier_estimate"


def told_apart(series: Series, data: Data) -> Series:
    warn(
        f"{data.variable_name('radiation')!r} holds estimates. They are kept, with NaN for bounds, "
        "and any model that fills the remaining gaps is fitted to them too. It is better to start "
        "from the Dataset that the estimates were made from."
    )
    earlier = (series.source == MEASURED) & ~roles.measured_steps(data.ds)
    unknown = [xr.Variable((), np.nan)] * len(series.bounds)
    return series.overlaid(NAME, earlier, series.radiation, unknown)


__all__ = ["MEASURED", "Source", "fill"]


def _variables(series: Series, level: float | None) -> dict[str, xr.Variable]:
    meanings = {MISSING: "missing", MEASURED: "measured"}
    for code, name in enumerate(series.names, start=1):
        meanings[code] = f"{name}_{code}" if name in meanings.values() else name
    return {
        "radiation": labelling.with_attrs(
            series.radiation,
            "global radiation, measured or estimated",
            RADIATION_UNITS,
            standard_name=roles.RADIATION_FLUX,
            ancillary_variables="source",
            **{roles.ESTIMATED: "filled"},
        ),
        "source": labelling.with_attrs(
            series.source, **labelling.flag_attrs("source of the value", meanings)
        ),
        **({} if level is None else intervals.described(series.bounds, level, "filled")),
    }


def fill(
    ds: xr.Dataset,
    fits: Source | Iterable[Source] | None = None,
    *,
    level: float | None = None,
    add_dates: bool | None = None,
    neighbours: bool = True,
    geometry: str | None = None,
    month_rule: str = "mean",
) -> xr.Dataset:
    data = Data(ds)
    settings = data.settings(geometry, month_rule, screen=True)
    if level is not None:
        intervals.check_level(level)
    with OneWarning():
        if add_dates:
            data = absent_dates.added(data)
        elif add_dates is None:
            absent_dates.warn_of(data.time)
        if fits is None:
            data.warn_of_near_misses("radiation")
            series = fallback.fill(data, settings, level, neighbours)
        else:
            series = chosen.fill(data, settings, fits, level)
        if data.holds_estimates:
            series = told_apart(series, data)
    attrs = {"title": "Gap-filled global radiation", **fit_format.reading_attrs(data, settings)}
    attrs |= {} if level is None else {"level": level}
    return labelling.dataset(data.ds, _variables(series, level), attrs=attrs)
