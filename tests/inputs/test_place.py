import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from xsolar.errors import InputError
from xsolar.inputs import place

# The origin of this rotated grid lies at 50.75° N, 18° E.
POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}


def grid(mapping, y="rlat", x="rlon", y_attrs=None, x_attrs=None):
    return xr.Dataset(
        {
            "tas": (("time", y, x), np.ones((1, 2, 1)), {"grid_mapping": "crs"}),
            "crs": ((), 0, mapping),
        },
        {
            "time": pd.date_range("2001-06-21", periods=1),
            y: (y, [0.0, 1.0], y_attrs),
            x: (x, [0.0], x_attrs),
        },
    )


def latitude(ds):
    return place.position(place.located(ds), "latitude")


@pytest.mark.parametrize(("y", "x"), [("rlat", "rlon"), ("lat", "lon")])
def test_rotated_latitude_is_never_true_latitude_even_in_degrees_north(y, x):
    ds = grid(POLE, y, x, {"units": "degrees_north"}, {"units": "degrees_east"})
    assert_allclose(latitude(ds), [[50.75], [51.75]])
    assert_allclose(latitude(ds.isel({y: 1, x: 0})), 51.75)
    assert_allclose(latitude(ds.isel({y: 1})), [51.75])
    assert_allclose(place.position(place.located(ds), "longitude"), 18)
    with pytest.raises(InputError, match="axis of a rotated or projected grid, not true latitude"):
        ds.solar.declare(latitude=y)


def test_a_rotated_grid_without_its_pole_is_refused():
    ds = grid(POLE, y_attrs={"units": "degrees_north"}).drop_vars("crs")
    with pytest.raises(InputError, match=r"needs latitude.*'rlat' is an axis of a rotated"):
        ds.solar.h0()


def test_a_regridded_file_that_kept_its_pole_is_refused():
    ds = grid(POLE, "lat", "lon", {"standard_name": "latitude"}, {"standard_name": "longitude"})
    with pytest.raises(InputError, match="If it was regridded, drop 'crs'"):
        ds.solar.h0()


def test_projected_axes_in_kilometres_are_placed():
    mapping = {
        "grid_mapping_name": "lambert_conformal_conic",
        "longitude_of_central_meridian": -100.0,
        "latitude_of_projection_origin": 42.5,
        "standard_parallel": [25.0, 60.0],
    }
    ds = grid(mapping, "y", "x", {"units": "km"}, {"units": "km"})
    # A degree is 111.1 km, and the map's scale there is 0.953.
    assert_allclose(latitude(ds), [[42.5], [42.5 + 1 / 111.1 / 0.953]], atol=1e-4)


def test_a_broken_grid_mapping_is_reported():
    with pytest.raises(InputError, match="The grid mapping 'crs' cannot be read"):
        grid({"grid_mapping_name": "flat_earth"}, "y", "x").solar.h0()
