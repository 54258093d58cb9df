"""Synthetic files in the layouts of providers. Each is read without options."""

import math
import warnings

import pytest

from xsolar import SolarWarning
from xsolar.inputs.names import roles
from xsolar.io.table import read_table

NAN = math.nan
DAYS = ["2021-03-01", "2021-03-02"]


@pytest.fixture
def check(write):
    def check(text, variables, *, station="file", place=(), days=DAYS, warns=None):
        """Compare with {name: (unit, values)}."""
        with warnings.catch_warnings():
            if warns:
                warnings.filterwarnings("ignore", f".*{warns}", SolarWarning)
            ds = read_table(write(text, "file.txt"))
        assert ds.station.item() == station
        assert [ds[name].item() for name in ("lat", "lon", "elevation") if name in ds] == [*place]
        assert [str(time).removesuffix(" 00:00:00") for time in ds.indexes["time"]][:2] == days
        for name, (unit, values) in variables.items():
            assert ds[name].units == unit
            assert ds[name].values.ravel()[:2].tolist() == pytest.approx(values, nan_ok=True)

    return check


def test_apsim(check):
    text = """[weather.met.weather]
!station name = Upper Field, read each day at 9
Latitude = -31.25 (DECIMAL DEGREES) ! from a map
longitude=117.5
tav = 17.1 (oC) ! annual average

site year day radn maxt mint
  ()   ()  ()   ()   ()   ()
 UPF 2021   3 24.5 33.0 15.5
 UPF 2021   4 22.0 31.5 14.0 ! checked
"""
    expected = {"radn": ("MJ m-2", [24.5, 22]), "mint": ("degC", [15.5, 14])}
    check(text, expected, station="UPF", place=[-31.25, 117.5], days=["2021-01-03", "2021-01-04"])


@pytest.mark.parametrize(("head", "year"), [("@DATE", "21"), ("@  DATE", "2021")])
def test_dssat(check, head, year):
    text = f"""*WEATHER DATA : Upper Field
! Copied each day from the book
@ INSI      LAT     LONG  ELEV   TAV   AMP
  UPFD   19.500  -99.000   -99  16.0   4.0
{head}  SRAD  TMAX  TMIN  RAIN  DEWP  RHUM
{year}060  20.5N 24.0 -10.5   0.0        55.0
{year}061   -99  25.0   8.5
\x1a"""
    expected = {"SRAD": ("MJ m-2 d-1", [20.5, NAN]), "RHUM": ("%", [55, NAN])}
    check(text, expected, station="UPFD", place=[19.5, -99], warns="without the flags")


def test_a_dssat_date_that_has_lost_its_zero(check):
    text = "@DATE  SRAD  TMAX\n 1060  20.5  24.0\n 1061  21.5  25.0\n"
    check(text, {}, days=["2001-03-01", "2001-03-02"])


@pytest.mark.parametrize(
    ("coefficients", "name", "unit"),
    [
        ("-0.18 -0.55", "irradiation", "kJ m-2 d-1"),
        ("0. 0.", "irradiation", "kJ m-2 d-1"),
        ("0.25  0.45", "sunshine", "h"),
    ],
)
def test_cabo(check, coefficients, name, unit):
    text = f"""*-----------------------*
* Longitude: 4 E, latitude: 50 N, roughly
* 1  station number
   4.25  50.75    31. {coefficients}
   3 2021  60     9.   1.5   7.0   0.610   3.0   0.0
-999 2021  61      1     1     1       3     1     1
   3 2021  61   -99.   2.5   8.0   0.720   4.0   1.5
"""
    expected = {name: (unit, [9, NAN]), "precipitation": ("mm d-1", [0, 1.5])}
    check(text, expected, place=[50.75, 4.25, 31])


def test_bmkg_without_its_legend(check):
    text = ",ID WMO,: 90002\n,Lintang,: -6.5\n"
    text += "TANGGAL,TN,RR,SS\n01-03-2021,23,8888,4\n02-03-2021,24,2,9999\n"
    check(text, {"RR": ("mm", [NAN, 2]), "SS": ("h", [4, NAN])}, station="90002", place=[-6.5])


TOA5 = """"TOA5","Mast","CR300","1","Std.1","CPU:a.CR300","1","Table"
"TIMESTAMP","RECORD","BattV","Flag","Slr_Tot"
"TS","RN","Volts","code","MJ/m^2"
"","","Min","Smp","Tot"
"{}",0,12,0,20.5
"{}",1,12,0,"NAN"
"""


@pytest.mark.parametrize(
    ("stamps", "days"),
    [
        (["2021-03-02 00:00:00", "2021-03-03 00:00:00"], DAYS),
        (["2021-03-02 09:00:00", "2021-03-03 09:00:00"], DAYS),
        (["2021-03-01 23:59:00", "2021-03-02 23:59:00"], DAYS),
        (["2021-03-01 23:00:00", "2021-03-02 00:00:00"], ["2021-03-01 23:00:00", "2021-03-02"]),
    ],
)
def test_a_loggers_day_is_the_one_before_its_stamp(check, stamps, days):
    check(TOA5.format(*stamps), {"Slr_Tot": ("MJ/m^2", [20.5, NAN])}, days=days)


def test_ecad_without_a_column_of_ids(check):
    text = """FILE FORMAT (MISSING VALUE CODE IS -9999):

01-06 SOUID: Source identifier
08-15 DATE : Date YYYYMMDD
17-21 TX   : maximum temperature in 0.1 &#176;C
23-27 Q_TX : quality code for TX (0='valid'; 9='missing')

This is the blended series of station NOWHERE, UPPER FIELD (STAID: 77).

 SOUID,    DATE,   TX, Q_TX
100077,20210301,    9,    0
100077,20210302,-9999,    9
"""
    check(text, {"TX": ("0.1 °C", [9, NAN])}, station="77")


@pytest.mark.parametrize(
    "text",
    [
        "".join(
            f"ZZ000000007202103{name}  251  S" + "-9999   " * 30 + "\n" for name in ("TMAX", "PRCP")
        ),
        "ZZ000000007,20210301,TMAX,251,,,S,\nZZ000000007,20210302,PRCP,0,T,,S,0700\n",
        "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG\nZZ000000007,20210301,TMAX,251,\nZZ000000007,20210302,PRCP,0,\n",
        '"STATION","DATE","TMAX","TMAX_ATTRIBUTES"\n"ZZ000000007","2021-03-01","  251",",,S"\n'
        '"ZZ000000007","2021-03-02",,\n',
    ],
)
def test_ghcn_daily(check, text):
    check(text, {"TMAX": ("0.1 degC", [251, NAN])}, station="ZZ000000007")


def test_an_order_of_ghcn_in_other_units_is_not_taken_for_tenths(read):
    ds = read('"STATION","DATE","TMAX","TMAX_ATTRIBUTES"\n"ZZ000000007","2021-03-01","77",",,S"\n')
    assert "units" not in ds.TMAX.attrs


def test_gsod(check):
    text = "STATION,DATE,SLP,MAX,MAX_ATTRIBUTES,PRCP\n"
    text += "7,2021-03-01,999.9,9999.9,,0.1\n7,2021-03-02,1,88.5,*,99.99\n"
    check(text, {"MAX": ("degF", [NAN, 88.5]), "PRCP": ("inch", [0.1, NAN])}, station="7")


def test_hong_kong_observatory(check):
    text = """\ufeff"日總雨量(毫米) - 山頂"
"Daily Total Rainfall (mm) at the Upper Field"
年/Year,月/Month,日/Day,數值/Value,數據完整性/data Completeness
2021,2,29,***,
2021,3,1,Trace,C
2021,3,2,4.5,C

"*** 沒有數據/unavailable"
"# 數據不完整/data incomplete"
"""
    expected = {"Daily Total Rainfall": ("mm", [0, 4.5])}
    check(text, expected, station="Upper Field", warns="with no data")


def test_india_meteorological_department(check):
    text = """INDEX YEAR MN DT ..MAX ..MIN ..R/F ..SSH
-----------------------------------------
49999 2021 03 01  33.5  17.0         9.5
49999 2021 03 02        18.0   2.4   7.0
"""
    expected = {"MAX": ("degC", [33.5, NAN]), "R_F": ("mm", [NAN, 2.4]), "SSH": ("h", [9.5, 7])}
    check(text, expected, station="49999", warns="with no data")


def test_midas_keeps_the_rows_that_cover_a_day(check):
    hours = "".join(f"2021-03-01 {hour:02}:00:00,5,1,00077,30\n" for hour in range(24))
    text = f"""Conventions,G,BADC-CSV,1
location,G,53.25,-2.5
height,G,41,m
date_valid,G,2021-01-01 00:00:00,2021-12-31 23:59:59
long_name,ob_end_time,Date and time at end of observation,1
long_name,glbl_irad_amt,Global solar irradiation amount,KJ/m2
type,glbl_irad_amt,float
data
ob_end_time,id,ob_hour_count,src_id,glbl_irad_amt
{hours}2021-03-01 23:59:00,5,24,00077,720
2021-03-02 23:59:00,6,24,00077,NA
end data
"""
    expected = {"glbl_irad_amt": ("KJ/m2", [720, NAN])}
    check(text, expected, station="00077", place=[53.25, -2.5, 41], warns="is not 24")


def test_met_office_historic_stations(check):
    text = """Upper Field
Location: 100000E 200000N, 30 metres amsl (to 1990), & Lat 53.250 Lon -2.500, 41 metres amsl
Missing data (more than 2 days missing in month) is marked by  ---.
   yyyy  mm   tmax    tmin      af    rain     sun
              degC    degC    days      mm   hours
   2021   3   10.5*    3.0     ---    62.0   124.0#
   2021   4   13.0     4.0       1    30.0     ---  Provisional
Site closed
"""
    expected = {"tmax": ("degC", [10.5, 13]), "sun": ("hours/month", [124, NAN])}
    check(
        text, expected, place=[53.25, -2.5, 41], days=["2021-03-01", "2021-04-01"], warns="left out"
    )


def test_met_office_totals_stay_totals_when_saved_as_csv(read):
    ds = read("yyyy,mm,tmax,tmin,af,rain,sun\n,,degC,degC,days,mm,hours\n2021,3,9,3,0,62,124#\n")
    assert (ds.sun.item(), ds.sun.units, ds.rain.units) == (124, "hours/month", "mm/month")


def test_nasa_power(check):
    text = """-BEGIN HEADER-
Dates (month/day/year): 03/01/2021 through 03/02/2021
Location: latitude  -3.5   longitude 36.75
elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 1210.5 meters
The value for missing source data: -999
ALLSKY_SFC_SW_DWN     All Sky Surface Shortwave Downward Irradiance (MJ/m^2/day)
-END HEADER-
YEAR,DOY,ALLSKY_SFC_SW_DWN
2021,60,22.5
2021,61,-999.0
"""
    check(text, {"ALLSKY_SFC_SW_DWN": ("MJ/m^2/day", [22.5, NAN])}, place=[-3.5, 36.75, 1210.5])


def test_rclimdex_needs_only_its_names(read):
    ds = read("2021 3 1 -99.9 25 12\n", names=["year", "month", "day", "rain", "tmax", "tmin"])
    assert math.isnan(ds.rain.item())


def test_smhi(check):
    text = """\ufeffStationsnamn;Stationsnummer;Stationsnät;Mäthöjd (meter över marken)
Övre fältet;10002;Eget nät;2.0

Parameternamn;Beskrivning;Enhet
Lufttemperatur;max, 1 gång per dygn;celsius

Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd (meter över havet);Latitud (decimalgrader);Longitud
1990-01-01 00:00:00;1999-12-31 23:59:59;10.0;60.1000;15.1000
2000-01-01 00:00:00;2021-12-31 23:59:59;12.0;60.2500;15.5000

Från Datum Tid (UTC);Till Datum Tid (UTC);Representativt dygn;Lufttemperatur;Kvalitet;;Tidsutsnitt:
2021-02-28 18:00:01;2021-03-01 18:00:00;2021-03-01;4.5;G;;Period = 2021-03-01 00:00:00
2021-03-01 18:00:01;2021-03-02 18:00:00;2021-03-02;-1.5;Y
;;;;;;Sista raden
"""
    check(
        text, {"Lufttemperatur": ("celsius", [4.5, -1.5])}, station="10002", place=[60.25, 15.5, 12]
    )


@pytest.mark.parametrize(
    "text",
    [
        "".join(
            f"ZZ000000007202103{name}  251H 7  999 XS" + "-9999   " * 29 + "\n"
            for name in ("TMAX", "TMIN")
        ),
        "ZZ000000007,20210301,TMAX,251,H,,S,\nZZ000000007,20210302,TMAX,999,,X,S,\n"
        "ZZ000000007,20210302,TMIN,1,,,S,\n",
        '"STATION","DATE","TMAX","TMAX_ATTRIBUTES"\n"ZZ000000007","2021-03-01","  251","H,,S"\n'
        '"ZZ000000007","2021-03-02","  999",",X,S"\n',
        '"STATION","NAME","DATE","TMAX","TMAX_ATTRIBUTES"\n"Z","A","2021-03-01","251","H,,S"\n'
        '"Z","A","2021-03-02","99.9",",X,S"\n',
    ],
)
def test_a_value_that_failed_a_check_of_ghcn_is_missing_aloud(read, text):
    with pytest.warns(SolarWarning, match="flagged as faulty were read as missing"):
        ds = read(text)
    assert ds.TMAX.values[:2, 0].tolist() == pytest.approx([251, NAN], nan_ok=True)


def test_gsod_with_counts_that_have_no_heading(check):
    text = """\
STN--- WBAN   YEARMODA    TEMP      VISIB      MAX   PRCP   SNDP   FRSHTT
000070 99999  20210301    70.5 24  999.9  0    88.5*  0.25F 999.9  010000
000070 99999  20210302  9999.9  0    5.5  6    80.0  99.99  999.9  000000
"""
    variables = {"TEMP": ("degF", [70.5, NAN]), "MAX": ("degF", [88.5, 80])}
    check(text, variables | {"PRCP": ("inch", [0.25, NAN])}, station="00007099999")


def test_cabo_with_tabs(check):
    text = "* Synthetic\n5.5  52.25  10.0  -0.18  -0.55\n"
    text += "".join(f"1\t2021\t {day}\t {day}00\t1.0\t6.0\t0.7\t3.0\t0.0\n" for day in (60, 61))
    check(text, {"irradiation": ("kJ m-2 d-1", [6000, 6100])}, place=(52.25, 5.5, 10))


def test_temperatures_of_nepal(check):
    text = "2021      Temperature for HILL TOP\n      Tmax  Tmin\n"
    text += "  60  21.5 -99.9\n  61   DNA   5.0\n"
    check(text, {"Tmax": ("degC", [21.5, NAN]), "Tmin": ("degC", [NAN, 5])}, station="HILL TOP")


def test_calm_is_no_wind_in_australia(check):
    text = '"Daily Weather Observations for Hilltop"\n,"Date","Wind (km/h)"\n'
    check(text + ",2021-03-1,Calm\n,2021-03-2,9\n", {"Wind": ("km/h", [0, 9])})


def test_clidata(check):
    text = "Name,Geogr1,Geogr2,Element,Year,Month," + ",".join(map(str, range(1, 32)))
    text += "\nHill,38.5,9.25,TMPMAX,2021,3" + ",25.5" * 31
    check(text, {"TMPMAX": ("degC", [25.5, 25.5])}, station="Hill", place=(9.25, 38.5))


def test_a_minimum_that_is_read_in_the_morning_keeps_that_date(read):
    """The Met Office throws the maximum of a 09:00 reading back a day, and not the minimum."""
    text = "Conventions,G,BADC-CSV,1\ndata\n"
    text += "ob_end_time,ob_hour_count,src_id,max_air_temp,min_air_temp,min_air_temp_q\n"
    text += "".join(f"2021-03-0{day} 09:00:00,24,7,2{day},{day},{day}00\n" for day in (2, 3, 4))
    day = read(text).sel(time="2021-03-03").squeeze()
    assert [day[name].item() for name in day] == [24, 3, 300]


def test_a_few_rows_for_days_among_hours_are_left_out(read):
    text = "ob_end_time,ob_hour_count,x\n2021-03-01 23:59:00,24,720\n"
    text += "".join(f"2021-03-0{1 + h // 24} {h % 24:02}:00:00,1,30\n" for h in range(72))
    with pytest.warns(SolarWarning, match="line 2, where ob_hour_count is 24"):
        assert read(text).x.values.ravel().tolist() == [30] * 72


LOGGER = """"TOA5","Mast"
"TIMESTAMP","RECORD","AirTC","RH","Humidity","Temp","SlrW"
"TS","RN","Deg C","%","%","Deg C","W/m^2"
"","","Max","Smp","Min","Std","Max"
"2021-03-02 00:00:00",0,20,80,-7999,1,"INF"
"{}",1,21,81,40,-2147483648,900
"""


def test_a_loggers_processing_decides_the_roles_of_its_days(read):
    with pytest.warns(SolarWarning, match="RH is one reading a day"):
        ds = read(LOGGER.format("2021-03-03 00:00:00"))
    assert roles.from_headings(ds) == {"tmax": "AirTC"}
    assert [ds[name].count().item() for name in ("Humidity", "Temp", "SlrW")] == [1, 1, 1]


def test_a_loggers_samples_of_each_hour_are_inputs(read):
    ds = read(LOGGER.format("2021-03-02 01:00:00"))
    assert roles.from_headings(ds) == {"tmax": "AirTC", "humidity": "RH"}


def test_the_monthly_extremes_of_nasa_power_are_no_inputs(read):
    top = "-BEGIN HEADER-\nT2M_MAX     Temperature at 2 Meters Maximum (C)\n-END HEADER-\n"
    months = "PARAMETER,YEAR,JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC\n"
    months += "".join(f"{name},2020" + ",30" * 12 + "\n" for name in ("T2M_MAX", "T2M"))
    with pytest.warns(SolarWarning, match="T2M_MAX is the maximum of each month"):
        assert roles.find(read(top + months), "tmax") is None
    assert roles.find(read(top + "YEAR,MO,DY,T2M_MAX\n2020,1,1,30\n"), "tmax") == "T2M_MAX"


@pytest.mark.parametrize(
    "text",
    [
        "STN--- WBAN   YEARMODA   PRCP   SNDP\n"
        "000070 99999  20210301   0.00I 999.9\n000070 99999  20210302   0.00G 999.9\n",
        "STATION,DATE,MAX_ATTRIBUTES,PRCP,PRCP_ATTRIBUTES\n7,2021-03-01,,0,I\n7,2021-03-02,,0,G\n",
    ],
)
def test_rain_that_gsod_has_no_report_of_is_missing(read, text):
    with pytest.warns(SolarWarning, match="read as missing"):
        assert read(text).PRCP.values.ravel().tolist() == pytest.approx([NAN, 0], nan_ok=True)


@pytest.mark.parametrize(
    ("name", "days"),
    [
        ("Rainfall amount", "Period over which rainfall was measured (days)"),
        ("Maximum temperature", "Days of accumulation of maximum temperature"),
    ],
)
def test_a_value_of_several_days_is_missing(read, name, days):
    text = f"Product code,Bureau of Meteorology station number,Year,Month,Day,{name},{days}\n"
    with pytest.warns(SolarWarning, match="line 3, where it covers several days"):
        ds = read(text + "IDC,7,2021,3,1,20,1\nIDC,7,2021,3,4,30,3\n", variables=name)
    assert ds[name].values.ravel().tolist() == pytest.approx([20, NAN], nan_ok=True)


def test_a_dssat_mark_may_carry_a_flag(check):
    text = "@DATE  SRAD   T2M\n21060  -99m  24.0\n21061  21.5 -99.m\n"
    check(text, {"SRAD": ("MJ m-2 d-1", [NAN, 21.5]), "T2M": ("degC", [24, NAN])})


@pytest.mark.parametrize(
    ("flag", "name", "unit"), [("False", "IRRAD", "kJ m-2 d-1"), ("True", "sunshine", "h")]
)
def test_pcse(check, flag, name, unit):
    text = f"Longitude = 5.5; Latitude = 52.0; Elevation = 7; HasSunshine = {flag}\n"
    text += "DAY,IRRAD,TMIN\n20210301,9,1\n20210302,8,2\n"
    check(text, {name: (unit, [9, 8]), "TMIN": ("degC", [1, 2])}, place=[52, 5.5, 7])


def test_a_value_that_ecad_calls_suspect_is_missing(read):
    text = "01-06 SOUID: Source identifier\n\nSOUID,DATE,TX,Q_TX\n1,20210301,90,0\n1,20210302,9,1\n"
    with pytest.warns(SolarWarning, match="TX was read as missing on line 5"):
        assert read(text).TX.values.ravel().tolist() == pytest.approx([90, NAN], nan_ok=True)


@pytest.mark.filterwarnings("ignore:.*twelve rows")
def test_climwat(read):
    rows = "".join(f"  25.0  11.0  59.0  101.0  {n}.25  15.50  3.10\n" for n in range(12))
    ds = read('"Location 1","HILL TOP",850,21.50,"S.L.",40.25," 01"\n' + rows)
    assert [ds[name].item() for name in ("station", "lat", "lon")] == ["HILL TOP", -21.5, 40.25]
    assert (ds.sunshine.sel(month=6).item(), ds.elevation.item()) == (5.25, 850)
    assert roles.find(ds, "radiation") is None


def test_a_mark_of_letters_that_a_legend_explains(read):
    assert math.isnan(read("* S/D = Sin Datos.\nFecha,x (h)\n2021-01-01,S/D\n").x.item())


def test_dssat_says_that_a_value_is_an_estimate(read):
    with pytest.warns(SolarWarning, match="capital letter marks an estimate"):
        assert read("@DATE  SRAD  TMAX\n21060  20.5N 24.0\n").SRAD.item() == 20.5


def test_hours_of_sunshine_in_dssats_radiation_are_missing(check):
    text = "@DATE  SRAD  TMAX  TMIN\n21060   8.5h 24.0   9.0\n21061  11.5h        8.0\n"
    expected = {"SRAD": ("MJ m-2 d-1", [NAN, NAN]), "TMAX": ("degC", [24, NAN])}
    check(text + "21062  20.0  25.0   7.0\n", expected, warns="read as missing")


def test_dssats_sunshine_is_not_taken_for_hours(read):
    with pytest.warns(SolarWarning, match="SUNH as a percentage"):
        ds = read("@DATE  SRAD  SUNH\n21060  20.5  10.0\n")
    assert (ds.SUNH.units, roles.find(ds, "sunshine")) == ("%", None)


@pytest.mark.parametrize(
    "text",
    [
        "year,day,radn,maxt,mint\n2021,60,24,29,18\n2021,61,25,31,17\n",
        "year month day_of_month radn maxt mint\n2021 3 1 24 29 18\n2021 3 2 25 31 17\n",
    ],
)
def test_apsims_other_forms(check, text):
    check(text, {"radn": ("MJ m-2", [24, 25])})


def test_the_bureaus_radiation_is_said_to_come_from_satellites(read):
    text = "Product code,Bureau of Meteorology station number,Year,Month,Day,"
    with pytest.warns(SolarWarning, match="from satellite images"):
        ds = read(text + "Daily global solar exposure (MJ/m*m)\nIDC,7,2021,3,1,20.5\n")
    assert ds[roles.find(ds, "radiation")].item() == 20.5


def test_a_day_that_hong_kong_calls_incomplete_is_missing(read):
    text = "Daily Global Solar Radiation (MJ/m2) at the Upper Field\n"
    text += "年/Year,月/Month,日/Day,數值/Value,數據完整性/data Completeness\n"
    with pytest.warns(SolarWarning, match="line 4, where the day is incomplete"):
        ds = read(text + "2021,3,1,14.5,C\n2021,3,2,4.5,#\n")
    values = ds["Daily Global Solar Radiation"].values.ravel().tolist()
    assert values == pytest.approx([14.5, NAN], nan_ok=True)


def test_dwd(check):
    text = "STATIONS_ID;MESS_DATUM; SDK;  NM;eor\n44;20210301;5.5;6.3;eor\n44;20210302;-999;8;eor\n"
    check(text, {"SDK": ("h", [5.5, NAN]), "NM": ("okta", [6.3, 8])}, station="44")


def test_meteoswiss_without_radiation_and_with_early_days(check):
    text = "station_abbr;reference_timestamp;tre200dx\n"
    text += "ZZZ;01.03.2021 00:00;9\nZZZ;02.03.2021 00:00;8\n"
    check(text, {"tre200dx": ("degC", [9, 8])}, station="ZZZ")
