import numpy as np
import pytest
import xarray as xr

import xsolar
from xsolar.datasets import nepal, wa


def names(axes):
    return [label.get_text() for label in axes.get_yticklabels()]


def scores(**metrics):
    variables = {name: (("model", "station"), values) for name, values in metrics.items()}
    return xr.Dataset(variables, {"model": ["x", "y", "z"]})


def test_models_are_in_order_of_their_median_and_the_kind_of_score_is_stated(drawn):
    result = nepal().solar.compare(["el_metwally", "angstrom_prescott"], cv="loo")
    (axes,) = result.solar.plot.comparison().axes
    medians = result.rmse.median("station").to_series().sort_values()
    assert names(axes) == list(medians.index)
    assert axes.yaxis_inverted()
    np.testing.assert_allclose(drawn(axes, "Median").get_xdata(), medians)
    assert len(drawn(axes, "Each station").get_offsets()) == 8
    assert axes.get_title("left") == "Held out, one at a time"
    assert axes.get_xlabel() == "Root mean square error (MJ m$^{-2}$ d$^{-1}$)"


@pytest.mark.parametrize(("metric", "order"), [("bic", "xyz"), ("mbe", "yzx"), ("r", "zyx")])
def test_best_means_lowest_or_nearest_to_the_ideal(metric, order):
    result = scores(**{metric: [[-0.9], [0.1], [0.5]]})
    assert names(result.solar.plot.comparison(metric).axes[0]) == list(order)


def test_failed_fits_are_counted_and_come_last(texts):
    (axes,) = scores(rmse=[[np.nan, np.nan], [2, np.nan], [3, 4]]).solar.plot.comparison().axes
    assert names(axes) == ["y", "z", "x"]
    assert texts(axes) == ["2.00 (1 of 2)", "3.50", "no fit"]


def test_many_stations_are_drawn_as_ranges(drawn):
    (axes,) = scores(rmse=np.tile(np.arange(101), (3, 1))).solar.plot.comparison().axes
    assert drawn(axes, "90 % of stations").get_segments()[0][:, 0] == pytest.approx([5, 95])
    assert drawn(axes, "50 % of stations").get_segments()[0][:, 0] == pytest.approx([25, 75])


def test_a_search_shows_its_best_subsets_by_held_out_error(texts):
    found = wa().solar.search(["h0", "humidity", "sunshine_fraction", "sin_declination"])
    (axes,) = found.chunk().solar.plot.comparison(top=2).axes
    assert names(axes)[0] == "humidity + sunshine_fraction + sin_declination"
    assert texts(axes)[0] == "0.0629"
    assert axes.get_title("left") == "Best 2 of 15"


@pytest.mark.parametrize(
    ("ds", "options", "message"),
    [
        (wa(), {}, r"draws the result of compare\(\) or search\(\)"),
        (scores(rmse=np.ones((3, 1))), {"metric": "RMS"}, "Unknown metric 'RMS'. Did you mean"),
        (scores(rmse=np.ones((3, 1))), {"top": 0}, "top must be a whole number of 1 or more"),
    ],
)
def test_a_bad_call_names_the_cause(ds, options, message):
    with pytest.raises(xsolar.SolarError, match=message):
        ds.solar.plot.comparison(**options)
