import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from xsolar.inputs import dead_runs

DAYS = 730
# Roughly H0 at 50° N, from 1 January.
H0 = 24.5 - 17 * np.cos(2 * np.pi * (np.arange(DAYS) + 10) / 365)


def dead(role, values, h0=H0, **units):
    values = np.atleast_2d(values)
    marks = np.zeros(values.shape, bool)
    sun = np.broadcast_to(h0, values.shape)
    marks[dead_runs.find(role, values, lambda cells: sun[cells], **units)] = True
    return marks


def weather(role, cells=1):
    noise = np.random.default_rng(0).normal(size=(cells, DAYS))
    mean, spread = {"sunshine": (4, 4), "tmax": (15, 4), "humidity": (70, 8)}[role]
    return np.maximum(mean + spread * noise, 0).round(1)


@pytest.mark.parametrize(
    ("role", "value", "start", "stop"),
    [
        ("sunshine", 0, 150, 175),
        ("sunshine", 0, 280, 460),
        ("sunshine", 6.25, 100, 120),
        ("tmax", 0, 0, 10),
        ("tmax", 14.25, 300, 312),
        ("tmax", 14.25, 600, DAYS),
        ("humidity", 0, 200, 290),
        ("humidity", 71.25, 200, 230),
    ],
)
def test_a_dead_run_is_marked_from_its_first_day_to_its_last(role, value, start, stop):
    values = weather(role, 3)
    values[1, [start - 1, stop % DAYS]] = 9
    values[1, start:stop] = value
    expected = np.zeros(values.shape, bool)
    expected[1, start:stop] = True
    assert_array_equal(dead(role, values), expected)
    assert_array_equal(dead(role, np.asfortranarray(values, dtype="f4")), expected)


def test_gaps_do_not_end_a_run():
    values = weather("sunshine")[0] + 1
    values[300:400] = 0
    values[::7], values[340:345] = np.nan, np.nan
    assert_array_equal(dead("sunshine", values)[0], values == 0)


def test_dull_spells_and_polar_night_are_not_dead():
    values = weather("sunshine")[0] + 1
    values[345:378], values[170:188] = 0, 0
    assert not dead("sunshine", values).any()
    polar = np.maximum(1.6 * H0 - 24, 0)
    assert not dead("sunshine", np.where(polar < 7, 0, values + 1), polar).any()
    assert not dead_runs.find("sunshine", np.zeros((1, DAYS)))[0].size


def test_saturated_air_and_codes_for_missing_values_are_not_dead():
    values = weather("humidity", 2)
    values[0, 100:200], values[1, 100:200] = 100, -9999
    assert not dead("humidity", values).any()
    assert not dead("humidity", values / 100, scale=100).any()


def test_whole_degrees_in_the_tropics_are_not_dead_but_zeros_among_them_are():
    values = np.random.default_rng(1).normal(24, 0.55, (200, DAYS)).round().astype(int)
    assert not dead("tmin", values).any()
    values[7, 50:62] = 0
    assert_array_equal(dead("tmin", values), values == 0)


def test_monthly_values_that_were_repeated_on_each_day_are_not_dead():
    assert not dead("humidity", np.repeat(weather("humidity")[0, :23], 31), 0).any()


@pytest.mark.parametrize("shape", [(0, 50), (2, 0), (2, 3)])
def test_tiny_arrays_have_no_dead_days(shape):
    assert not dead("tmax", np.zeros(shape), 0).any()


@pytest.mark.parametrize("role", ["sunshine", "tmax"])
def test_a_day_is_decided_by_its_halo_alone(role):
    rng = np.random.default_rng(2)
    lengths = rng.choice([1, 2, 11, 22, 34, 50], 100 * DAYS, p=[0.8, 0.08, 0.03, 0.03, 0.03, 0.03])
    levels = rng.choice([0, 2, 5, 6, 7, 8, 9, np.nan], lengths.size)
    values = np.repeat(levels, lengths)[: 300 * DAYS].reshape(300, DAYS)
    values[rng.random(values.shape) < rng.uniform(0, 0.4, (300, 1))] = np.nan
    whole, halo = dead(role, values), dead_runs.HALO
    assert 0.1 < whole.mean() < 0.6
    for day in range(halo, DAYS - halo, 13):
        piece = slice(day - halo, day + halo + 1)
        assert_array_equal(dead(role, values[:, piece], H0[piece])[:, halo], whole[:, day])


def test_real_records_have_no_dead_run(data_dir):
    roles = {"sund": "sunshine", "tasmax": "tmax", "tasmin": "tmin", "tas": "tmean"}
    roles |= {"hurs": "humidity", "hursmax": "humidity_max"}
    paths = [*data_dir.glob("stations/*.nc"), *data_dir.glob("world/*.nc")]
    assert paths
    for path in paths:
        ds = xr.load_dataset(path).transpose("station", "time")
        h0 = ds.solar.h0().transpose("station", "time").values
        for name in roles.keys() & ds.keys():
            scale = 1 / 60 if ds[name].attrs.get("units") == "min" else 1
            assert not dead(roles[name], ds[name].values, h0, scale=scale).any(), (path, name)
