import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

from xsolar import SolarError, SolarWarning


def years(factors):
    """Monthly means on the equator, of 1,825 kWh m-2 a year times factors over (year, station)."""
    time = xr.date_range("1901", periods=12 * len(factors), freq="MS", calendar="noleap")
    rsds = ("time", "station"), 18.0 * factors.repeat(12, 0), {"units": "MJ m-2 d-1"}
    return xr.Dataset({"rsds": rsds}, {"time": time, "lat": 0.0})


def normal(shape, spread):
    return 1 + spread * np.random.default_rng(0).standard_normal(shape)


def test_a_long_record_gives_the_textbook_quantile():
    factors = normal((300, 1), 0.06)
    result = years(factors).solar.exceedance([0.1, 0.5, 0.9], sensor_error=0).squeeze()
    expected = stats.norm(factors.mean(), factors.std(ddof=1)).ppf([0.9, 0.5, 0.1])
    assert_allclose(result.total, 1825 * expected, rtol=1e-3)
    assert result.years == 300


@pytest.mark.parametrize("spread", [0.03, 0.06])
def test_nine_new_years_in_ten_exceed_the_p90(spread):
    factors = normal((30, 500), spread)
    p90 = years(factors[:10]).solar.exceedance(0.9, sensor_error=0).total
    assert (1825 * factors[10:] > p90.values).mean() == pytest.approx(0.9, abs=0.025)


def test_a_good_pyranometer_is_assumed_and_stated():
    ds = years(normal((300, 1), 0.04))
    exact, usual = ds.solar.exceedance(sensor_error=0).squeeze(), ds.solar.exceedance().squeeze()
    p50, p90 = exact.total.values
    sensor = stats.norm.ppf(0.9) / stats.norm.ppf(0.975) * 0.05 * p50
    assert_allclose(usual.total, [p50, p50 - np.hypot(p50 - p90, sensor)])
    assert "within 5 %, at 95 %" in repr(usual.solar)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_short_record_is_called_short(lazy):
    ds = years(normal((3, 2), 0.04))
    with pytest.warns(SolarWarning, match="too short for a reliable P90.*as few as 3"):
        result = (ds.chunk() if lazy else ds).solar.exceedance()
    assert (result.total[1] < 0.95 * result.total[0]).all()


def test_a_table_of_twelve_months_has_no_years():
    with pytest.warns(SolarWarning, match="as few as 0"):
        result = years(np.ones((1, 1))).solar.climatology().solar.exceedance()
    assert result.spread == pytest.approx(0.04 * 1825)


def test_years_that_were_filled_without_weather_do_not_calm_the_record():
    ds = years(normal((40, 1), 0.08))
    halved = ds.where(ds.time.dt.year > 1920).solar.exceedance()
    assert halved.years == 20
    assert halved.spread >= ds.isel(time=slice(240, None)).solar.exceedance().spread * 0.999


@pytest.mark.parametrize("probabilities", [90, [0.5, 1.0], "P90", []])
def test_wrong_probabilities_are_refused(probabilities):
    with pytest.raises(SolarError, match=r"such as \[0.5, 0.9\]"):
        years(np.ones((1, 1))).solar.exceedance(probabilities)
