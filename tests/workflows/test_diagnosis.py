"""No verb gives mostly NaN without saying why."""

import numpy as np
import pytest

from tests.reference import stations
from xsolar import SolarWarning


@pytest.fixture
def ds():
    return stations(days=120)


@pytest.mark.parametrize("chunks", [None, {"time": 1}])
def test_swapped_temperatures_are_named_by_predict_and_fill(ds, chunks):
    ds = ds[["tasmax", "tasmin"]].rename(tasmax="tasmin", tasmin="tasmax")
    ds = ds.chunk(chunks) if chunks else ds
    for verb in (lambda: ds.solar.predict("hargreaves_samani", "fao56"), ds.solar.fill):
        with pytest.warns(SolarWarning, match="100 % of 'tasmin'.* 'tasmin' and 'tasmax' swapped"):
            verb().compute()


def test_an_input_that_is_mostly_missing_is_named(ds):
    ds.hurs[:90] = np.nan
    with pytest.warns(
        SolarWarning, match="^75 % of the result is NaN: 'hurs' is missing for 75 %.$"
    ):
        ds.solar.predict("joshi_m9", "lumle")


def test_stations_without_the_input_count_but_an_empty_sea_does_not(ds):
    sea = ds.where(ds.station == "S0")
    assert sea.solar.predict("angstrom_prescott", "fao56").count() == 120
    with pytest.warns(SolarWarning, match="'sund' is missing for 67 %"):
        ds.assign(sund=sea.sund).solar.predict("angstrom_prescott", "fao56")


def test_months_with_too_few_days_point_to_min_coverage(ds):
    with pytest.warns(SolarWarning, match="100 % of the result is NaN.* min_coverage"):
        ds.isel(time=slice(None, None, 2)).solar.monthly()


@pytest.mark.parametrize(("code", "units"), [(8888, "mm"), (99.99, "inch"), (np.inf, "mm")])
def test_a_code_is_never_rain(ds, code, units):
    ds = ds[["pr"]].isel(time=slice(31), station=0)
    ds["pr"] = "time", [code, *[0.0] * 30], {"units": units}
    assert ds.solar.monthly().pr.item() == 0
    assert ds.solar.flags().precipitation_too_high.values.tolist() == [True, *[False] * 30]
