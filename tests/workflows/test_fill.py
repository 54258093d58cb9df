import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from tests.reference import no_compute, stations


def sources(filled):
    source = filled.source
    meanings = dict(zip(source.flag_values, source.flag_meanings.split(), strict=True))
    return np.vectorize(meanings.get)(source.values)


@pytest.fixture
def ds():
    return stations(days=500)[["rsds", "sund", "tasmax", "tasmin"]]


def test_each_day_gets_the_best_model_that_its_inputs_allow(ds):
    ds.rsds[10:14], ds.rsds[14] = np.nan, 99
    ds.sund[[11, 13]], ds.tasmax[12:14] = np.nan, np.nan
    filled = ds.solar.fill()
    assert sources(filled)[9:15, 0].tolist() == [
        "measured",
        "adaptive_sunshine_temperature",
        "adaptive_temperature",
        "adaptive_sunshine",
        "adaptive_season",
        "adaptive_sunshine_temperature",
    ]
    assert filled.radiation.notnull().all()
    assert_allclose(filled.radiation[15:], ds.rsds[15:], rtol=0)
    expected = ds.solar.predict(ds.solar.fit("adaptive", inputs="temperature"))
    assert_allclose(filled.radiation[11], expected[11])


def test_a_station_without_a_pyranometer_falls_back_on_fao(ds):
    ds.rsds[5:, 1] = np.nan
    filled = ds.solar.fill()
    assert set(sources(filled)[5:, 1]) == {"angstrom_prescott_fao56"}
    expected = ds.solar.predict("angstrom_prescott", {"a": 0.25, "b": 0.5})
    assert_allclose(filled.radiation[5:, 1], expected[5:, 1])
    assert_allclose(ds[["sund"]].solar.fill().radiation, expected)


def test_given_fits_are_tried_in_order(ds):
    fits = [ds.solar.fit("hargreaves"), ds.solar.fit()]
    ds.rsds[:3], ds.tasmin[1:3], ds.sund[2] = np.nan, np.nan, np.nan
    filled = ds.solar.fill(fits)
    assert sources(filled)[:4, 0].tolist() == [
        "hargreaves",
        "angstrom_prescott",
        "missing",
        "measured",
    ]
    assert_allclose(filled.radiation[1], ds.solar.predict(fits[1])[1])
    assert filled.radiation[2].isnull().all()


def test_dask_input_gives_the_same_lazily():
    ds = stations(days=500, gaps=0.15)
    with no_compute():
        lazy = ds.chunk(time=120).solar.fill()
    assert lazy.radiation.chunksizes["time"] == (120, 120, 120, 120, 20)
    xr.testing.assert_allclose(lazy.compute(), ds.solar.fill())


def test_real_gaps_are_filled_better_than_angstrom_prescott_would(meteoswiss):
    hidden = meteoswiss.time.dt.year % 5 == 0
    ds = meteoswiss.assign(rsds=meteoswiss.rsds.where(~hidden))
    filled = ds.solar.fill().radiation
    assert filled.notnull().all()
    classic = ds.solar.predict(ds.solar.fit())
    ours, theirs = (meteoswiss.solar.score(x.sel(time=hidden)).rmse for x in (filled, classic))
    assert (ours < 0.85 * theirs).all()


def test_nothing_to_fill_from_is_an_error():
    with pytest.raises(xsolar.InputError, match="needs measured radiation, or sunshine"):
        stations()[["hurs"]].solar.fill()
