import random

import cf_units
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xsolar.errors import InputError, SolarWarning
from xsolar.inputs import units
from xsolar.inputs.names.roles import ROLES

# role, spellings, a value, that value in the internal unit, and the time that it then covers
SPELLINGS = [
    ("radiation", "W m-2|W/m2|W/m^2|W m**-2|W/m²|Wm-2|W.m-2|W m⁻²|w/m2|[W/m2]", 100, 8.64, "day"),
    ("radiation", "watt/m^2|Watts per square meter|W m^{-2}|W/m**2|W·m-2|W m−2", 100, 8.64, "day"),
    ("radiation", "MJ m-2 d-1|MJ/m2/day|MJ/m^2/day|MJ/(m2 d)|MJ/m2.day|MJm-2d-1", 9, 9, "day"),
    ("radiation", "MJ m-2 day-1|mj/m2/d|MJ/m2 per day|MJ/m2 d-1|MJ/sq.m./day", 9, 9, "day"),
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
    ("elevation", "US survey foot|US_survey_feet", 3937, 1200, "day"),
    ("radiation", "10^4 J m-2|10⁴ J/m²|1e+4 J/m2|1.E4 J/m2|1 x 10^4 J/m2", 900, 9, "step"),
    ("radiation", "10-2 MJ/m2|10⁻² MJ m⁻²|.01 MJ/m2|1/100 MJ/m2|MJ/m2/100", 900, 9, "step"),
    ("radiation", "1/10 MJ/m2 d|0,100 MJ/m2/d|(0.1 MJ/m2) per day|0.1 MJ_m-2_d-1", 90, 9, "day"),
    ("radiation", "J m**-2/3 h|J/m2/3h|J/(m2 3 h)", 1e6, 8, "day"),
    ("sunshine", "h/h|s s-1", 0.25, 6, "day"),
    ("sunshine", "min/h|min/60 min", 15, 6, "day"),
    ("precipitation", ".1 mm|mm/10|1/10 mm|1/10 of a mm", 50, 5, "step"),
    ("precipitation", "hundredths of an inch|0.01 in", 100, 25.4, "step"),
    ("tmax", "K @ 273.15|(degC)|[°C]", 20, 20, "day"),
    ("tmax", ".1 degC|1e-1 °C|degC/10|0.1C|1/10 °C", 200, 20, "day"),
    ("latitude", "0.01 degrees_north|1e-2 deg", 4500, 45, "day"),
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
        ("radiation", "mw m-2"),
        ("radiation", "1,000 J/m2"),
        ("radiation", "10 000 J/m2"),
        ("radiation", "J m-2.5"),
        ("radiation", "MJ/m2 d 10"),
        ("radiation", "(MJ/m2"),
        ("tmax", "delta_degree_Celsius"),
        ("precipitation", "mm @ 5"),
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


FACTORS = "|||10|0.1|.1|.25|2.|1e3|1E-2|1.5e+2|1.e2|10^4|10**-2|10^+3|10-3|10²|1/8|2 5|(1/4)"
PREFIXES = "||||k|M|G|m|c|d|h|da|u|µ|kilo|mega|milli|centi|Kilo"
WORDS = {
    "energy": "J|joule|joules|Joule|erg|Btu",
    "power": "W|watt|Watts",
    "length": "m|meter|metres|ft|inch|in|yard",
    "time": "s|sec|second|min|minutes|h|hr|hour|d|day|days|week|year",
    "mass": "g|gram|tonne",
    "kelvin": "K|kelvin",
    "angle": "rad|radian|degree|arc_degree",
}
# quantity, the powers of the words above, the internal unit for UDUNITS, and the time covered
FORMS = [
    (units.RADIATION, {"energy": 1, "length": -2}, "MJ m-2", "step"),
    (units.RADIATION, {"power": 1, "time": 1, "length": -2}, "MJ m-2", "step"),
    (units.RADIATION, {"power": 1, "length": -2}, "MJ m-2 d-1", "day"),
    (units.RADIATION, {"energy": 1, "length": -2, "time": -1}, "MJ m-2 d-1", "day"),
    (units.DURATION, {"time": 1}, "h", "step"),
    (units.PRECIPITATION, {"length": 1, "time": -1}, "mm d-1", "day"),
    (units.PRECIPITATION, {"mass": 1, "length": -2, "time": -1}, "kg m-2 d-1", "day"),
    (units.TEMPERATURE, {"kelvin": 1}, "degC", "day"),
    (units.ANGLE, {"angle": 1}, "degree", "day"),
    (units.HEIGHT, {"length": 1}, "m", "day"),
]


def spelling(rng, powers):
    def pick(choices):
        return rng.choice(choices.split("|"))

    text = pick(FACTORS)
    for kind, power in powers.items():
        divides = power < 0 and rng.random() < 0.5
        join = pick("/| / | per " if divides else " |*|.|·|-" if text[-1:].isalpha() else " |*")
        power = -power if divides else power
        raised = "" if power == 1 else pick(f"{power}|^{power}|**{power}")
        word = pick(PREFIXES) + pick(WORDS[kind])
        text += (join if text else "") + pick(f"{word}{raised}|({word}){raised}|({word}{raised})")
    return text + pick("||||/10| 100")


@pytest.mark.parametrize(("quantity", "powers", "internal", "per"), FORMS)
def test_generated_spellings_are_read_as_udunits_reads_them(quantity, powers, internal, per):
    rng, compared = random.Random(internal), 0
    for text in (spelling(rng, powers) for _ in range(300)):
        try:
            expected = cf_units.Unit(text).convert(7.0, internal)
        except ValueError:
            continue
        if "mJ" not in text and not text.startswith("Mm"):
            found = units.conversion(text, quantity, "x")
            assert (7 * found.scale + found.offset, found.per) == (
                pytest.approx(expected, rel=1e-9, abs=0),
                per,
            ), text
            compared += 1
    assert compared > 150


@pytest.fixture(scope="module")
def registry():
    return pint.UnitRegistry()


@pytest.mark.parametrize("style", ["D", "~", "P", "~P", "C", "~C"])
@pytest.mark.parametrize(
    ("quantity", "own", "internal"),
    [
        (units.RADIATION, "W/m^2", "MJ/m^2/day"),
        (units.RADIATION, "kWh/m^2/day", "MJ/m^2/day"),
        (units.RADIATION, "cal/cm^2", "MJ/m^2"),
        (units.RADIATION, "langley", "MJ/m^2"),
        (units.DURATION, "minute", "hour"),
        (units.PRECIPITATION, "inch/hour", "mm/day"),
        (units.TEMPERATURE, "degF", "degC"),
        (units.TEMPERATURE, "degC", "degC"),
        (units.PERCENT, "dimensionless", "percent"),
        (units.FRACTION, "percent", "dimensionless"),
        (units.ANGLE, "radian", "degree"),
    ],
)
def test_units_are_read_in_each_form_that_pint_writes(registry, quantity, own, internal, style):
    value = registry.Quantity(7.0, own)
    found = units.conversion(format(value.units, style), quantity, "x")
    assert 7 * found.scale + found.offset == pytest.approx(value.m_as(internal))


def test_millijoules_are_taken_for_a_slip_of_case_with_a_warning():
    with pytest.warns(SolarWarning, match="'mJ/m2', which are read as 'MJ/m2'"):
        assert units.conversion("mJ/m2", units.RADIATION, "x").scale == 1
