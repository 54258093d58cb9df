import pytest

from xsolar import SolarWarning, TableError
from xsolar.io.table import read_table


@pytest.fixture
def read_all(write):
    def read_all(files, **options):
        return read_table([write(text, f"{name}.csv") for name, text in files.items()], **options)

    return read_all


SEPARATE = {"hill_a": "date,tmax\n2020-01-01,9\n", "hill_b": "date,tmin\n2020-01-01,1\n"}


def test_files_of_different_variables_are_one_station_aloud(read_all):
    with pytest.warns(SolarWarning, match="taken as one station. To say so, pass station='hill'"):
        ds = read_all(SEPARATE, latitude=52)
    assert (ds.station.item(), ds.tmax.item(), ds.tmin.item()) == ("hill", 9, 1)


@pytest.mark.parametrize(
    ("files", "options"),
    [
        (SEPARATE, {"latitude": {"hill_a": 1, "hill_b": 2}}),
        ({name: f"Lat {at}\n{text}" for at, (name, text) in enumerate(SEPARATE.items())}, {}),
        ({"a": "date,Rain\n2020-01-01,9\n", "b": "date,Rainfall\n2020-01-01,1\n"}, {}),
    ],
)
def test_files_that_may_be_of_two_places_stay_apart(read_all, files, options):
    assert read_all(files, **options).station.values.tolist() == list(files)


def test_one_id_at_two_places_gives_way_to_the_file_names(read_all):
    text = "Station: TEST\nLat {0}\ndate,x\n2020-01-0{0},1\n"
    ds = read_all({"north": text.format(9), "south": text.format(1)})
    assert ds.lat.to_series().to_dict() == {"north": 9, "south": 1}


def test_each_variable_keeps_its_own_bookkeeping(read_all):
    text = "station,source,date,{},quality\n7,{},2020-01-01,{},ok\n"
    ds = read_all({"a": text.format("x", 101, 1), "b": text.format("y", 102, 2)})
    found = {name: v.item() for name, v in ds.items()}
    assert found == {"source_x": 101, "source_y": 102, "x": 1, "y": 2, "quality": "ok"}


@pytest.mark.parametrize("shared", ["tmax", "z (mm)"])
def test_a_shared_measurement_must_still_agree(read_all, shared):
    text = "station,date,{},{}\n7,2020-01-01,{},5\n"
    with pytest.raises(TableError, match="is both 1.0"):
        read_all({"a": text.format(shared, "x", 1), "b": text.format(shared, "y", 2)})


def placed(write, name, latitude, day, station=""):
    ids = ("station,", f"{station},") if station else ("", "")
    return write(f"Latitude: {latitude}\n{ids[0]}date,x\n{ids[1]}2020-01-0{day},1\n", name)


def test_files_of_one_name_and_different_places_are_two_stations(write, tmp_path):
    for folder in "ab":
        (tmp_path / folder).mkdir()
    ds = read_table([placed(write, "a/data.csv", 10, 1), placed(write, "b/data.csv", 40, 2)])
    assert ds.lat.values.tolist() == [10, 40]
    paths = [write(f"date,x\n2020-01-0{n},1\n", f"{f}/data.csv") for n, f in enumerate("ab", 1)]
    with pytest.warns(SolarWarning, match="same name and no station id"):
        read_table(paths)


@pytest.mark.parametrize(("station", "options"), [("7", {}), ("", {"station": "7"})])
def test_one_id_at_different_places_is_refused_unless_its_position_is_given(
    write, station, options
):
    paths = [placed(write, "a.csv", 10, 1, station), placed(write, "b.csv", 40, 2, station)]
    with pytest.raises(TableError, match=r"latitude of station 7 is 10 in .*a.csv and 40 in"):
        read_table(paths, **options)
    with pytest.warns(SolarWarning, match="joined as one station"):
        assert read_table(paths, latitude=10, **options).lat.item() == 10


def test_rows_of_distant_places_are_two_stations_even_if_their_dates_follow_on(read):
    with pytest.warns(SolarWarning, match="each was taken for a station: 10_5, 40_5"):
        ds = read("date,lat,lon,x\n2020-01-01,10,5,1\n2020-01-02,40,5,2\n")
    assert ds.lat.values.tolist() == [10, 40]


@pytest.mark.parametrize("options", [{}, {"date_format": "%Y-%m-%dT%H:%M%z"}])
def test_the_time_zone_of_one_station_does_not_move_another(read, options):
    text = "station,time,x\nA,2020-01-01T12:00-05:00,1\nB,2020-01-01T12:00+01:00,2\n"
    ds = read(text + "B,2020-07-01T13:00+02:00,3\n", **options)
    assert ds.time.dt.hour.values.tolist() == [12, 12]
    assert ds.x.sel(station="B").values.tolist() == [2, 3]


def test_the_time_step_of_one_station_is_not_forced_on_another(read):
    days = "station,date,x\n" + "".join(f"A,2020-01-0{n} 00:00,1\n" for n in (1, 2, 3))
    with pytest.raises(TableError, match=r"A in .* has days and station B in .* has months"):
        read(days + "".join(f"B,2020-0{n}-01 00:00,1\n" for n in (1, 2, 3)))
    with pytest.warns(SolarWarning, match="has shorter steps"):
        read(days + "".join(f"B,2020-01-01 0{n}:00,1\n" for n in (1, 2, 3)))


def test_the_unit_of_one_station_is_not_silently_that_of_another(write):
    paths = [write(f"date,{x}\n2020-01-01,1\n", f"{n}.csv") for n, x in enumerate(["x (K)", "x"])]
    with pytest.warns(SolarWarning, match=r"x has no unit in .*1.csv"):
        read_table(paths)
