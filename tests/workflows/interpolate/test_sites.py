"""Twins and copies count as one site, for totals and for fits."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from xsolar.workflows.interpolate import sites

AREA = xsolar.grid((6, 45, 10, 48), 1)


@pytest.fixture(scope="module")
def ds():
    region = {"latitude": (45, 48), "longitude": (6, 10)}
    return xsolar.datasets.synthetic(10, days=365, variables=["rsds", "sund"], **region)


def with_copies(result, degrees=0.0, change=None):
    """Every second station again, so far to the north, and with its values changed."""
    copies = result.isel(station=slice(None, None, 2))
    copies = copies.assign_coords(station=list("ABCDE"), lat=copies.lat.variable + degrees)
    copies = copies.assign({name: copies[name] * factor for name, factor in (change or {}).items()})
    return xr.concat([result, copies], "station")


@pytest.mark.parametrize("degrees", [0, 0.005, 0.05])
def test_copies_change_neither_a_map_nor_its_error(ds, degrees):
    totals = ds.solar.totals(by="mean_year")
    both = with_copies(totals, degrees)
    xr.testing.assert_allclose(both.solar.interpolate(AREA), totals.solar.interpolate(AREA))
    unseen = both.solar.leave_one_out()
    xr.testing.assert_allclose(unseen.isel(station=slice(10)), totals.solar.leave_one_out())
    # A copy is mapped with the H0 of its stated latitude: 20 kWh m-2 less for each degree north.
    assert_allclose(unseen.error[10:], unseen.error[:10:2] - 19.5 * degrees, atol=degrees + 1e-6)


def test_twin_sensors_are_left_out_together(ds):
    totals = ds.solar.totals(by="mean_year")
    both = with_copies(totals, 0.002, dict.fromkeys(["total", "lower", "upper"], 1.002))
    alone, unseen = totals.solar.leave_one_out(), both.solar.leave_one_out().isel(station=slice(10))
    assert_allclose(unseen.distance, alone.distance)
    assert_allclose(unseen.upper - unseen.lower, alone.upper - alone.lower, rtol=0.02)


@pytest.mark.parametrize(("degrees", "change"), [(0, None), (0.05, None), (0.002, {"a": 1.0001})])
def test_copies_change_neither_an_interpolated_fit_nor_its_interval(ds, degrees, change):
    fit = ds.solar.fit()
    both = with_copies(fit, degrees, change)
    assert_allclose(both.solar.leave_one_out().a[:10], fit.solar.leave_one_out().a, rtol=1e-4)
    carried, expected = both.solar.interpolate(AREA), fit.solar.interpolate(AREA)
    assert_allclose(carried.a, expected.a, rtol=1e-4)
    assert_allclose(carried.leave_one_out_errors, expected.leave_one_out_errors, rtol=1e-2)


def test_two_sites_listed_twice_are_still_too_few_for_an_interval(ds):
    fit = ds.solar.fit().isel(station=[0, 1, 0, 1]).assign_coords(station=list("abcd"))
    with pytest.raises(xsolar.FitError, match="3 stations or more"):
        ds.solar.predict_interval(fit.solar.interpolate(ds))


def test_a_dense_network_and_a_summit_above_a_valley_stay_apart():
    lat, lon = np.meshgrid(np.arange(10) * 0.005, np.arange(10) * 0.005)
    farm = np.column_stack([lat.ravel(), lon.ravel(), np.zeros(100)])
    assert len(sites.find(farm, np.arange(100.0)[:, None]).first) == 100
    alps = np.array([[46, 8, 600], [46.01, 8, 1900], [46.005, 8, 650], [47, 9, 400], [45, 7, 200]])
    assert sites.find(alps, np.arange(5.0)[:, None]).site.tolist() == [0, 1, 0, 2, 3]


@pytest.mark.parametrize("flag", [True, False])
def test_numpys_flag_for_elevation_is_pythons(ds, flag):
    for result in (ds.solar.fit(), ds.solar.totals()):
        expected = result.solar.leave_one_out(elevation=flag)
        xr.testing.assert_identical(result.solar.leave_one_out(elevation=np.bool_(flag)), expected)
