import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from tests.reference import no_compute, stations, sun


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


def test_a_station_without_a_pyranometer_gets_the_worldwide_model(ds):
    ds.rsds[5:, 1], ds.sund[300:, 1] = np.nan, np.nan
    filled, expected = ds.solar.fill(), ds.solar.predict("worldwide")
    assert set(sources(filled)[5:300, 1]) == {"worldwide_sunshine_temperature"}
    assert set(sources(filled)[300:, 1]) == {"worldwide_temperature"}
    assert_allclose(filled.radiation[5:, 1], expected[5:, 1], rtol=1e-6)
    assert_allclose(ds.drop_vars("rsds").solar.fill().radiation, expected, rtol=1e-6)
    assert_allclose(ds.solar.fill("worldwide").radiation[5:, 1], expected[5:, 1])


@pytest.mark.parametrize(
    "source",
    [
        "fao56_coast",
        ["FAO56_coast"],
        ("hargreaves_samani", "fao56_coast"),
        [("hargreaves_samani", {"a": 0.19})],
    ],
)
def test_published_sets_fill_without_any_measurement(ds, source):
    filled = ds.drop_vars("rsds").solar.fill(source)
    h0 = sun(ds.time.dt.dayofyear, ds.lat)[0]
    assert_allclose(filled.radiation, 0.19 * np.sqrt(ds.tasmax - ds.tasmin) * h0)


def test_a_set_that_several_models_have_stands_for_each_in_turn(ds):
    ds.rsds[:2], ds.sund[1] = np.nan, np.nan
    found = sources(ds.solar.fill("fao56"))[:3, 0].tolist()
    assert found == ["angstrom_prescott_fao56", "hargreaves_samani_fao56", "measured"]


def test_a_mix_that_few_of_many_gaps_have_is_left_to_the_worldwide_model(ds):
    ds.rsds[100:200], ds.sund[100:104, 0], ds.sund[100:105, 1] = np.nan, np.nan, np.nan
    assert sources(ds.solar.fill())[100, :2].tolist() == [
        "worldwide_temperature",
        "adaptive_temperature",
    ]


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
        stations()[["tasmax"]].solar.fill()
