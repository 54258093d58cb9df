import dataclasses

import pytest

import xsolar
from tests.reference import stations


def test_a_users_model_may_do_without_an_intercept():
    ds = stations()
    mine = xsolar.linear_model("sqrt_temperature_range", intercept=False, name="mine")
    fit = ds.solar.fit(mine)
    assert (fit.attrs["model"], fit.attrs["formula"]) == ("mine", "K = a √ΔT")
    assert (fit.a == ds.solar.fit("hargreaves_samani").a).all()


def test_a_model_cannot_be_changed():
    with pytest.raises(dataclasses.FrozenInstanceError):
        xsolar.linear_model("h0").target = "radiation"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"terms": []}, "a list of one or more names"),
        ({"terms": [abs]}, "add it to the Dataset and name that variable"),
        ({"terms": ["h0", "h0"]}, "has h0 more than once"),
        ({"terms": "h0", "target": "K"}, "Unknown target 'K'.*clearness, radiation"),
        ({"terms": "h0", "name": "cubic"}, "'cubic' is a model of the catalogue"),
    ],
)
def test_a_wrong_model_is_refused_with_the_fix(arguments, message):
    with pytest.raises(xsolar.SolarError, match=message):
        xsolar.linear_model(**arguments)
