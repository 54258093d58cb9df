import re
from pathlib import Path

import pytest
import xarray as xr

from xsolar.errors import InputError
from xsolar.inputs.names import roles

GLOBAL = "surface_downwelling_shortwave_flux_in_air"


def having(**variables):
    return xr.Dataset({name: ("time", [1.0], attrs) for name, attrs in variables.items()})


def found(ds):
    return {role: name for role in roles.ROLES if (name := roles.find(ds, role))}


@pytest.mark.parametrize(
    ("name", "attrs", "role"),
    [
        ("GHI", {}, "radiation"),
        ("swdown", {"standard_name": GLOBAL}, "radiation"),
        ("ssrd", {"standard_name": "unknown"}, "radiation"),
        ("tx", {"standard_name": "air_temperature"}, "tmax"),
        ("t", {"standard_name": "air_temperature"}, "tmean"),
        ("t_10min", {"standard_name": "air_temperature"}, "tmean"),
        ("t", {"standard_name": "air_temperature", "long_name": "Maximum temperature"}, "tmax"),
        ("t", {"standard_name": "air_temperature", "cell_methods": "time: minimum"}, "tmin"),
        ("t", {"standard_name": "air_temperature", "cell_methods": "area: maximum"}, "tmean"),
        (
            "u",
            {"standard_name": "relative_humidity", "cell_methods": "time: maximum"},
            "humidity_max",
        ),
        ("y", {"units": "degrees_north"}, "latitude"),
        ("hursmin", {"standard_name": "relative_humidity"}, None),
        ("humidity", {"standard_name": "specific_humidity"}, None),
        ("tas", {"standard_name": "air_temperature_anomaly"}, None),
        ("elevation", {"standard_name": "solar_elevation_angle"}, None),
        ("rsds", {"standard_name": "surface_net_downward_shortwave_flux"}, None),
        ("radiation", {"long_name": "Net radiation"}, None),
        ("rsds", {"standard_name": f"{GLOBAL}_assuming_clear_sky"}, None),
        ("rlat", {"units": "degrees_north"}, None),
        ("lat_bnds", {"units": "degrees_north"}, None),
        ("RH", {}, None),
    ],
)
def test_a_variable_gets_the_role_that_its_name_and_metadata_give(name, attrs, role):
    assert found(having(**{name: attrs})) == ({role: name} if role else {})


def test_a_declaration_beats_metadata_which_beats_a_name():
    ds = having(rsds={}, described={"standard_name": GLOBAL}, own={})
    assert roles.find(ds, "radiation") == "described"
    assert roles.find(ds.solar.declare(radiation="own"), "radiation") == "own"


def test_a_measurement_beats_an_estimate():
    ds = having(ghi={}, guess={"standard_name": GLOBAL, roles.ESTIMATED: "ogelman"})
    assert roles.find(ds, "radiation") == "ghi"


def test_equal_candidates_are_listed():
    message = (
        "could be radiation: 'rsds', 'ghi'. Choose one with ds.solar.declare(radiation='rsds')"
    )
    with pytest.raises(InputError, match=re.escape(message)):
        roles.find(having(rsds={}, ghi={}), "radiation")


@pytest.mark.parametrize(
    ("role", "message"),
    [
        ("sunshine", '(the Dataset has: hurs, ssr). Name it with ds.solar.declare(sunshine="<var'),
        ("latitude", "or give its value: ds.solar.declare(latitude=<number>)"),
        ("humidity_max", "in its place: ds.solar.declare(humidity_max='hurs')"),
        ("radiation", "'ssr' is net radiation"),
    ],
)
def test_a_missing_role_is_reported_with_its_fix(role, message):
    ds = having(hurs={}, ssr={"long_name": "Surface net solar radiation"})
    assert message in str(roles.not_found(ds, role, "This"))


def test_the_table_in_the_docs_is_that_of_the_code():
    page = (Path(__file__).parents[3] / "docs/notes/datasets.md").read_text(encoding="utf-8")
    section = page.split("\n## Roles\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \| (.*?) \| (.*?) \| (.*?) \|$", section, re.MULTILINE)
    documented = {
        role: (unit, re.findall("`(.*?)`", names), re.findall("`(.*?)`", standard))
        for role, unit, names, standard in rows
    }
    assert documented == {
        role: (rules.quantity.unit, rules.names.split(), rules.standard_names.split())
        for role, rules in roles.ROLES.items()
    }


AIR = {"standard_name": "air_temperature"}


@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("dtr", AIR),
        ("tas_anom", AIR),
        ("rsds_std", {"standard_name": GLOBAL}),
        ("tas", AIR | {"cell_methods": "time: standard_deviation"}),
        ("tas", AIR | {"cell_methods": "time: mean realization: variance"}),
        ("tas", AIR | {"cell_methods": "time: sum"}),
        ("tas", {"standard_name": "air_temperature standard_error"}),
        ("tas", AIR | {"units_metadata": "temperature: difference"}),
        ("tg", {"long_name": "Mean temperature anomaly"}),
        ("tasmax", AIR | {"cell_methods": "time: maximum within days time: maximum over days"}),
        ("rsds", {"standard_name": GLOBAL, "cell_methods": "time: maximum"}),
    ],
)
def test_a_derived_variable_or_another_statistic_has_no_role(name, attrs):
    assert found(having(**{name: attrs})) == {}


def test_a_variable_that_was_passed_over_is_named_and_can_be_declared():
    ds = having(rsds={"cell_methods": "time: maximum"})
    assert "'rsds' was passed over, as its cell_methods" in str(
        roles.not_found(ds, "radiation", "")
    )
    assert found(ds.solar.declare(radiation="rsds")) == {"radiation": "rsds"}


def test_of_what_is_computed_from_the_extremes_only_a_mean_is_the_mean():
    ds = having(
        tasmax=AIR | {"cell_methods": "time: maximum"},
        tasmin=AIR | {"cell_methods": "time: minimum"},
    )
    ds = ds.assign(swing=ds.tasmax - ds.tasmin)
    assert roles.find(ds, "tmean") is None
    assert roles.find(ds.assign(tavg=(ds.tasmax + ds.tasmin) / 2), "tmean") == "tavg"


def test_a_fraction_computed_from_sunshine_is_not_sunshine():
    ds = having(sund={"standard_name": "duration_of_sunshine"})
    expected = {"sunshine": "sund", "sunshine_fraction": "sunshine_fraction"}
    assert found(ds.assign(sunshine_fraction=ds.sund / 12)) == expected


def test_a_declaration_follows_a_rename_but_not_arithmetic():
    ds = having(high={}, tmin={}).solar.declare(tmax="high")
    assert roles.find(ds.rename(high="top"), "tmax") == "top"
    assert roles.find(ds.assign(high=ds.high + 1), "tmax") == "high"
    expected = {"tmax": "high", "tmin": "tmin", "tmean": "tas"}
    assert found(ds.assign(tas=(ds.high + ds.tmin) / 2)) == expected


def test_cell_methods_may_name_the_time_dimension():
    attrs = AIR | {"cell_methods": "jour: minimum"}
    ds = xr.Dataset({"t": ("jour", [1.0], attrs)}, {"jour": xr.date_range("2001", periods=1)})
    assert found(ds) == {"tmin": "t"}


def test_the_nodes_of_a_polygon_are_not_its_position():
    north = {"units": "degrees_north"}
    shape = {"node_count": "count", "node_coordinates": "x y"}
    assert found(having(lat=north, y=north, shape=shape)) == {"latitude": "lat"}


@pytest.mark.parametrize("place", ["cardiff", "orange", "anomabo", "deltaville", "residencia"])
def test_a_word_inside_a_place_name_does_not_make_a_variable_derived(place):
    ds = having(**{f"sund_{place}": {"standard_name": "duration_of_sunshine"}})
    assert list(found(ds)) == ["sunshine"]


@pytest.mark.parametrize("name", ["tasanom", "trange", "deltaT", "TempDiff", "tas_diff2", "tasstd"])
def test_a_name_that_is_run_together_still_shows_a_derived_variable(name):
    assert found(having(**{name: AIR})) == {}
