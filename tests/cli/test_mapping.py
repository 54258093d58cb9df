import tracemalloc

import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray
import xarray as xr

import xsolar
from xsolar.cli import main


@pytest.fixture
def network(tmp_path, monkeypatch):
    """Five synthetic stations, which are also in stations.csv."""
    monkeypatch.chdir(tmp_path)
    region = {"latitude": (46, 47), "longitude": (7, 9)}
    ds = xsolar.datasets.synthetic(5, days=365, variables=["rsds"], **region)
    table = ds.to_dataframe()[["lat", "lon", "elevation", "rsds"]]
    table.rename(columns={"rsds": "rsds (MJ m-2 d-1)"}).to_csv("stations.csv")
    return ds


def run(line):
    return main(line.split())


def heights(crs=2056):
    x, y = 2_560_000 + 5000 * np.arange(40), 1_230_000 - 5000 * np.arange(30)
    raster = xr.DataArray(np.full((30, 40), 700, np.int16), {"y": y, "x": x})
    raster[:, :10] = -9999
    (raster.rio.write_crs(crs) if crs else raster).rio.to_raster("heights.tif")


def test_totals_are_printed_and_written(network, capsys):
    assert run("totals stations.csv --units MJ/m2 -o totals.csv") == 0
    assert "Yearly global radiation in MJ m-2, with the 90 % interval" in capsys.readouterr().out
    np.testing.assert_allclose(pd.read_csv("totals.csv").total, network.rsds.sum("time"), 1e-6)


def test_a_map_covers_the_stations_with_the_librarys_values(network, gdal, capsys):
    assert run("map stations.csv --resolution 0.05 -o map.tif") == 0
    assert "each station left out" in capsys.readouterr().out
    lat, lon = (np.floor(network[name].values / 0.05) * 0.05 + 0.025 for name in ("lat", "lon"))
    cells = xr.Dataset(coords={"lat": ("cell", lat), "lon": ("cell", lon)})
    expected = network.solar.totals(by="mean_year").solar.interpolate(cells).to_dataarray().T
    found = [gdal.values_at("map.tif", None, *at) for at in zip(lon, lat, strict=True)]
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_saved_totals_are_mapped_as_they_are(network, capsys):
    assert run("totals stations.csv --by mean_month -o totals.nc") == 0
    assert run("map totals.nc --bounds -2 45 10 48 --resolution 1 --max-distance 99 -o m.nc") == 0
    mapped = xr.load_dataset("m.nc")
    assert dict(mapped.total.sizes) == {"month": 12, "lat": 3, "lon": 12}
    assert (mapped.total.isnull() == (mapped.distance > 99)).all()
    assert run("map totals.nc --by year -o m.nc") == 1
    assert "holds totals already" in capsys.readouterr().err


def test_an_incomplete_year_is_told_of_in_flags(network, capsys):
    pd.read_csv("stations.csv").query("time < '2001-07'").to_csv("half.csv", index=False)
    assert run("totals half.csv") == 1  # every year is NaN
    assert "Try --by mean_year or --by month." in capsys.readouterr().err


def test_a_picture_needs_no_resolution(network, tmp_path):
    assert run("map stations.csv -o map.png") == 0
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("flags", "epsg"), [("", 2056), ("--resolution 0.1", 4326)])
def test_an_elevation_file_gives_its_cells_or_its_heights(network, gdal, flags, epsg):
    heights()
    box = "--bounds 7 46 9 47" * bool(flags)
    assert run(f"map stations.csv --elevation-file heights.tif {flags} {box} -o map.tif") == 0
    with rioxarray.open_rasterio("map.tif") as saved:
        assert saved.rio.crs.to_epsg() == epsg
        assert "with elevation" in saved.interpolation
    assert np.isnan(gdal.values_at("map.tif", None, 7.2, 46.5)).all()
    assert np.isfinite(gdal.values_at("map.tif", None, 8.5, 46.5)).all()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o map.jpg", "End its name with .tif or"),
        ("--resolution 1000 -o map.tif", "side of a cell in degrees"),
        ("--resolution 0.0001 -o map.tif", "Take a coarser grid"),
        ("--resolution 0 -o map.tif", "side of a cell in degrees"),
        ("--elevation-file stations.csv -o map.tif", "Cannot read stations.csv as a raster"),
        ("--elevation-file heights.tif -o map.tif", "and a coordinate system"),
        ("--elevation-file heights.tif -o heights.tif", "is an input"),
    ],
)
def test_a_mistake_gets_one_line(network, capsys, flags, message):
    heights(crs=None)
    assert run(f"map stations.csv {flags}") == 1
    assert message in capsys.readouterr().err


def test_totals_tell_what_screening_leaves_out(network, capsys):
    network.rsds[:3, 0] = 99
    network.to_netcdf("stations.nc")
    assert run("totals stations.nc") == 0
    assert "Screening leaves out these values: 3 " in capsys.readouterr().err


def vast_heights():
    """A file of a few kB, with 400 million cells of which those at 46.5°N, 8°E have a height."""
    profile = {"width": 20_000, "height": 20_000, "count": 1, "dtype": "int16", "nodata": 0}
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1e-3, 0, 0, 0, -1e-3, 60)}
    with rasterio.open("heights.tif", "w", tiled=True, sparse_ok=True, **profile, **place) as file:
        file.write(np.full((100, 100), 700, "int16"), 1, window=((13400, 13500), (8000, 8100)))


@pytest.mark.parametrize(
    ("flags", "message"),
    [("", "heights.tif has 400,000,000 cells"), ("--resolution 0.00002", "The grid has")],
)
def test_a_map_with_heights_is_refused_before_it_is_allocated(network, capsys, flags, message):
    vast_heights()
    tracemalloc.start()
    try:
        assert run(f"map stations.csv --elevation-file heights.tif {flags} -o map.nc") == 1
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
    assert message in capsys.readouterr().err


def test_only_the_part_of_a_vast_raster_under_the_map_is_read(network):
    vast_heights()
    flags = "--elevation-file heights.tif --bounds 7.9 46.4 8.2 46.7 --resolution 0.1"
    assert run(f"map stations.csv {flags} -o map.nc") == 0
    mapped = xr.load_dataset("map.nc")
    assert mapped.elevation.sel(lat=46.55, lon=8.05) == 700
    assert mapped.total.count() == 1


def test_totals_and_maps_take_a_plane_and_a_sensors_error(network, capsys):
    assert run("totals stations.csv --tilt 30 --azimuth 150 --sensor-error 0.05 -o t.csv") == 0
    assert "radiation on a tilted plane" in capsys.readouterr().out
    expected = network.solar.totals(tilt=30, azimuth=150, sensor_error=0.05)
    np.testing.assert_allclose(pd.read_csv("t.csv").lower, expected.lower.squeeze(), 1e-5)
    assert run("map stations.csv --tilt 30 --resolution 0.5 -o m.nc") == 0
    assert xr.load_dataset("m.nc").total.mean() > 1.05 * network.rsds.sum("time").mean() / 3.6
    assert run("map stations.csv --tilt 30 --by mean_month --resolution 0.5 -o m.tif") == 0
    assert run("map stations.csv --tilt 30 --resolution 0.5 -o m.png") == 0
