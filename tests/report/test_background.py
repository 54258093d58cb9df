"""A report and the command with a background. The data are synthetic."""

import numpy as np
import pandas as pd
import xarray as xr

from tests.reference import stations
from xsolar.cli import main


def test_a_report_scores_the_background_and_gives_credit(tmp_path):
    ds = stations(latitudes=[10.0], days=400).squeeze()[["rsds", "tasmax", "tasmin"]]
    source = (ds.rsds + 1).assign_attrs(ds.rsds.attrs, source="Sat 2", acknowledgement="Thanks.")
    ds.solar.with_background(source).solar.report(tmp_path / "study.xlsx", models="garcia")
    sheets = pd.read_excel(tmp_path / "study.xlsx", sheet_name=None, header=None)
    table = sheets["Background"].set_index(0)
    np.testing.assert_allclose(table.loc["The background"].astype(float), [1, 1, 1, 400])
    assert table.loc["Both", 2] < table.loc["Worldwide", 2]
    text = " ".join(map(str, next(iter(sheets.values())).to_numpy().ravel()))
    assert "Sat 2" in text
    assert "Thanks." in text


def test_the_command_takes_a_column_with_its_units(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ds = stations(latitudes=[10.0], days=400).squeeze()
    (ds.rsds / 0.0864).to_series().rename("sat").to_csv("in.csv")
    flags = ["in.csv", "--latitude", "10", "--background", "sat:W m-2", "-o"]
    assert main(["predict", *flags, "out.nc"]) == 0
    np.testing.assert_allclose(xr.load_dataset("out.nc").estimate.squeeze(), ds.rsds, rtol=1e-5)
    assert main(["report", *flags, "out.xlsx"]) == 0


def test_the_command_maps_with_a_grid(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stations(latitudes=[10.0, 11, 12], days=365)[["tasmax", "tasmin"]].to_netcdf("in.nc")
    grid = xr.Dataset(coords={"month": range(1, 13), "lat": range(8, 15), "lon": range(3, 10)})
    (grid.solar.h0() * (0.5 + grid.lon / 100)).rename("rsds").drop_attrs(deep=False).assign_attrs(
        units="MJ m-2 d-1"
    ).to_netcdf("sat.nc")
    assert (
        main(["map", "in.nc", "--background", "sat.nc", "--resolution", "0.5", "-o", "map.nc"]) == 0
    )
    assert "with a background" in xr.load_dataset("map.nc").interpolation
