"""Days from shorter steps."""

import numpy as np
import xarray as xr

from xsolar.engine import bridge, periods
from xsolar.errors import InputError, OneWarning
from xsolar.inputs import declaration, screening
from xsolar.inputs.selection import Data, Settings
from xsolar.inputs.time import time_axis
from xsolar.workflows.resample import clock, daily_plan, output


def _audited(days: xr.Dataset) -> xr.Dataset:
    """Pass the days through the audit, which warns of values that cannot be right."""
    data = Data(declaration.declare(days, "daily", {}))
    with OneWarning():
        for role in screening.LIMITS:
            if (name := data.variable_name(role)) is not None and data.has(role):
                values = bridge.audited(data.select([role], Settings(), "daily()"), role)
                if values.dims == days[name].dims:
                    days.variables[name].data = values.data
    return days


def daily(
    ds: xr.Dataset,
    *,
    utc_offset: float | None,
    stamp: str | None,
    running_totals: bool | None,
    min_coverage: float,
) -> xr.Dataset:
    """Make days from shorter steps. The accessor method of this name describes the arguments."""
    data = Data(ds)
    dim = time_axis.find(data.ds)
    stamp = data.ds[dim].attrs.get(time_axis.STAMP, stamp)
    options = daily_plan.DailyOptions(
        utc_offset=utc_offset, stamp=stamp, running_totals=running_totals, min_coverage=min_coverage
    )
    if not (stamps := time_axis.dates(data.ds, dim)).is_monotonic_increasing:
        data = Data(data.ds.isel({dim: np.argsort(stamps)}))
    steps = clock.read(data.ds)
    if steps.per_day == 1 and utc_offset:
        raise InputError(f"{dim!r} has one step a day, so its days cannot be moved by utc_offset.")

    plans = daily_plan.Planner(data, steps, options).plans()
    days = daily_plan.days(plans, steps)
    made = [
        periods.reduce(recipe, arrays, dim, day, days, check=recipe.check)
        for recipe, day, arrays in plans
    ]
    daily_plan.warn_of_lost_days(plans, made, steps)
    results = [(plan.recipe, variable) for plan, variable in zip(plans, made, strict=True)]
    by_role = {recipe.role: variable for recipe, variable in results if recipe.role}
    others = {recipe.name: variable for recipe, variable in results if not recipe.role}
    time = xr.Variable(dim, steps.dates(days), {"standard_name": "time"})
    return _audited(output.dataset(data, "daily", time, by_role, others, old=dim))
