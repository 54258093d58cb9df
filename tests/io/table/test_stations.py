import numpy as np
import pandas as pd
import pytest

from xsolar import SolarWarning, TableError

ONE = "date,x\n2020-01-01,1\n"
TWO = "station,date,x\n007,2020-01-01,1\n012,2020-01-01,2\n"


def test_ids_are_text_as_written(read):
    assert read(TWO + "NA,2020-01-01,3\n").station.values.tolist() == ["007", "012", "NA"]


def test_ids_that_nearly_agree_are_kept_apart_aloud(read):
    with pytest.warns(SolarWarning, match="Stations '007' and '7' were kept apart"):
        assert read(TWO + "7,2020-01-02,3\n").sizes["station"] == 3


def test_a_row_without_an_id_is_refused(read):
    with pytest.raises(TableError, match=r"line 4, column 1 .* a blank cell names no station"):
        read(TWO + ",2020-01-02,3\n")


def test_station_names_one_station_only(read):
    assert read(ONE, station="007").station.item() == "007"
    with pytest.raises(TableError, match=r"station='007' names one station, but .* holds 007, 012"):
        read(TWO, station="007")


def test_arguments_become_cf_coordinates(read):
    ds = read(ONE, latitude=52, longitude=np.float32(5), elevation=-2)
    assert [ds[name].item() for name in ("lat", "lon", "elevation")] == [52, 5, -2]
    assert ds.lat.dims == ("station",)
    assert ds.lat.attrs == {"standard_name": "latitude", "units": "degrees_north"}


def test_a_mapping_places_each_station(read):
    assert read(TWO, latitude=pd.Series({12: 20, 7: 10})).lat.values.tolist() == [10, 20]
    with pytest.warns(SolarWarning, match="No latitude for station 012"):
        np.testing.assert_equal(read(TWO, latitude={"007": 10}).lat.values, [10, np.nan])


@pytest.mark.parametrize(
    ("content", "latitude", "message"),
    [
        (TWO, 52, r"cannot serve the stations 007, 012. .* station_list='<file>'"),
        (TWO, {"9": 52}, "names none of the stations: 007, 012"),
        (ONE, 127, "latitude must be a number from -90 to 90, not 127"),
        (ONE, "north", "latitude must be a number from -90 to 90, not 'north'"),
    ],
)
def test_a_wrong_latitude_is_refused(read, content, latitude, message):
    with pytest.raises(TableError, match=message):
        read(content, latitude=latitude)


@pytest.mark.parametrize(
    ("heading", "text"),
    [
        *[("lat", "-8,51"), ("Latitude", "8.51 S"), ("LAT", "S 8.51"), ("Lat (°S)", "8.51")],
        *[("lat", "8°30'36''S"), ("lat", "-8:30:36"), ("lat (degrees_south)", "8.51")],
        *[("lat", "-8.51E+00"), ("lat", "-851e-2")],
    ],
)
def test_spellings_of_a_latitude(read, heading, text):
    ds = read(f"{heading};date;x\n{text};2020-01-01;1\n")
    assert list(ds) == ["x"]
    assert ds.lat.item() == pytest.approx(-8.51)


def test_elevation_in_feet_is_given_in_metres(read):
    assert read("Elev (ft),date,x\n1000,2020-01-01,1\n").elevation.item() == pytest.approx(304.8)


def test_a_station_that_moves_takes_its_last_position_aloud(read):
    with pytest.warns(SolarWarning, match=r"lat varies within station table. The last value"):
        assert read("lat,date,x\n52,2020-01-01,1\n53,2020-01-02,1\n").lat.item() == 53


def test_a_bad_coordinate_is_reported_with_line_and_column(read):
    with pytest.raises(
        TableError, match=r"line 2, column 1 .* '127' is no latitude from -90 to 90"
    ):
        read("lat,date,x\n127,2020-01-01,1\n")


@pytest.mark.parametrize(
    "preamble",
    [
        "Station: K7\nLatitude: -8.5\nLongitude = 36.5 W\nElevation (m): 800\n",
        'STATION ID:,K7\nLATITUDE:,"-8,5"\nLONGITUDE:,-36.5\nALTITUDE:,800\n',
        "# Site: K7, Lat -8.5 Lon -36.5, Elevation 800 m\n",
        "id_wmo,latitude,longitude,elevation,zone\nK7,-8.5,-36.5,800,GMT\n\n",
        "# STN  LON(east)  LAT(north)  ALT(m)  NAME\n# K7:  -36.5  -8.5  800  HILL TOP\n",
        "site = K7\nlatitude = -8.5 (DECIMAL DEGREES)\nLon -36.5, 800 metres amsl\n",
        "Station: K7, Long. -36.5, Alt. 800\n-8.5 Station latitude (degrees)\n",
    ],
)
def test_the_preamble_gives_id_and_position(read, preamble):
    ds = read(preamble + ONE)
    found = [ds[name].item() for name in ("station", "lat", "lon", "elevation")]
    assert found == ["K7", -8.5, -36.5, 800]


def test_a_list_above_the_header_places_each_station(read):
    ds = read("station,lat,lon\n12,20,2\n7,10,1\n9,30,3\n\n" + TWO)
    assert ds.lat.values.tolist() == [10, 20]


def test_a_blank_in_a_list_above_the_header_does_not_shift_its_values(read):
    ds = read(
        "SITE   LAT   LON  ELEV   TAV\n  K7  -8.5  36.5        26.0\n" + ONE.replace(",", " ")
    )
    assert (ds.lat.item(), "elevation" in ds.coords) == (-8.5, False)


def test_a_station_list_is_joined_on_the_column_that_has_the_ids(read, write):
    path = write(
        "wmo;local;name;wgs84_lat;wgs84_lon;barometer_height_m;height_m\n"
        "901;12;Low;20,5;2;9;8\n902;99;Other;unknown;;;\n903;7;High;10,5;1;901;900\n",
        "list.csv",
    )
    ds = read(TWO, station_list=path)
    assert ds.lat.values.tolist() == [10.5, 20.5]
    assert ds.elevation.values.tolist() == [900, 8]
    assert ds.station_name.values.tolist() == ["High", "Low"]


def test_arguments_override_the_list_which_overrides_the_table(read, write):
    path = write("station,Y,lon\nA,2,2\n", "list.csv")
    table = "station,lat,lon,elevation,date,x\nA,1,1,1,2020-01-01,1\n"
    ds = read(table, station_list=path, columns={"latitude": "Y"}, longitude=3)
    assert (ds.elevation.item(), ds.lat.item(), ds.lon.item()) == (1, 2, 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,lat\n1,52\n", "lists none of the stations 007, 012"),
        ("id,north\n007,52\n", r"no latitude among its columns: id, north. Name it with columns="),
    ],
)
def test_a_list_that_does_not_help_is_refused(read, write, content, message):
    with pytest.raises(TableError, match=message):
        read(TWO, station_list=write(content, "list.csv"))


@pytest.mark.parametrize(
    ("line", "latitude"), [("Latitude: 6.5 South", -6.5), ("Lat. 23 Deg 45 Mts. N", 23.75)]
)
def test_a_position_may_be_spelled_in_words(read, line, latitude):
    assert read(f"{line}\ndate,x\n2020-01-01,1\n").lat.item() == latitude


def test_a_station_that_has_moved_has_its_last_height(read):
    assert read("12m amsl to 1998\nthen 9m amsl\ndate,x\n2020-01-01,1\n").elevation.item() == 9


@pytest.mark.parametrize(
    "text", ["ID WMO: 7\ndate,x\n2020-01-01,1\n", "stn,date,x\n7,2020-01-01,1\n"]
)
def test_a_file_keeps_the_name_by_which_the_caller_gives_its_position(read, text):
    assert read(text).station.item() == "7"
    assert read(text, station="hill").station.item() == "hill"
    assert read(text, latitude={"table": 5}).lat.to_series().to_dict() == {"table": 5}


def test_degrees_and_minutes_without_a_hemisphere_give_a_warning(read):
    text = "Latitud: 14°30'{}\ndate,x\n2020-01-01,1\n"
    with pytest.warns(SolarWarning, match="names no hemisphere.*latitude=-14.5"):
        assert read(text.format("")).lat.item() == 14.5
    assert read(text.format(""), latitude=-14.5).lat.item() == -14.5
    assert read(text.format(" Sur")).lat.item() == -14.5


@pytest.mark.parametrize(
    "line", ["Elevation: 1,337 m", "Altitud: 1.337 msnm", "It lies 1,337 m above sea level"]
)
def test_an_elevation_with_a_separator_of_thousands(read, line):
    with pytest.warns(SolarWarning, match="decimals or thousands. It was read as 1337 m"):
        assert read(f"{line}\ndate,x\n2020-01-01,1\n").elevation.item() == 1337
