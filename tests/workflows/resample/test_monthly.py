import dask
import numpy as np
import pandas as pd
import pyet
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xsolar
from xsolar.catalogue.registry import MODELS
from xsolar.errors import InputError, SolarError, SolarWarning

UNITS = {"rsds": "MJ m-2 d-1", "sund": "h", "tasmax": "degC", "tasmin": "degC", "pr": "mm"}


def station(time=None, lat=47.0, **values):
    """Synthetic days of April 2021, unless other times are given."""
    time = pd.date_range("2021-04-01", periods=30) if time is None else time
    series = {
        name: ("time", np.broadcast_to(x, len(time)).astype(float), {"units": UNITS.get(name, "1")})
        for name, x in values.items()
    }
    return xr.Dataset(series, {"time": time, "lat": lat})


def without(values, days):
    return np.where(np.isin(np.arange(len(values)), days), np.nan, values)


def fao_sun(time, lat=47.0):
    radians = np.radians(lat)
    return (np.asarray(f(time, radians)) for f in (pyet.extraterrestrial_r, pyet.daylight_hours))


H, N = np.linspace(10, 20, 30), np.linspace(2, 9, 30)


def test_radiation_sunshine_and_geometry_are_means_over_the_same_days():
    ds = station(rsds=without(H, [0, 1]), sund=without(N, [2, 3]))
    ds.rsds[4] = 99  # above H0
    month = ds.solar.monthly(geometry="fao56").squeeze()
    h0, length = fao_sun(ds.indexes["time"])
    assert_allclose([month.rsds, month.sund], [H[5:].mean(), N[5:].mean()])
    assert_allclose([month.h0, month.day_length], [h0[5:].mean(), length[5:].mean()], rtol=1e-4)
    assert month.h0.attrs["solar_geometry"] == "fao56"


@pytest.mark.parametrize(("kept", "lost"), [("sund", "rsds"), ("rsds", "sund")])
def test_one_of_the_pair_is_kept_where_the_other_is_missing(kept, lost):
    ds = station(**{kept: without(N, [0, 1, 2]), lost: without(N, range(20))})
    month = ds.solar.monthly(geometry="fao56")
    assert month[lost].isnull().all()
    assert_allclose(month[kept], N[3:].mean())
    assert_allclose(month.h0, next(fao_sun(ds.indexes["time"]))[3:].mean(), rtol=1e-4)
    assert month.solar.predict("angstrom_prescott", "fao56").notnull().item() == (kept == "sund")


def test_where_each_has_enough_days_but_too_few_in_common_radiation_is_kept():
    month = station(rsds=without(H, range(5)), sund=without(N, range(25, 30))).solar.monthly()
    assert_allclose([month.rsds, month.sund], [[H[5:].mean()], [np.nan]])


@pytest.mark.parametrize(("gaps", "coverage", "kept"), [(6, 0.8, 1), (7, 0.8, 0), (29, 0, 1)])
def test_a_month_needs_its_share_of_the_calendar_s_days(gaps, coverage, kept):
    blank, absent = station(pr=without(N, range(gaps))), station(pr=N).isel(time=slice(gaps, None))
    for ds in (blank, absent):
        assert ds.solar.monthly(min_coverage=coverage).pr.count() == kept


def test_temperatures_are_screened_together_and_the_square_is_of_the_days():
    tmax = np.arange(30.0)
    month = station(tasmax=tmax, tasmin=np.r_[5, tmax[1:] - 4]).drop_vars("lat").solar.monthly()
    assert (month.tasmax, month.tasmin) == (15, 11)
    assert_allclose(month.tmax_squared, np.mean(tmax[1:] ** 2))
    assert station(tasmax=tmax, tasmin=np.nan).solar.monthly().tasmax == 14.5


def test_the_monthly_square_is_what_adhikari_2014_reads():
    tmax = np.arange(30.0)
    ds = station(tasmax=tmax).assign(
        hursmax=lambda ds: (0 * ds.tasmax + 90).assign_attrs(units="%")
    )
    month = ds.solar.monthly()
    estimate = month.solar.predict("adhikari_2014", {"a": 0, "b": 0, "c": 1e-3, "d": 0})
    assert_allclose(estimate / month.solar.h0(), 1e-3 * np.mean(tmax**2))


def test_polar_night_is_part_of_its_month():
    ds = station(pd.date_range("2021-11-01", "2021-12-31"), 70.0, rsds=0)
    ds["rsds"] = ds.rsds.copy(data=0.4 * ds.solar.h0())
    months = ds.solar.monthly()
    assert_allclose(months.rsds, [ds.rsds[:30].mean(), 0])
    assert_allclose(months.solar.clearness_index()[0], 0.4)


def test_own_variables_are_carried_and_flags_are_not():
    ds = station(wind=N, source=0, rsds=H).assign(owner="synthetic")
    ds.source.attrs["flag_meanings"] = "measured estimated"
    month = ds.solar.monthly()
    assert set(month) == {"rsds", "h0", "day_length", "share_of_days", "wind", "owner"}
    assert_allclose(month.wind, N.mean())


def test_one_month_is_still_monthly_also_after_saving(tmp_path):
    station(rsds=H, sund=N).solar.monthly().to_netcdf(tmp_path / "month.nc")
    month = xr.load_dataset(tmp_path / "month.nc")
    assert month.solar.predict("angstrom_prescott", "fao56").attrs["time_step"] == "monthly"
    assert_allclose(month.solar.monthly().sund, N.mean())


def test_monthly_totals_become_daily_means():
    ds = station(pd.date_range("2020-01-01", periods=3, freq="MS"), sund=[62, 87, 155], pr=31)
    ds.sund.attrs["cell_methods"] = "time: sum"
    ds.pr.attrs["units"] = "mm/month"
    for months in (ds.solar.monthly(), ds.solar.monthly().solar.monthly()):
        assert_allclose([months.sund, months.pr], [[2, 3, 5], [1, 31 / 29, 1]])


@pytest.mark.parametrize("calendar", ["noleap", "all_leap", "360_day", "julian", "standard"])
def test_every_calendar_matches_xarray_s_resampling(calendar):
    time = xr.date_range("1999-11-01", "2001-03-30", calendar=calendar, use_cftime=True)
    ds = station(time, pr=np.random.default_rng(0).random(time.size))
    expected = ds.pr.resample(time="MS").mean()
    xr.testing.assert_allclose(ds.solar.monthly().pr, expected)
    xr.testing.assert_allclose(ds.solar.climatology().pr, expected.groupby("time.month").mean())


def test_a_climatology_pairs_the_years_and_has_twelve_months():
    time = pd.date_range("2001-01-01", "2003-12-31")
    time = time[time.month == 4]
    ds = station(time, rsds=np.repeat([10, 20, np.nan], 30), sund=np.repeat([2, 4, 12], 30))
    year = ds.solar.climatology()
    assert year.month.values.tolist() == list(range(1, 13))
    assert (year.rsds.sel(month=4), year.sund.sel(month=4), year.rsds.count()) == (15, 3, 1)
    assert ds.assign(rsds=ds.rsds.where(False)).solar.climatology().sund.sel(month=4) == 6
    with pytest.warns(UserWarning, match="92 % of the result is NaN: 'rsds' is missing"):
        xr.testing.assert_allclose(year.solar.climatology(), year)


@given(seed=st.integers(0, 99), chunk=st.integers(10, 200))
@pytest.mark.filterwarnings("ignore:.* is far too low")
def test_any_order_chunking_and_gaps_match_pandas(seed, chunk):
    rng = np.random.default_rng(seed)
    time = pd.date_range("2021-03-01", "2021-07-31")
    h, n = np.where(rng.random((2, 2, time.size)) < 0.02, np.nan, rng.uniform(1, 9, (2, 2, 153)))
    ds = xr.concat(
        [station(time, 40.0 + i, rsds=h[i], sund=n[i]) for i in (0, 1)],
        "station",
        coords="all",
        data_vars="all",
    )
    lazy = ds.isel(time=rng.permutation(time.size)).chunk(time=chunk, station=1)

    def never(*_, **__):
        raise AssertionError("dask computed")

    with dask.config.set(scheduler=never):
        months, year = lazy.solar.monthly(min_coverage=0.5), lazy.solar.climatology()
    expected = pd.DataFrame({"h": h[1], "n": n[1]}, time).dropna().resample("MS").mean()
    assert_allclose(months[["rsds", "sund"]].isel(station=1).to_dataarray().T, expected)
    xr.testing.assert_allclose(year, ds.solar.climatology())


def test_wrong_calls_name_the_fix():
    with pytest.raises(InputError, match=r"ds\.solar\.daily\(\)"):
        station(pd.date_range("2021", periods=48, freq="h"), pr=1).solar.monthly()
    with pytest.raises(InputError, match=r"monthly\(\) needs latitude"):
        station(rsds=H).drop_vars("lat").solar.monthly()
    with pytest.raises(SolarError, match="min_coverage is a share from 0 to 1"):
        station(rsds=H).solar.climatology(min_coverage=80)


def test_assumed_units_warn_once_and_not_again_in_the_result():
    with pytest.warns(SolarWarning, match="No units are given") as caught:
        month = station(rsds=H, sund=N).drop_attrs().solar.monthly()
    assert len(caught) == 1
    month.solar.predict("angstrom_prescott", "fao56")


@pytest.fixture(scope="module")
def steps(data_dir):
    days = xr.load_dataset(data_dir / "stations" / "knmi.nc").sel(station=["260"])
    return {"daily": days, "monthly": days.solar.monthly(), "year": days.solar.climatology()}


@pytest.mark.parametrize("step", ["daily", "monthly", "year"])
@pytest.mark.parametrize("model", MODELS)
def test_every_model_fits_and_predicts_at_every_step(steps, model, step):
    ds = steps[step]
    fit = ds.solar.fit(model)
    assert fit.status.item() == 0
    error = ds.solar.predict(fit) - ds.rsds
    assert np.sqrt((error**2).mean()) < 0.6 * ds.rsds.std()


def test_a_monthly_fit_warns_on_days(steps):
    with pytest.warns(SolarWarning, match="made on monthly data, and this Dataset is daily"):
        steps["daily"].solar.predict(steps["monthly"].solar.fit())


def test_seoul_s_months_match_pandas(data_dir):
    with pytest.warns(SolarWarning, match="left out line 7"):
        ds = xsolar.read_table(data_dir / "raw" / "kma_asos_daily.csv.gz").sel(station="108")
    ds = ds.solar.declare(
        radiation="일사합", sunshine="일조합", cloud="평균전운량", latitude=37.5714
    )
    months = ds.solar.monthly()
    cloud = ds["평균전운량"].to_series().resample("MS").mean() / 10
    kept = months.clt.notnull().to_numpy()
    assert kept.mean() > 0.9
    assert_allclose(months.clt[kept], cloud[kept])
    assert months.solar.fit().r2 > 0.8


def test_a_column_that_has_its_role_from_its_heading_keeps_its_name_too():
    days = pd.date_range("2021-06-01", periods=30)
    months = xsolar.read_table(pd.DataFrame({"date": days, "Rainfall (mm)": 2.0})).solar.monthly()
    assert (months.pr.item(), months.Rainfall.item()) == (2, 2)
