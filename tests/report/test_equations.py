import pytest

import xsolar
from xsolar.catalogue.registry import MODELS
from xsolar.report.equations import legend, title, written


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("ogelman", (0.1195, 1.232, -0.694), "K = 0.1195 + 1.232 s − 0.694 s²"),
        ("el_metwally", (0.747,), "K = 0.747^(1/s)"),
        ("power_offset", (-0.1, 0.5, -2e-5), "K = −0.1 + 0.5 s^(−2e−05)"),
        ("bristow_campbell", (0.7, 0.004, 2.4), "K = 0.7 (1 − exp(−0.004 D^2.4))"),
        ("hargreaves", (0.17, -1.2), "H = 0.17 H0 √ΔT − 1.2"),
    ],
)
def test_the_numbers_take_the_place_of_the_letters(name, values, expected):
    assert written(MODELS[name], dict(zip("abc", values, strict=False))) == expected


def test_a_variable_named_like_a_coefficient_keeps_its_name():
    assert written(xsolar.linear_model("a"), {"a": 1, "b": 2}) == "K = 1 + 2 a"


def test_the_legend_defines_the_symbols_that_are_used_and_no_others():
    text = legend([MODELS["adhikari_2014"]]).removeprefix("Here ")
    assert [part.split()[0] for part in text.split("; ")] == ["K", "Tmax", "RHmax"]


def test_the_digits_follow_the_standard_errors():
    values = {"a": 0.218164, "a_stderr": 0.000974, "b": 0.560785, "b_stderr": 0.19}
    assert written(MODELS["angstrom_prescott"], values) == "K = 0.21816 + 0.561 s"


def test_every_model_has_a_name_for_prose():
    assert title("joshi_m9") == "Joshi M-9"
    assert all(title(name)[0].isupper() for name in MODELS)
