import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot

import xsolar
from xsolar.datasets import nepal, synthetic, wa


def titles(figure):
    return [axes.get_title("left") for axes in figure.axes]


def test_each_station_has_a_titled_panel_and_only_the_outer_axes_are_labelled():
    figure = nepal().solar.plot.annual_cycle()
    assert titles(figure) == ["Biratnagar", "Kathmandu", "Pokhara", "Jumla"]
    assert [axes.get_xlabel() for axes in figure.axes] == ["", "", "Month", "Month"]
    assert [bool(axes.get_ylabel()) for axes in figure.axes] == [True, False, True, False]


def test_a_row_that_is_not_full_leaves_no_empty_axes():
    assert len(synthetic(5, days=40).solar.plot.annual_cycle().axes) == 5


def test_a_cell_is_titled_by_its_position():
    grid = synthetic(grid=(1, 2), days=40, latitude=(-5, 5), longitude=(-10, 30))
    assert titles(grid.solar.plot.annual_cycle()) == ["5°S, 10°W", "5°S, 30°E"]


def test_a_selected_station_keeps_its_name(meteoswiss):
    assert titles(meteoswiss.sel(station="SIO").solar.plot.annual_cycle()) == ["Sion"]


def test_given_axes_are_drawn_on_and_no_figure_is_made():
    figure, axes = pyplot.subplots(2, 2)
    assert nepal().solar.plot.annual_cycle(ax=axes) is figure
    assert pyplot.get_fignums() == [figure.number]
    assert all(each.lines and each.get_ylabel() for each in axes.flat)
    assert axes[0, 0].get_legend()
    assert not figure.legends


def test_axes_of_a_subfigure_return_the_figure_that_can_be_saved():
    figure = pyplot.figure()
    assert wa().solar.plot.annual_cycle(ax=figure.subfigures(1, 2)[0].subplots()) is figure


def test_the_wrong_number_of_axes_is_refused():
    with pytest.raises(xsolar.SolarError, match=r"4 panels \(Biratnagar.*ax holds 1\. Pass one"):
        nepal().solar.plot.annual_cycle(ax=pyplot.subplots()[1])


def test_what_is_not_axes_is_refused():
    with pytest.raises(xsolar.SolarError, match="ax must be matplotlib Axes, and is a Figure"):
        wa().solar.plot.annual_cycle(ax=pyplot.figure())


def test_too_many_panels_are_refused_before_anything_is_computed():
    globe = synthetic(grid=(721, 1440), days=10957, chunks="auto")
    with pytest.raises(xsolar.SolarError, match=r"1,038,240 panels.*at most 24\. Select"):
        globe.solar.plot.clearness("angstrom_prescott")
    assert not pyplot.get_fignums()


@pytest.mark.parametrize("method", ["clearness", "scatter", "annual_cycle", "series"])
def test_lazy_and_transposed_input_draws_the_same_picture(network, method):
    def pixels(ds):
        figure = getattr(ds.solar.plot, method)("angstrom_prescott")
        figure.set_dpi(40)
        figure.canvas.draw()
        return np.asarray(figure.canvas.buffer_rgba(), int)

    network = network.isel(station=[0, 1])
    np.testing.assert_allclose(pixels(network.transpose().chunk(time=200)), pixels(network), atol=2)


def test_matplotlib_is_needed_only_to_draw_and_its_absence_says_what_to_install():
    code = (
        "import sys; sys.modules['matplotlib'] = None; import xsolar;"
        "plots = xsolar.datasets.wa().solar.plot; print('imported'); plots.annual_cycle()"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.stdout == "imported\n"
    assert "needs matplotlib, which comes with xsolar's 'plot' extra" in run.stderr
