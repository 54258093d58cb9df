"""Pin the numbers that xsolar gives today on synthetic data, through the public API alone.

The expected values are the library's own output, not outside truth. A failure says that a result
has changed, and not which of the two is right. If the change is meant, write them anew with
``python -m tests.test_pinned [case ...]``, and say in the commit why they moved.
"""

import sys
import warnings
import zlib
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xsolar

EXPECTED = Path(__file__).parent / "fixtures" / "pinned"

# Relative tolerances. The worldwide model, and all that starts from it, works in float32.
DOUBLE, SINGLE = 1e-6, 1e-4

# An array of more numbers than this is kept as a digest.
WHOLE = 120

ATTRS = {
    "rsds": ("MJ m-2 d-1", "surface_downwelling_shortwave_flux_in_air"),
    "sund": ("h", "duration_of_sunshine"),
    "tasmax": ("degC", "air_temperature"),
    "tasmin": ("degC", "air_temperature"),
    "tas": ("degC", "air_temperature"),
    "hurs": ("%", "relative_humidity"),
    "pr": ("mm d-1", "lwe_precipitation_rate"),
    "clt": ("1", "cloud_area_fraction"),
}


# Synthetic data. Unlike `xsolar.datasets.synthetic`, nearby stations share their weather.


def generator(seed):
    """Unlike that of `default_rng`, this stream is the same in every release of numpy."""
    return np.random.RandomState(seed)


def places(count, seed, latitude=(45.0, 47.5)):
    rng = generator(seed)
    return xr.Dataset(
        coords={
            "station": [f"S{i:02d}" for i in range(count)],
            "lat": ("station", rng.uniform(*latitude, count).round(3), {"units": "degrees_north"}),
            "lon": ("station", rng.uniform(6, 9, count).round(3), {"units": "degrees_east"}),
            "elevation": ("station", (rng.rand(count) ** 2 * 1800).round(), {"units": "m"}),
        }
    )


@cache
def _network(count, days, seed, latitude):
    ds = places(count, seed, latitude).assign_coords(time=pd.date_range("2001", periods=days))
    rng, lat, lon, km = generator(seed + 1), ds.lat.values, ds.lon.values, ds.elevation.values / 1e3
    apart = np.hypot(111 * (lat - lat[:, None]), 77 * (lon - lon[:, None]))
    sharing = np.linalg.cholesky(0.9 * np.exp(-apart / 300) + 0.1 * np.eye(count))

    def field(memory=0.0):
        x = rng.standard_normal((days, count)) @ sharing.T
        for day in range(1, days):
            x[day] = memory * x[day - 1] + np.sqrt(1 - memory**2) * x[day]
        return x

    h0, length = (x.transpose("time", ...).values for x in (ds.solar.h0(), ds.solar.day_length()))
    summer = -np.cos(2 * np.pi * (np.arange(days)[:, None] - 10) / 365.25) * lat / 45
    sun = np.clip(0.48 + 0.08 * summer + 0.33 * field(0.4), 0, 0.97)
    climate = 0.02 * km + 0.012 * np.sin(2 * lon) + 0.006 * rng.standard_normal(count)
    haze = 0.03 * field() + 0.008 * field(0.97)
    clearness = np.clip(0.18 + climate + 0.72 * sun - 0.17 * sun**2 + haze, 0.03, 0.85)
    mean = 29 - 0.38 * abs(lat) - 6 * km + 9 * summer + 2.5 * field(0.7)
    span = np.maximum(4.5 + 9 * sun + summer + 1.8 * field(), 0.8)
    values = {
        "rsds": clearness * h0,
        "sund": 0.99 * sun * length,
        "tasmax": mean + span / 2,
        "tasmin": mean - span / 2,
        "tas": mean,
        "hurs": np.clip(87 - 28 * sun + 7 * field(0.3), 10, 100),
        "pr": 7 * np.maximum(1.1 - 3 * sun + 0.6 * field(), 0),
        "clt": np.clip(0.97 - 0.85 * sun + 0.12 * field(), 0, 1),
    }
    for name, (units, standard_name) in ATTRS.items():
        attrs = {"units": units, "standard_name": standard_name}
        if name in ("tasmax", "tasmin"):
            attrs["cell_methods"] = f"time: {name[3:]}imum"
        # Rounding takes away the last bits, in which one machine differs from the next.
        ds[name] = ("time", "station"), values[name].round(2), attrs
    return ds


def network(count=8, days=1095, *, seed=1, latitude=(45.0, 47.5)):
    return _network(count, days, seed, latitude).copy(deep=True)


def world():
    """Stations from the southern mid-latitudes to beyond the polar circle."""
    return network(8, 730, seed=4, latitude=(-50.0, 75.0))


def with_gaps(ds):
    """Radiation with scattered gaps and long ones, short records, and none at the last station."""
    rsds = ds.rsds.values
    rsds[generator(2).rand(*rsds.shape) < 0.08] = np.nan
    rsds[400:560, 0] = rsds[365:, 1] = rsds[110:, 2] = np.nan
    rsds[:150, 3] = rsds[186:, 3] = rsds[:, -1] = np.nan
    return ds


def with_absent_inputs(ds):
    """Inputs that come and go, down to none at all."""
    for i, name in enumerate(["sund", "clt", "hurs", "pr", "tasmax"]):
        ds[name][380 + 20 * i : 500] = np.nan
        ds[name].values[generator(i).rand(*ds[name].shape) < 0.02] = np.nan
    ds.tas[480:500] = ds.sund[:, 4] = ds.clt[:700, 5] = np.nan
    return ds


def with_faults(ds):
    """One kind of fault at each station, with the first two stations left sound."""
    rsds, days = ds.rsds.values, ds.sizes["time"]
    rsds[500:, 2] *= 0.8
    rsds[300:, 3] *= np.linspace(1, 0.7, days - 300)
    rsds[200:240, 4] = 0
    for start, length in zip(range(100, days, 150), (15, 3, 4, 5, 5, 6, 7), strict=True):
        rsds[start : start + length, 5] = rsds[start, 5]
    rsds[450:620, 6] *= 1.25
    rsds[700:850, 7] = rsds[699:849, 7]
    rsds[generator(3).rand(*rsds.shape) < 0.03] = np.nan
    return ds


def with_graded_faults(ds):
    """Steps, drifts, offsets and shade, each from too slight to be found to plain."""
    rsds, days = ds.rsds.values, ds.sizes["time"]
    sizes = np.geomspace(0.035, 0.3, ds.sizes["station"] // 4)
    late = np.arange(days) > 0.55 * days
    winter = (1 + np.cos(2 * np.pi * np.arange(days) / 365.25)) / 2
    shapes = np.stack([late, np.linspace(0, 1, days), np.ones(days), winter], axis=1)
    rsds *= 1 - (shapes[:, :, None] * sizes).reshape(days, -1)
    return ds


def only(ds, names):
    return ds[names.split()]


def unmeasured(ds):
    return ds.drop_vars("rsds")


def area():
    grid = xsolar.grid((5.5, 44.5, 9.5, 48), 0.5)
    heights = generator(5).uniform(0, 2200, (grid.sizes["lat"], grid.sizes["lon"])).round()
    return grid.assign_coords(elevation=(("lat", "lon"), heights, {"units": "m"}))


# The cases. Each gives its results by name.

CASES = {}


def case(tolerance):
    def register(function):
        CASES[function.__name__] = function, tolerance
        return function

    return register


@case(SINGLE)
def fill_alone():
    ds = with_gaps(network())
    yield "plain", ds.solar.fill(neighbours=False)
    yield "monthly", ds.solar.monthly().solar.fill(level=0.9)
    yield "unmeasured", unmeasured(ds).solar.fill(level=0.9)
    yield "radiation_only", only(ds, "rsds").solar.fill(neighbours=False, level=0.9)
    yield "absent_inputs", with_absent_inputs(ds).solar.fill(neighbours=False, level=0.8)


@case(SINGLE)
def fill_with_neighbours():
    ds = with_gaps(network(12))
    ds.rsds[480:540, 6] *= 0.6  # a neighbour that is not to be trusted
    ds.rsds[380:520, 8] *= 0.93
    yield "plain", ds.solar.fill()
    yield "temperature", only(ds, "rsds tasmax tasmin").solar.fill(level=0.9)
    yield "radiation_only", only(ds, "rsds").solar.fill(level=0.9)
    yield "absent_inputs", with_absent_inputs(ds).solar.fill(level=0.8)
    sparse = with_gaps(network(8, 730, seed=6, latitude=(30.0, 55.0)))
    yield "far_apart", only(sparse, "rsds tasmax tasmin").solar.fill(level=0.9)
    # The others lie 350 to 450 km north of the first station.
    row = only(with_gaps(network()), "rsds tasmax tasmin")
    lat, lon = 44 + np.r_[0, np.linspace(450, 350, 7)] / 111.2, np.full(8, 7.0)
    row = row.assign_coords(lat=row.lat.copy(data=lat), lon=row.lon.copy(data=lon))
    yield "edge_of_reach", row.solar.fill()


@case(DOUBLE)
def fill_with_chosen_models():
    ds = with_absent_inputs(with_gaps(network()))
    yield "fitted", ds.solar.fill(["angstrom_prescott", "garcia"], level=0.9)
    yield "published", ds.solar.fill(["angstrom_prescott", "fao56_coast"])


def checked(name, ds):
    found = ds.solar.check()
    yield name, found
    yield f"{name}_periods", found.solar.periods()


@case(SINGLE)
def check_plain_faults():
    ds = with_faults(network())
    yield from checked("sunshine", ds)
    yield from checked("temperature", only(ds, "rsds tasmax tasmin"))
    yield from checked("radiation_only", only(ds, "rsds"))
    yield from checked("drift_alone", ds.isel(station=3))
    yield from checked("step_alone", only(ds, "rsds tasmax tasmin").isel(station=2))
    yield from checked("dark_winters", with_faults(network(latitude=(52.0, 68.0))))


@case(SINGLE)
def check_graded_faults():
    ds = with_graded_faults(network(48))
    yield from checked("sunshine", only(ds, "rsds sund"))
    yield from checked("temperature", only(ds, "rsds tasmax tasmin"))
    yield from checked("radiation_only", only(ds, "rsds"))
    yield from checked("one_year", only(with_graded_faults(network(48, 365)), "rsds sund"))


@case(DOUBLE)
def totals_classic():
    ds = only(network(), "rsds sund")
    gappy = with_gaps(ds.copy(deep=True))
    for by in ("year", "month", "mean_year"):
        yield f"measured_{by}", ds.solar.totals("angstrom_prescott", by=by)
        yield f"gappy_{by}", gappy.solar.totals("angstrom_prescott", by=by)
    # Gaps that nothing can fill leave some months too short to count, and others to be stretched.
    holed = ds.where(generator(8).rand(*ds.rsds.shape) > 0.15)
    yield "unfillable", holed.solar.totals("angstrom_prescott", by="mean_month")
    yield "fitted", unmeasured(ds).solar.totals(ds.solar.fit(), units="MJ m-2 d-1", level=0.8)


@case(SINGLE)
def totals_default():
    ds = with_absent_inputs(with_gaps(network()))
    fit = network(days=365).solar.fit("adaptive")
    for by in ("year", "month", "mean_year"):
        yield f"gappy_{by}", ds.solar.totals(by=by)
        yield f"worldwide_{by}", unmeasured(ds).solar.totals(by=by)
        yield f"fitted_{by}", unmeasured(network()).solar.totals(fit, by=by)
    yield "measured", network().solar.totals()
    yield "radiation_only", only(ds, "rsds").solar.totals()
    yield "one_season", only(ds, "rsds").isel(station=2).solar.totals()
    yield "monthly_data", ds.solar.monthly().solar.totals()
    yield "monthly_worldwide", unmeasured(network()).solar.monthly().solar.totals(by="mean_month")


@case(SINGLE)
def maps_of_totals():
    ds = only(network(24, 730), "rsds sund")
    ds.rsds[:, ::3] = np.nan
    totals = ds.solar.totals(by="mean_year")
    yield "grid", totals.solar.interpolate(area())
    yield "flat", totals.solar.interpolate(area(), elevation=False, max_distance=80)
    yield "left_out", totals.solar.leave_one_out()
    yield "months", ds.solar.totals(by="mean_month").solar.interpolate(places(5, 7))
    many = only(network(90, 365), "rsds sund").solar.totals(by="mean_year")
    yield "many_stations", many.solar.interpolate(area())
    polar = only(network(12, 365, latitude=(63.0, 72.0)), "rsds sund").solar.totals(by="mean_month")
    yield "polar", polar.solar.interpolate(places(5, 7, (62.0, 74.0)))


@case(DOUBLE)
def maps_of_fits():
    fit = network(12).solar.fit("angstrom_prescott")
    yield "grid", fit.solar.interpolate(area())
    options = {"neighbours": 3, "power": 1, "elevation": True, "max_distance": 80}
    yield "options", fit.solar.interpolate(area(), **options)
    yield "left_out", fit.solar.leave_one_out()


@case(DOUBLE)
def intervals_classic():
    ds, elsewhere = with_gaps(network()), unmeasured(network(4, 365, seed=7))
    fit = ds.solar.fit("angstrom_prescott")
    yield "sunshine", ds.solar.predict_interval(fit)
    yield "temperature", ds.solar.predict_interval(ds.solar.fit("garcia"), 0.5)
    yield "by_season", ds.solar.predict_interval(ds.solar.fit(by="season"))
    yield "interpolated", elsewhere.solar.predict_interval(fit.solar.interpolate(elsewhere))
    three = fit.isel(station=[0, 4, 5]).solar.interpolate(elsewhere)
    yield "from_three", elsewhere.solar.predict_interval(three)


@case(SINGLE)
def intervals_adaptive():
    ds, elsewhere = with_gaps(network()), unmeasured(network(4, 365, seed=7))
    fit = ds.solar.fit("adaptive")
    yield "own", ds.solar.predict_interval(fit)
    yield "interpolated", elsewhere.solar.predict_interval(fit.solar.interpolate(elsewhere), 0.8)


@case(SINGLE)
def worldwide():
    ds = unmeasured(world())
    sets = ["sund", "tasmax tasmin", "clt", "hurs pr", "tasmax tasmin hurs pr clt"]
    for names in sets:
        yield names.replace(" ", "_"), only(ds, names).solar.predict("worldwide")
    for name, data in {
        "all": ds,
        "changing": with_absent_inputs(unmeasured(world())),
        "monthly": ds.solar.monthly(),
        "monthly_sunless": ds.drop_vars("sund").solar.monthly(),
        "no_elevation": only(ds, "tasmax tasmin").drop_vars("elevation"),
    }.items():
        yield name, data.solar.predict("worldwide")
        yield f"{name}_interval", data.solar.predict_interval("worldwide")
    yield "half_interval", ds.solar.predict_interval("worldwide", 0.5)
    hot = only(ds, "tasmax tasmin")
    yield (
        "unfamiliar",
        hot.copy(data={name: hot[name] + 25 for name in hot}).solar.predict("worldwide"),
    )


@case(SINGLE)
def adaptive():
    ds = with_gaps(network())
    for name, data in {
        "all": ds,
        "sunless": ds.drop_vars("sund"),
        "mean_temperature": only(ds, "rsds tas"),
        "monthly": network().solar.monthly(),
    }.items():
        fit = data.solar.fit("adaptive")
        yield f"{name}_fit", fit
        yield name, data.solar.predict(fit)


# What is kept of a result.


def columns(result):
    """The arrays of a result by name, with their dimensions in alphabetical order."""
    if isinstance(result, pd.DataFrame):
        return {name: column.to_numpy() for name, column in result.items()}
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name="estimate")
    if "inputs" in result.coords:
        result = result.reset_coords("inputs")
    if "upper" in result:
        # A change in a narrow interval would be lost in the size of its bounds.
        result = result.assign(width=result.upper - result.lower)
    arrays = {name: x.transpose(*sorted(x.dims)).to_numpy() for name, x in result.items()}
    for name, x in result.items():
        if "flag_meanings" in x.attrs:
            arrays[f"{name}_meanings"] = np.array(x.attrs["flag_meanings"])
    return arrays


def digest(values):
    """Evenly spread values, the means of stretches that cover them all, and where NaN is."""
    flat, missing = values.ravel(), np.isnan(values).ravel()
    stretches = np.array_split(np.where(missing, 0, flat), WHOLE // 3)
    # Uneven weights, so that values which change places change the mean.
    means = [np.average(part, weights=1 + np.arange(part.size) % 7) for part in stretches]
    present = flat[~missing]
    picked = present[np.linspace(0, present.size - 1, min(WHOLE // 3, present.size)).astype(int)]
    return np.r_[picked, means], f" nan {missing.sum()} #{zlib.crc32(missing.tobytes()):08x}"


def kept(values):
    """What must be exactly the same, as text, and the numbers that must be close."""
    if values.dtype.kind == "f":
        numbers, note = digest(values) if values.size > WHOLE else (values.ravel(), "")
        return f"{values.shape}{note}", numbers
    if values.dtype.kind == "M":
        values = values.astype("datetime64[D]")
    text = " ".join(map(str, values.ravel()))
    if values.size > WHOLE:
        counts = zip(*np.unique(values, return_counts=True), strict=True)
        text = " ".join(f"{x}:{n}" for x, n in counts) + f" #{zlib.crc32(text.encode()):08x}"
    return f"{values.shape} {text}", np.empty(0)


def computed(name):
    with warnings.catch_warnings():
        # The data have gaps and faults on purpose.
        warnings.simplefilter("ignore", xsolar.SolarWarning)
        results = list(CASES[name][0]())
    return {
        f"{label}.{variable}": kept(values)
        for label, result in results
        for variable, values in columns(result).items()
    }


def write(name):
    found = computed(name)
    texts, numbers = zip(*found.values(), strict=True)
    np.savez_compressed(
        EXPECTED / f"{name}.npz",
        names=np.char.encode(list(found)),
        texts=np.char.encode(texts),
        ends=np.cumsum([len(part) for part in numbers]),
        numbers=np.concatenate(numbers).astype(np.float32),
    )


def read(name):
    with np.load(EXPECTED / f"{name}.npz") as file:
        names, texts = (np.char.decode(file[key]).tolist() for key in ("names", "texts"))
        numbers = np.split(file["numbers"].astype(float), file["ends"][:-1])
    return dict(zip(names, zip(texts, numbers, strict=True), strict=True))


@pytest.mark.parametrize("name", CASES)
def test_the_numbers_are_as_pinned(name):
    found, tolerance, changes = computed(name), CASES[name][1], []
    for key, (pinned_text, pinned) in read(name).items():
        text, numbers = found.get(key, ("absent", None))
        if text != pinned_text:
            changes.append(f"{key} was {pinned_text}, and is {text}")
            continue
        # A value near 0 is a difference of larger ones, and has their rounding errors.
        scale = abs(pinned[np.isfinite(pinned)]).max(initial=0)
        floor = tolerance * max(scale / 10, 0.01)
        off = np.flatnonzero(~np.isclose(numbers, pinned, tolerance, floor, equal_nan=True))
        if off.size:
            first = f"{pinned[off[0]]:.7g} is now {numbers[off[0]]:.7g}"
            changes.append(f"{key} differs in {off.size} of {pinned.size} numbers: {first}")
    assert not changes, "\n".join(changes)


if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        write(name)
