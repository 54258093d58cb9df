import numpy as np
import pytest
import xarray as xr

import xsolar
from xsolar.datasets import wa

AP = "angstrom_prescott"


def test_the_annual_cycle_of_a_table_is_the_table(drawn):
    table = wa()
    (axes,) = table.solar.plot.annual_cycle({"Eq. 7": table.reported_sarsah_uba}).axes
    np.testing.assert_allclose(drawn(axes, "Measured").get_ydata(), table.rsds)
    np.testing.assert_allclose(drawn(axes, "Eq. 7").get_ydata(), table.reported_sarsah_uba)
    assert axes.get_ylabel() == "Radiation (MJ m$^{-2}$ d$^{-1}$)"


def test_the_annual_cycle_averages_all_lines_over_the_same_days(station, drawn):
    (axes,) = station.solar.plot.annual_cycle([AP, "garcia"]).axes
    common = station[["rsds", "sund", "tasmax", "tasmin"]].dropna("time")
    expected = common.rsds.groupby("time.month").mean()
    np.testing.assert_allclose(drawn(axes, "Measured").get_ydata(), expected, rtol=1e-6)


def test_a_failed_model_does_not_blank_the_others(network, drawn, texts):
    network.sund[:, 1] = np.nan
    with pytest.warns(xsolar.SolarWarning):
        axes = network.solar.plot.annual_cycle([AP, "garcia"]).axes[1]
    assert np.isfinite(drawn(axes, "garcia").get_ydata()).all()
    assert texts(axes) == [f"No fit: {AP}"]


@pytest.mark.parametrize("method", ["annual_cycle", "series"])
def test_estimates_can_be_drawn_where_nothing_was_measured(station, method):
    figure = getattr(station.drop_vars("rsds").solar.plot, method)(station.solar.fit(AP))
    labels = figure.axes[0].get_legend_handles_labels()[1]
    assert AP in labels
    assert not {"Measured", "Filled"} & set(labels)


def test_a_series_has_the_interval_and_marks_the_filled_days(station, drawn):
    fit, june = station.solar.fit(AP), station.sel(time="2001-06")
    june.rsds[10:13] = [np.nan, 99, -1]
    (axes,) = june.solar.plot.series(fit, level=0.8).axes
    estimate, bad = june.solar.predict(fit), ~((june.rsds > 0) & (june.rsds < 99))
    np.testing.assert_array_equal(drawn(axes, AP).get_xdata(), june.time)
    np.testing.assert_allclose(drawn(axes, "Measured").get_ydata(), june.rsds.where(~bad))
    np.testing.assert_allclose(drawn(axes, "Filled").get_ydata(), estimate.where(bad))
    edge = np.concatenate([p.vertices[:, 1] for p in drawn(axes, "80 % interval").get_paths()])
    bounds = june.solar.predict_interval(fit, 0.8).to_dataarray().values
    np.testing.assert_allclose(np.unique(edge), np.unique(bounds[np.isfinite(bounds)]))


def test_there_is_no_interval_unless_asked_for_and_known(network):
    fit = network.solar.fit(AP)
    for estimate, level in ((fit, None), (fit[["a", "b"]], 0.9)):
        assert not network.solar.plot.series(estimate, level=level).axes[0].collections


def test_the_result_of_fill_shows_which_days_were_filled(station, drawn):
    filled = station.solar.fill(AP)
    for ds in (filled, station.merge(filled, compat="override")):
        (axes,) = ds.solar.plot.series().axes
        expected = filled.radiation.where(station.rsds.isnull())
        np.testing.assert_allclose(drawn(axes, "Filled").get_ydata(), expected)
        np.testing.assert_allclose(drawn(axes, "Measured").get_ydata(), station.rsds)


def test_a_line_runs_in_order_and_breaks_where_days_are_absent(station, drawn):
    days = station.fillna(1).isel(time=[11, 0, 1, 10, 20])
    (axes,) = days.solar.plot.series(days.rsds.rename("line")).axes
    line = drawn(axes, "line")
    assert (np.diff(line.get_xdata()) >= np.timedelta64(0, "h")).all()
    assert np.isnan(line.get_ydata()).tolist() == [False, False, True, False, False, True, False]
    (lone,) = [other for other in axes.lines if other.get_marker() == "."]
    assert lone.get_ydata().tolist() == [days.rsds[-1]]


def test_a_360_day_calendar_is_drawn_within_its_months(station, drawn):
    time = xr.date_range("2301-01-01", periods=360, calendar="360_day")
    ds = station.isel(time=slice(360)).assign_coords(time=time)
    x = drawn(ds.solar.plot.series(AP).axes[0], AP).get_xdata()
    assert (np.diff(x) > np.timedelta64(0, "h")).all()
    assert str(x[59]).startswith("2301-02-28")


def test_months_are_drawn_at_their_middle(station, drawn):
    x = drawn(station.resample(time="MS").mean().solar.plot.series(AP).axes[0], AP).get_xdata()
    assert [str(month)[:10] for month in x[:2]] == ["2001-01-16", "2001-02-15"]


def test_an_empty_station_keeps_the_period_of_the_others(network, texts):
    network.rsds[:, 0] = np.nan
    axes = network.solar.plot.series().axes[0]
    assert texts(axes) == ["No data"]
    assert np.ptp(axes.get_xlim()) < 380


def test_a_series_takes_one_estimate(station):
    with pytest.raises(xsolar.SolarError, match="draws one estimate"):
        station.solar.plot.series([AP, "garcia"])
