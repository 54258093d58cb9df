import pytest
from hypothesis import given
from hypothesis import strategies as st

from xsolar.errors import InputError
from xsolar.inputs import units
from xsolar.inputs.roles import ROLES

# role, spellings, a value, that value in the unit inside, and the time that it then covers
SPELLINGS = [
    ("radiation", "W m-2|W/m2|W/m^2|W m**-2|W/m²|Wm-2|W.m-2|W m⁻²|w/m2|[W/m2]", 100, 8.64, "day"),
    ("radiation", "watt/m^2|Watts per square meter|W m^{-2}|W/m**2|W·m-2|W m−2", 100, 8.64, "day"),
    ("radiation", "MJ m-2 d-1|MJ/m2/day|MJ/m^2/day|MJ/(m2 d)|MJ/m2.day|MJm-2d-1", 9, 9, "day"),
    ("radiation", "MJ m-2 day-1|mj/m2/d|MJ/m2 per day|MJ/m2 d-1", 9, 9, "day"),
    ("radiation", "MJ m-2|MJ/m²|MJ/㎡", 9, 9, "step"),
    ("radiation", "kJ m-2|Kj/m²|KJ/m2", 9000, 9, "step"),
    ("radiation", "J cm-2|J/cm2|J/cm²|0.01 MJ/m2|10 kJ m-2", 900, 9, "step"),
    ("radiation", "J m**-2|J/m2|W m-2 s|W s m-2", 9e6, 9, "step"),
    ("radiation", "kWh m-2|kWh/m2|KWH/M2", 5, 18, "step"),
    ("radiation", "kWh/m2/day|kW-hr/m^2/day", 5, 18, "day"),
    ("radiation", "Wh/m2|W h m-2", 5000, 18, "step"),
    ("radiation", "langley|Ly|Langleys|cal/cm2|cal cm-2", 100, 4.184, "step"),
    ("radiation", "MJ m-2 month-1|MJ/m2/month", 300, 300, "month"),
    ("sunshine", "h|hr|hrs|hours|Hours|hour|Std.", 6, 6, "step"),
    ("sunshine", "min|minutes|mins", 360, 6, "step"),
    ("sunshine", "s|sec|seconds", 21600, 6, "step"),
    ("sunshine", "0.1 h|0,1 h|0.1 hour|tenths of an hour|1/10 h|tenths|0.1 uur", 60, 6, "step"),
    ("sunshine", "h/day|h d-1|hours per day", 6, 6, "day"),
    ("sunshine", "hours/month", 180, 180, "month"),
    ("precipitation", "mm|kg m-2|kg/m^2|l/m2|millimeters|MM", 5, 5, "step"),
    ("precipitation", "mm d-1|mm/day|mm day-1|kg m-2 d-1|mm/dy", 5, 5, "day"),
    ("precipitation", "kg m-2 s-1|kg/m2/s|kg m**-2 s**-1|mm/s", 1e-4, 8.64, "day"),
    ("precipitation", "m|m of water equivalent", 0.005, 5, "step"),
    ("precipitation", "0.1 mm|tenths of mm", 50, 5, "step"),
    ("precipitation", "in|inch|Inches", 1, 25.4, "step"),
    ("tmax", "degC|°C|℃|ºC|C|Celsius|degrees C|deg_C|degree_Celsius|deg. C|oC", 20, 20, "day"),
    ("tmax", "K|kelvin|degK|degrees_K|°K", 293.15, 20, "day"),
    ("tmax", "degF|°F|F|Fahrenheit", 68, 20, "day"),
    ("tmax", "0.1 degC|0.1 °C|0.1 degrees Celsius|tenths of degrees C", 200, 20, "day"),
    ("humidity", "%|percent|Percent|per cent|pct|%RH", 80, 80, "day"),
    ("humidity", "1||fraction|0-1|(0 - 1)|-", 0.8, 80, "day"),
    ("cloud", "okta|oktas|octas|1/8|eighths", 4, 0.5, "day"),
    ("cloud", "tenths|1/10", 5, 0.5, "day"),
    ("cloud", "%", 50, 0.5, "day"),
    ("latitude", "degrees_north|degree_N|degreesN|degrees|deg|°N|decimal degrees", 45, 45, "day"),
    ("latitude", "rad|radians", 1, 57.29578, "day"),
    ("elevation", "m|meters|metres|m a.s.l.|masl|m above sea level", 500, 500, "day"),
    ("elevation", "ft|feet", 1000, 304.8, "day"),
]


@pytest.mark.parametrize(
    ("role", "text", "value", "expected", "per"),
    [(role, text, *rest) for role, texts, *rest in SPELLINGS for text in texts.split("|")],
)
def test_the_spellings_of_real_files_convert(role, text, value, expected, per):
    found = units.conversion(text, ROLES[role].quantity, "x")
    assert (value * found.scale + found.offset, found.per) == (pytest.approx(expected), per)


@pytest.mark.parametrize(
    ("role", "text"),
    [
        ("radiation", "W"),
        ("radiation", "mW m-2"),
        ("radiation", "umol m-2 s-1"),
        ("radiation", "W/m2/day"),
        ("radiation", "0 J/m2"),
        ("sunshine", "m"),
        ("sunshine", "1"),
        ("tmax", "mm"),
        ("humidity", "kg kg-1"),
        ("humidity", "g/kg"),
        ("humidity", "hPa"),
        ("cloud", "degrees"),
        ("latitude", "1"),
        ("latitude", "degrees_south"),
        ("latitude", "m"),
    ],
)
def test_units_of_another_kind_are_refused(role, text):
    with pytest.raises(InputError, match=r"x has units .* cannot be converted to .* such as: "):
        units.conversion(text, ROLES[role].quantity, "x")


def test_sunshine_in_percent_points_to_the_fraction():
    with pytest.raises(InputError, match="has the role sunshine_fraction"):
        units.conversion("%", units.DURATION, "x")


@pytest.mark.parametrize("role", ROLES)
def test_the_examples_in_errors_are_all_accepted(role):
    quantity = ROLES[role].quantity
    assert all(
        units.conversion(text, quantity, "x").scale for text in quantity.examples.split(", ")
    )


@given(st.text("WJMkmhds%°C/ -^*().0129e", max_size=12), st.sampled_from(list(ROLES)))
def test_any_text_converts_or_is_refused_clearly(text, role):
    try:
        scale = units.conversion(text, ROLES[role].quantity, "x").scale
    except InputError:
        return
    assert 0 < scale < float("inf")
