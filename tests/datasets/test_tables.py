import numpy as np
import pytest
import xarray as xr

import xsolar
from xsolar.datasets import kebbi, nepal, wa

TABLES = {"nepal": nepal, "nepal_2014": lambda: nepal(paper=2014), "wa": wa, "kebbi": kebbi}


@pytest.fixture(params=TABLES)
def load(request):
    return TABLES[request.param]


@pytest.mark.parametrize(
    ("table", "model"),
    [(nepal, "adhikari_2013"), (wa, "sarsah_uba"), (kebbi, "ogelman"), (nepal, "bakirci")],
)
def test_a_table_fits_with_no_declaration_and_no_warning(table, model):
    fit = table().solar.fit(model)
    assert (fit.status == 0).all()
    assert (fit.n_obs == 12).all()


def test_a_table_is_complete_described_and_credited(load):
    table = load()
    assert table.month.values.tolist() == list(range(1, 13))
    assert "Table" in table.attrs["references"]
    for variable in table.data_vars.values():
        assert variable.notnull().all()
        assert {"long_name", "units"} <= set(variable.attrs)


def test_only_nepal_has_stations():
    assert nepal().station.values.tolist() == ["Biratnagar", "Kathmandu", "Pokhara", "Jumla"]
    assert nepal().elevation.values.tolist() == [72, 1337, 827, 2300]
    assert set(wa().dims) == set(kebbi().dims) == {"month"}


def test_a_printed_estimate_is_never_taken_for_the_radiation(load):
    with pytest.raises(xsolar.InputError, match="needs radiation"):
        load().drop_vars("rsds").solar.clearness_index()


@pytest.mark.parametrize(("table", "rounding"), [(nepal, 0.011), (kebbi, 3e-4)])
def test_the_columns_agree_with_the_printed_clearness(table, rounding):
    table = table()
    np.testing.assert_allclose(table.rsds / table.h0, table.reported_clearness, atol=rounding)


def test_the_columns_of_wa_add_up_to_the_printed_totals():
    totals = wa().sum()
    assert totals.rsds.item() == pytest.approx(235.85)
    assert totals.reported_sarsah_uba.item() == pytest.approx(235.86)
    assert totals.reported_equation_23.item() == pytest.approx(236.12, abs=0.015)


def test_changing_a_table_does_not_change_the_next(load):
    before, changed = load().copy(deep=True), load()
    changed.rsds[:] = 0
    changed.rsds.attrs.clear()
    changed.lat.attrs.clear()
    xr.testing.assert_identical(load(), before)


@pytest.mark.parametrize("paper", [2015, "2014", None])
def test_an_unknown_paper_lists_the_two(paper):
    with pytest.raises(xsolar.SolarError, match=r"Unknown paper.*2013, 2014.*as a number"):
        nepal(paper=paper)
