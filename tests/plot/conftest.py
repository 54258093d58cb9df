import matplotlib
import pytest
from matplotlib import pyplot

from xsolar.datasets import synthetic

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _render_and_close():
    """Some faults show only when a figure is laid out."""
    yield
    try:
        for number in pyplot.get_fignums():
            pyplot.figure(number).draw_without_rendering()
    finally:
        pyplot.close("all")


@pytest.fixture
def network():
    return synthetic(3, days=365, gaps=0.05)


@pytest.fixture
def station(network):
    return network.isel(station=0)


@pytest.fixture
def drawn():
    """Finds the one artist of an Axes that has a label."""

    def find(axes, label):
        (artist,) = [child for child in axes.get_children() if child.get_label() == label]
        return artist

    return find


@pytest.fixture
def texts():
    return lambda holder: [text.get_text() for text in holder.texts]
