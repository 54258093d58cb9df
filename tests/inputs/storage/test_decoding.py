import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from tests.reference import no_compute
from xsolar.errors import InputError, SolarWarning
from xsolar.inputs.measurement import as_stated
from xsolar.inputs.selection import Data, normalise

NAN = np.nan


def series(values, name="tas", **attrs):
    time = xr.date_range("2001-01-01", periods=len(values))
    return xr.Dataset({name: ("time", values, {"units": "degC"} | attrs)}, {"time": time})


def read(ds, name="tas", role="tmean"):
    """The values in the internal unit. Lazy input must give the same, and stay lazy."""

    def converted(ds):
        variable, conversion = as_stated(normalise(ds), name, role)
        return variable * conversion.scale + conversion.offset

    with no_compute():
        lazy = converted(ds.chunk(time=2))
    assert lazy.chunks
    assert_allclose(lazy, converted(ds))
    return converted(ds)


@pytest.mark.parametrize("decode", [False, True])
@pytest.mark.parametrize(
    ("dtype", "stored", "attrs"),
    [
        ("i2", [50, -99, -20], {"scale_factor": 0.1, "_FillValue": -99}),
        ("i2", [50, -99, -98], {"add_offset": 3.0, "missing_value": np.int16([-99, -98])}),
        ("i1", [50, -1, -100], {"scale_factor": 0.1, "_FillValue": -1, "_Unsigned": "true"}),
        ("i2", [50, -32767, 0], {"scale_factor": 0.1}),
        ("i2", [50, 901, 900], {"scale_factor": 0.1, "valid_range": np.int16([-900, 900])}),
        ("i2", [50, 901, -50], {"scale_factor": -0.1, "valid_range": np.int16([-900, 900])}),
        ("f4", [5.5, 9.969209968386869e36, 1], {}),
        ("f4", [5.5, 1e20, 1], {"scale_factor": 2.0, "missing_value": np.float32(1e20)}),
        ("f4", [5.5, 55.5, -99], {"valid_min": np.float32(-40), "valid_max": np.float32(50)}),
    ],
)
@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
def test_a_file_is_read_as_netcdf4_reads_it(tmp_path, dtype, stored, attrs, decode):
    with netCDF4.Dataset(tmp_path / "t.nc", "w") as file:
        file.createDimension("time", 3)
        own = file.createVariable("tas", dtype, "time", fill_value=attrs.get("_FillValue"))
        own[:] = np.array(stored, dtype)
        own.setncatts({"units": "degC"} | {k: v for k, v in attrs.items() if k != "_FillValue"})
    with netCDF4.Dataset(tmp_path / "t.nc") as file:
        expected = file["tas"][:].astype(float).filled(NAN)
    assert np.isnan(expected[1])
    assert_allclose(read(xr.load_dataset(tmp_path / "t.nc", mask_and_scale=decode)), expected, 1e-6)


def test_packed_numbers_that_were_masked_are_still_unpacked():
    assert_allclose(read(series([50.0, NAN, 120], scale_factor=0.1)), [5, NAN, 12])


def test_numbers_that_were_unpacked_by_hand_are_not_unpacked_again():
    ds = series(np.int16([55, 120, 10]), scale_factor=0.1) * 0.1
    with pytest.warns(SolarWarning, match="'tas' has a scale_factor .* unpacked already"):
        assert_allclose(read(ds), [5.5, 12, 1])


def test_a_scale_that_is_declared_as_units_counts_once():
    ds = series(np.int16([55, 120]), scale_factor=0.1)
    assert_allclose(read(ds.solar.declare(tmean=("tas", "0.1 degC"))), [5.5, 12])
    assert_allclose(read(ds.solar.declare(tmean=("tas", "degC"))), [5.5, 12])


def test_attributes_may_be_given_for_each_band_or_as_text():
    bands = {"units": ("degC",) * 3, "scales": (1.0, 0.1, 0.01), "missing_value": "-9"}
    ds = series(np.int16([5, 50, -9]), **bands)
    assert_allclose(read(ds), [5, 5, NAN])
    numbered = ds.assign_coords(band=("time", [1, 2, 3]))
    assert_allclose(read(numbered.isel(time=[1, 0])), [5, 5])
    with pytest.raises(InputError, match="'tas' has different scales for the bands"):
        read(ds.isel(time=[1, 0]))


def test_a_band_that_was_picked_has_its_own_units():
    ds = series([283.15], units=("mm", "K"))
    assert_allclose(read(ds.assign_coords(band=2)), 10)
    with pytest.raises(InputError, match="different units for the bands"):
        read(ds)


@pytest.mark.parametrize("role", ["tmean", ""])
@pytest.mark.parametrize("stale", [[180, 330], [0, 1], np.int16([0, 20])])
def test_a_stale_range_blanks_nothing(stale, role):
    values = np.linspace(-5, 30, 8)
    assert_allclose(read(series(values, valid_range=stale), role=role), values)


def test_a_range_of_days_does_not_blank_the_totals_of_months():
    ds = series([5.0] * 59, "sund", units="h", valid_range=[0, 24], cell_methods="time: sum")
    found = Data(ds.resample(time="MS").sum()).measurement("sunshine")
    assert_allclose(found.variable, [155, 140])


def test_a_range_of_any_other_variable_rules_out_a_code_however_common():
    ds = series([3.0, 999, 999, 4], "wind", valid_max=75)
    assert_allclose(read(ds, "wind", ""), [3, NAN, NAN, 4])


def test_months_are_made_of_decoded_values_and_are_not_packed_themselves():
    packed = {"scale_factor": 0.5, "_FillValue": -1}
    ds = series(np.int16([20] * 30 + [-1]), **packed)
    months = ds.assign(own=ds.tas).solar.monthly().solar.monthly()
    assert_allclose([months.tas, months.own], 10)


def test_ordinary_data_is_neither_copied_nor_read(tmp_path):
    ds = series([1.5, 2.5], scale_factor=1.0, add_offset=0.0, _FillValue=NAN)
    assert as_stated(normalise(ds), "tas", "tmean").variable.data is ds.tas.data
    series(np.int16([1, 2]), scale_factor=0.1, valid_max=5).to_netcdf(tmp_path / "t.nc")
    with xr.open_dataset(tmp_path / "t.nc", mask_and_scale=False) as opened:
        assert "tmean" in repr(opened.solar)
        assert "[2 values with" in repr(opened.tas)  # they are still in the file
