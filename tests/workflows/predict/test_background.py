"""A background, from the source to the estimates. All data are synthetic."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from tests.reference import no_compute, stations, sun

MJ = {"units": "MJ m-2 d-1"}
WEATHER = ["tasmax", "tasmin"]
FIXTURE = Path(__file__).parents[2] / "fixtures" / "worldwide_2" / "fit_adaptive_background.nc"


def h0_of(ds):
    return sun(ds.time.dt.dayofyear, ds.lat)[0]


def satellite(ds, noise=0.04, gain=1.0):
    """The measured radiation, with a gain and with an error of clearness."""
    error = np.random.default_rng(1).normal(0, noise, ds.rsds.shape)
    clearness = (gain * ds.rsds / h0_of(ds) + error).clip(0.02, 0.88)
    return (clearness * h0_of(ds)).rename("sis").drop_attrs(deep=False).assign_attrs(MJ)


def rmse(estimate, ds):
    return float(np.sqrt(((estimate - ds.rsds) ** 2).mean()))


def tropics(days=60):
    return stations(latitudes=(3.3, 4.0, 5.6), days=days)[WEATHER]


def field(lat, lon, days=60):
    """A linear field, which bilinear interpolation gives exactly."""
    time = xr.DataArray(np.arange(days), {"time": pd.date_range("2001-01-01", periods=days)})
    return (15 + 0.02 * time + 0.3 * lat + 0.2 * lon).assign_attrs(MJ)


def regular_grid(lon=np.arange(-3, 10.0)):  # noqa: B008
    grid = xr.Dataset(coords={"lat": np.arange(8.0, 0, -0.5), "lon": lon})
    return field(grid.lat, grid.lon).rename("rsds")


# Places


@pytest.mark.parametrize("turn", [0, 360])
def test_a_regular_grid_is_interpolated_across_the_meridian(turn):
    ds, source = tropics().assign_coords(lon=("station", [-0.4, 5.25, 9.0])), regular_grid()
    source = source.assign_coords(lon=source.lon % 360 if turn else source.lon)
    assert_allclose(ds.solar.with_background(source).background, field(ds.lat, ds.lon))


def test_a_projected_grid_is_placed_by_its_system():
    crs, ds = pyproj.CRS(32631), tropics()
    grid = xr.Dataset(coords={"x": np.arange(6e5, 11e5, 1e4), "y": np.arange(3e5, 7e5, 1e4)})
    for axis in "xy":
        grid[axis].attrs = {"standard_name": f"projection_{axis}_coordinate", "units": "m"}
    to_degrees = pyproj.Transformer.from_crs(crs, 4326).transform
    lat, lon = (xr.DataArray(a, dims=["y", "x"]) for a in to_degrees(*np.meshgrid(grid.x, grid.y)))
    grid = grid.assign(
        rsds=field(lat, lon).assign_attrs(grid_mapping="crs"), crs=((), 0, crs.to_cf())
    )
    assert_allclose(ds.solar.with_background(grid).background, field(ds.lat, ds.lon), atol=0.02)


def test_a_grid_gets_the_background_of_another_grid():
    target = xr.Dataset(coords={"time": tropics().time, "lat": [2.2, 3.0], "lon": [1.1, 2, 7.7]})
    result = target.solar.with_background(regular_grid()).background
    assert_allclose(result.transpose("time", "lat", "lon"), field(target.lat, target.lon))


def test_masked_cells_and_codes_are_skipped():
    ds, source = tropics().assign_coords(lon=("station", [5.3, 6, 7])), regular_grid()
    with pytest.warns(xsolar.SolarWarning):
        result = ds.solar.with_background(source.where(source.lon != 5, -999))
    assert_allclose(result.background[:, 0], field(3.3, 6))


def test_points_are_matched_by_position_or_else_by_label():
    ds = tropics()
    points = field(ds.lat, ds.lon).isel(station=[2, 0, 1])
    for source in (points.assign_coords(station=[7, 8, 9]), points.drop_vars(["lat", "lon"])):
        assert_allclose(ds.solar.with_background(source).background, field(ds.lat, ds.lon))


def test_a_far_source_is_pointed_out_and_left_out():
    ds = tropics().assign_coords(lon=("station", [5, 6, -70]))
    with pytest.warns(xsolar.SolarWarning, match="far away from 1 of 3 places"):
        result = ds.solar.with_background(regular_grid())
    estimate = result.solar.predict("worldwide")
    assert result.background.count("time").values.tolist() == [60, 60, 0]
    assert (estimate.inputs & 64).max("time").values.tolist() == [64, 64, 0]
    assert_allclose(estimate[:, 2], ds.solar.predict("worldwide")[:, 2], rtol=1e-6)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda: field(4, 5), "single series"),
        (lambda: regular_grid().expand_dims(member=2), "2 values along 'member'"),
        (lambda: regular_grid().assign_attrs(long_name="net shortwave"), "net radiation"),
        (lambda: regular_grid().assign_attrs(units="K"), "'K'"),
        (lambda: tropics(), "No variable of the background"),
        (lambda: "sattelite", "No file matches"),
        (lambda: 3, "not a int"),
    ],
)
def test_a_source_that_cannot_serve_is_refused(source, message):
    with pytest.raises(xsolar.InputError, match=message):
        tropics().solar.with_background(source())


def test_a_weight_is_a_share():
    with pytest.raises(xsolar.SolarError, match="from 0 to 1"):
        tropics().solar.with_background(regular_grid(), weight=2)


# Units and times


@pytest.mark.parametrize(("units", "factor"), [("W m-2", 1 / 0.0864), ("kWh/m2/day", 1 / 3.6)])
def test_any_units_are_converted(units, factor):
    ds, source = tropics(), (regular_grid() * factor).assign_attrs(units=units)
    assert_allclose(ds.solar.with_background(source).background, field(ds.lat, ds.lon))


@pytest.mark.parametrize("factor", [1 / 0.0864, 1 / 3.6])
def test_wrong_units_are_pointed_out(factor):
    ds = stations(days=400)
    with pytest.warns(xsolar.SolarWarning, match="units"):
        ds[WEATHER].solar.with_background((satellite(ds) * factor).assign_attrs(MJ))


@pytest.mark.parametrize(("days", "word"), [(1, "late"), (-1, "early")])
def test_dates_that_are_a_day_off_are_pointed_out(days, word):
    ds = stations(days=120)
    source = satellite(ds).shift(time=days)
    with pytest.warns(xsolar.SolarWarning, match=rf"a day {word}.*shift\(time={-days}\)"):
        ds[WEATHER].solar.with_background(source)
    with no_compute():
        lazy = ds[WEATHER].chunk(time=50).solar.with_background(source)
    with pytest.warns(xsolar.SolarWarning, match=f"a day {word}"):
        lazy.compute()


@pytest.mark.parametrize("in_utc", [True, False])
def test_hours_become_the_local_days(in_utc):
    ds = tropics(20).assign_coords(lon=("station", [-120.0, 0, 150]))
    local = xr.date_range("2000-12-30", periods=24 * 25, freq="h")
    shape = np.maximum(np.cos((local.hour + 0.5 - 12) * np.pi / 12), 0).to_numpy()
    watts = (12 + local.day % 5).to_numpy() * shape / shape[:24].sum() / 0.0036
    columns = [np.roll(watts, -int(lon / 15) * in_utc) for lon in ds.lon]
    coords = {"time": local, "lat": ds.lat, "lon": ds.lon}
    source = xr.DataArray(
        np.transpose(columns), coords, ["time", "station"], "ghi", {"units": "W m-2"}
    )
    expected = (12 + ds.time.dt.day % 5).broadcast_like(ds.tasmax)
    assert_allclose(ds.solar.with_background(source).background, expected)


def test_days_become_months_and_other_calendars_are_matched_by_date():
    ds = stations(days=365)
    source = satellite(ds)
    months = ds[WEATHER].solar.monthly().solar.with_background(source)
    assert_allclose(months.background, source.resample(time="MS").mean())
    no_leap = ds[WEATHER].convert_calendar("noleap").solar.with_background(source)
    assert_allclose(no_leap.background, source)


def test_at_weight_one_the_months_are_those_of_the_background():
    ds = stations(days=730)
    source = satellite(ds, gain=1.15)
    months = source.resample(time="MS").mean()
    twelve = source.groupby("time.month").mean()
    for given in (source, months, twelve):
        estimate = ds[WEATHER].solar.with_background(given, weight=1).solar.predict("worldwide")
        assert_allclose(estimate.groupby("time.month").mean(), twelve, rtol=0.004)
        if given is months:
            assert_allclose(estimate.resample(time="MS").mean(), months, rtol=0.004)


def test_at_weight_zero_the_background_does_nothing():
    ds = stations(days=200)
    bounds = ds[WEATHER].solar.with_background(satellite(ds), 0).solar.predict_interval("worldwide")
    xr.testing.assert_allclose(bounds, ds[WEATHER].solar.predict_interval("worldwide"))


def test_a_variable_of_an_opened_file_is_known_as_the_datasets_own(tmp_path):
    stations(days=50).to_netcdf(tmp_path / "in.nc")
    for chunks in (None, {}):
        with xr.open_dataset(tmp_path / "in.nc", chunks=chunks) as ds:
            assert "rsds" not in ds.solar.with_background(ds.rsds)


def test_a_table_of_nasa_power_can_be_named(tmp_path):
    header = """-BEGIN HEADER-
NASA/POWER Source Native Resolution Daily Data
Dates (month/day/year): 01/01/2001 through 01/03/2001 in LST
Location: latitude  3.3   longitude 5.0
The value for missing source data that cannot be computed: -999
Parameter(s):
ALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Surface Shortwave Downward Irradiance (kW-hr/m^2/day)
-END HEADER-
YEAR,MO,DY,ALLSKY_SFC_SW_DWN
"""
    (tmp_path / "power.csv").write_text(header + "2001,1,1,5\n2001,1,2,-999\n2001,1,3,4\n")
    result = tropics(3).isel(station=0).solar.with_background(str(tmp_path / "power.csv"))
    assert_allclose(result.background, [18, np.nan, 14.4])


def test_a_file_can_be_named(tmp_path):
    ds = tropics()
    regular_grid().to_netcdf(tmp_path / "grid.nc")
    assert_allclose(
        ds.solar.with_background(tmp_path / "grid.nc").background, field(ds.lat, ds.lon)
    )


# Estimates


@pytest.mark.parametrize("source", [lambda _: "rsds", lambda ds: ds.rsds])
def test_a_column_that_is_the_background_is_no_measurement(source):
    ds = stations(days=100)[["rsds", *WEATHER]]
    both = ds.solar.with_background(source(ds))
    assert_allclose(both.background, ds.rsds)
    assert (both.solar.totals(by="month").measured_share.fillna(0) == 0).all()
    sources = both.solar.fill().solar.to_dataframe().source
    assert set(sources) == {"worldwide_temperature_background"}
    with pytest.raises(xsolar.InputError, match="needs radiation"):
        both.solar.monthly().solar.fit("adaptive")
    assert "xsolar_role" not in ds.rsds.attrs


def test_both_beat_either_and_a_poor_background_gets_less_weight():
    ds = stations()
    weather = ds[WEATHER]
    alone = weather.solar.predict("worldwide")
    shares = []
    for noise in (0.07, 0.25):
        source = satellite(ds, noise)
        both = weather.solar.with_background(source).solar.predict("worldwide")
        assert rmse(both, ds) < rmse(source, ds)
        shares.append(
            float(((both - alone) * (source - alone)).sum() / ((source - alone) ** 2).sum())
        )
        if noise < 0.1:
            assert rmse(both, ds) < rmse(alone, ds)
    assert shares[1] < shares[0] - 0.2


def test_the_worldwide_estimate_never_looks_at_the_measurements():
    ds = stations(days=200)
    with_and_without = (x.solar.with_background(satellite(ds)) for x in (ds, ds.drop_vars("rsds")))
    xr.testing.assert_equal(*(x.solar.predict("worldwide") for x in with_and_without))


@pytest.mark.parametrize("model", ["worldwide", "adaptive"])
def test_nothing_jumps_where_the_background_begins(model):
    early = stations(days=1095)
    ds = xr.concat(
        [early, early.assign_coords(time=early.time + np.timedelta64(1461, "D"))], "time"
    )
    late = ds.time.dt.year > 2003
    source = satellite(ds, gain=1.2).sel(time=late)
    both = ds[WEATHER].assign(rsds=ds.rsds.where(late)).solar.with_background(source)
    fit = both.solar.fit(model) if model == "adaptive" else model
    ratio = (both.solar.predict(fit) / h0_of(ds)).groupby(late).mean(skipna=False)
    assert_allclose(*ratio, rtol=0.01)  # the two periods have the same weather
    bounds = both.solar.predict_interval(fit)
    before, after = (bounds.upper - bounds.lower).groupby(late).mean(...)
    assert before > after


def test_a_background_alone_gives_estimates_and_fills_gaps():
    ds = stations(days=400)
    source = satellite(ds, gain=1.1)
    alone = ds.drop_vars(list(ds)).solar.with_background(source)
    assert_allclose(alone.solar.predict("worldwide"), source)
    assert_allclose(alone.solar.fill(level=0.9).radiation, source)
    gappy = ds[["rsds"]].where(ds.time.dt.day < 20).solar.with_background(source)
    filled = gappy.solar.fill(neighbours=False)
    assert set(filled.solar.to_dataframe().source) == {"measured", "adaptive_background"}
    assert abs(filled.radiation.mean() / ds.rsds.mean() - 1) < 0.01


def test_fill_gives_the_estimates_of_predict_also_in_polar_night():
    ds = stations(latitudes=(10, 75), days=400, gaps=0.1)
    both = ds[["sund", *WEATHER]].solar.with_background(satellite(ds))
    filled, bounds = both.solar.fill(level=0.9), both.solar.predict_interval("worldwide")
    assert_allclose(filled.radiation, both.solar.predict("worldwide"))
    assert_allclose(filled.upper, bounds.upper)
    assert (filled.radiation.where(h0_of(ds) == 0, 0) == 0).all()


def test_a_short_campaign_adapts_the_background_to_the_site():
    ds = stations()
    source = satellite(ds, gain=1.15)
    campaign = ds[WEATHER].assign(rsds=ds.rsds.where(ds.time < ds.time[180]))
    both = campaign.solar.with_background(source)
    estimate = both.solar.predict(both.solar.fit("adaptive"))
    assert abs(estimate.mean() / ds.rsds.mean() - 1) < 0.02
    assert rmse(estimate, ds) < 0.6 * rmse(source, ds)


def test_a_saved_fit_with_a_background_predicts_what_it_did():
    ds = stations(latitudes=[10.0], days=100)
    estimate = (
        ds[WEATHER].solar.with_background(satellite(ds)).solar.predict(xr.load_dataset(FIXTURE))
    )
    assert_allclose(estimate[[0, 50, 99], 0], [15.689124, 21.130348, 22.630394], rtol=1e-5)  # a pin


def test_check_finds_a_step_with_a_background_alone():
    ds = stations(latitudes=[40.0], days=1460)
    faulty = ds[["rsds"]].where(ds.time < ds.time[1100], 0.85 * ds[["rsds"]])
    suspect = faulty.solar.with_background(satellite(ds)).solar.check().suspect
    assert suspect[1120:].mean() > 0.9 > 0.05 > suspect[:1080].mean()


def test_the_background_survives_a_file_and_a_second_one_replaces_it(tmp_path):
    ds = stations(days=100)
    both = ds[WEATHER].solar.with_background(satellite(ds).assign_attrs(source="Sat"), weight=1)
    both.to_netcdf(tmp_path / "both.nc")
    estimate = xr.load_dataset(tmp_path / "both.nc").solar.predict("worldwide")
    xr.testing.assert_identical(estimate, both.solar.predict("worldwide"))
    assert estimate.attrs["background"] == both.solar.totals(by="month").background == "Sat"
    again = both.solar.with_background(satellite(ds).groupby("time.month").mean())
    assert set(again) == {*WEATHER, "background_level"}


def test_a_grid_without_a_background_says_how_far_off_it_may_be():
    ds = tropics()
    grid = ds.isel(station=0, drop=True).expand_dims(lat=[3.0, 4.0], lon=[5.0, 6.0])
    for result in (grid.solar.predict("worldwide"), grid.solar.totals(by="month")):
        assert "29 % too low" in result.attrs["comment"]
    assert "comment" not in ds.solar.predict("worldwide").attrs
    assert (
        "comment" not in grid.solar.with_background(regular_grid()).solar.predict("worldwide").attrs
    )


def test_a_fit_keeps_a_background_that_covers_half_of_the_record():
    ds = stations(days=730)
    both = ds[["rsds", *WEATHER]].solar.with_background(satellite(ds).sel(time="2002"))
    assert (both.solar.fit("adaptive").background_clearness > 0.2).all()
