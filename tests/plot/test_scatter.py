import numpy as np
import pytest
from matplotlib.legend import Legend

import xsolar
from xsolar.datasets import kebbi, nepal, synthetic, wa

AP = "angstrom_prescott"


def test_clearness_draws_the_table_and_the_papers_curves(drawn):
    table = kebbi()
    (axes,) = table.solar.plot.clearness([AP, "ogelman"]).axes
    points = np.column_stack([table.sunshine_fraction, table.rsds / table.h0])
    np.testing.assert_allclose(drawn(axes, "Measured").get_offsets(), points)
    for model, printed in ((AP, [0.4198, 0.3513]), ("ogelman", [-0.694, 1.232, 0.1195])):
        s, k = drawn(axes, model).get_data()
        seen = np.isfinite(s)
        assert (s[seen].min(), s[seen].max()) == pytest.approx((0.4269, 0.7412), abs=0.011)
        np.testing.assert_allclose(k[seen], np.polyval(printed, s[seen]), atol=2e-4)


def test_each_station_gets_its_own_curve_whatever_the_order_of_the_fit(drawn, texts):
    ds = synthetic(3, days=100, noise=0)
    figure = ds.solar.plot.clearness(ds.solar.fit(AP).isel(station=[2, 0, 1]))
    for axes, a, b in zip(figure.axes, ds.true_a.values, ds.true_b.values, strict=True):
        assert drawn(axes, AP).get_ydata()[[0, -1]] == pytest.approx([a, a + b], abs=1e-5)
        assert texts(axes) == [f"$a$ = {a:.3f}\n$b$ = {b:.3f}"]


@pytest.mark.parametrize("by", [None, "season"])
def test_a_model_with_no_single_curve_is_drawn_as_its_mean_estimate(station, drawn, by):
    fit = station.solar.fit("joshi_m9" if by is None else AP, by=by)
    (axes,) = station.solar.plot.clearness({"model": fit}).axes
    dull = station.solar.sunshine_fraction() < 0.05
    expected = (station.solar.predict(fit) / station.solar.h0()).where(dull).mean()
    line = drawn(axes, "model")
    assert line.get_ydata()[0] == pytest.approx(expected.item())
    assert len(line.get_xdata()) == 20


def test_screened_values_are_not_drawn(drawn):
    table = kebbi().solar.declare(radiation="reported_measurement")
    with pytest.warns(UserWarning, match="Screening leaves out 50 % of 'reported_measurement'"):
        (axes,) = table.solar.plot.clearness().axes
    assert len(drawn(axes, "Measured").get_offsets()) == 6


def test_a_station_without_data_or_without_a_fit_says_so(network, texts):
    fit = network.solar.fit(AP).where(network.station != "S001")
    network.sund[:, 2] = np.nan
    with pytest.warns(UserWarning, match="of the result is NaN"):
        figure = network.solar.plot.clearness(fit)
    assert [texts(axes) for axes in figure.axes[1:]] == [[f"No fit: {AP}"], ["No data"]]


def test_scatter_has_the_pairs_the_diagonal_the_metrics_and_units(drawn, texts):
    table = nepal().sel(station="Biratnagar")
    (axes,) = table.solar.plot.scatter({"new": table.reported_adhikari_2013}).axes
    pairs = np.column_stack([table.rsds, table.reported_adhikari_2013])
    np.testing.assert_allclose(drawn(axes, "new").get_offsets(), pairs)
    assert (drawn(axes, "1:1").get_xy1(), drawn(axes, "1:1").get_xy2()) == ((0, 0), (1, 1))
    assert axes.get_xlim() == axes.get_ylim()
    assert texts(axes)[0].startswith("RMSE = 0.86\nMBE = −0.1")
    assert axes.get_xlabel() == "Measured (MJ m$^{-2}$ d$^{-1}$)"
    assert axes.get_ylabel() == "Estimated (MJ m$^{-2}$ d$^{-1}$)"


def test_several_estimates_each_have_their_metrics_and_their_name(texts):
    table = nepal(paper=2014).sel(station="Kathmandu")
    estimates = [table.reported_adhikari_2014, table.reported_angstrom_prescott]
    metrics, names = table.solar.plot.scatter(estimates).axes[0].findobj(Legend)
    assert texts(metrics) == ["RMSE 1.49, MBE 0.21, $r^2$ 0.85", "RMSE 0.91, MBE −0.01, $r^2$ 0.93"]
    assert texts(names) == ["reported_adhikari_2014", "reported_angstrom_prescott", "1:1"]


def test_measurements_in_watts_are_drawn_in_megajoules(meteoswiss, drawn, texts):
    basel = meteoswiss.sel(station="BAS")
    (axes,) = basel.solar.plot.scatter(AP).axes
    np.testing.assert_allclose(drawn(axes, AP).get_offsets()[:, 0], basel.rsds * 0.0864, rtol=1e-6)
    assert texts(axes) == ["RMSE = 1.74\nMBE = −0.16\n$r^2$ = 0.956\n$n$ = 10,958"]


def test_an_estimate_is_converted_and_lined_up(drawn):
    table = nepal()
    watts = (table.rsds / 0.0864).assign_attrs(units="W m-2").isel(station=slice(None, None, -1))
    for axes in table.solar.plot.scatter({"watts": watts}).axes:
        np.testing.assert_allclose(*drawn(axes, "watts").get_offsets().T)


def test_stations_can_be_pooled_in_one_panel(drawn, texts):
    (axes,) = nepal().solar.plot.scatter(AP, dim=["month", "station"]).axes
    assert len(drawn(axes, AP).get_offsets()) == 48
    assert texts(axes)[0].endswith("$n$ = 48")


def test_two_fits_of_one_model_are_both_drawn(texts):
    fits = [kebbi().solar.fit("bakirci", method=m) for m in ("least_squares", "log_linear")]
    legend = kebbi().solar.plot.clearness(fits).axes[0].get_legend()
    assert texts(legend) == ["Measured", "bakirci", "bakirci (2)"]


@pytest.mark.parametrize(
    ("estimates", "options", "message"),
    [
        ([], {}, "needs an estimate"),
        (np.ones(12), {}, "An estimate is a fit, a model, a model's name or a DataArray"),
        ("angstrom", {}, "Did you mean 'angstrom_prescott'"),
        (wa(), {}, "not an xsolar fit"),
        (wa().rsds.mean(), {}, "The estimate has no dimension 'month'"),
        (AP, {"dim": "station"}, "Unknown dimension 'station'"),
    ],
)
def test_a_bad_call_names_the_cause(estimates, options, message):
    with pytest.raises(xsolar.SolarError, match=message):
        wa().solar.plot.scatter(estimates, **options)


def test_a_pool_too_large_to_draw_is_refused():
    with pytest.raises(xsolar.SolarError, match="10,960,000 points"):
        synthetic(10_000, chunks=-1).solar.plot.scatter(AP, dim=["time", "station"])


def test_many_estimates_get_a_panel_each_unless_the_axes_are_given(drawn):
    models = [AP, "ogelman", "cubic", "exponential"]
    figure = kebbi().solar.plot.scatter(models)
    assert [axes.get_title("left") for axes in figure.axes] == models
    assert [len(axes.collections) for axes in figure.axes] == [1] * 4
    given = figure.add_subplot()
    kebbi().solar.plot.scatter(models, ax=given)
    assert len(given.collections) == 4
    assert nepal().solar.plot.scatter(models).axes[5].get_title("left") == "Kathmandu\nogelman"
