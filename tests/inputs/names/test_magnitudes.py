"""Units and roles are offered only if the values fit them. All values are synthetic."""

import numpy as np
import pandas as pd
import pytest

import xsolar
from xsolar import InputError, SolarWarning
from xsolar.inputs.names import roles


def table(columns, periods=20, step="D", **options):
    """A table from July on, in which each column rises evenly between two numbers."""
    index = pd.date_range("2021-07-01", periods=periods, freq=step)
    values = {name: np.linspace(*ends, periods).round(2) for name, ends in columns.items()}
    return xsolar.read_table(pd.DataFrame(values, index), **{"latitude": 20} | options)


def offered(ds, role):
    return [option for guess in roles.guesses(ds, role) for option in guess.options]


@pytest.mark.parametrize(
    ("name", "ends", "unit"),
    [
        ("Sunshine", (300, 600), "min"),
        ("sund", (20, 115), "0.1 h"),
        ("Solar Radiation", (15_000, 28_000), "kJ m-2"),
        ("Max Temp", (295, 305), "K"),
        ("tmax", (75, 95.5), "degF"),
        ("RH", (0.4, 0.9), "1"),
        ("Cloud cover", (20, 90), "%"),
    ],
)
def test_the_one_unit_that_fits_a_clearly_named_column_is_used_aloud(name, ends, unit):
    with pytest.warns(SolarWarning, match=f"fit only these: '{name}' is in {unit}"):
        assert table({name: ends})[name].units == unit


def test_a_unit_that_fits_only_one_of_two_stations_is_not_used():
    days, hours = pd.date_range("2021-07-01", periods=20), np.linspace(5, 10, 20).round()
    wide = pd.DataFrame({"A": hours, "B": 60 * hours}, days)
    assert "units" not in xsolar.read_table(wide, values="Sunshine").Sunshine.attrs


def test_stated_units_are_believed_whatever_the_values():
    assert table({"Sunshine (h)": (300, 600)}).Sunshine.units == "h"


def test_where_several_units_fit_the_error_asks():
    ds = table({"Solar Radiation": (190, 280)})
    with pytest.raises(InputError, match="fit 'W m-2' or 'cal cm-2': check which"):
        ds.solar.clearness_index()


def test_the_latitude_tells_a_winter_in_megajoules_from_kilowatt_hours():
    assert offered(table({"Rs": (3, 7)}, latitude=20), "radiation")[0][1] == "kWh m-2 d-1"
    with pytest.warns(SolarWarning, match="is in MJ m-2 d-1"):
        table({"Rs": (3, 7)}, latitude=-48)


def test_the_warning_about_a_usual_name_offers_units_that_fit():
    with pytest.warns(SolarWarning, match=r"declare\(radiation=\('ghi', 'W m-2'\)\)"):
        table({"ghi": (190, 280)}).solar.flags()


def test_no_unit_is_offered_where_none_fits_or_the_values_are_lazy():
    assert offered(table({"Humidity of air": (300, 900)}), "humidity") == [("humidity", "<units>")]
    lazy = table({"Solar Radiation": (190, 280)}).chunk()
    assert offered(lazy, "radiation") == [("radiation", "<units>")]


def test_sunshine_of_at_most_one_is_offered_as_a_fraction():
    assert offered(table({"n/N": (0.3, 0.8)}), "sunshine")[0] == ("sunshine_fraction", "1")


def test_hourly_rain_is_an_amount_of_its_step():
    assert offered(table({"Rain": (0, 0.5)}, 48, "h"), "precipitation")[0][1] == "mm"


@pytest.mark.parametrize("name", ["precipitation (mm)", "Rainfall (mm)", "Sunshine (h)"])
def test_monthly_amounts_that_no_day_has_are_totals(name):
    with pytest.warns(SolarWarning, match="taken for each month's total"):
        (variable,) = table({name: (100, 250)}, 12, "MS").values()
    assert variable.cell_methods == "time: sum"


@pytest.mark.parametrize("names", [["Max"], ["Tx"], ["WS_MAX", "WS_MIN"], ["High"]])
def test_an_extreme_alone_is_no_temperature(names):
    ds = table(dict.fromkeys(names, (3, 9.5)))
    assert (roles.find(ds, "tmax"), roles.guesses(ds, "tmax")) == (None, [])


def test_an_extreme_beside_its_opposite_may_be_a_temperature():
    assert roles.find(table({"Tx": (20, 30), "Tn": (5, 15)}), "tmax") == "Tx"
    assert offered(table({"HIGH": (20, 30), "LOW": (5, 15)}), "tmin")[0] == ("tmin", "degC")
