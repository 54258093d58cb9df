"""Several NetCDF files as one Dataset. All data are synthetic."""

import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import xsolar
from xsolar.io import netcdf_files

EARLY, LATE = {"time": slice(30)}, {"time": slice(30, None)}


@pytest.fixture(scope="module")
def ds():
    ds = xsolar.datasets.synthetic(3, days=60, variables=["rsds", "sund"])[["rsds", "sund"]]
    return ds.assign_coords(station=["A", "B", "C"])


@pytest.fixture
def joined(tmp_path):
    def joined(*parts, **position_names):
        paths = [tmp_path / f"{letter}.nc" for letter in "pqrs"[: len(parts)]]
        for part, path in zip(parts, paths, strict=True):
            part.to_netcdf(path)
        return netcdf_files.open_files(paths, position_names)

    return joined


@pytest.mark.parametrize("stations", [0, [0], slice(None)])
def test_the_years_and_the_variables_of_the_same_places_are_joined(ds, joined, stations):
    ds = ds.isel(station=stations)
    rounded = ds.isel(LATE).assign_coords(lat=ds.lat.round(2))
    xr.testing.assert_equal(joined(ds.isel(EARLY), rounded), ds)
    xr.testing.assert_equal(joined(ds[["rsds"]], ds[["sund"]]), ds)


@pytest.mark.parametrize(
    ("dropped", "labels"), [([], "AB"), (["station"], "pq"), (["lat", "lon", "elevation"], "AB")]
)
@pytest.mark.parametrize("first", [0, [0]])
def test_files_of_different_places_are_different_stations(ds, joined, dropped, labels, first):
    one, other = (ds.drop_vars(dropped).isel(station=i) for i in (first, 1))
    network = joined(one.isel(EARLY), other.isel(LATE), one.isel(LATE))
    assert network.station.values.tolist() == list(labels)
    assert_array_equal(network.rsds.isel(station=0), ds.rsds[:, 0])
    assert network.rsds.count("time").values.tolist() == [60, 30]
    if "lat" not in dropped:
        assert_array_equal(network.latitude, ds.lat[:2])


def test_the_sunshine_of_one_place_is_not_set_beside_the_radiation_of_another(ds, joined):
    network = joined(ds[["rsds"]].isel(station=0), ds[["sund"]].isel(station=1))
    assert not (network.rsds + network.sund).count()


def test_a_position_that_the_user_names_is_compared(ds, joined):
    one = ds.isel(station=0).reset_coords(drop=True)
    parts = one.isel(EARLY).assign(where=40.0), one.isel(LATE).assign(where=50.0)
    assert joined(*parts, latitude="where").latitude.values.tolist() == [40, 50]


@pytest.mark.parametrize("stations", [0, slice(None)])
def test_one_id_at_two_places_is_refused(ds, joined, stations):
    ds = ds.isel(station=stations)
    with pytest.raises(xsolar.InputError, match="p.nc and .*q.nc differ in their latitude"):
        joined(ds.isel(EARLY), ds.isel(LATE).assign_coords(lat=ds.lat.copy(data=ds.lat + 1)))


def test_unlabelled_stations_in_another_order_are_refused(ds, joined):
    ds = ds.drop_vars("station")
    with pytest.raises(xsolar.InputError, match="differ in their latitude"):
        joined(ds.isel(EARLY), ds.isel(LATE).isel(station=[2, 0, 1]))


def test_a_file_without_a_place_among_several_places_is_refused(ds, joined):
    bare = ds[["sund"]].isel(station=2).reset_coords(drop=True)
    with pytest.raises(xsolar.InputError, match="of 2 places, and .*r.nc names none"):
        joined(ds[["rsds"]].isel(station=0), ds[["rsds"]].isel(station=1), bare)


def test_units_may_be_spelled_differently_but_must_be_the_same(ds, joined):
    def late(units):
        return ds.assign(rsds=ds.rsds.assign_attrs(units=units)).isel(LATE)

    xr.testing.assert_equal(joined(ds.isel(EARLY), late("MJ/m2/day")), ds)
    with pytest.raises(xsolar.InputError, match="'rsds' is in MJ m-2 d-1 in .* and in W m-2"):
        joined(ds.isel(EARLY), late("W m-2"))


def test_a_large_file_with_text_is_opened_lazily(ds, joined, monkeypatch):
    monkeypatch.setattr(netcdf_files, "_LOAD_BYTES", 10)
    ds = ds.assign_coords(name=ds.station.astype(object)).convert_calendar("noleap")
    ds["end"] = ("time", ds.time.values)
    opened = joined(ds)
    assert opened.rsds.chunks
    xr.testing.assert_equal(opened, ds)


def test_files_of_different_calendars_are_refused(ds, joined):
    with pytest.raises(xsolar.InputError, match="as one NetCDF Dataset"):
        joined(ds.isel(EARLY), ds.isel(LATE).convert_calendar("noleap"))
