"""Weather files of crop models: their layouts, the way there and back, and a run of WOFOST."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyet
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xsolar
from xsolar import InputError, SolarError, SolarWarning
from xsolar.cli import main

GAP = slice(150, 160)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def ds():
    """Two years in the units of CMIP, with ten days that lack radiation."""
    names = ["rsds", "tasmax", "tasmin", "pr", "hurs"]
    ds = xsolar.datasets.synthetic(
        1, days=730, start="1999-01-01", latitude=(37, 38), variables=names
    )
    ds = ds.astype(float).round(1)
    ds.rsds[GAP] = np.nan
    ds["sfcWind"] = xr.full_like(ds.pr, 4.0).drop_attrs(deep=False).assign_attrs(units="m s-1")
    return ds.assign(tasmax=(ds.tasmax + 273.15).assign_attrs(units="K"))


def dssat_table(lines):
    """Read as DSSAT does: each value lies between the end of the heading before and its own."""
    names = lines[0].replace("@", " ").split()
    ends = [lines[0].index(name) + len(name) for name in names]
    rows = [
        [line[a:b].strip() for a, b in zip([0, *ends], ends, strict=False)] for line in lines[1:]
    ]
    return pd.DataFrame(rows, columns=names)


def test_dssats_file(ds):
    ds.solar.to_weather_file("SITE.WTH")
    lines = Path("SITE.WTH").read_text().splitlines()
    assert lines[0].startswith("*WEATHER")
    assert lines[2] == "! Radiation estimated in 1999 on days 151-160."
    assert lines[4] == "@ INSI      LAT     LONG  ELEV   TAV   AMP REFHT WNDHT"
    assert lines[6] == "@DATE  SRAD  TMAX  TMIN  RAIN  WIND  RHUM"
    site, days = dssat_table(lines[4:6]).iloc[0], dssat_table(lines[6:])
    months = ((ds.tasmax - 273.15 + ds.tasmin) / 2).groupby("time.month").mean().values
    expected = [ds.lat.item(), ds.lon.item(), months.mean(), np.ptp(months), 10]
    assert_allclose(site[["LAT", "LONG", "TAV", "AMP", "WNDHT"]].astype(float), expected, atol=0.05)
    assert days.DATE.iloc[[0, -1]].tolist() == ["99001", "00365"]
    assert_allclose(days.TMAX.astype(float), ds.tasmax[:, 0] - 273.15, atol=1e-9)
    assert_allclose(days.SRAD.astype(float), ds.solar.fill().radiation[:, 0], atol=0.05)
    assert (days.WIND == "345.6").all()


def test_years_that_two_digits_would_confuse_get_four(ds):
    ds.assign_coords(time=pd.date_range("1950", periods=730)).solar.to_weather_file("SITE.WTH")
    assert Path("SITE.WTH").read_text().startswith("$WEATHER")
    assert xsolar.read_table("SITE.WTH").time.dt.year[0] == 1950


def test_apsims_file(ds):
    ds.solar.to_weather_file("site.met")
    lines = [line for line in Path("site.met").read_text().splitlines() if line and line[0] != "!"]
    assert lines[0] == "[weather.met.weather]"
    assert [line.split()[0] for line in lines[1:6]] == [
        "latitude",
        "longitude",
        "elevation",
        "tav",
        "amp",
    ]
    assert lines[6].split() == ["year", "day", "radn", "maxt", "mint", "rain", "wind", "rh"]
    assert lines[7].split() == ["()", "()", "(MJ/m^2)", "(oC)", "(oC)", "(mm)", "(m/s)", "(%)"]
    # FAO-56's example 14 brings a wind at 10 m down to 2 m by a factor of 0.748.
    assert float(lines[8].split()[6]) == pytest.approx(4 * 0.748, abs=0.005)


@pytest.mark.filterwarnings("ignore:.*does not get")
@pytest.mark.parametrize("first", ["a.WTH", "a.met", "a.csv"])
@pytest.mark.parametrize("second", ["b.WTH", "b.met", "b.csv"])
def test_any_format_reads_back_and_converts_to_any_other(ds, first, second):
    ds.chunk(time=100).solar.to_weather_file(first)
    xsolar.read_table(first).solar.to_weather_file(second)
    if first[1:] == second[1:]:
        assert Path(first).read_text() == Path(second).read_text()
    assert "estimated in 1999 on days 151-160." in Path(second).read_text()
    back, expected = (one.solar.daily() for one in (xsolar.read_table(second), ds))
    for name in ("tasmax", "tasmin", "pr", "lat", "lon"):
        assert_allclose(back[name], expected[name], atol=1e-3)
    assert_allclose(back.rsds.where(expected.rsds.notnull().values), expected.rsds, atol=1e-9)
    assert back.rsds.notnull().all()


SOURCES = {
    "site.WTH": (
        "*WEATHER DATA : Synthetic\n\n"
        "@ INSI      LAT     LONG  ELEV   TAV   AMP REFHT WNDHT  CCO2\n"
        "  SYNT   37.500   -5.000    10  20.9  13.0  2.00  3.00   380\n"
        "@DATE  SRAD  TMAX  TMIN  RAIN  WIND   PAR\n",
        "{0:%y%j}{1:6.2f}{2:6.1f}{3:6.1f}   0.0 120.5  12.4\n",
        ["SYNT", "20.9  13.0   2.0   3.0   380", "120.5  12.4"],
    ),
    "site.met": (
        "[weather.met.weather]\nlatitude = 37.5 (DECIMAL DEGREES)\ntav = 19.09 (oC) ! mean\n"
        "amp = 14.63 (oC)\nco2 = 380 (ppm)\nyear day radn maxt mint rain pan code\n"
        "() () (MJ/m^2) (oC) (oC) (mm) (mm) ()\n",
        "{0:%Y %j} {1:.2f} {2:.1f} {3:.1f} 0 7.41 000070\n",
        ["tav = 19.09", "amp = 14.63", "co2 = 380 (ppm)", "7.41 000070"],
    ),
    "site.csv": (
        "## Site Characteristics\nCountry = 'Spain'\nStation = 'Synthetic, south'\n"
        "Description = 'Made up'\nSource = 'None'\nContact = 'None'\n"
        "Longitude = -5; Latitude = 37.5; "
        "Elevation = 7; AngstromA = 0.18; AngstromB = 0.55; HasSunshine = False\n"
        "## Daily weather observations\nDAY,IRRAD,TMAX,TMIN,VAP,WIND,RAIN,SNOWDEPTH\n",
        "{0:%Y%m%d},{4:.0f},{2:.1f},{3:.1f},0.55,3.6,0,2\n",
        ["'Synthetic, south'", "'Made up Written", "AngstromA = 0.18", ",0.55,3.6,0,2\n"],
    ),
}


@pytest.mark.parametrize("name", SOURCES)
def test_the_command_fills_a_file_and_keeps_all_else(ds, name):
    head, row, kept = SOURCES[name]
    days = ds.squeeze().to_dataframe()[:120]
    days["rsds"] = (days.rsds + 0.03).where(np.arange(120) % 7 > 0, 0)
    rows = [
        row.format(d.Index, d.rsds, d.tasmax - 273.15, d.tasmin, 1000 * d.rsds)
        for d in days.itertuples()
    ]
    Path(name).write_text(head + "".join(rows))
    assert main(["fill", name, "-o", f"filled_{name}"]) == 0
    text = Path(f"filled_{name}").read_text()
    assert [
        part for part in [*kept, "18 of 120 days", "on days 1, 8, 15,"] if part not in text
    ] == []
    before, after = xsolar.read_table(name), xsolar.read_table(f"filled_{name}")
    radiation, *others = before.data_vars
    assert (after[radiation] > 0).all()
    for variable in others:
        assert_array_equal(after[variable], before[variable])
    assert_array_equal(
        after[radiation].where(before[radiation].values > 0),
        before[radiation].where(before[radiation] > 0),
    )


@pytest.mark.parametrize("name", ["site.WTH", "site.met", "site.csv"])
def test_a_long_list_of_estimated_days_reads_back(name):
    names = ["rsds", "tasmax", "tasmin", "pr", "hurs"]
    ds = xsolar.datasets.synthetic(1, days=10957, start="1981-01-01", variables=names)
    ds["rsds"] = ds.rsds.where(ds.time.dt.dayofyear % 2 == 0)
    ds["wind"] = xr.ones_like(ds.pr).drop_attrs(deep=False).assign_attrs(units="knots")
    ds.solar.to_weather_file(name, "hargreaves")
    xsolar.read_table(name).solar.to_weather_file(f"again_{name}", "hargreaves")
    assert Path(name).read_text() == Path(f"again_{name}").read_text()
    assert "in 2010 on days 1, 3, 5," in Path(name).read_text()


def test_what_a_model_needs_and_the_data_lack_is_told(ds):
    ds.pr[5] = np.nan
    with pytest.warns(
        SolarWarning, match="saturation at TMIN.*WIND is set to 2.*precipitation on 2"
    ):
        ds.drop_vars(["hurs", "sfcWind"]).drop_isel(time=9).solar.to_weather_file("site.csv")
    days = pd.read_csv("site.csv", skiprows=8)
    assert len(days) == 730
    assert_allclose(days.VAP, pyet.calc_e0(days.TMIN), atol=1e-3)
    with pytest.warns(SolarWarning, match="does not get 'snow'"):
        ds.fillna(1).assign(snow=ds.hurs.drop_attrs(deep=False)).solar.to_weather_file("site.met")


@pytest.mark.parametrize(
    ("change", "name", "message"),
    [
        (lambda ds: ds, "site.txt", "End its name with .WTH"),
        (lambda ds: ds.isel(station=[0, 0]), "site.met", "holds one place"),
        (lambda ds: ds.solar.monthly(), "site.met", "needs days"),
        (lambda ds: ds.drop_vars("pr"), "site.met", "precipitation"),
        (lambda ds: ds.isel(time=slice(100)), "site.met", "needs tav and amp"),
        (lambda ds: ds.convert_calendar("noleap"), "site.WTH", "needs real dates"),
        (lambda ds: ds.drop_vars("elevation"), "site.csv", "PCSE needs the elevation"),
    ],
)
def test_a_refusal_leaves_the_old_file_whole(ds, change, name, message):
    Path(name).write_text("old")
    with pytest.raises((InputError, SolarError), match=message):
        change(ds).solar.to_weather_file(name)
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


def test_a_stations_name_cannot_break_the_layout(ds):
    named = ds.assign_coords(station=["São; a = 'b'\n@DATE,=1"])
    for name in ("a.WTH", "a.met", "a.csv"):
        named.solar.to_weather_file(name)
        assert xsolar.read_table(name).sizes["time"] == 730


WOFOST = """
import sqlite3, sys
import pcse
from pcse.base import ParameterProvider
from pcse.input import CSVWeatherDataProvider
from pcse.models import Wofost72_PP

demo = sys.modules["pcse.start_wofost"]
database = sqlite3.connect(pcse.settings.PCSE_USER_HOME + "/pcse.db")
database.row_factory = demo.namedtuple_factory
crop = demo.fetch_cropdata(database, 31031, 2000, 1)
site, soil = demo.fetch_sitedata(database, 31031, 2000), demo.fetch_soildata(database, 31031)
calendar = demo.AgroManagementDataProvider(database, 31031, 1, 2000)
for name in sys.argv[1:]:
    weather = CSVWeatherDataProvider(name)
    parameters = ParameterProvider(sitedata=site, soildata=soil, cropdata=crop)
    model = Wofost72_PP(parameters, weather, calendar)
    model.run_till_terminate()
    biomass = model.get_summary_output()[0]["TAGP"]
    print(len(weather.export()), weather(weather.first_date).IRRAD, biomass)
"""


def test_wofost_grows_the_same_wheat_on_a_filled_file(ds, tmp_path):
    if importlib.util.find_spec("pcse") is None:
        pytest.skip("PCSE is not installed")
    ds.solar.to_weather_file("measured.csv")
    ds.assign(rsds=ds.rsds.where(ds.time.dt.year < 2000)).solar.to_weather_file("filled.csv")
    # Importing PCSE makes a folder in the user's home, and sets up logging for the whole process.
    environment = os.environ | {"HOME": str(tmp_path), "USER": "test"}
    command = [sys.executable, "-c", WOFOST, "measured.csv", "filled.csv"]
    printed = subprocess.check_output(command, env=environment, text=True).splitlines()
    (days, joules, measured), (_, _, filled) = (map(float, line.split()) for line in printed[-2:])
    assert [days, joules] == pytest.approx([730, 1e6 * ds.rsds[0].item()])
    assert 8000 < measured < 30000  # kg of dry matter on a hectare
    assert filled == pytest.approx(measured, rel=0.06)
