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
