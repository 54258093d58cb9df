"""The jobs as they are done without xsolar, or with it but naively."""

import itertools

import numpy as np
import xarray as xr

import xsolar
from tests.reference import sun


def _screened(ds):
    h0, length, _ = sun(ds.time.dt.dayofyear, ds.lat)
    h = ds.rsds.where((ds.rsds > 0) & (ds.rsds <= h0))
    s = (ds.sund.where((ds.sund >= 0) & (ds.sund <= length + 0.5)) / length).clip(max=1)
    return h, h0, s


def lstsq_at_each_station(ds):
    def one(h, h0, s):
        good = np.isfinite(h) & np.isfinite(s)
        h, h0, s = h[good], h0[good], s[good]
        (a, b), *_ = np.linalg.lstsq(np.column_stack([np.ones_like(s), s]), h / h0, rcond=None)
        error = h0 * (a + b * s) - h
        return a, b, np.sqrt(np.mean(error**2)), error.mean()

    cores = {"input_core_dims": [["time"]] * 3, "output_core_dims": [[]] * 4}
    results = xr.apply_ufunc(one, *_screened(ds), vectorize=True, **cores)
    return xr.Dataset(dict(zip(("a", "b", "rmse", "mbe"), results, strict=True)))


def careful_numpy(ds):
    """One table of geometry for 366 days, one loop over stations, and the line in closed form."""
    days = xr.DataArray(np.arange(1, 367), dims="day")
    h0s, lengths = (x.transpose("station", "day").values for x in sun(days, ds.lat)[:2])
    day = ds.time.dt.dayofyear.values - 1
    rsds, sund = (np.ascontiguousarray(ds[name].values.T) for name in ("rsds", "sund"))
    results = np.empty((4, len(rsds)))
    for i, (h, n) in enumerate(zip(rsds, sund, strict=True)):
        h0, length = h0s[i][day], lengths[i][day]
        good = (h > 0) & (h <= h0) & (n >= 0) & (n <= length + 0.5)
        h, h0, s = h[good], h0[good], np.minimum(n[good] / length[good], 1)
        k, centred = h / h0, s - s.mean()
        b = centred @ k / (centred @ centred)
        a = k.mean() - b * s.mean()
        error = h0 * (a + b * s) - h
        results[:, i] = a, b, np.sqrt(error @ error / error.size), error.mean()
    names = ("a", "b", "rmse", "mbe")
    return xr.Dataset({n: ("station", x) for n, x in zip(names, results, strict=True)})


def covariances(ds):
    h, h0, s = _screened(ds)
    k, s = (h / h0).where(s.notnull()), s.where(h.notnull())
    b = xr.cov(s, k, "time") / s.var("time", ddof=1)
    a = k.mean("time") - b * s.mean("time")
    error = h0 * (a + b * s) - h
    rmse = np.sqrt((error**2).mean("time"))
    return xr.Dataset({"a": a, "b": b, "rmse": rmse, "mbe": error.mean("time")})


def pyet_h0(ds):
    import pyet

    return pyet.extraterrestrial_r(ds.indexes["time"], np.radians(ds.lat))


def xclim_h0(ds):
    from xclim.indices.helpers import extraterrestrial_solar_radiation

    return extraterrestrial_solar_radiation(ds.time, ds.lat)


def curvefit(ds):
    h0 = sun(ds.time.dt.dayofyear, ds.lat)[0]
    tmin = ds.tasmin.astype(float)
    night = ((tmin + tmin.shift(time=-1)) / 2).fillna(tmin)
    k = (ds.rsds / h0).where((ds.rsds > 0) & (ds.rsds <= h0))
    found = k.rename("k").curvefit(
        (ds.tasmax - night).clip(min=0),
        lambda d, a, b, c: a * (1 - np.exp(-b * d**c)),
        reduce_dims="time",
        p0={"a": 0.7, "b": 0.04, "c": 1.5},
        bounds={"a": (0.01, 1), "b": (1e-6, 5), "c": (0.1, 5)},
    )
    return found.curvefit_coefficients.to_dataset("param")


def on_common_days(ds):
    """Radiation blanked where any variable is missing, so that separate fits share their days."""
    complete = np.logical_and.reduce([ds[name].notnull().values for name in ds])
    return ds.assign(rsds=ds.rsds.where(complete))


def fit_each_subset(ds, terms):
    sizes = range(1, len(terms) + 1)
    subsets = itertools.chain.from_iterable(itertools.combinations(terms, n) for n in sizes)
    fits = (ds.solar.fit(xsolar.linear_model(subset, "radiation")) for subset in subsets)
    return np.stack([fit.rmse.values for fit in fits])


def refit_for_each_year(ds, models):
    squares, counts = np.zeros((2, len(models), ds.sizes["station"]))
    for year in np.unique(ds.time.dt.year):
        held_out = (ds.time.dt.year == year).values
        train, test = ds.isel(time=~held_out), ds.isel(time=held_out)
        for i, model in enumerate(models):
            scores = test.solar.score(test.solar.predict(train.solar.fit(model)))
            squares[i] += (scores.rmse**2 * scores.n_obs).values
            counts[i] += scores.n_obs.values
    return np.sqrt(squares / counts)
