"""Print the coverage of prediction intervals, and the error at stations that were left out.

Run as ``python -m tests.benchmarks.uncertainty``, with XSOLAR_TEST_DATA set.
Models are trained on even years and scored on odd ones.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

import xsolar


def split(name):
    ds = xr.load_dataset(Path(os.environ["XSOLAR_TEST_DATA"], "stations", f"{name}.nc"))
    ds = ds if "hursmax" in ds else ds.solar.declare(humidity_max="hurs")
    odd = ds.time.dt.year % 2 == 1
    return ds.sel(time=~odd), ds.sel(time=odd)


def covered(train, test, model, level=0.9):
    bounds = test.solar.predict_interval(train.solar.fit(model), level)
    measured = test.solar.clearness_index() * test.solar.h0()
    inside = (bounds.lower <= measured) & (measured <= bounds.upper)
    return 100 * inside.where(bounds.lower.notnull() & measured.notnull())


def span(values):
    return f"{np.min(values):.1f}–{np.max(values):.1f} %"


def intervals(name):
    train, test = split(name)
    inside = {model: covered(train, test, model) for model in xsolar.models().index}
    overall = span([days.mean() for days in inside.values()])
    seasons = span([days.groupby("time.season").mean(...) for days in inside.values()])
    sky = test.solar.sunshine_fraction()
    classes = (sky == 0, (sky > 0) & (sky < 0.8), sky >= 0.8)
    skies = " / ".join(f"{inside['adaptive'].where(days).mean():.0f}" for days in classes)
    levels = " / ".join(f"{covered(train, test, 'adaptive', p).mean():.0f}" for p in (0.5, 0.99))
    print(f"| {name} | {overall} | {seasons} | {skies} % | {levels} % |")


def unseen_stations():
    networks = [[ds.drop_vars("clt") for ds in split(name)] for name in ("meteoswiss", "knmi")]

    def row(label, estimate):
        errors = (test.solar.score(estimate(train, test)).rmse.mean() for train, test in networks)
        print(f"| {label} | {' | '.join(f'{rmse:.2f}' for rmse in errors)} |")

    print("\n| Coefficients | meteoswiss | knmi |\n|---|---|---|")
    row("FAO-56's defaults", lambda _, test: test.solar.predict("angstrom_prescott", "fao56"))
    for m in ("angstrom_prescott", "adaptive"):
        row(f"`{m}`, the station's own", lambda a, b, m=m: b.solar.predict(a.solar.fit(m)))
        row(
            f"`{m}`, from the other stations",
            lambda a, b, m=m: b.solar.predict(a.solar.fit(m).solar.leave_one_out()),
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", xsolar.SolarWarning)
    print(
        "| Network | All days, over the models | Each season, over the models "
        "| `adaptive`: sunless / mixed / clear days | `adaptive` at levels 0.5 / 0.99 |\n"
        + "|---" * 5
        + "|"
    )
    intervals("meteoswiss")
    intervals("knmi")
    unseen_stations()
