"""The formulas written out plainly, and synthetic data made with them. Nothing here uses xsolar."""

import contextlib

import dask
import numpy as np
import pandas as pd
import xarray as xr
from hypothesis import strategies as st

UNITS = {
    "rsds": "MJ m-2 d-1",
    "sund": "h",
    "tasmax": "degC",
    "tasmin": "degC",
    "hurs": "%",
    "pr": "mm d-1",
    "clt": "1",
}


def sun(day_of_year, latitude):
    """H0, day length and declination (radians) after Duffie and Beckman."""
    phi = np.radians(latitude)
    delta = np.radians(23.45) * np.sin(2 * np.pi * (284 + day_of_year) / 365)
    omega = np.arccos(np.clip(-np.tan(delta) * np.tan(phi), -1, 1))
    e0 = 1 + 0.033 * np.cos(2 * np.pi * day_of_year / 365)
    path = np.cos(delta) * np.cos(phi) * np.sin(omega) + omega * np.sin(delta) * np.sin(phi)
    return 86400 / np.pi * 1367e-6 * e0 * path, 24 * omega / np.pi, delta


def stations(latitudes=(-35.0, 10.0, 47.0), days=1096, noise=0.03, gaps=0.0, seed=0):
    """Synthetic daily stations that follow K = 0.22 + 0.5 s, with gaps that differ by variable."""
    rng = np.random.default_rng(seed)
    names = [f"S{i}" for i in range(len(latitudes))]
    ds = xr.Dataset(
        coords={
            "time": pd.date_range("2001-01-01", periods=days),
            "station": names,
            "lat": ("station", np.array(latitudes, float)),
            "lon": ("station", 5.0 + np.arange(len(names))),
        }
    )
    h0, length, _ = sun(ds.time.dt.dayofyear, ds.lat)
    s, shape = rng.uniform(-0.1, 0.95, h0.shape).clip(0), h0.shape
    tmin = rng.normal(8, 3, shape)
    values = {
        "rsds": h0.values * (0.22 + 0.5 * s + rng.normal(0, noise, shape)),
        "sund": s * length.values,
        "tasmax": tmin + 3 + 10 * s**1.5 + rng.uniform(0, 3, shape),
        "tasmin": tmin,
        "hurs": 90 - 35 * s + rng.uniform(-8, 8, shape),
        "pr": rng.exponential(4, shape) * (rng.random(shape) > s),
        "clt": (1 - s + rng.normal(0, 0.15, shape)).clip(0, 1),
    }
    for name, array in values.items():
        holed = np.where(rng.random(shape) < gaps, np.nan, array)
        ds[name] = (("time", "station"), holed, {"units": UNITS[name]})
    return ds


def table(ds, station):
    """One station's days under the papers' symbols, with impossible values blanked."""
    one = ds.sel(station=station)
    frame = one.reset_coords(drop=True).to_dataframe().astype(float)
    h0, length, delta = sun(frame.index.day_of_year.to_numpy(), one.lat.item())
    h = frame.rsds * (0.0864 if ds.rsds.units == "W m-2" else 1)
    n = frame.sund / (60 if ds.sund.units == "min" else 1)
    cloud = frame.clt / (100 if ds.clt.units == "%" else 1)
    out = pd.DataFrame({"H0": h0, "N": length, "sin_delta": np.sin(delta)}, frame.index)
    out["H"] = h.where((h > 0) & (h <= h0))
    out["K"] = out.H / h0
    out["s"] = (n.where((n >= 0) & (n <= length + 0.5)) / length).clip(upper=1)
    out["Tmax"], out["Tmin"] = frame.tasmax, frame.tasmin
    out["dT"] = (frame.tasmax - frame.tasmin).where(frame.tasmin <= frame.tasmax)
    out["RH"], out["C"] = frame.hurs.clip(upper=100), cloud.where(cloud <= 1.05).clip(upper=1)
    if "hursmax" in frame:
        out["RHmax"] = frame.hursmax
    next_tmin = (
        frame.tasmin.mask(frame.tasmin > frame.tasmax).shift(-1, freq="D").reindex(frame.index)
    )
    night = ((frame.tasmin + next_tmin) / 2).fillna(frame.tasmin)
    out["D"] = (frame.tasmax - night).clip(lower=0).where(out.dT.notna())
    return out


def chunkings(size, most=6):
    """A strategy for the chunks of a dimension."""
    cuts = st.sets(st.integers(1, size - 1), max_size=min(most, size - 1))
    return cuts.map(lambda at: tuple(np.diff([0, *sorted(at), size]).tolist()))


@contextlib.contextmanager
def no_compute():
    def refuse(*args, **kwargs):
        raise AssertionError("dask was asked to compute")

    with dask.config.set(scheduler=refuse):
        yield
