import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from tests.benchmarks import checking
from tests.reference import no_compute
from xsolar.cli import main
from xsolar.workflows.check import neighbours

REGION = {"latitude": (46, 47), "longitude": (7, 8)}


@pytest.fixture(scope="module")
def sound():
    return xsolar.datasets.synthetic(2, days=1461, **REGION).astype(float)


@pytest.fixture
def ds(sound):
    return sound.copy(deep=True)


def only_period(ds):
    (row,) = ds.solar.check().solar.periods().itertuples()
    assert row.station == ds.station.values[0]
    return row, *ds.indexes["time"].get_indexer([row.start, row.end])


def test_a_sound_record_has_no_suspect_day_and_is_not_changed(ds, sound):
    found = ds.solar.check()
    assert (found.suspect.dtype, found.suspect.dims) == (bool, ds.rsds.dims)
    assert repr(found.solar) == "None of 2,922 days is suspect."
    xr.testing.assert_identical(ds, sound)


@pytest.mark.parametrize(
    ("inputs", "factor"),
    [(["sund"], 0.85), (["sund"], 1.4), (["tasmax", "tasmin"], 0.7), ([], 0.5)],
)
def test_a_step_is_found_with_its_days_and_its_factor(ds, inputs, factor):
    ds.rsds[450:630, 0] *= factor
    row, start, end = only_period(ds[["rsds", *inputs]])
    assert row.kind == "step"
    assert_allclose([start, end], [450, 629], atol=10 if "sund" in inputs else 20)
    assert_allclose(row.factor, factor, atol=0.03 if "sund" in inputs else 0.06)


def test_a_drift_is_found_with_the_factor_that_it_ends_at(ds):
    ds.rsds[:, 0] *= np.linspace(1, 0.85, 1461)
    row, _, end = only_period(ds)
    assert (row.kind, end) == ("drift", 1460)
    assert_allclose(row.end_factor, 0.85, atol=0.025)


@pytest.mark.parametrize(("factor", "kind"), [(0.7, "reads_low"), (1.3, "reads_high")])
def test_a_sensor_that_is_always_off_is_suspect_throughout(ds, factor, kind):
    ds.rsds[:, 0] *= factor
    row, *_ = only_period(ds)
    assert (row.kind, row.days) == (kind, 1461)
    assert_allclose(row.factor, factor, rtol=0.08)


def test_the_plausible_level_is_the_sound_one_even_if_it_is_the_shorter(ds):
    ds.rsds[400:, 0] *= 0.75
    assert_allclose(only_period(ds)[1:], [400, 1460], atol=5)


@pytest.mark.parametrize("value", [0, 9.5])
def test_stuck_values_are_found_across_gaps(ds, value):
    ds.rsds[100:160, 0], ds.rsds[120:125, 0] = value, np.nan
    row, *days = only_period(ds)
    assert (row.kind, row.days, days) == ("stuck", 55, [100, 159])


def test_coarse_rounding_is_not_taken_for_stuck_values(ds):
    assert not (ds.assign(rsds=ds.rsds.round()).solar.check().kind == 1).any()


@pytest.mark.parametrize(("days", "kind"), [(1, "day_late"), (-1, "day_early")])
def test_radiation_under_the_wrong_date_is_found(ds, days, kind):
    ds.rsds[700:, 0] = ds.rsds[:, 0].roll(time=days).values[700:]
    row, *span = only_period(ds)
    assert row.kind == kind
    assert_allclose(span, [700, 1460], atol=10)


def test_neighbours_show_a_fault_where_there_is_no_other_weather(knmi):
    ds = knmi[["rsds"]].sel(time=slice("2018", None)).copy(deep=True)
    ds.rsds[300:600, 0] = ds.rsds[299:599, 0].values
    assert not ds.isel(station=0).solar.check().suspect.any()
    suspect = ds.solar.check().suspect
    assert suspect[300:600, 0].mean() > 0.9
    assert not suspect[:, 1:].any()


def test_a_fault_that_all_stations_share_is_found(knmi):
    ds = knmi.sel(time=slice("2017", "2019")).copy(deep=True)
    ds.rsds[450:630] *= 0.85
    suspect = ds.solar.check().suspect
    assert suspect[450:630].mean() > 0.85
    assert suspect.drop_isel(time=range(450, 630)).mean() < 0.03


@pytest.mark.parametrize("name", ["east_asia", "south_america"])
def test_the_noted_faults_of_real_stations_are_found(data_dir, name):
    assert min(checking.noted(checking.load(f"faulty/{name}")).values()) > 80


def test_order_absent_dates_and_chunks_make_no_difference():
    ds = xsolar.datasets.synthetic(4, days=800, variables=["rsds", "sund"], **REGION)
    ds.rsds[200:380, 1] *= 0.7
    kept = np.random.default_rng(0).permutation(800)[:700]
    with no_compute():
        lazy = ds.isel(time=kept).chunk(time=300, station=3).solar.check()
    assert lazy.suspect.chunks == ((300, 300, 100), (3, 1))
    expected = ds.isel(time=np.sort(kept)).solar.check()
    assert expected.suspect.sum() > 140
    xr.testing.assert_allclose(lazy.sortby("time").compute(), expected)


def test_a_record_that_is_too_short_or_empty_is_not_called_sound(ds):
    for part in (ds.isel(time=slice(2)), ds.assign(rsds=ds.rsds * np.nan)):
        assert repr(part.solar.check().solar) == "Too few days to check."


def test_a_fit_without_the_suspect_days_is_that_of_the_sound_record(ds, sound):
    ds.rsds[450:630] *= 0.5
    kept = ds.solar.without_suspect()
    xr.testing.assert_identical(kept.drop_vars("rsds"), ds.drop_vars("rsds"))
    assert_allclose(kept.solar.fit().b, sound.solar.fit().b, atol=0.01)
    assert (kept.solar.fill().source[455:625] > 0).all()


def test_the_check_of_one_station_serves_no_other(ds):
    ds.rsds[100:160, 0] = 9.5
    found, first = ds.solar.check(), ds.isel(station=0)
    for its_own in (found, found.isel(station=0)):
        assert first.solar.without_suspect(its_own).rsds.isnull().sum() == 60
    for other in (ds, ds.isel(station=1)):
        with pytest.raises(xsolar.InputError, match="does not cover"):
            other.solar.without_suspect(found.isel(station=0))


def test_wrong_calls_name_the_fix(ds):
    with pytest.raises(xsolar.InputError, match="needs daily values"):
        ds.solar.monthly().solar.check()
    with pytest.raises(xsolar.InputError, match="radiation"):
        ds[["sund"]].solar.check()
    with pytest.raises(xsolar.InputError, match=r"check\(\) returns"):
        ds.solar.periods()
    with pytest.raises(xsolar.InputError, match="does not cover"):
        ds.solar.without_suspect(ds.isel(time=slice(99)).solar.check())


def test_the_figure_shades_each_period(ds):
    ds.rsds[450:630, 0] *= 0.5
    faulty, other = ds.solar.check().solar.plot.drift().axes
    assert [patch.get_label() for patch in faulty.patches] == ["Step"]
    assert_allclose(faulty.patches[0].get_width(), 179, atol=3)
    assert not other.patches


def test_the_command_prints_and_saves_the_periods_and_fills_without_them(ds, tmp_path, capsys):
    ds.rsds[100:160, 0] = 9.5
    ds.to_netcdf(path := str(tmp_path / "in.nc"))
    assert main(["check", path, "-o", str(tmp_path / "out.nc")]) == 0
    assert "60 of 2,922 days are suspect" in capsys.readouterr().out
    assert xr.load_dataset(tmp_path / "out.nc").solar.periods().kind.tolist() == ["stuck"]
    assert main(["fill", path, "--without-suspect"]) == 0
    assert "measured 2862" in " ".join(capsys.readouterr().out.split())


def test_a_few_days_of_odd_weather_are_no_step(data_dir):
    korea = xr.load_dataset(data_dir / "world" / "korea_kma.nc")
    periods = korea.solar.check().solar.periods().query("kind in ('step', 'drift')")
    assert periods.days.min() >= 15
    assert (abs(periods[["factor", "end_factor"]] - 1).max(axis=1) > 0.035).all()


@pytest.mark.parametrize(("inputs", "least"), [(["sund"], 20), (["tasmax", "tasmin"], 18)])
@pytest.mark.parametrize("outage", [(500, 1300), (300, 1500), (800, 1000)])
def test_a_step_across_an_outage_is_no_drift(inputs, least, outage):
    ds = xsolar.datasets.synthetic(20, days=1826, variables=["rsds", *inputs], **REGION)
    ds.rsds[slice(*outage)] = np.nan
    ds.rsds[outage[1] :] *= 0.8
    periods = ds.drop_vars("lon").solar.check().solar.periods()
    assert (periods.groupby("station").kind.agg(set) == {"step"}).sum() >= least


def test_a_drift_across_an_outage_is_still_a_drift(ds):
    ds.rsds[:, 0] *= np.linspace(1, 0.75, 1461)
    ds.rsds[600:800, 0] = np.nan
    assert only_period(ds)[0].kind == "drift"


@pytest.mark.parametrize(("days", "factor"), [(slice(500, 508), 0.6), (slice(700, None), 0.97)])
def test_a_few_days_or_a_few_per_cent_are_no_fault(ds, days, factor):
    ds.rsds[days, 0] *= factor
    assert not ds.solar.check().suspect.any()


def test_days_that_read_right_are_no_step_away_from_a_low_level(ds):
    ds.rsds[:, 0] *= 0.75
    ds.rsds[700:790, 0] /= 0.75
    assert not ds.solar.check().suspect[710:780, 0].any()


@pytest.fixture(scope="module")
def hazy():
    """Five stations, of which the first reads 15 % low throughout."""
    ds = xsolar.datasets.synthetic(5, days=1461, variables=["rsds", "sund"], **REGION)
    ds.rsds[:, 0] *= 0.85
    return ds


def test_an_offset_that_haze_could_explain_is_reported_and_not_suspect(hazy):
    checked = hazy.isel(station=0).solar.check()
    assert not checked.suspect.any()
    assert_allclose(checked.factor.median(), 0.86, atol=0.02)
    assert f"steady at {checked.factor.median():.2f}, which haze" in repr(checked.solar)


def test_neighbours_confirm_an_offset_unless_they_share_it(hazy):
    for given in (hazy, hazy.chunk(station=2, time=500)):
        assert given.solar.check().suspect.mean("time").values.tolist() == [1, 0, 0, 0, 0]
    shared = hazy.copy(deep=True)
    shared.rsds[:, 1:] *= 0.85
    assert not shared.solar.check().suspect.any()


@pytest.mark.parametrize(("background", "suspect"), [(1 / 0.85, 1), (1.02, 0)])
def test_a_background_confirms_an_offset_unless_it_shows_the_haze(hazy, background, suspect):
    one = hazy.isel(station=0)
    one["background"] = ("time", one.rsds.values * background, {"units": "MJ m-2 d-1"})
    assert one.solar.check().suspect.mean() == suspect


def test_a_step_in_hazy_air_is_suspect_by_itself(hazy):
    one = hazy.isel(station=0).copy(deep=True)
    one.rsds[450:630] *= 0.7
    assert_allclose(one.solar.check().suspect.sum(), 180, atol=10)


@pytest.mark.parametrize(
    ("name", "role", "value"),
    [("sund", "sunshine", 0), ("tasmax", "tmax", 0), ("hurs", "humidity", 61.5)],
)
@pytest.mark.filterwarnings("ignore::xsolar.SolarWarning")
def test_a_dead_input_is_listed_and_does_not_make_the_radiation_suspect(ds, name, role, value):
    ds[name][130:220, 0] = value
    row, *days = only_period(ds)
    assert (row.kind, row.days, days) == (f"{role}_stuck", 90, [130, 219])
    with no_compute():
        lazy = ds.chunk(time=150).solar.flags()
    for result in (ds.solar.check(), ds.solar.flags(), lazy):
        assert np.argwhere(result[f"{role}_stuck"].values).tolist() == [
            [day, 0] for day in range(130, 220)
        ]
    assert not ds.solar.check().suspect.any()


def test_the_median_of_the_neighbours_is_numpys():
    rng = np.random.default_rng(0)
    values = np.where(rng.random((2, 50, 9)) < 0.3, np.nan, rng.normal(size=(2, 50, 9)))
    index = rng.integers(-1, 9, (2, 1, 9, 6))
    padded = np.pad(values, [(0, 0), (0, 0), (0, 1)], constant_values=np.nan)
    each = np.ma.masked_invalid(np.take_along_axis(padded[..., None], index, axis=-2))
    expected = np.where(each.count(-1) >= 3, np.ma.median(each, -1).filled(np.nan), np.nan)
    assert_allclose(neighbours._median(values, index, 3), expected)


def test_the_command_gives_a_line_for_each_station_and_writes_the_periods(ds, tmp_path, capsys):
    ds.rsds[450:630, 0] *= 0.5
    ds.assign_coords(station=["=Hill", "Shore"]).to_netcdf(path := str(tmp_path / "in.nc"))
    assert main(["check", path, "-o", str(tmp_path / "out.csv")]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert lines[2] == ["station", "days", "suspect", "factor", "finding"]
    assert (lines[3][0], lines[3][-1], lines[4][0], lines[4][2]) == ("=Hill", "step", "Shore", "0")
    assert lines[6][:2] == ["station", "start"]
    (row,) = pd.read_csv(tmp_path / "out.csv").itertuples()
    assert (row.station, row.kind) == ("'=Hill", "step")


@pytest.mark.parametrize("command", ["totals", "totals --monthly", "fill", "map -o map.nc"])
def test_commands_that_pass_measurements_on_tell_of_doubts(
    ds, command, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    ds.to_netcdf("sound.nc")
    ds.rsds[:, 1] *= 0.62
    ds.assign_coords(station=["Hill", "Shore"]).to_netcdf("low.nc")
    main([*command.split(), "sound.nc"])
    assert "doubt" not in capsys.readouterr().err
    assert main([*command.split(), "low.nc"]) == 0
    said = capsys.readouterr().err
    assert "in doubt at Shore (1,461 of 1,461 days are suspect: reads_low, factor 0.6" in said
    assert "See 'xsolar check'. To leave the suspect days out, use --without-suspect." in said


def test_the_rain_of_a_dead_logger_is_listed_with_its_other_inputs(ds):
    ds = ds[["sund", "tasmax", "tasmin", "hurs", "pr"]]
    for name in ds:
        ds[name][130:220, 0] = 0
    flags = ds.solar.flags()
    assert flags.precipitation_stuck.sum() == flags.tmax_stuck.sum() == 90
