import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import xsolar
from tests.benchmarks import uncertainty
from tests.reference import no_compute, stations
from xsolar.cli import main
from xsolar.numerics.metrics import SKY_SPREADS


@pytest.mark.parametrize("model", ["angstrom_prescott", "adaptive"])
def test_intervals_cover_sunless_mixed_and_clear_days_alike(data_dir, model):
    train, test = uncertainty.split("knmi")
    covered = uncertainty.by_sky(test, uncertainty.covered(test, train.solar.fit(model)))
    assert all(86 < share < 94 for share in covered)


def test_a_fit_without_skies_keeps_the_interval_of_its_seasons():
    ds = stations(days=60)
    fit = ds.solar.fit().drop_vars(list(SKY_SPREADS))
    bounds, n = ds.solar.predict_interval(fit, 0.8).isel(time=9), fit.n_obs
    half = stats.t.ppf(0.9, n - 2) * np.sqrt((n + 2) / (n - 2)) * fit.spread_djf
    assert_allclose(bounds.upper - bounds.lower, 2 * half * ds.solar.h0().isel(time=9))


@pytest.mark.parametrize("model", ["angstrom_prescott", "bristow_campbell", "adaptive"])
def test_an_interpolated_fit_covers_stations_that_it_never_saw(meteoswiss, model):
    ds = meteoswiss.drop_vars("clt").sel(time=slice("2016", None))
    covered = uncertainty.covered(ds, ds.solar.fit(model).solar.leave_one_out())
    assert 86 < covered.mean() < 94


def test_stations_that_differ_widen_an_interpolated_interval_also_once_saved(tmp_path):
    ds = stations(days=300, latitudes=(45, 45.5, 46, 46.5))
    ds["rsds"] = ds.rsds * xr.DataArray([0.8, 1.1, 0.8, 1.1], dims="station")
    own = ds.solar.fit()
    own.solar.leave_one_out().solar.to_netcdf(tmp_path / "fit.nc")
    carried = xr.load_dataset(tmp_path / "fit.nc")
    with no_compute():
        wide = ds.chunk(time=100).solar.predict_interval(carried)
    narrow = ds.solar.predict_interval(own)
    assert (wide.upper - wide.lower).mean() > 2 * (narrow.upper - narrow.lower).mean()


@pytest.fixture
def holed():
    ds = stations(days=400)[["rsds", "sund"]]
    ds.rsds[50:70] = np.nan
    return ds


@pytest.mark.parametrize("model", [None, "ogelman", "worldwide"])
def test_filled_days_have_their_models_interval_and_measured_ones_none(holed, model):
    filled = holed.solar.fill(model, level=0.8)
    fit = model if model == "worldwide" else holed.solar.fit(model or "adaptive")
    expected = holed.solar.predict_interval(fit, 0.8)
    for name in ("lower", "upper"):
        assert_allclose(filled[name], holed.rsds.fillna(expected[name]), rtol=1e-6)


def test_published_coefficients_have_no_interval_and_say_so(holed):
    with pytest.warns(xsolar.SolarWarning, match="NaN for bounds"):
        filled = holed.solar.fill("fao56", level=0.9)
    assert filled.lower.isnull().equals(holed.rsds.isnull())
    with pytest.raises(xsolar.SolarError, match="between 0 and 1"):
        holed.solar.fill(level=90)


def noon_in_zurich(ds):
    return ds.assign_coords(time=(ds.indexes["time"].shift(12, "h")).tz_localize("Europe/Zurich"))


def stamped_at_the_end(ds):
    start = ds.time.values
    edges = np.column_stack([start, start + np.timedelta64(1, "D")])
    return ds.assign(time_bnds=(("time", "bnds"), edges)).assign_coords(time=edges[:, 1])


FORMS = {
    "days": lambda ds: ds,
    "a time zone": noon_in_zurich,
    "360 days": lambda ds: ds.assign_coords(
        time=xr.date_range("2001", periods=400, calendar="360_day")
    ),
    "bounds": stamped_at_the_end,
    "middles": lambda ds: (
        stamped_at_the_end(ds)
        .drop_vars("time_bnds")
        .assign_coords(time_middle=("time", ds.indexes["time"].shift(12, "h")))
    ),
    "month starts": lambda ds: ds.resample(time="MS").mean(),
    "month ends": lambda ds: ds.resample(time="ME").mean(),
}


@pytest.mark.parametrize("form", FORMS)
def test_absent_dates_are_warned_of_or_added_as_if_their_values_were_missing(holed, form):
    whole = FORMS[form](holed)
    skipped = [2, 3] if "month" in form else list(range(70, 100))
    part = whole.drop_isel(time=skipped)
    with pytest.warns(xsolar.SolarWarning, match=f"skips {len(skipped)} .*add_dates=True"):
        assert part.solar.fill().time.size == part.time.size
    assert part.solar.fill(add_dates=False).time.size == part.time.size

    blank = whole.copy(deep=True)
    blank.rsds[skipped], blank.sund[skipped] = np.nan, np.nan
    with no_compute():
        added = part.isel(time=slice(None, None, -1)).chunk().solar.fill(add_dates=True)
    xr.testing.assert_allclose(added.compute(), blank.solar.fill())
    assert ("time_middle" in added.coords) == (form in ("bounds", "middles"))


def test_the_command_adds_absent_dates_unless_it_is_told_not_to(holed, tmp_path):
    holed.drop_isel(time=range(100, 161)).to_netcdf(tmp_path / "in.nc")
    for flags, size in ((["--interval", "0.9"], 400), (["--keep-dates"], 339)):
        assert main(["fill", str(tmp_path / "in.nc"), "-o", str(tmp_path / "out.nc"), *flags]) == 0
        filled = xr.load_dataset(tmp_path / "out.nc")
        assert (filled.radiation.count("time") == size).all()
        assert ("upper" in filled) == ("--interval" in flags)
