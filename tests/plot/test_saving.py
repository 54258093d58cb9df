"""Figures that are saved without pyplot, and users' text within them. All data are synthetic."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib
import pytest
from matplotlib import pyplot

import xsolar
from xsolar.plot import saving

ODD = "_A$_$ 서울"


@pytest.fixture(scope="module")
def ds():
    ds = xsolar.datasets.synthetic(2, days=365, variables=["rsds", "sund"])
    return ds.assign_coords(station=[ODD, "Shore"])


def texts(draw):
    drawing = ElementTree.fromstring(saving.as_svg(draw))
    return ["".join(text.itertext()) for text in drawing.iterfind(".//{*}text")]


def fit_with(ds, variable):
    return ds.solar.fit().assign(odd=variable).assign_coords(station=["Hill", "Shore"])


FIGURES = {
    **{
        name: lambda ds, name=name: getattr(ds.solar.plot, name)("angstrom_prescott")
        for name in ("clearness", "scatter", "annual_cycle", "series")
    },
    "drift": lambda ds: ds.solar.plot.drift(),
    "stations": lambda ds: ds.solar.fit().solar.plot.map("a"),
    "legend": lambda ds: ds.isel(station=1).solar.plot.annual_cycle({ODD: "angstrom_prescott"}),
    "classes": lambda ds: fit_with(ds, ("station", [ODD, "b"])).solar.plot.map("odd"),
    "name": lambda ds: fit_with(ds, ("station", [1, 2], {"long_name": ODD})).solar.plot.map("odd"),
    "units": lambda ds: fit_with(ds, ("station", [1, 2], {"units": ODD})).solar.plot.map("odd"),
    "models": lambda ds: (
        ds.solar.compare(["cubic"]).assign_coords(model=[ODD]).solar.plot.comparison()
    ),
}


@pytest.mark.parametrize("name", FIGURES)
@pytest.mark.filterwarnings("error")
def test_users_text_is_drawn_as_it_stands(ds, name):
    assert any(ODD in text for text in texts(lambda: FIGURES[name](ds)))


def test_threads_draw_alike_and_change_nothing_in_the_process(ds):
    def state():
        return pyplot.get_fignums(), dict(matplotlib.rcParams), list(warnings.filters)

    def draw():
        assert state() == before
        return ds.solar.plot.scatter("angstrom_prescott")

    saving.as_svg(lambda: ds.solar.plot.scatter("angstrom_prescott"))  # imports add filters
    before = state()
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(saving.as_svg, [draw] * 3))) == 1
    assert state() == before
