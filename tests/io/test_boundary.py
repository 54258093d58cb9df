"""Boundary files, and maps that are clipped to them. All data are synthetic."""

import json

import numpy as np
import pyogrio
import pyproj
import pytest
import rioxarray
import shapely

import xsolar
from xsolar.cli import main
from xsolar.io import boundary

RING = shapely.box(7, 46, 9, 47).difference(shapely.box(7.8, 46.4, 8.2, 46.6))


def write(path, geometry=RING, epsg=4326, **options):
    project = pyproj.Transformer.from_crs(4326, epsg, always_xy=True).transform
    geometry = shapely.transform(geometry.segmentize(0.02), lambda xy: np.c_[project(*xy.T)])
    about = {"geometry_type": geometry.geom_type, "crs": f"EPSG:{epsg}"}
    pyogrio.raw.write(path, shapely.to_wkb([geometry]), [], [], **about, **options)
    return path


@pytest.mark.parametrize("epsg", [4326, 2056])
@pytest.mark.parametrize("ending", ["geojson", "gpkg", "shp"])
def test_every_format_and_system_gives_the_same_region(tmp_path, ending, epsg):
    region = boundary.read(write(tmp_path / f"region.{ending}", epsg=epsg))
    assert region.symmetric_difference(RING).area < 1e-3


def test_the_map_and_its_geotiff_are_clipped_to_the_boundary(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    region = {"latitude": (45, 48), "longitude": (6, 10)}
    xsolar.datasets.synthetic(4, days=365, variables=["rsds"], **region).to_netcdf("in.nc")
    write("region.gpkg")
    assert (
        main(["map", "in.nc", "--boundary", "region.gpkg", "--resolution", "0.1", "-o", "map.tif"])
        == 0
    )
    with rioxarray.open_rasterio("map.tif") as saved:
        np.testing.assert_allclose(saved.rio.bounds(), (7, 46, 9, 47))
        assert saved.isnull().sum(["x", "y"]).values.tolist() == [8] * 4
        assert saved.sel(x=8.05, y=46.55, method="nearest").isnull().all()


def test_a_region_across_the_date_line_stays_in_one_piece():
    region = shapely.box(177, -19, 180, -16).union(shapely.box(-180, -17, -178, -16))
    assert boundary.bounds(region) == [177, -19, 182, -16]
    grid = xsolar.grid(boundary.bounds(region), 1)
    assert boundary.clip(grid.assign(v=grid.lat * grid.lon), region).v.count() == 11


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<OGRVRTDataSource/>", "Cannot read"),
        ("[1]", "Cannot read"),
        (json.dumps({"type": "Polygon", "coordinates": [[[0, 0], [1, 1]]]}), "Give a GeoJSON"),
        (json.dumps({"type": "FeatureCollection", "features": []}), "holds no polygon"),
        (shapely.to_geojson(shapely.Point(1, 2)), "holds no polygon"),
        (shapely.to_geojson(shapely.box(0, 0, 5e5, 5e6)), "are not degrees"),
        ("SQLite format 3\0 and no more", "Cannot read"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, message):
    (tmp_path / "region.json").write_text(content)
    with pytest.raises(xsolar.InputError, match=message):
        boundary.read(tmp_path / "region.json")


def test_several_layers_are_refused_with_their_names(tmp_path):
    for layer in ("country", "districts"):
        write(tmp_path / "region.gpkg", layer=layer)
    with pytest.raises(xsolar.InputError, match="several layers of polygons: country, districts"):
        boundary.read(tmp_path / "region.gpkg")
