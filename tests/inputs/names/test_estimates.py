"""An estimate that comes back as input is never taken for a measurement in silence."""

import numpy as np
import pytest
import xarray as xr

import xsolar
from tests.reference import stations
from xsolar import SolarWarning
from xsolar.io import csv

VERBS = {
    "fit": lambda ds: ds.solar.fit(),
    "compare": lambda ds: ds.solar.compare(["angstrom_prescott", "ogelman"], cv=None),
    "search": lambda ds: ds.solar.search(["sunshine_fraction"], cv=None),
    "score": lambda ds: ds.solar.score(ds.solar.predict("worldwide")),
    "check": lambda ds: ds.solar.check(),
    "fill": lambda ds: ds.solar.fill(),
    "totals": lambda ds: ds.solar.totals(),
}


@pytest.fixture(scope="module")
def ds():
    ds = stations(latitudes=(-35, 48), days=365)[["rsds", "sund"]]
    ds.rsds[100:173] = np.nan
    return ds


@pytest.mark.parametrize("verb", VERBS)
def test_a_verb_that_needs_measurements_warns(ds, verb):
    with pytest.warns(SolarWarning, match="'rsds' holds estimates"):
        VERBS[verb](ds.assign(rsds=ds.solar.predict("worldwide")))


def test_an_estimate_beside_the_measurement_changes_nothing(ds):
    xr.testing.assert_equal(ds.merge(ds.solar.fill()).solar.fit(), ds.solar.fit())


def test_filling_again_calls_only_the_measured_days_measured(ds):
    filled = ds.solar.fill()
    with pytest.warns(SolarWarning, match="holds estimates"):
        again = filled.solar.fill(level=0.9)
    xr.testing.assert_allclose(again.radiation, filled.radiation)
    expected = np.where(ds.rsds.isnull(), "earlier_estimate", "measured")
    assert again.solar.to_dataframe().source.tolist() == expected.ravel().tolist()
    np.testing.assert_array_equal(again.upper.isnull(), ds.rsds.isnull())


def test_a_filled_series_is_known_again_in_a_table(ds, tmp_path):
    csv.write(ds.solar.fill(), tmp_path / "filled.csv")
    table = xsolar.read_table(tmp_path / "filled.csv")
    table.radiation.attrs["units"] = "MJ m-2 d-1"
    with pytest.warns(SolarWarning, match="'radiation' holds estimates"):
        np.testing.assert_allclose(table.solar.totals().measured_share, 1 - 73 / 365)
    with pytest.warns(SolarWarning, match="holds estimates"):
        assert table.solar.monthly().solar.totals().upper.isnull().all()


def test_a_column_that_names_the_provider_marks_no_estimate(ds):
    named = ds.rename(rsds="radiation").assign(source=("station", ["airport", "farm"]))
    np.testing.assert_allclose(named.solar.totals().measured_share, 1 - 73 / 365)


def test_monthly_totals_are_not_daily_radiation(ds):
    with pytest.raises(xsolar.InputError, match="needs radiation"):
        ds.solar.totals(by="month").solar.clearness_index()
