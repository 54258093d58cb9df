import dask.array as da
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from tests.reference import no_compute, stations

KM_PER_DEGREE = 111.195


@pytest.fixture
def fit():
    """Three stations on the equator, astride the date line, with a = 0.1, 0.2 and 0.4."""
    ds = stations(latitudes=[0, 0, 0])
    ds = ds.assign_coords(lon=("station", [179, -179, -176.0]), elevation=("station", [0, 0, 2000]))
    return ds.solar.fit().assign(a=("station", [0.1, 0.2, 0.4]))


def at(lon, lat=0.0, **more):
    return xr.Dataset(coords={"lat": lat, "lon": lon, **more})


def test_weights_fall_with_great_circle_distance(fit):
    carried = fit.solar.interpolate(at(180.0), power=2)
    assert_allclose(carried.a, np.average([0.1, 0.2, 0.4], weights=[1, 1, 1 / 16]))
    assert_allclose(carried.distance, KM_PER_DEGREE, rtol=1e-5)


def test_distance_agrees_with_pyproj(fit):
    from pyproj import Geod

    expected = Geod(a=6371008.8, f=0).inv(179, 0, 120, 65)[2] / 1000
    assert_allclose(fit.solar.interpolate(at(120.0, 65.0)).distance, expected)


def test_elevation_counts_as_distance(fit):
    carried = fit.solar.interpolate(at(180.0, elevation=2000), elevation=True, power=1)
    apart = [*[np.hypot(KM_PER_DEGREE, 200)] * 2, 4 * KM_PER_DEGREE]
    assert_allclose(carried.a, np.average([0.1, 0.2, 0.4], weights=np.reciprocal(apart)), rtol=1e-5)


def test_a_donor_keeps_its_own_coefficients(fit):
    assert_allclose(fit.solar.interpolate(fit).a, fit.a, rtol=1e-6)


def test_failed_stations_are_ignored(fit):
    fit.status[1] = 3
    carried = fit.solar.interpolate(at(-179.0), neighbours=1)
    assert_allclose([carried.a, carried.distance], [0.1, 2 * KM_PER_DEGREE], rtol=1e-5)


def test_beyond_the_maximum_distance_there_is_no_fit(fit):
    carried = fit.solar.interpolate(at([170.0, 178.0]), max_distance=150)
    assert_allclose(carried.a, [np.nan, 0.1])
    assert carried.status.values.tolist() == [1, 0]
    assert_allclose(carried.distance, [9 * KM_PER_DEGREE, KM_PER_DEGREE], rtol=1e-5)


def test_a_result_without_any_coefficient_says_why(fit):
    with pytest.warns(xsolar.SolarWarning, match="all NaN.*a station with a good fit within 1 km"):
        fit.solar.interpolate(at([90.0]), max_distance=1)
    with pytest.warns(xsolar.SolarWarning, match="all NaN.*another station"):
        fit.isel(station=[0]).solar.leave_one_out()


def test_no_metric_is_carried_over(fit):
    carried = fit.solar.interpolate(at(180.0))
    assert set(carried) == {"a", "b", "distance", "status"}


def test_two_stations_cannot_tell_the_error_of_interpolating(fit):
    carried = fit.isel(station=[0, 1]).solar.interpolate(at(180.0))
    with pytest.raises(xsolar.FitError, match="errors measured at each station"):
        stations().solar.predict_interval(carried)


def test_leaving_one_out_equals_dropping_each_station(fit):
    left_out = fit.solar.leave_one_out(neighbours=2)
    for name in fit.station.values:
        others = fit.drop_sel(station=name)
        expected = others.solar.interpolate(fit.sel(station=name), neighbours=2)
        xr.testing.assert_allclose(left_out.sel(station=name), expected)


@pytest.mark.parametrize("lazy_fit", [False, True])
def test_monthly_fits_reach_a_lazy_grid_and_predict_there(lazy_fit):
    ds = stations(latitudes=(45, 46, 47))
    sunshine = (
        ("time", "lat", "lon"),
        da.full((1096, 6, 4), 4.0, chunks=(400, 2, 3)),
        ds.sund.attrs,
    )
    grid = xr.Dataset(
        {"sund": sunshine}, {"time": ds.time, "lat": np.arange(43.0, 49), "lon": [4, 5, 6, 7.0]}
    )
    fit = (ds.chunk(time=300, station=2) if lazy_fit else ds).solar.fit(by="month")
    with no_compute():
        carried = fit.solar.interpolate(grid)
        estimate = grid.solar.predict(carried)
    assert carried.a.dims == ("month", "lat", "lon")
    assert carried.a.chunks[1:] == grid.sund.chunks[1:]
    station = ds.assign(sund=xr.full_like(ds.sund, 4)).solar.predict(fit).sel(station="S1")
    assert_allclose(estimate.sel(lat=46, lon=6), station, rtol=1e-6)


def test_adaptive_at_an_unseen_station_beats_its_own_angstrom_prescott(meteoswiss):
    ds, odd = meteoswiss.drop_vars("clt"), meteoswiss.time.dt.year % 2 == 1
    train, test = ds.sel(time=~odd), ds.sel(time=odd)
    unseen = train.solar.fit("adaptive").solar.leave_one_out()
    assert test.solar.score(test.solar.predict(unseen)).rmse.mean() < 1.72


def test_donors_with_different_inputs_warn():
    ds = stations()
    ds.clt[:, 0] = np.nan
    with pytest.warns(xsolar.SolarWarning, match="Only some stations of this fit use cloud"):
        ds.solar.fit("adaptive").solar.leave_one_out()


@pytest.mark.parametrize(
    ("places", "options", "message"),
    [
        (xr.Dataset(coords={"lat": 0.0}), {}, "to a Dataset needs longitude"),
        (at(0.0), {"elevation": True}, "to a Dataset needs elevation"),
        (at(0.0), {"max_distance": -5}, "max_distance a positive number of km"),
        ((0, 0), {}, "as a Dataset with latitude and longitude"),
    ],
)
def test_a_wrong_call_names_the_fix(fit, places, options, message):
    with pytest.raises(xsolar.SolarError, match=message):
        fit.solar.interpolate(places, **options)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_place_beyond_the_pole_is_refused(lazy):
    ds = xsolar.datasets.synthetic(2, days=60)
    swapped = ds.assign_coords(lat=ds.lat.copy(data=[120.0, 47]))
    with pytest.raises(xsolar.InputError, match="'lat' has the value 120, beyond ±90°"):
        ds.solar.fit().solar.interpolate(swapped.chunk() if lazy else swapped)


def test_a_fit_that_was_opened_undecoded_has_no_fill_value_among_its_donors(tmp_path):
    ds = xsolar.datasets.synthetic(2, days=60)
    fit = ds.solar.fit()
    fit["a"][0] = np.nan
    fit.solar.to_netcdf(tmp_path / "fit.nc")
    undecoded = xr.load_dataset(tmp_path / "fit.nc", mask_and_scale=False)
    np.testing.assert_allclose(undecoded.solar.interpolate(ds).a, fit.a[1].item())
