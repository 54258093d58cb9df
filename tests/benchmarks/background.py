"""The errors of estimates with a background, and of the worldwide model far from its training.

Run as ``python -m tests.benchmarks.background [part ...]``, with XSOLAR_TEST_DATA set. The part
``products`` needs the weights that ``make train`` leaves in build/worldwide. Each figure is a mean
over stations, and an rmse is in MJ m-2 d-1.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xsolar
from tests.benchmarks.maps import load
from training import background

DATA = Path(os.environ.get("XSOLAR_TEST_DATA", ""))
WEATHER = ["tasmax", "tasmin", "pr"]


def show(title, rows, by):
    groups = pd.DataFrame(rows).groupby(by, sort=False)
    table = groups.mean().assign(stations=groups.size())
    print(f"\n{title}\n{table.to_string(float_format='%.2f')}", flush=True)
    return table


def rms(error, dim=None):
    return np.sqrt((error**2).mean(dim))


def climatology():
    return xr.load_dataset(DATA / "background" / "nasa_sse_climatology.nc")


def products():
    """Score each station with constants from the other folds, and networks from other regions."""
    cases = list(background.cases(DATA))
    rows = []
    for fold in range(background.FOLDS):
        constants = background.fit([case for case in cases if case.fold != fold])
        for case in (case for case in cases if case.fold == fold):
            with background.left_out(case.region):
                alone = case.ds.drop_vars("rsds_product").solar.predict("worldwide").values
            rows.append(
                {
                    "product": case.product,
                    "inputs": case.inputs,
                    "region": case.region,
                    "worldwide": case.rmse(alone),
                    "background": case.rmse(case.ds.rsds_product.values),
                    "both": case.rmse(case.blended(constants)),
                    "covered": 100 * case.covered(constants),
                }
            )
    table = pd.DataFrame(rows).sort_values(["product", "inputs"])
    show("With no measurement", table.drop(columns="region"), ["product", "inputs"])
    show("By region", table[table.inputs == "temperature, rain"], ["product", "inputs", "region"])


def _fitted(ds, taken):
    """Score a line on the product, and the adaptive model, on the days that are not ``taken``."""
    train, h0 = ds.assign(rsds=ds.rsds.where(taken)), ds.solar.h0()
    pairs = train[["rsds", "rsds_product"]].dropna("time")
    line = np.polyfit(pairs.rsds_product, pairs.rsds, 1)
    both = train.solar.with_background("rsds_product")
    fit = both.solar.fit("adaptive")
    estimate, bounds = both.solar.predict(fit), both.solar.predict_interval(fit)
    measured = ds.rsds.where(~taken & estimate.notnull() & (h0 > 0))
    inside = ((bounds.lower <= measured) & (measured <= bounds.upper)).where(measured.notnull())
    return {
        "background": float(rms(ds.rsds_product - measured)),
        "line": float(rms(np.polyval(line, ds.rsds_product) - measured)),
        "adaptive": float(rms(estimate - measured)),
        "covered": 100 * float(inside.mean()),
    }


def local_fits():
    """Fit to alternate months, and to a campaign of the first 90 days, and score on the others."""
    rows = []
    for product in background.PRODUCTS:
        network = xr.load_dataset(DATA / "background" / f"{product}.nc")
        for i in range(0, network.sizes["station"], 3 if "fluxnet" in product else 1):
            ds = network.isel(station=i).dropna("time", subset=["rsds"])
            for inputs in (WEATHER, ["sund", *WEATHER]):
                names = [name for name in inputs if name in ds and ds[name].count() > 200]
                if "sund" in inputs and "sund" not in names:
                    continue
                some = ds[["rsds", "rsds_product", *names]].dropna("time")
                key = {"product": product, "inputs": " ".join(names) or "none"}
                plans = {
                    "alternate months": some.time.dt.month % 2 == 0,
                    "90 days": some.time < some.time[90],
                }
                rows += [key | {"fit": plan} | _fitted(some, days) for plan, days in plans.items()]
    show("With a local fit", rows, ["fit", "product", "inputs"])


def _calendar_error(estimate, measured):
    """Return each station's rms error of calendar months, and its bias in per cent."""
    error = estimate - measured
    bias = 100 * error.mean("time") / measured.where(error.notnull()).mean("time")
    return rms(error.groupby("time.month").mean(), "month"), bias


def elsewhere():
    """Score the stations that nothing was trained or tuned on, without and with a climatology."""
    rows = []
    for path in sorted((DATA / "elsewhere").glob("*.nc")):
        ds = xr.load_dataset(path)
        weather, scores = ds.drop_vars("rsds"), {}
        for label, inputs in {
            "": weather,
            "+": weather.solar.with_background(climatology()),
        }.items():
            estimate, bounds = (
                inputs.solar.predict("worldwide"),
                inputs.solar.predict_interval("worldwide"),
            )
            inside = (bounds.lower <= ds.rsds) & (ds.rsds <= bounds.upper)
            months, bias = _calendar_error(estimate, ds.rsds)
            scores |= {
                f"rmse{label}": rms(estimate - ds.rsds, "time"),
                f"months{label}": months,
                f"|bias|{label}": abs(bias),
                f"covered{label}": 100 * inside.where((estimate + ds.rsds).notnull()).mean("time"),
            }
        for i in range(ds.sizes["station"]):
            rows.append({"file": path.stem} | {name: float(x[i]) for name, x in scores.items()})
    table = show("Elsewhere; + is with a climatology", rows, "file")
    print(table.mean().round(2).to_frame("mean of the files").T.to_string())


def _outside_stations():
    """Yield the stations with daily or monthly records that the model was not trained on."""
    for path in sorted((DATA / "elsewhere").glob("*.nc")):
        yield path.stem, xr.load_dataset(path)


def years():
    """How often the interval of the mean year holds the measured one, where nothing was trained."""
    rows = []
    for name, ds in _outside_stations():
        weather = ds.drop_vars("rsds")
        truth = ds[["rsds"]].solar.totals(by="mean_year")
        for label, inputs in {
            "no": weather,
            "yes": weather.solar.with_background(climatology()),
        }.items():
            totals = inputs.solar.totals(by="mean_year")
            inside = (totals.lower <= truth.total) & (truth.total <= totals.upper)
            half = 50 * (totals.upper - totals.lower) / totals.total
            error = 100 * abs(totals.total / truth.total - 1)
            for i in np.flatnonzero(error.notnull()):
                scores = {"covered": 100 * inside[i], "half width": half[i], "|error|": error[i]}
                rows.append(
                    {"climatology": label, "file": name} | {k: float(v) for k, v in scores.items()}
                )
    table = show("The mean year, elsewhere", rows, ["climatology", "file"])
    print(table.groupby("climatology").mean().round(1).to_string())


def reanalysis():
    """Set the estimate from ERA5's temperatures and rain against ERA5's own radiation."""
    ds = xr.merge(
        map(xr.load_dataset, sorted((DATA / "netcdf" / "era5_cancities").glob("*.nc"))),
        compat="override",
    )
    truth = ds.solar.clearness_index() * ds.solar.h0()
    biases = {"none": ds[WEATHER]} | {
        f"weight={weight}": ds[WEATHER].solar.with_background(climatology(), weight)
        for weight in (None, 1)
    }
    for label, inputs in biases.items():
        biases[label] = _calendar_error(inputs.solar.predict("worldwide"), truth)[1].to_series()
    print(f"\nBias in per cent at ERA5's cities\n{pd.DataFrame(biases).round(1)}")


def lone_days():
    """Estimate every 17th day, so that each is alone, at the daily stations elsewhere."""
    rows = []
    for name, ds in _outside_stations():
        if "tasmax" in ds:
            days = ds.isel(time=slice(None, None, 17)).solar.declare(time_step="daily")
            weather = days[["tasmax", "tasmin"]]
            estimates = {
                "fao": weather.solar.predict("hargreaves_samani", "fao56"),
                "worldwide": weather.solar.predict("worldwide"),
            }
            errors = {label: rms(x - days.rsds, "time") for label, x in estimates.items()}
            rows += (
                xr.Dataset(errors)
                .reset_coords(drop=True)
                .to_dataframe()
                .assign(file=name)
                .to_dict("records")
            )
    show("Lone days, from temperatures", rows, "file")


def _map_error(totals, count, source):
    """Map from so many random stations to the others, 8 times, and score the map in per cent."""
    rng, errors, inside = np.random.default_rng(0), [], []
    for _ in range(8):
        order = rng.permutation(totals.sizes["station"])
        known, unseen = totals.isel(station=order[:count]), totals.isel(station=order[count:])
        mapped = known.solar.interpolate(unseen, background=source)
        errors.append(rms(mapped.total - unseen.total) ** 2)
        inside.append(((mapped.lower <= unseen.total) & (unseen.total <= mapped.upper)).mean())
    return 100 * float(np.sqrt(np.mean(errors)) / totals.total.mean()), 100 * np.mean(inside)


def maps():
    """Map the mean year from 5 and from 15 stations, and from four fifths of them."""
    rows = []
    for name in ("Brazil", "USA", "Korea", "Taiwan"):
        totals = load(name)[["rsds"]].solar.totals(by="mean_year")
        totals = totals.isel(station=(totals.measured_share >= 0.5) & totals.total.notnull())
        for count in (5, 15, 4 * totals.sizes["station"] // 5):
            (plain, _), (both, covered) = (
                _map_error(totals, count, s) for s in (None, climatology())
            )
            rows.append(
                {"network": name, "from": count, "plain": plain, "both": both, "covered": covered}
            )
    show("Maps with a climatology", rows, ["network", "from"])


PARTS = (maps, products, local_fits, elsewhere, years, reanalysis, lone_days)

if __name__ == "__main__":
    warnings.simplefilter("ignore", xsolar.SolarWarning)
    for part in PARTS:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
