"""Fit the constants of diffuse light and tilted planes, and measure their errors and the hours'.

Run as ``python -m tests.benchmarks.tilt [verbs]``, where "verbs" skips the fit. It needs the
records in XSOLAR_TEST_DATA. The truth on a plane is pvlib's Perez model on the measured hours, with
an albedo of 0.2.
"""

import os
import sys
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import xarray as xr
from scipy.optimize import least_squares

import xsolar
from xsolar.inputs.time import time_axis
from xsolar.workflows.tilt import hourly, planes, sky

#: The tilt, or None for the latitude, and the azimuth less that of the equator.
PLANES = {
    "Tilt = latitude": (None, 0),
    "Wall facing the equator": (90, 0),
    "Wall facing east or west": (90, -90),
    "wall, other side": (90, 90),
    "Tilt 20°": (20, 0),
    "Tilt 60°": (60, 0),
    "Tilt 30°, facing the pole": (30, 180),
}
#: How much each plane counts in the fit. Panels matter more than walls.
WEIGHTS = np.array([4, 1, 0.3, 0.3, 2, 1.5, 1])

# The sites' sunshine comes from their own beam sensors. A recorder errs by about this fraction.
RECORDER_ERROR = 0.05


def names():
    return sorted(path.stem for path in Path(os.environ["XSOLAR_TEST_DATA"], "hourly").glob("*.nc"))


def plane(name, latitude):
    tilt, turn = PLANES[name]
    return abs(latitude) if tilt is None else tilt, (180 * (latitude >= 0) + turn) % 360


def sun_of_hours(starts, latitude, longitude):
    """The sun's zenith and azimuth in the middle of the sunlit part of each hour, and its cos z."""
    minutes = np.arange(5, 60, 10)
    suns = [
        pvlib.solarposition.get_solarposition(starts + pd.Timedelta(minutes=m), latitude, longitude)
        for m in minutes
    ]
    cos = np.array([np.cos(np.radians(sun.zenith)).clip(0) for sun in suns])
    middle = ((cos > 0) * minutes[:, None]).sum(0) / np.maximum((cos > 0).sum(0), 1)
    times = starts + pd.to_timedelta(middle, "min")
    sun = pvlib.solarposition.get_solarposition(times, latitude, longitude)
    return sun.zenith.to_numpy(), sun.azimuth.to_numpy(), cos.mean(0)


def perez(hours, tilt, azimuth):
    extra = pvlib.irradiance.get_extra_radiation(hours.index)
    light = hours.dni, hours.ghi, hours.dhi
    total = pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, hours.zenith, hours.azimuth, *light, extra, albedo=0.2, model="perez"
    )
    return total.poa_global.where((hours.cos > 0) & (hours.dhi > 0), 0)


@cache
def site(name):
    """A site's hours, and a Dataset of its complete days in MJ m-2 with the truth on each plane."""
    ds = xr.load_dataset(Path(os.environ["XSOLAR_TEST_DATA"], "hourly", f"{name}.nc"))
    latitude, longitude = float(ds.lat), float(ds.lon)
    hours = ds.reset_coords(drop=True).to_dataframe().astype(float)
    hours["zenith"], hours["azimuth"], hours["cos"] = sun_of_hours(hours.index, latitude, longitude)
    hours.loc[hours.cos == 0, [column for column in ds if column != "filled"]] = 0
    hours["ghi"] = hours.ghi.clip(0)
    hours["dhi"] = hours.dhi.clip(0, hours.ghi)
    cos = np.cos(np.radians(hours.zenith))
    hours["dni"] = ((hours.ghi - hours.dhi) / cos.clip(0.065)).clip(0, 1100)
    for key in PLANES:
        hours[key] = perez(hours, *plane(key, latitude)).where(hours.dhi.notnull())
    hours["day"] = (hours.index + pd.Timedelta(hours=round(longitude / 15))).floor("D")
    days = hours.groupby("day").sum(min_count=24).dropna(subset=["ghi", "dhi"])
    days = days[days.ghi > 0].rename_axis("time")
    energy = (days[["ghi", "dhi", *PLANES, *{"gti"} & set(days)]] * 0.0036).to_xarray()
    result = energy.rename(ghi="rsds", dhi="measured_diffuse").assign_coords(
        ds.drop_dims("time").coords
    )
    result.rsds.attrs = {"units": "MJ m-2 d-1"}
    if "sund" in days:
        result["sund"] = "time", days.sund.to_numpy(), {"units": "h"}
    return hours, result


def inputs(days):
    """The part of a site's days that xsolar is given."""
    return days[[name for name in ("rsds", "sund") if name in days]]


def columns(table, latitude, monthly):
    """The columns that the models need, from a table of days with rsds, h0, s and the truths."""
    length = np.ones(len(table), int)
    if monthly:
        months = table.resample("MS")
        table = months.mean()[months.size() >= 20]
        length = table.index.days_in_month.to_numpy()
    path = planes.SunPath(np.array([latitude]), table.index.dayofyear.to_numpy(), length, 1)
    angles = np.array([plane(key, latitude) for key in PLANES], float)[..., None, None]
    return {
        "h": table.rsds.to_numpy(),
        "k": table.rsds.to_numpy() / path.height().h0[0].clip(1e-9),
        "s": table.s.to_numpy(),
        "sun": np.array(path.height())[:, 0],
        "tilt": angles[:, 0, 0].repeat(len(table), 1),
        "ratios": np.stack([path.ratios(*one)[:, 0] for one in angles], axis=1),
        "truth": table.reindex(columns=["measured_diffuse", *PLANES]).to_numpy().T,
        "weight": np.full(len(table), len(table) ** -0.5),
    }


def table_of(days):
    table = days.reset_coords(drop=True).to_dataframe()
    table["rsds"] = inputs(days).solar.clearness_index() * inputs(days).solar.h0()
    table["h0"] = inputs(days).solar.h0()
    table["s"] = inputs(days).solar.sunshine_fraction() if "sund" in days else np.nan
    return table[(table.rsds > 0) & (table.rsds < table.h0) & (table.h0 > 1)]


def estimate(x, constants, sunshine):
    """The diffuse radiation, and then that on each plane."""
    weather = x["k"], sunshine, sky.SunHeight(*x["sun"]), constants
    gain = planes.gain(sky.split(*weather), x["ratios"], x["tilt"], 0.2)
    return np.vstack([1 - sky.beam_share(*weather), gain]) * x["h"]


def unpack(values):
    parts = [tuple(part.tolist()) for part in np.split(values, [6, 14, 20, 28, 31])]
    return sky.SkyConstants(tuple(parts[:2]), tuple(parts[2:4]), *parts[4:])


def train(sites, recorder_error):
    """Fit the constants by least squares, each with the sunshine and without it."""
    x = {key: np.concatenate([one[key] for one in sites], axis=-1) for key in sites[0]}
    noise = np.random.default_rng(0).normal(0, recorder_error, x["s"].size)
    sunshines = np.clip(x["s"] + noise * (x["s"] > 0), 0, 1), x["s"] * np.nan
    start = np.array([*[-1, 1, 4, 0, 0, 0, -2, 1, 2, 0, 0, 0, 1, 1] * 2, 0, 0, 0.3, 2, -2], float)
    # Whatever the sunshine, the beam must vanish with the clearness.
    least = np.where(np.isin(np.arange(start.size), [1, 7, 15, 21]), 0.5, -np.inf)
    weight = np.r_[1, WEIGHTS][:, None] * x["weight"] * np.ones(x["truth"].shape)
    # On planes, errors are divided by the root of H0, so that winter is fitted as well as summer.
    weight[1:] *= np.sqrt(30 * x["k"] / x["h"])

    def residuals(values):
        errors = [weight * (estimate(x, unpack(values), s) - x["truth"]) for s in sunshines]
        return np.r_[np.ravel(errors), 0.05 * (values - start)]

    return unpack(least_squares(residuals, start, bounds=(least, np.inf), ftol=1e-5).x.round(3))


def world_months(daily):
    """Monthly means at stations around the world, with the means of the daily model as the truth.

    The sites with measured hours have too few months, and too few climates, to fit months to.
    """
    for path in sorted(Path(os.environ["XSOLAR_TEST_DATA"]).glob("*/*.nc")):
        if path.parent.name not in ("world", "stations"):
            continue
        ds = xr.load_dataset(path).sortby("lat")
        for i in np.unique(np.linspace(0, ds.sizes["station"] - 1, 6).astype(int)):
            days = inputs(ds.isel(station=i))
            table = table_of(days)[-1500:]
            x = columns(table, float(days.lat), monthly=False)
            table[["measured_diffuse", *PLANES]] = estimate(x, daily, x["s"]).T
            if (table.resample("MS").size() >= 20).sum() >= 12:
                yield columns(table, float(days.lat), monthly=True)


def scores(estimated, truth):
    """The rmse and the bias, in % of the mean."""
    error = estimated - truth
    return 100 * np.array([np.sqrt((error**2).mean(-1)), error.mean(-1)]) / truth.mean(-1)


def show(title, sites, constants):
    """Print the mean errors over the sites, each under its own item of ``constants``."""
    pairs = [
        [(estimate(x, one, s), x["truth"]) for s in (x["s"] * np.nan, x["s"])]
        for x, one in zip(sites, constants, strict=True)
    ]
    diffuse = [[np.sqrt(np.mean((a[0] - b[0]) ** 2)) for a, b in pair] for pair in pairs]
    print(f"\n{title}. Diffuse rmse, without and with sunshine:", np.mean(diffuse, 0).round(2))
    print("| Plane | No sunshine: rmse % | bias % | worst | Sunshine: rmse % | bias % | worst |")
    rmse, bias = np.moveaxis(np.abs([[scores(*one) for one in pair] for pair in pairs]), 2, 0)
    for i, key in enumerate(PLANES, start=1):
        cells = np.array([rmse.mean(0), bias.mean(0), bias.max(0)])[..., i].T.ravel()
        print(f"| {key} |", " | ".join(f"{cell:.2f}" for cell in cells), "|")


def fit_and_score():
    tables = [(table_of(days), float(days.lat)) for _, days in map(site, names())]
    sites = [columns(*table, monthly=False) for table in tables]
    print("DAILY =", daily := train(sites, RECORDER_ERROR))
    print("MONTHLY =", monthly := train(list(world_months(daily)), 0))
    others = [train(sites[:i] + sites[i + 1 :], RECORDER_ERROR) for i in range(len(sites))]
    show("Days, each site left out", sites, others)
    show("Months", [columns(*table, monthly=True) for table in tables], [monthly] * len(sites))


def collares_pereira_rabl(hours, latitude):
    """Each day's total in the shape of Collares-Pereira and Rabl, scaled to add up to it."""
    day = hours.index.dayofyear
    declination = pvlib.solarposition.declination_spencer71(day)
    phi = np.radians(latitude)
    sunset = np.arccos(-np.tan(phi) * np.tan(declination))
    cos_hour = (hours.cos - np.sin(phi) * np.sin(declination)) / np.cos(phi) / np.cos(declination)
    a, b = 0.409 + 0.5016 * np.sin(sunset - np.pi / 3), 0.6609 - 0.4767 * np.sin(sunset - np.pi / 3)
    shape = hours.cos * (a + b * cos_hour)
    return (
        shape
        * hours.ghi.groupby(hours.day).transform("sum")
        / shape.groupby(hours.day).transform("sum")
    )


def hourly_errors(name):
    """The daylight rmse in W m-2 of ghi, dhi and dni, and of Collares-Pereira and Rabl's ghi."""
    hours, days = site(name)
    hours = hours[hours.day.isin(days.indexes["time"])]
    with warnings.catch_warnings(action="ignore", category=xsolar.SolarWarning):
        smooth = inputs(days).solar.hourly().reset_coords(drop=True).to_dataframe()
    errors = smooth.shift(-30, "min").reindex(hours.index) - hours[["ghi", "dhi", "dni"]]
    errors["baseline"] = collares_pereira_rabl(hours, float(days.lat)) - hours.ghi
    return np.sqrt((errors[hours.cos > 0].dropna() ** 2).mean())[["ghi", "dhi", "dni", "baseline"]]


def fit_hours():
    """Print the four constants of `hourly` that fit the measured ghi and, less so, the dhi."""
    cases = []
    for hours, days in map(site, names()):
        table = table_of(days)
        x = columns(table, float(days.lat), monthly=False)
        share = 1 - estimate(x, sky.DAILY, x["s"])[0] / x["h"]
        start = time_axis.day_numbers(table.index) - round(float(days.lon) / 15) / 24
        daily = np.array([table.rsds, share, start])[..., None]
        truth = hours.loc[hours.day.isin(table.index), ["ghi", "dhi"]].to_numpy().T
        cases.append(((*daily, float(days.lat), float(days.lon)), truth))

    def residuals(values):
        errors = []
        for given, truth in cases:
            hours = np.reshape(hourly.hours_of_days(*given, hourly.Shape(*values))[:2], (2, -1))
            errors.append((hours - truth) * [[3], [1]] / truth.size**0.5)
        return np.hstack(errors).ravel()

    best = least_squares(residuals, [0.5, 0.1, 1, 1], bounds=(0, 3), ftol=1e-5)
    print("SHAPE =", best.x.round(2))


def against_a_pyranometer():
    """The rmse and bias in % against Albuquerque's pyranometer, which is tilted by 35°."""
    days = site("albuquerque")[1].dropna("time", subset=["gti"])
    return scores(inputs(days).solar.tilted(35).to_numpy(), days.gti.to_numpy())


def networks():
    folder = Path(os.environ["XSOLAR_TEST_DATA"])
    for name in (
        "stations/meteoswiss",
        "stations/knmi",
        "world/usa_uscrn",
        "world/usa_azmet",
        "world/korea_kma",
        "world/japan_jma",
    ):
        ds = xr.load_dataset(folder / f"{name}.nc")
        yield (
            name,
            ds.isel(station=np.unique(np.linspace(0, ds.sizes["station"] - 1, 25).astype(int))),
        )


def years_above_p90(ds, sensor_error):
    """Count the measured years that exceed the P90 of seven or more others, and all of them."""
    yearly = ds.solar.totals()
    truth = yearly.total.where(yearly.measured_share > 0.9)
    months = ds.solar.fill().radiation.resample(time="MS").mean().drop_attrs(deep=False)
    others = months.where(months.time.dt.year != truth.year).rename(year="left_out")
    known = others.assign_attrs(units="MJ m-2 d-1").to_dataset(name="rsds")
    p90 = known.solar.exceedance(0.9, sensor_error=sensor_error).rename(left_out="year")
    truth = truth.where(truth.count("year") >= 8)
    return int((truth > p90.total).sum()), int(truth.count())


def gain_from_estimates(ds):
    """The mean error in % of the gain at latitude tilt, where temperatures give the radiation."""
    estimated = ds[["tasmax", "tasmin"]].assign(
        rsds=ds.solar.predict(ds[["rsds", "tasmax", "tasmin"]].solar.fit("adaptive"))
    )
    planes_of = [
        one.solar.tilted(abs(ds.lat) * xr.DataArray([0, 1], dims="plane"))
        for one in (estimated, ds[["rsds"]])
    ]
    sums = [one.where((planes_of[0] + planes_of[1]).notnull()).sum("time") for one in planes_of]
    gains = [one.isel(plane=1) / one.isel(plane=0) for one in sums]
    return 100 * float((gains[0] / gains[1] - 1).mean())


def use_the_verbs():
    errors = pd.DataFrame([hourly_errors(name) for name in names()]).mean().round(1)
    print("\nHourly rmse in W m-2:", errors.to_dict())
    print(
        "Against Albuquerque's pyranometer, rmse and bias in %:", against_a_pyranometer().round(2)
    )
    print("| Network | Years above P90, exact sensor | 5 % sensor | Of | Gain from temperatures |")
    with warnings.catch_warnings(action="ignore", category=xsolar.SolarWarning):
        for name, ds in networks():
            (exact, count), (usual, _) = (years_above_p90(ds, error) for error in (0, 0.05))
            print(f"| {name} | {exact} | {usual} | {count} | {gain_from_estimates(ds):.1f} % |")


def main():
    if "verbs" not in sys.argv:
        fit_and_score()
        fit_hours()
    use_the_verbs()


if __name__ == "__main__":
    main()
