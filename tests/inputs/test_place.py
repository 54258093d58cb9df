import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from xsolar.errors import InputError
from xsolar.inputs import place
from xsolar.inputs.storage import laziness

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
    return place.position(place.with_position_coords(ds), "latitude")


@pytest.mark.parametrize(("y", "x"), [("rlat", "rlon"), ("lat", "lon")])
def test_rotated_latitude_is_never_true_latitude_even_in_degrees_north(y, x):
    ds = grid(POLE, y, x, {"units": "degrees_north"}, {"units": "degrees_east"})
    assert_allclose(latitude(ds), [[50.75], [51.75]])
    assert_allclose(latitude(ds.isel({y: 1, x: 0})), 51.75)
    assert_allclose(latitude(ds.isel({y: 1})), [51.75])
    assert_allclose(place.position(place.with_position_coords(ds), "longitude"), 18)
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


def in_crs(crs, x, y, units=None):
    axes = {n: (n, [v], {"units": units} if units else {}) for n, v in (("x", x), ("y", y))}
    return place.with_position_coords(xr.Dataset({"crs": ((), 0, pyproj.CRS(crs).to_cf())}, axes))


GEOSTATIONARY = "+proj=geos +h=35786023 +lon_0=-75 +sweep=x +ellps=GRS80"
BOUND = "+proj=utm +zone=32 +ellps=intl +towgs84=-87,-98,-121"


@pytest.mark.parametrize(
    ("crs", "x", "y", "units", "expected"),
    [
        # The origins of the projections, as EPSG defines them.
        (27572, 600e3, 2200e3, "m", (46.8, 2.33723)),
        (4807, 0, 52, None, (46.8, 2.33723)),
        (31281, 0, 0, "m", (0, 28 - 17 - 2 / 3)),
        (7405, 400, -100, "km", (49, -2)),
        (2263, 984250, 0, "US survey foot", (40 + 1 / 6, -74)),
        (BOUND, 500e3, 0, "m", (0, 9)),
        # The worked example of the GOES-R product user's guide.
        (GEOSTATIONARY, -0.024052, 0.095340, "rad", (33.846162, -84.690932)),
    ],
)
def test_positions_are_in_degrees_from_greenwich_in_any_system(crs, x, y, units, expected):
    ds = in_crs(crs, x, y, units)
    found = [place.position(ds, role).item() for role in ("latitude", "longitude")]
    assert_allclose(found, expected, atol=1e-4)


def test_the_extended_form_of_grid_mapping_names_that_of_the_axes():
    ds = grid(POLE).assign(wgs84=((), 0, {"grid_mapping_name": "latitude_longitude"}))
    ds.tas.attrs["grid_mapping"] = "wgs84: lat lon crs: rlon rlat"
    assert_allclose(latitude(ds[["wgs84", "tas", "crs"]]), [[50.75], [51.75]])


def stations(lat):
    time = pd.date_range("2001-06-21", periods=3)
    return xr.Dataset({"lat": (("time", "station")[-np.ndim(lat) :], lat)}, {"time": time})


@pytest.fixture(params=["in memory", "lazy", "lazy and large"])
def held(request, monkeypatch):
    if request.param == "lazy and large":
        monkeypatch.setattr(laziness, "_SMALL", 0)
    return (lambda ds: ds) if request.param == "in memory" else lambda ds: ds.chunk(time=1)


def test_a_position_may_be_repeated_along_time(held):
    repeated = held(stations([[10, np.nan], [np.nan, 50], [10, 50]]))
    h0 = repeated.solar.h0()
    assert bool(h0.chunks) == bool(repeated.chunks)
    assert_allclose(h0.transpose("station", ...), stations([10, 50]).solar.h0().T)


def test_a_latitude_that_moves_or_lies_beyond_a_pole_is_refused(held):
    with pytest.raises(InputError, match="'lat' varies along 'time'"):
        held(stations([[10], [10], [11]])).solar.h0().compute()
    with pytest.raises(InputError, match="'lat' has the value 120, beyond ±90°"):
        held(stations([120, 50])).solar.h0().compute()


def test_small_lazy_positions_are_seen_but_no_measurement_is_computed_for_them():
    ds = stations([10.0, 50]).chunk()
    assert place.position(ds, "latitude").chunks is None
    ds["tas"] = xr.ones_like(ds.lat).expand_dims(time=ds.time)
    assert place.position(ds.assign(lat=ds.lat * ds.tas.max("time")), "latitude").chunks


CODES = [("elevation", -9999), ("elevation", -999.9), ("elevation", -99), ("elevation", 32767)]
CODES += [("lon", -999.9), ("lon", 1e20), ("lat", -99.99), ("lat", 9999)]


@pytest.mark.filterwarnings("ignore::xsolar.SolarWarning")
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(("name", "code"), CODES)
def test_a_code_for_a_position_gives_the_results_of_a_missing_one(name, code, lazy):
    ds = xsolar.datasets.synthetic(3, days=40, variables=["sund"])
    results = []
    for value in (np.nan, code):
        changed = ds.assign_coords({name: ds[name].where(ds.station != ds.station[0], value)})
        changed[name] = changed[name].astype("float32")
        changed = changed.chunk(station=2) if lazy else changed
        role = {"lat": "latitude", "lon": "longitude"}.get(name, name)
        assert np.isnan(place.position(changed, role)[0])
        results.append([changed.solar.predict("worldwide"), changed.solar.clear_sky()])
    np.testing.assert_array_equal(*results)


@pytest.mark.filterwarnings("ignore::xsolar.SolarWarning")
@pytest.mark.parametrize(("name", "code"), CODES)
def test_a_code_for_a_position_is_missing_in_a_table_an_argument_and_a_declaration(name, code):
    role = {"lat": "latitude", "lon": "longitude"}.get(name, name)
    frame = pd.DataFrame({"date": ["2020-01-01"], "x": 1.0})
    sites = pd.DataFrame({"station": ["station"], "lat": 1.0, name: code})
    for ds in (
        xsolar.read_table(frame.assign(**{name: code})),
        xsolar.read_table(frame, station_list=sites),
        xsolar.read_table(frame, **{role: code}),
        xsolar.read_table(frame).solar.declare(**{role: code}),
    ):
        position = place.position(ds, role)
        assert position is None or position.isnull().all()


def test_a_number_that_is_a_code_in_one_role_is_a_position_in_another():
    ds = xr.Dataset(coords={"lon": -99.9, "elevation": 999})
    assert (place.position(ds, "longitude"), place.position(ds, "elevation")) == (-99.9, 999)
    grid = xr.Dataset({"elevation": (("y", "x"), [[-99, -32768]])})
    np.testing.assert_array_equal(place.position(grid, "elevation"), [[-99, np.nan]])
