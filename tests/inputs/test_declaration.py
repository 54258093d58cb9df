import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from xsolar.errors import SolarError
from xsolar.inputs.names import roles


@pytest.fixture
def ds():
    ones = np.ones((2, 2))
    return xr.Dataset(
        {
            "SQ": (("time", "station"), 71 * ones),
            "SD": (("time", "station"), ones, {"units": "h"}),
            "Rn": (("time", "station"), ones, {"long_name": "net radiation"}),
        },
        {"time": pd.date_range("2001-05-15", periods=2), "station": ["a", "b"]},
    )


def test_fao_s_example_follows_from_a_declaration_that_leaves_the_original_alone(ds):
    before = ds.copy(deep=True)
    declared = ds.solar.declare(sunshine=("SQ", "0.1 h"), latitude=-22.9, time_step="daily")
    estimate = declared.solar.predict("angstrom_prescott", "fao56", geometry="fao56")
    assert_allclose(estimate[0], 14.460, atol=1e-3)
    assert np.shares_memory(declared.SQ.data, ds.SQ.data)
    xr.testing.assert_identical(ds, before)
    assert not ds.time.attrs


def test_a_declaration_survives_saving_and_yields_to_a_later_one(ds, tmp_path):
    ds.solar.declare(sunshine="SQ").to_netcdf(tmp_path / "declared.nc")
    reopened = xr.load_dataset(tmp_path / "declared.nc")
    assert roles.find(reopened, "sunshine") == "SQ"
    assert roles.find(reopened.solar.declare(sunshine="SD"), "sunshine") == "SD"


def test_mean_humidity_can_stand_in_for_the_maximum_and_stay_the_mean(ds):
    declared = ds.rename(SQ="hurs").solar.declare(humidity_max="hurs")
    assert roles.find(declared, "humidity") == roles.find(declared, "humidity_max") == "hurs"


@pytest.mark.parametrize(
    "latitude",
    [
        [10, 20],
        (10.0, 20.0),
        xr.DataArray([10, 20], dims="station"),
        xr.DataArray([30, 20, 10], {"station": ["c", "b", "a"]}),
        pd.Series({"b": 20, "a": 10}),
    ],
)
def test_positions_are_given_for_each_station(ds, latitude):
    ds["time_bnds"] = (("time", "bnds"), np.zeros((2, 2)))
    declared = ds.solar.declare(latitude=latitude)
    assert declared.lat.to_series().to_dict() == {"a": 10, "b": 20}


@pytest.mark.parametrize(
    ("assignments", "message"),
    [
        ({"sunshin": "SQ"}, "Unknown role 'sunshin'. Did you mean 'sunshine'"),
        ({"sunshine": "sq"}, "Cannot declare sunshine. Unknown variable 'sq'. Did you mean 'SQ'"),
        ({"sunshine": ("SQ", "mm")}, "'SQ' has units 'mm', which cannot be converted to h"),
        ({"sunshine": 5}, "Declare sunshine by the name of its variable"),
        ({"sunshine": xr.DataArray(5)}, "not by the array"),
        ({"radiation": "Rn"}, "'Rn' cannot be radiation: it is net radiation"),
        ({"latitude": 120}, "has the value 120, beyond ±90°"),
        ({"latitude": [1, 2, 3]}, "as one number for each station"),
        ({"latitude": None}, "Give latitude as a number"),
        ({"latitude": xr.DataArray([1], {"station": ["a"]})}, "latitude lacks station b"),
        ({"latitude": xr.DataArray([1, 2])}, "along 'dim_0', and the Dataset has no such dim"),
        ({"time_step": "hourly"}, "Unknown time step 'hourly'"),
        ({"time_step": "monthly"}, "several steps in one month, so it cannot be declared monthly"),
    ],
)
def test_a_wrong_declaration_is_refused_at_once(ds, assignments, message):
    with pytest.raises(SolarError, match=re.escape(message)):
        ds.solar.declare(**assignments)
