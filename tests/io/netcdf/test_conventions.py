"""Names, attributes and coordinates that NetCDF or CF would not take as they are."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xsolar
from xsolar.errors import SolarError


def test_no_reference_dangles(grid, save):
    grid.rsds.attrs.update(
        grid_mapping="gone",
        ancillary_variables="gone sund",
        cell_measures="area: gone",
        geometry="gone",
        coordinates="gone",
    )
    grid.time.attrs["bounds"] = "gone"
    grid.lat.encoding["bounds"] = "gone"
    raw = xr.load_dataset(save(grid), decode_cf=False)
    assert "gone" not in str([variable.attrs for variable in raw.variables.values()])
    assert raw.rsds.attrs["ancillary_variables"] == "sund"


def test_provenance_and_descriptions_are_there(stations, save):
    fit = stations.solar.fit().assign_attrs(history="made earlier")
    back = xr.load_dataset(save(fit))
    assert back.history.startswith("made earlier\n")
    assert back.history.endswith(f"written by xsolar {xsolar.__version__}")
    assert (back.Conventions, back.model, back.geometry) == ("CF-1.8", fit.model, fit.geometry)
    assert (back.rmse.units, back.lat.standard_name) == ("MJ m-2 d-1", "latitude")
    assert all(variable.attrs["long_name"] for variable in back.variables.values())


def test_attributes_of_any_type_are_kept_as_text(save):
    attrs = {"yes": True, "map": {"k": 1}, "file": Path("a"), "ragged": [1, [2]], "none": None}
    back = xr.load_dataset(save(xr.Dataset({"v": ((), 1.0, attrs)}, attrs=attrs)))
    for saved in (back.attrs, back.v.attrs):
        assert [saved.get(key) for key in attrs] == ["True", "{'k': 1}", "a", "[1, [2]]", None]


@pytest.mark.parametrize("name", ["Q (J/cm2)", 7, "", " x"])
def test_a_name_that_netcdf_cannot_hold_is_refused(name, save, tmp_path):
    with pytest.raises(SolarError, match=r"cannot hold the name.*ds\.rename"):
        save(xr.Dataset({name: 1.0}))
    with pytest.raises(SolarError, match=r"cannot hold the attribute .* of 'v'"):
        save(xr.Dataset({"v": ((), 1.0, {name: 1})}))
    assert not list(tmp_path.iterdir())


def test_numbered_stations_and_days_are_put_in_order(stations, save, cf_errors):
    ds = stations.assign_coords(station=[260, 108, 344]).isel(time=[5, 1, 3, *range(9, 99)])
    path = save(ds)
    assert cf_errors(path) == []
    np.testing.assert_array_equal(xr.load_dataset(path).rsds, ds.rsds.sortby(["station", "time"]))
    fit = ds.solar.fit()
    xr.testing.assert_equal(ds.solar.predict(xr.load_dataset(save(fit))), ds.solar.predict(fit))
