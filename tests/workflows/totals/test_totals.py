import dask
import numpy as np
import pytest
import xarray as xr

import xsolar
from tests.reference import stations
from xsolar import SolarError, SolarWarning


def refuse(*_, **__):
    raise AssertionError("computed")


def steady(calendar="standard", start="2003-01-01", end="2004-12-30", freq="D"):
    """A station on the equator that measures 18 MJ m-2, or 5 kWh m-2, on every day."""
    end = end if calendar == "360_day" else end.replace("12-30", "12-31")
    time = xr.date_range(start, end, freq=freq, calendar=calendar)
    rsds = "time", np.full(time.size, 18.0), {"units": "MJ m-2 d-1"}
    return xr.Dataset({"rsds": rsds}, {"time": time, "lat": 0.0})


@pytest.fixture(scope="module")
def network():
    return xsolar.datasets.synthetic(3, days=1095, gaps=0.1, variables=["rsds", "sund"])


def width(totals):
    return (totals.upper - totals.lower) / totals.total


@pytest.mark.parametrize("freq", ["D", "MS"])
@pytest.mark.parametrize(
    ("calendar", "days"), [("standard", [365, 366]), ("noleap", [365] * 2), ("360_day", [360] * 2)]
)
def test_a_year_has_the_days_of_its_calendar(calendar, days, freq):
    totals = steady(calendar, freq=freq).solar.totals()
    assert totals.year.values.tolist() == [2003, 2004]
    for name in ("total", "lower", "upper"):
        np.testing.assert_allclose(totals[name], 5 * np.array(days))
        assert totals[name].units == "kWh m-2"
    assert (totals.measured_share == 1).all()


@pytest.mark.parametrize(
    ("by", "units", "at", "expected"),
    [
        ("month", "MJ m-2", {"time": "2004-02-01"}, 18 * 29),
        ("mean_month", "kWh/m²", {"month": 2}, 5 * 28.5),
        ("mean_year", "kWh m-2", {}, 5 * 365.5),
        ("mean_year", "kWh/m2/day", {}, 5),
        ("year", "MJ m-2 d-1", {"year": 2004}, 18),
    ],
)
def test_periods_and_units(by, units, at, expected):
    assert steady().solar.totals(by=by, units=units).total.sel(at) == pytest.approx(expected)


def test_a_table_of_twelve_months_is_one_mean_year():
    wa = xsolar.datasets.wa()
    days = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    np.testing.assert_allclose(wa.solar.totals(by="month", units="MJ m-2").total, wa.rsds * days)
    assert wa.solar.totals().total == pytest.approx((wa.rsds * days).sum() / 3.6)


def test_a_period_that_reaches_beyond_the_record_is_nan_and_no_part_of_a_mean():
    ds = steady(start="2002-12-10", end="2005-01-30")
    np.testing.assert_allclose(ds.solar.totals().total, [np.nan, 1825, 1830, np.nan])
    assert ds.solar.totals(by="month").total.isnull().values.nonzero()[0].tolist() == [0, 25]
    assert ds.solar.totals(by="mean_year").total == pytest.approx(1827.5)


def test_half_a_year_gives_no_mean_year_and_says_so():
    with pytest.warns(SolarWarning, match='100 % of the totals are NaN.*by="month"'):
        assert steady(end="2003-06-30").solar.totals(by="mean_year").total.isnull()


def test_a_day_that_nothing_can_estimate_never_gives_a_low_sum():
    whole = xsolar.datasets.synthetic(1, days=1095, variables=["sund"])
    totals = whole.drop_isel(time=400).solar.totals().squeeze()
    assert totals.total.isnull().values.tolist() == [False, True, False]


def test_a_mean_does_not_need_a_complete_year_but_a_whole_months_worth_of_days():
    whole = xsolar.datasets.synthetic(3, days=1095, variables=["sund"])
    gappy = whole.where(
        np.random.default_rng(0).random(1095) * xr.ones_like(whole.time, float) > 0.1
    )
    mean, truth = (ds.solar.totals(by="mean_year") for ds in (gappy, whole))
    np.testing.assert_allclose(mean.total, truth.total, rtol=0.015)
    with pytest.warns(SolarWarning, match="100 % of the totals are NaN"):
        gappy.sel(time="2001").solar.totals(by="mean_year")


def test_absent_dates_are_filled_and_widen_the_interval():
    whole = xsolar.datasets.synthetic(1, days=1095, variables=["rsds", "sund"])
    truth = whole.rsds.sel(time="2002").sum().item() / 3.6
    totals = whole.drop_isel(time=range(500, 561)).solar.totals().sel(year=2002).squeeze()
    assert totals.total == pytest.approx(truth, rel=0.04)
    assert totals.measured_share == pytest.approx(304 / 365, abs=0.01)
    assert 0.005 < width(totals) < 0.1


def test_totals_are_the_sums_of_what_fill_gives(network):
    fit = network.solar.fit("angstrom_prescott")
    for fits in (None, [fit, "adaptive"]):
        sums = network.solar.fill(fits).radiation.resample(time="MS").sum(skipna=False)
        totals = network.solar.totals(fits, by="month", units="MJ m-2").total
        np.testing.assert_allclose(totals, sums)


def test_a_bias_does_not_average_out_of_a_long_record_as_noise_does():
    ds = xsolar.datasets.synthetic(2, days=3652, variables=["rsds", "sund"])
    fit, weather = ds.solar.fit("angstrom_prescott"), ds.drop_vars("rsds")

    def narrowing(fit):
        yearly = width(weather.solar.totals(fit)).mean("year")
        return width(weather.solar.totals(fit, by="mean_year")) / yearly

    assert (narrowing(fit) < 0.5).all()
    assert (narrowing(None) > 0.9).all()
    assert (narrowing(ds.solar.fit("angstrom_prescott", dim=["time", "station"])) > 0.9).all()


def test_a_sensor_that_wanders_widens_the_interval():
    ds = xsolar.datasets.synthetic(1, days=2191, variables=["rsds", "sund"])
    ds["rsds"] = ds.rsds.where(ds.time.dt.year < 2006)
    wandering = ds.assign(rsds=ds.rsds * (1 - 0.1 * (ds.time.dt.year % 2)))
    steady, unsteady = (width(each.solar.totals()).sel(year=2006) for each in (ds, wandering))
    assert unsteady > 2 * steady


def test_published_coefficients_give_totals_without_bounds_that_can_be_mapped(network):
    with pytest.warns(SolarWarning, match="NaN for bounds"):
        totals = network.drop_vars("rsds").solar.totals("fao56", by="mean_year")
    assert totals.lower.isnull().all()
    assert (width(totals.solar.leave_one_out()) > 0.25).all()


def test_earlier_estimates_do_not_pass_for_measurements(network):
    with pytest.warns(SolarWarning, match="'radiation' holds estimates"):
        again = network.solar.fill().solar.totals()
    names = ["total", "measured_share"]
    xr.testing.assert_allclose(again[names], network.solar.totals()[names])
    assert again.lower.isnull().all()


def test_an_interpolated_fit_is_less_certain_than_a_stations_own():
    ds = xsolar.datasets.synthetic(4, days=730, variables=["rsds", "sund"])
    fit, weather = ds.solar.fit(), ds.drop_vars("rsds")
    own, carried = (width(weather.solar.totals(f)) for f in (fit, fit.solar.leave_one_out()))
    assert (carried > 1.5 * own).all()


def test_a_higher_level_gives_a_wider_interval(network):
    narrow, wide = (network.solar.totals(level=level) for level in (0.5, 0.99))
    assert ((wide.lower < narrow.lower) & (narrow.upper < wide.upper)).all()


def test_polar_night_counts_as_no_radiation():
    ds = xsolar.datasets.synthetic(1, days=730, latitude=(78, 79), gaps=0.05)
    december = ds.solar.totals(by="mean_month").sel(month=12)
    assert [december[name].item() for name in ("lower", "total", "upper")] == [0, 0, 0]


@pytest.mark.parametrize("by", ["month", "mean_year"])
def test_lazy_input_gives_the_same_lazily(network, by):
    with dask.config.set(scheduler=refuse):
        lazy = network.chunk(time=400, station=2).solar.totals(by=by)
    assert all(variable.chunks for variable in lazy.data_vars.values())
    xr.testing.assert_allclose(lazy.compute(), network.solar.totals(by=by), rtol=1e-6)


def test_the_order_of_dates_and_dimensions_does_not_matter(network):
    shuffled = network.isel(time=np.random.default_rng(0).permutation(1095)).transpose()
    xr.testing.assert_allclose(shuffled.solar.totals(), network.solar.totals(), rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "annual"}, "Unknown period 'annual'"),
        ({"units": "W m-2"}, "Unknown units"),
        ({"level": 90}, "between 0 and 1"),
        ({"fit": "year"}, r'totals\(by="year"\)'),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    with pytest.raises(SolarError, match=message):
        steady().solar.totals(**options)


def test_polar_night_needs_no_measurement():
    ds = stations(latitudes=[79], days=730, noise=0)[["rsds", "sund"]]
    assert (ds.rsds == 0).sum() > 200
    np.testing.assert_allclose(ds.solar.totals(by="year").measured_share, 1)
    np.testing.assert_allclose(ds[["sund"]].solar.totals(by="year").measured_share, 0)


@pytest.mark.parametrize("start", ["2001-03-15", "2001-01-02", "2001-12-31", "2003-02-10"])
@pytest.mark.parametrize("latitude", [47, 80])
def test_any_365_measured_days_in_a_row_add_up_to_the_mean_year(start, latitude):
    options = {"days": 365, "latitude": (latitude, latitude + 1), "variables": ["rsds"]}
    ds = xsolar.datasets.synthetic(2, start=start, noise=0.01, **options)
    totals = ds.solar.totals(by="mean_year", units="MJ m-2")
    np.testing.assert_allclose(totals.total, ds.rsds.sum("time"), rtol=1e-5)
    np.testing.assert_allclose([totals.lower, totals.upper], [totals.total] * 2, rtol=1e-4)
    np.testing.assert_allclose(totals.measured_share, 1)


@pytest.mark.parametrize("start", ["2003-03-01", "2003-03-02", "2003-06-15"])
def test_365_days_around_a_leap_day_lack_one_day_and_say_so(start):
    ds = steady(start=start, end="2005-01-01").isel(time=slice(365))
    totals = ds.solar.totals(by="mean_year")
    assert totals.total == pytest.approx(5 * 366, rel=1e-4)
    assert totals.measured_share == pytest.approx(365 / 366)
    assert totals.lower < totals.total < totals.upper


def test_each_station_has_its_own_365_days():
    ds = xsolar.datasets.synthetic(2, days=800, variables=["sund"])
    day = xr.DataArray(np.arange(800), dims="time") - xr.DataArray([45, 400], dims="station")
    campaigns = ds.where((day >= 0) & (day < 365))
    fit = ("angstrom_prescott", "fao56")
    expected = ds.solar.predict(*fit).where(campaigns.sund.notnull()).sum("time")
    with pytest.warns(SolarWarning):
        totals = campaigns.chunk().solar.totals(fit, by="mean_year", units="MJ m-2")
    np.testing.assert_allclose(totals.total, expected, rtol=1e-6)


@pytest.fixture(scope="module")
def steady_sky():
    """Two years at 55° N with one clearness and one share of sunshine, without and with a gap."""
    ds = xr.Dataset(coords={"time": xr.date_range("2001", periods=730), "lat": 55.0})
    ds["rsds"] = "time", 0.5 * ds.solar.h0().values, {"units": "MJ m-2 d-1"}
    ds["sund"] = "time", 0.4 * ds.solar.day_length().values, {"units": "h"}
    return ds, ds.where((ds.time.dt.month != 10) | (ds.time.dt.day < 26))


@pytest.mark.parametrize(
    "average",
    [
        lambda ds: ds.solar.monthly(),
        lambda ds: ds.solar.monthly().drop_isel(time=3),
        lambda ds: ds.chunk(time=100).solar.monthly(),
        lambda ds: ds.solar.climatology(),
    ],
)
def test_a_total_of_monthly_means_allows_for_the_days_that_they_lack(steady_sky, average):
    whole, gappy = steady_sky
    totals = average(gappy[["rsds"]]).solar.totals(by="mean_month", units="MJ m-2")
    october = totals.sel(month=10).compute()
    assert october.total == pytest.approx(whole.rsds.sel(time="2001-10").sum())
    assert october.measured_share == pytest.approx(25 / 31)
    assert october.lower < october.total < october.upper
    assert (totals.measured_share[10], width(totals)[10]) == (1, 0)


def test_estimates_from_monthly_means_allow_for_the_days_that_they_lack(steady_sky):
    whole, gappy = (ds[["sund"]].solar.monthly().solar.totals(by="month") for ds in steady_sky)
    np.testing.assert_allclose(gappy.total, whole.total, rtol=0.01)


def test_monthly_means_without_their_share_of_days_are_judged_by_their_h0(steady_sky):
    whole, gappy = steady_sky
    totals = gappy.solar.monthly().drop_vars("share_of_days").solar.totals(units="MJ m-2")
    np.testing.assert_allclose(totals.total, whole.rsds.groupby("time.year").sum())
    np.testing.assert_allclose(totals.measured_share, 1 - 0.2 * 31 / 365)


def test_the_sensors_error_is_stated_at_95_per_cent():
    totals = steady().solar.totals(sensor_error=0.05, level=0.95).sel(year=2003)
    np.testing.assert_allclose([totals.lower, totals.upper], [0.95 * 1825, 1.05 * 1825])
    with pytest.raises(SolarError, match="such as 0.05"):
        steady().solar.totals(sensor_error=5)


def test_totals_on_a_plane_are_the_sums_of_tilted_and_are_never_exact(network):
    totals = network.solar.totals(by="month", units="MJ m-2", tilt=[0, 40], azimuth=150)
    filled = network.solar.fill().assign(sund=network.sund)
    sums = filled.solar.tilted(40, 150).resample(time="MS").sum()
    np.testing.assert_allclose(totals.total.sel(tilt=40), sums)
    level = network.solar.totals(by="month", units="MJ m-2")
    xr.testing.assert_allclose(totals.sel(tilt=0).drop_vars(["tilt", "azimuth", "albedo"]), level)
    assert (width(steady().solar.totals(tilt=40)) > 0.04).all()
    with pytest.raises(SolarError, match="needs a tilt"):
        network.solar.totals(azimuth=90)
