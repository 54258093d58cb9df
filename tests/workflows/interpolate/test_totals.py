import dask
import numpy as np
import pyproj
import pytest
import rioxarray
import xarray as xr

import xsolar
from xsolar import InputError, SolarError, SolarWarning

AREA = xsolar.grid((6, 45, 10, 48), 0.5)


def refuse(*_, **__):
    raise AssertionError("computed")


def h0(lat):
    """The mean of each month, in MJ m-2 d-1."""
    days = xr.Dataset(coords={"time": xr.date_range("2001", periods=365), "lat": lat})
    return days.solar.h0().groupby("time.month").mean()


def stations(count=30, lat=(45, 48), lon=(6, 10), total=1200.0, error=0.0):
    places = np.random.default_rng(0).uniform(*zip(lat, lon, (0, 2500), strict=True), (count, 3))
    coords = {n: ("station", v) for n, v in zip(("lat", "lon", "elevation"), places.T, strict=True)}
    ds = xr.Dataset(coords=coords)
    total = total(ds) if callable(total) else xr.full_like(ds.lat, total)
    total = total.drop_attrs(deep=False).assign_attrs(units="kWh m-2")
    return ds.assign(total=total, lower=total * (1 - error), upper=total * (1 + error))


def sunnier_above(ds):
    return h0(ds.lat).mean("month") * 45 * np.exp(0.08 * ds.elevation / 1000)


def at(lat, lon, **more):
    return xr.Dataset(
        coords={n: ("site", np.ravel(v)) for n, v in dict(lat=lat, lon=lon, **more).items()}
    )


def width(mapped):
    return (mapped.upper - mapped.lower) / mapped.total


def test_an_even_clearness_follows_h0_in_each_month_far_beyond_the_stations():
    mapped = stations(total=lambda ds: h0(ds.lat) / 2).solar.interpolate(at([30, 60, 80], [8] * 3))
    np.testing.assert_allclose(mapped.total, h0(mapped.lat) / 2, rtol=1e-3, atol=1e-3)
    assert mapped.upper.sel(month=12)[-1] == 0
    assert mapped.total.units == "kWh m-2"


def test_one_month_maps_as_it_does_among_the_others():
    totals = stations(total=lambda ds: h0(ds.lat) * (0.3 + ds.lon / 40))
    july = totals.sel(month=7).solar.interpolate(AREA)
    xr.testing.assert_allclose(july, totals.solar.interpolate(AREA).sel(month=7))


def test_the_band_widens_with_distance_and_far_cells_can_be_masked():
    totals = stations(1, lat=(0, 0), lon=(0, 0))
    mapped = totals.solar.interpolate(at([0] * 4, [0, 1, 3, 10]), max_distance=500)
    np.testing.assert_allclose(mapped.distance, 111.195 * mapped.lon, rtol=1e-4)
    assert mapped.total.isnull().values.tolist() == [False, False, False, True]
    assert (np.diff(width(mapped)[:3]) > 0).all()


def test_an_uncertain_station_counts_less():
    def pull(error):
        totals = stations()
        for name, value in {"total": 0, "lower": -error, "upper": error}.items():
            totals[name][0] = 1400 * (1 + value)
        return totals.solar.interpolate(at(totals.lat[0], totals.lon[0])).total.item() - 1200

    assert abs(pull(0.2)) < pull(0) / 4


def test_many_estimated_stations_do_not_average_their_bias_away():
    assert (width(stations(200, error=0.1).solar.interpolate(AREA)) > 0.16).all()


def test_uncertain_stations_still_show_the_pattern_that_they_agree_on():
    def eastwards(ds):
        return h0(ds.lat).mean("month") * (30 + 2 * ds.lon)

    totals = stations(100, total=eastwards, error=0.1)
    assert abs(totals.solar.leave_one_out().error / totals.total).mean() < 0.015


def test_one_station_maps_onto_one_place():
    here = xr.Dataset(coords={"lat": 46.0, "lon": 8.0})
    alone = here.assign(total=1200.0)
    assert alone.solar.interpolate(here).total == pytest.approx(1200)
    with pytest.warns(xsolar.SolarWarning, match="no place has another station"):
        assert alone.solar.leave_one_out().total.isnull()


def test_elevation_is_used_where_the_area_has_it():
    totals, sites = (
        stations(total=sunnier_above),
        at([46] * 3, [8] * 3, elevation=[0, 2000, np.nan]),
    )
    mapped = totals.solar.interpolate(sites)
    np.testing.assert_allclose(mapped.total, sunnier_above(sites), rtol=0.005)
    flat = totals.solar.interpolate(sites, elevation=False).total
    assert flat[0] == flat[1] == flat[2]
    with pytest.warns(SolarWarning, match="stations have no elevation, so that of the area"):
        unused = totals.drop_vars("elevation").solar.interpolate(sites).total
    np.testing.assert_allclose(unused, [flat[0], flat[0], np.nan])


def test_a_station_without_elevation_still_counts():
    totals = stations()
    totals["elevation"][3] = np.nan
    with pytest.warns(SolarWarning, match="1 of 30 stations have no elevation"):
        assert totals.solar.leave_one_out().error.notnull().all()


def heights(path, epsg):
    """A raster of int16 around 8° E, 46.5° N, with its nodata value in one corner."""
    x, y = pyproj.Transformer.from_crs(4326, epsg, always_xy=True).transform(8, 46.5)
    steps = np.arange(-2, 3) * (0.1 if epsg == 4326 else 10_000)
    values = 100 * np.arange(25, dtype=np.int16).reshape(5, 5)
    values[0, 0] = -32768
    raster = xr.DataArray(values, {"y": y - steps, "x": x + steps}).rio.write_crs(epsg)
    raster.rio.write_nodata(-32768).rio.to_raster(path)
    return path


@pytest.mark.parametrize("epsg", [4326, 3035])
@pytest.mark.parametrize(
    "opened",
    [
        rioxarray.open_rasterio,
        lambda path: rioxarray.open_rasterio(path, masked=True, chunks=3).squeeze(drop=True),
        lambda path: xr.open_dataset(path, engine="rasterio"),
    ],
)
def test_a_raster_of_heights_in_any_system_comes_back_as_a_raster(tmp_path, gdal, epsg, opened):
    raster = opened(heights(tmp_path / "heights.tif", epsg))
    mapped = stations(total=sunnier_above).solar.interpolate(raster)
    assert mapped.total.dims == ("y", "x")
    assert mapped.total.isnull().values.nonzero() == (0, 0)
    mapped.solar.to_geotiff(tmp_path / "map.tif")
    mapped.solar.to_netcdf(tmp_path / "map.nc")
    expected = sunnier_above(at(46.5, 8, elevation=1200)).item()
    for file, name in (("map.tif", None), ("map.nc", "total")):
        assert gdal.values_at(tmp_path / file, name, 8, 46.5)[0] == pytest.approx(
            expected, rel=2e-3
        )


def test_a_raster_of_something_else_is_not_taken_for_heights(tmp_path):
    raster = rioxarray.open_rasterio(heights(tmp_path / "rain.tif", 4326)).assign_attrs(units="K")
    assert "elevation" not in stations().solar.interpolate(raster).interpolation


def test_leaving_out_does_not_see_the_stations_own_total():
    totals = stations(total=sunnier_above)
    truth = totals.total.copy()
    for name in ("total", "lower", "upper"):
        totals[name][:2] *= [1.2, np.nan]
    unseen = totals.solar.leave_one_out()
    np.testing.assert_allclose(unseen.total[:2], truth[:2], rtol=0.03)
    np.testing.assert_allclose(unseen.error[:2], [-0.2 * truth[0], np.nan], rtol=0.15)
    assert (unseen.distance > 0).all()


def test_lazy_totals_give_the_same_map_lazily():
    totals = stations(total=lambda ds: h0(ds.lat) * (0.3 + ds.lon / 40), error=0.02)
    with dask.config.set(scheduler=refuse):
        lazy = totals.chunk(station=7, month=5)
        results = lazy.solar.interpolate(AREA), lazy.solar.leave_one_out()
    assert all(result.total.chunks for result in results)
    xr.testing.assert_identical(results[0].compute(), totals.solar.interpolate(AREA))
    xr.testing.assert_identical(results[1].compute(), totals.solar.leave_one_out())


@pytest.mark.parametrize("by", ["year", "month", "mean_year"])
def test_saved_totals_map_onto_any_dataset(tmp_path, by):
    region = {"latitude": (45, 48), "longitude": (6, 10), "variables": ["rsds"], "days": 365}
    totals = xsolar.datasets.synthetic(4, **region).solar.totals(by=by)
    totals.solar.to_netcdf(tmp_path / "totals.nc")
    area = xsolar.datasets.synthetic(grid=(3, 4), **region)
    mapped = xr.load_dataset(tmp_path / "totals.nc").solar.interpolate(area)
    assert mapped.total.dims == (*totals.total.dims[:-1], "lat", "lon")
    np.testing.assert_allclose(mapped.total, totals.solar.interpolate(area).total)


def test_a_saved_map_follows_cf(tmp_path, cf_errors):
    stations(3).solar.interpolate(AREA).solar.to_netcdf(tmp_path / "map.nc")
    assert cf_errors(tmp_path / "map.nc") == []


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda t: t.solar.interpolate((6, 45, 10, 48)), InputError, r"xsolar\.grid"),
        (lambda t: t.solar.interpolate(AREA, power=1), SolarError, "Leave out neighbours"),
        (lambda t: t.solar.interpolate(AREA, max_distance=0), SolarError, "positive number"),
        (lambda t: t.solar.interpolate(AREA, elevation=True), InputError, "needs elevation"),
        (lambda t: t.solar.interpolate(at(100, 8)), InputError, "beyond ±90"),
        (lambda t: t.drop_vars("lon").solar.interpolate(AREA), InputError, "needs longitude"),
        (lambda t: (t * np.nan).solar.interpolate(AREA), InputError, "No station has"),
        (lambda t: t.solar.interpolate(xsolar.grid((0, 0, 90, 90), 1e-3)), SolarError, "lazy"),
    ],
)
def test_what_cannot_be_mapped_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call(stations())


def test_a_map_without_any_value_says_why():
    region = {"latitude": (46, 47), "longitude": (7, 8)}
    totals = xsolar.datasets.synthetic(2, days=365, variables=["rsds"], **region).solar.totals()
    with pytest.warns(xsolar.SolarWarning, match="all NaN: .* within 100 km"):
        totals.solar.interpolate(xsolar.grid((46, 7, 47, 8), 0.5), max_distance=100)
