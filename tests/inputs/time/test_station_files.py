"""The same synthetic stations in each of CF's timeSeries layouts, written with netCDF4 itself."""

import netCDF4
import numpy as np
import pandas as pd
import pyet
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from xsolar.errors import InputError

LAYOUTS = ["orthogonal", "incomplete", "contiguous", "indexed"]
IDS, LATITUDES, A = ["007", "LUMLE"], [47.0, 28.0], [0.2, 0.3]
DAYS = [np.arange(40), np.arange(10, 60)]


def samples(station):
    time = pd.Timestamp("2001-03-01") + pd.to_timedelta(DAYS[station], "D")
    radians = np.radians(LATITUDES[station])
    share = np.random.default_rng(station).uniform(0, 1, time.size)
    h0, length = (
        np.asarray(f(time, radians)) for f in (pyet.extraterrestrial_r, pyet.daylight_hours)
    )
    return {"time": DAYS[station], "sund": share * length, "rsds": (A[station] + 0.5 * share) * h0}


def write(path, layout, calendar="standard"):
    series = [samples(0), samples(1)]
    owner = np.repeat([0, 1], [40, 50])
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:

        def add(name, dims, values, kind="f8", **attrs):
            for dim, size in zip(dims, np.shape(values), strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            fill = -999.0 if kind == "f8" and dims != ["time"] else None
            variable = file.createVariable(name, kind, dims, fill_value=fill)
            variable.setncatts(attrs)
            variable[:] = np.ma.masked_invalid(values) if kind == "f8" else values

        file.featureType = "timeSeries"
        letters = np.array(IDS, "S8").view("S1").reshape(2, 8)
        add("station_id", ["station", "strlen"], letters, "S1", cf_role="timeseries_id")
        add("lat", ["station"], LATITUDES, units="degrees_north")
        order = np.random.default_rng(0).permutation(90) if layout == "indexed" else np.arange(90)
        if layout == "contiguous":
            add("row_size", ["station"], [40, 50], "i4", sample_dimension="obs")
        if layout == "indexed":
            add("which", ["obs"], owner[order], "i4", instance_dimension="station")
        for name, units in (("time", "days since 2001-03-01"), ("sund", "h"), ("rsds", "MJ m-2")):
            dims, values = ["obs"], np.concatenate([s[name] for s in series])[order]
            if layout in ("orthogonal", "incomplete"):
                shared = layout == "orthogonal"
                dims = ["station", "time" if shared else "obs"]
                values = np.full((2, 60 if shared else 50), np.nan)
                for i, s in enumerate(series):
                    values[i, DAYS[i] if shared else np.arange(DAYS[i].size)] = s[name]
                if shared and name == "time":
                    dims, values = ["time"], np.arange(60.0)
            extra = {"calendar": calendar} if name == "time" else {"coordinates": "time lat"}
            add(name, dims, values, units=units, **extra)
    return path


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_recovers_each_station_s_coefficients(tmp_path, layout, lazy):
    with xr.open_dataset(write(tmp_path / "s.nc", layout), chunks={} if lazy else None) as ds:
        for name in {"time", "row_size", "which"} & set(ds.variables):
            ds[name].load()
        fit = ds.solar.fit(geometry="fao56")
        assert (fit.a.chunks is not None) == lazy
        assert_allclose([fit.a, fit.b], [A, [0.5, 0.5]], atol=1e-4)
        assert fit.n_obs.values.tolist() == [40, 50]
        assert fit.station_id.values.astype(str).tolist() == IDS
        assert_allclose(ds.solar.score(ds.solar.predict(fit)).rmse, 0, atol=1e-3)
        assert ds.solar.monthly().rsds.count("time").values.tolist() == [1, 1]


@pytest.mark.parametrize("layout", ["contiguous", "indexed"])
def test_ragged_arrays_work_on_other_calendars(tmp_path, layout):
    ds = xr.load_dataset(write(tmp_path / "s.nc", layout, "noleap"))
    assert_allclose(ds.solar.fit(geometry="fao56").a, A, atol=1e-4)


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_a_lazy_layout_is_read_and_the_result_stays_lazy(tmp_path, calendar):
    with xr.open_dataset(write(tmp_path / "s.nc", "contiguous", calendar), chunks={}) as ds:
        fit = ds.solar.fit()
        assert fit.a.chunks
        assert_allclose(fit.a, ds.compute().solar.fit().a)


def test_a_ragged_array_that_was_cut_or_repeats_a_time_is_refused(tmp_path):
    ds = xr.load_dataset(write(tmp_path / "s.nc", "contiguous"))
    with pytest.raises(InputError, match="'row_size' does not match the samples"):
        ds.isel(obs=slice(60)).solar.fit()
    with pytest.raises(InputError, match="'row_size' does not match the samples"):
        ds.isel(station=0).solar.fit()
    with pytest.raises(InputError, match="'station' number 0 has two samples at 2001-03-01"):
        ds.isel(obs=[0, 0, *range(2, 90)]).solar.fit()
