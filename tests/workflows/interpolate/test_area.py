import numpy as np
import pyproj
import pytest

import xsolar


def test_the_bounds_are_the_outer_edges_of_the_cells():
    area = xsolar.grid((-74, -34, -34, 6), resolution=0.05)
    assert dict(area.sizes) == {"lat": 800, "lon": 800}
    assert area.lon[[0, -1]].values.tolist() == [-73.975, -34.025]
    assert area.lat[[0, -1]].values.tolist() == [-33.975, 5.975]


def test_the_last_cells_reach_beyond_bounds_that_they_do_not_divide_but_not_the_pole():
    area = xsolar.grid((0, 85.5, 5, 90), 2)
    assert (area.lon.values.tolist(), area.lat.values.tolist()) == ([1, 3, 5], [86.5, 88.5])


def test_a_grid_across_the_date_line_is_in_one_piece():
    assert xsolar.grid((170, -20, -170, -10), 5).lon.values.tolist() == [172.5, 177.5, 182.5, 187.5]


@pytest.mark.parametrize(
    "bounds",
    [(10, 50, 5, 55), (0, 5, 1, 4), (30, 120, 40, 130), (0, 0, 1), "Peru", (0, np.nan, 1, 1)],
)
def test_bounds_that_are_no_box_are_refused(bounds):
    with pytest.raises(xsolar.SolarError, match="west, south, east and north"):
        xsolar.grid(bounds, 0.5)


@pytest.mark.parametrize("resolution", [0, -1, np.nan, 1000, "0.1", 1e-9])
def test_a_resolution_that_is_not_in_degrees_is_refused(resolution):
    with pytest.raises(xsolar.SolarError, match="resolution"):
        xsolar.grid((0, 0, 10, 10), resolution)


def test_a_fit_can_be_carried_onto_it():
    carried = (
        xsolar.datasets.nepal().solar.fit().solar.interpolate(xsolar.grid((80, 26, 88, 31), 1))
    )
    assert carried.a.notnull().sum() == 40


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        (4326, (0.1, 0.01, 5.5, 0.01, -0.1, 48)),
        (32632, (9000, 900, 250_000, 900, -9000, 5_300_000)),
    ],
)
def test_a_turned_raster_has_each_cell_where_its_transform_puts_it(tmp_path, crs, transform):
    rasterio, rioxarray = pytest.importorskip("rasterio"), pytest.importorskip("rioxarray")
    affine, path = rasterio.Affine(*transform), tmp_path / "heights.tif"
    layout = {"width": 5, "height": 4, "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", crs=f"EPSG:{crs}", transform=affine, **layout) as file:
        file.write(np.full((1, 4, 5), 500, np.float32))
    ds = xsolar.datasets.synthetic(4, days=365, latitude=(46, 48), longitude=(5, 7))
    with rioxarray.open_rasterio(path) as raster:
        mapped = ds.solar.totals(by="mean_year").solar.interpolate(raster.load(), elevation=False)
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(
        *affine * (4.5, 2.5)
    )
    assert (mapped.lon[2, 4], mapped.lat[2, 4]) == pytest.approx((lon, lat))
    assert mapped.total.notnull().all()
