"""A marked cell is found, by GDAL, at the right place on the earth."""

import numpy as np
import pyproj
import pytest
import xarray as xr

import xsolar
from xsolar import SolarWarning


def numbered(lat, lon):
    """Each cell holds 1000 times its latitude, plus its longitude east of Greenwich."""
    ds = xr.Dataset(coords={"lat": lat, "lon": lon})
    return ds.assign(mark=1000.0 * ds.lat + ds.lon % 360)


LONGITUDES = {
    "global from 0": (np.arange(0, 360, 10.0), -70),
    "global from 0, in the east": (np.arange(0, 360, 10.0), 170),
    "global from -180": (np.arange(-180, 180, 10.0), -70),
    "float32": (np.arange(0, 360, 0.1, dtype=float).astype("float32"), -70),
    "whole numbers": (np.arange(0, 360, 10), -70),
    "all beyond 180": (np.arange(250, 300, 10.0), -70),
    "across Greenwich": ([340.0, 350, 0, 10], -10),
    "descending": ([30.0, 20, 10, 0], 20),
    "across the date line": ([160.0, 170, -180, -170], 170),
    "beyond the date line": ([160.0, 170, -180, -170], 190),
}


@pytest.mark.parametrize("case", LONGITUDES)
@pytest.mark.parametrize("lat", [[-10.0, 0, 10, 20], [20.0, 10, 0, -10]], ids=["north", "south"])
def test_a_cell_of_a_regular_grid_is_at_its_place(case, lat, save, gdal, cf_errors):
    lon, wanted = LONGITUDES[case]
    path = save(numbered(lat, lon).transpose("lon", "lat"))
    assert gdal.values_at(path, "mark", wanted, 20) == pytest.approx([20_000 + wanted % 360])
    assert cf_errors(path) == []


def test_a_raster_has_its_crs_transform_and_nodata(save, gdal):
    path = save(numbered([40.0, 41, 42], [5.0, 7, 9]).where(lambda ds: ds.lon < 9))
    info = gdal.info(path, "mark")
    assert info["coordinateSystem"]["wkt"].endswith('ID["EPSG",4326]]')
    assert info["geoTransform"] == [4, 2, 0, 42.5, 0, -1]
    assert str(info["bands"][0]["noDataValue"]).lower() == "nan"
    assert np.isnan(gdal.values_at(path, "mark", 9, 41)).all()


def test_a_status_of_zero_is_not_nodata(grid, save, gdal):
    path = save(grid.solar.fit())
    assert gdal.info(path, "status")["bands"][0].get("noDataValue") != 0


def test_a_fit_from_0_to_360_still_predicts_for_its_dataset(save, gdal):
    ds = xsolar.datasets.synthetic(grid=(2, 7), longitude=(0, 360 * 6 / 7), days=60)
    ds = ds.assign_coords(lon=ds.lon.astype("float32")).transpose("lon", "time", "lat")
    fit = ds.solar.fit()
    path = save(fit)
    assert gdal.values_at(path, "a", -51, 60) == pytest.approx([fit.a.isel(lon=6, lat=1).item()])
    xr.testing.assert_equal(ds.solar.predict(xr.load_dataset(path)), ds.solar.predict(fit))


def test_bounds_move_with_their_longitudes(real, save, cf_errors):
    path = save(real("cmip6_rsdt_monthly"))
    back = xr.load_dataset(path)
    assert back.lon.min() < -170
    assert ((back.lon_bnds[:, 0] < back.lon) & (back.lon < back.lon_bnds[:, 1])).all()
    assert cf_errors(path) == []


def test_months_models_and_members_are_bands(grid, save, gdal):
    members = xr.concat([grid.rsds[:2], 2 * grid.rsds[:2]], "member")
    results = {
        "a": grid.solar.fit(by="month"),
        "rmse": grid.solar.compare(["garcia", "ogelman"]),
        "rsds": members.to_dataset(),
    }
    for name, result in results.items():
        cell = result[name].isel(lat=0, lon=2)
        found = gdal.values_at(save(result), name, cell.lon.item(), cell.lat.item())
        assert found == pytest.approx(cell.values.ravel())


@pytest.mark.parametrize("options", [{}, {"decode_coords": "all"}])
@pytest.mark.parametrize(
    ("folder", "name", "inner"),
    [
        ("haduk_daily_12km", "tasmin", {}),
        ("haduk_sun_monthly", "sun", {}),
        ("cordex_eur11_rotated", "tasmin", {}),
        # This extract's first and last rows and columns lie off the spacing of the rest.
        (
            "ukcp18_cpm_rotated",
            "rss",
            {"grid_latitude": slice(1, -1), "grid_longitude": slice(1, None)},
        ),
    ],
)
def test_a_real_cell_is_at_the_place_its_provider_gives(
    folder, name, inner, options, real, save, gdal, cf_errors
):
    ds = real(folder, **options).isel(time=[0], **inner)
    ds[name].values[:] = 0
    ds[name].values[..., 5, 2] = 1
    lon, lat = (ds[n if n in ds else n[:3]][5, 2].item() for n in ("longitude", "latitude"))
    path = save(ds.transpose(*reversed(ds[name].dims), ...))
    assert gdal.values_at(path, name, lon, lat) == [1]
    assert cf_errors(path) == []


def test_a_rotated_grid_without_latitude_gains_it(real, save, gdal, cf_errors):
    ds = real("cordex_eur44_no_latlon").isel(time=[0])
    # The origin of the rotated system lies opposite its pole (162° W, 39.25° N).
    origin = ds.tasmax.sel(rlon=0, rlat=0, method="nearest")
    path = save(ds)
    assert gdal.values_at(path, "tasmax", 18, 50.75) == pytest.approx(origin.values)
    assert xr.load_dataset(path).lat.ndim == 2
    assert cf_errors(path) == []


def test_an_estimate_on_a_real_projected_grid_is_placed(data_dir, save, gdal, cf_errors):
    files = sorted((data_dir / "netcdf" / "haduk_daily_12km").glob("*.nc"))
    ds = xr.merge(map(xr.load_dataset, files), compat="override").isel(time=slice(3))
    estimate = ds.solar.predict("hargreaves_samani", "fao56")
    path = save(estimate)
    # Greenwich observatory is at 538,900 E, 177,300 N on the British National Grid.
    cell = estimate.sel(
        projection_x_coordinate=538_900, projection_y_coordinate=177_300, method="nearest"
    )
    assert gdal.values_at(path, "estimate", 0, 51.478) == pytest.approx(cell.values)
    assert cf_errors(path) == []
    assert "bounds" not in xr.load_dataset(path).time.attrs


@pytest.mark.parametrize("described_by", ["cf", "cf with offsets in metres", "wkt"])
@pytest.mark.parametrize(("unit", "metres"), [("m", 1), ("km", 1000)])
def test_projected_axes_are_placed_in_any_unit(unit, metres, described_by, save, gdal, cf_errors):
    cf = pyproj.CRS("EPSG:32632").to_cf()
    wkt = {"crs_wkt": cf.pop("crs_wkt")}
    if described_by == "cf":
        cf["false_easting"] /= metres
    x, y = np.array([480e3, 490e3, 500e3, 510e3]), np.array([5.52e6, 5.53e6, 5.54e6])
    ds = xr.Dataset(
        {"mark": (("y", "x"), np.arange(12.0).reshape(3, 4))},
        {"x": ("x", x / metres, {"units": unit}), "y": ("y", y / metres, {"units": unit})},
    ).assign(utm=((), 0, wkt if described_by == "wkt" else cf))
    # Zone 32's central meridian, 9° E, has easting 500 km, and 50° N on it northing 5538.6 km.
    path = save(ds)
    for file in (path, save(xr.load_dataset(path).drop_vars(["lat", "lon"]))):
        assert gdal.values_at(file, "mark", 9, 50) == [10]
        assert xr.load_dataset(file).lon[2, 2] == pytest.approx(9)
        assert cf_errors(file) == []


def test_a_single_row_or_cell_becomes_points(real, save, gdal, cf_errors):
    path = save(numbered([45.0], [5.0, 6]))
    assert gdal.features(path) == [([5, 45], {"mark": 45_005}), ([6, 45], {"mark": 45_006})]
    assert cf_errors(path) == []
    cell = real("cordex_eur11_rotated").isel(rlat=1, rlon=2)
    path = save(cell)
    assert gdal.features(path)[0][0] == pytest.approx([cell.lon.item(), cell.lat.item()])
    assert cf_errors(path) == []


def test_a_grid_with_no_mapping_can_be_warped_by_its_positions(real, save, gdal, cf_errors):
    ds = real("cordex_eur11_rotated").isel(time=0).drop_vars("rotated_latitude_longitude")
    ds = ds.drop_vars(["rlat", "rlon"])
    ds.tasmin.values[:] = 0
    ds.tasmin.values[1:4, 1:4] = 1
    path = save(ds)
    assert cf_errors(path) == []
    warped = path.with_suffix(".tif")
    gdal.run("gdalwarp", "-geoloc", "-t_srs", "EPSG:4326", f'NETCDF:"{path}":tasmin', warped)
    for at, value in (((2, 2), 1), ((7, 2), 0)):
        assert gdal.values_at(warped, None, ds.lon[at].item(), ds.lat[at].item()) == [value]


def test_an_uneven_grid_is_saved_with_a_warning(save):
    with pytest.warns(SolarWarning, match="'lat' is not evenly spaced"):
        save(numbered([0.0, 1, 2, 7], [0.0, 1]))


def test_a_broken_grid_mapping_does_not_stop_the_save(save):
    ds = numbered([0.0, 1], [0.0, 1]).assign(crs=((), 0, {"grid_mapping_name": "flat_earth"}))
    with pytest.warns(SolarWarning, match="grid mapping 'crs' cannot be read"):
        np.testing.assert_array_equal(xr.load_dataset(save(ds)).mark, ds.mark)


def test_latitude_and_longitude_beside_their_dimensions_get_a_warning(save, cf_errors):
    ds = numbered([10.0, 11, 12, 13], [20.0, 21, 22]).swap_dims(lat="row", lon="column")
    with pytest.warns(SolarWarning, match=r"ds.swap_dims\(\{'row': 'lat', 'column': 'lon'\}\)"):
        assert cf_errors(save(ds)) == []
