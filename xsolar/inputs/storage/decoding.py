"""Apply the CF attributes for packed and missing values that the reader of a file left unapplied.

`decoded` applies scale factors, offsets and fill values to a whole Dataset. `mask_invalid` applies
NetCDF's default fill and CF's valid range to one variable, which xarray never does.

Arithmetic keeps these attributes, so they may no longer be true. Where only the values can tell,
they are looked at, in a way that gives lazy input the same answer and leaves it lazy.
"""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xsolar.errors import InputError, warn
from xsolar.inputs import units
from xsolar.inputs.storage import containers, laziness

#: The "scale_factor" and "add_offset" of a variable, each a scalar or one value for each band.
Packing = dict[str, xr.Variable]

_FILLS = ("_FillValue", "missing_value")

#: The attributes of a packing, with the values at which they do nothing.
NEUTRAL = {"scale_factor": 1, "add_offset": 0}

# rioxarray's names for a packing that differs from band to band.
_OF_BANDS = {"scale_factor": "scales", "add_offset": "offsets"}


def numbers(value: Any) -> np.ndarray:
    """The numbers in an attribute, which GDAL and careless writers give as text."""
    if isinstance(value, str):
        try:
            return np.array(value.strip("{}[]()").replace(",", " ").split(), float)
        except ValueError:
            return np.array([])
    values = np.ravel([] if value is None else value)
    return values if values.dtype.kind in "fiu" else np.array([])


def _along_bands(ds: xr.Dataset, variable: xr.Variable, values: Any) -> xr.Variable | None:
    """Line up an attribute that has a value for each band of a file with a variable's dimension.

    The result is a scalar if all bands agree, and None if no dimension is clearly that of the
    bands.
    """
    values = np.ravel(values)
    if np.unique(values.astype(str)).size == 1:
        return xr.Variable((), values[0])
    band = ds.variables.get("band")
    if band is not None and band.dtype.kind in "iu" and set(band.dims) <= set(variable.dims):
        positions = laziness.load(band).to_numpy() - 1
        if np.isin(positions, range(values.size)).all():
            return xr.Variable(band.dims, values[positions])
    dims = [dim for dim, n in variable.sizes.items() if n == values.size and dim not in ("x", "y")]
    return xr.Variable(dims, values) if len(dims) == 1 else None


def unsigned(variable: xr.Variable, values: np.ndarray) -> np.ndarray:
    """An attribute's integers as they are meant, where a signed type stands for an unsigned one."""
    said = variable.attrs.get("_Unsigned", variable.encoding.get("_Unsigned"))
    if str(said).lower() != "true":
        return values
    bits = 8 * np.dtype(variable.encoding.get("dtype", variable.dtype)).itemsize
    return np.where(values < 0, values.astype(float) + 2.0**bits, values).astype(
        np.int64 if values.dtype.kind in "iu" else float
    )


def _warn_unless_packed(name: Hashable, whole: np.ndarray) -> np.ndarray:
    """Return ``whole``, which says whether all values are integers, and warn if they are not."""
    if not whole:
        warn(
            f"{name!r} has a scale_factor or add_offset, but holds fractions, so it is taken to be "
            "unpacked already. If it is, delete those attributes. If it is not, unpack it first "
            "with xr.decode_cf, or open the file with mask_and_scale=True."
        )
    return whole


def _unpack(
    name: Hashable, variable: xr.Variable, packing: Packing, surely_packed: bool
) -> xr.Variable:
    """Apply a scale and an offset. Unless ``surely_packed``, only if all values are integers."""
    scale, offset = (packing.get(key, neutral) for key, neutral in NEUTRAL.items())
    values = variable.astype(float) * scale + offset
    if not surely_packed:
        # Masking makes floats of packed numbers too, but leaves them whole.
        whole = (laziness.read_again(variable).fillna(0) % 1 == 0).all()
        packed = xr.apply_ufunc(
            partial(_warn_unless_packed, name), whole, dask="parallelized", output_dtypes=[bool]
        )
        values = values.where(packed, variable)
    return xr.Variable(variable.dims, values.data, variable.attrs)


def _decode_cf(variable: xr.Variable) -> xr.Variable:
    """Decode one variable with xarray, which reads nothing until the values are asked for."""
    ds = xr.Dataset({"__packed__": variable})
    ds = xr.decode_cf(ds, decode_times=False, decode_timedelta=False, decode_coords=False)
    return ds.variables["__packed__"]


def _packing(ds: xr.Dataset, variable: xr.Variable) -> Packing | None:
    """Return the scale and the offset, leaving out one that does nothing.

    The result is None if they differ from band to band and fit no dimension of the variable.
    """
    packing = {}
    for key, neutral in NEUTRAL.items():
        if (values := numbers(variable.attrs.get(_OF_BANDS[key], variable.attrs.get(key)))).size:
            if (aligned := _along_bands(ds, variable, values)) is None:
                return None
            if (aligned != neutral).any():
                packing[key] = aligned
    return packing


def _missing_codes(variable: xr.Variable) -> np.ndarray:
    """The numbers that stand for a missing value."""
    codes = np.concatenate([unsigned(variable, numbers(variable.attrs.get(k))) for k in _FILLS])
    codes = np.unique(codes[~np.isnan(codes)])
    return codes.astype(variable.dtype) if variable.dtype.kind == "f" else codes


def _decode(ds: xr.Dataset, name: Hashable) -> xr.Variable | None:
    """Apply a variable's packing and fill values.

    Return None if it has none, or if it has a scale for each band that fits none of its dimensions.
    """
    variable = ds.variables[name].to_base_variable()
    # A label is never missing, and would not survive being made a float.
    is_label = name in ds.dims or "cf_role" in variable.attrs
    codes = np.array([]) if is_label else _missing_codes(variable)
    packing, is_float = _packing(ds, variable), variable.dtype.kind == "f"
    is_unsigned = "_Unsigned" in variable.attrs and not is_float
    if packing is None or not (packing or codes.size or is_unsigned):
        return None
    # Floats that came from integers in the file may have been unpacked by the user since.
    surely_packed = not is_float or np.dtype(variable.encoding.get("dtype", int)).kind == "f"
    applied = {*_FILLS, *NEUTRAL, *_OF_BANDS.values()}
    if is_float:
        applied.add("_Unsigned")
    variable.attrs = {k: v for k, v in variable.attrs.items() if k not in applied}
    variable.encoding = {k: v for k, v in variable.encoding.items() if k not in applied}

    # xarray warns if it is given several codes at once, so it gets them one at a time.
    for code in codes[1:]:
        variable.attrs["missing_value"] = code
        variable = _decode_cf(variable)
        del variable.encoding["missing_value"]
    if codes.size:
        variable.attrs["missing_value"] = codes[0]
    if packing and not (surely_packed and all(aligned.ndim == 0 for aligned in packing.values())):
        return _unpack(name, _decode_cf(variable), packing, surely_packed)
    variable.attrs |= {key: float(aligned) for key, aligned in packing.items()}
    return _decode_cf(variable)


def _with_one_unit(ds: xr.Dataset, name: Hashable) -> xr.Variable | None:
    """The variable with the units that its bands share, if they are given for each band."""
    variable = ds.variables[name]
    if not isinstance(of_bands := variable.attrs.get("units"), tuple | list | np.ndarray):
        return None
    aligned = _along_bands(ds, variable, of_bands)
    if aligned is None or len(shared := set(aligned.to_numpy().flat)) != 1:
        return None
    variable = variable.copy(deep=False)
    variable.attrs["units"] = str(shared.pop() or "")
    return variable


def decoded(ds: xr.Dataset) -> xr.Dataset:
    """The Dataset as xarray would have opened it, and with one `units` for all bands."""
    for step in (_with_one_unit, _decode):
        changed = {
            name: step(ds, name) for name, v in ds.variables.items() if v.dtype.kind in "fiu"
        }
        ds = containers.with_variables(ds, changed)
    return ds


def set_units(variable: xr.Variable, unit: str) -> None:
    """State units. If they begin with the scale_factor, as in "0.1 mm", they take its place."""
    factor, scale = units.leading_factor(unit), numbers(variable.attrs.get("scale_factor"))
    shifted = numbers(variable.attrs.get("add_offset")).any()
    if factor and scale.size == 1 and np.isclose(factor, scale, atol=0) and not shifted:
        del variable.attrs["scale_factor"]
    variable.attrs["units"] = unit


def check_unpacked(name: Hashable, variable: xr.Variable) -> None:
    """Refuse a variable whose bands differ in a way that `decoded` could not resolve."""
    for key in ("units", *NEUTRAL, *_OF_BANDS.values()):
        if len({str(value) for value in np.ravel(variable.attrs.get(key, ""))}) > 1:
            raise InputError(
                f"{name!r} has different {key} for the bands of its file: "
                f"{variable.attrs[key]!r:.60}. Convert each band, and then set one unit and no "
                f"packing: ds[{name!r}].attrs = {{'units': ...}}."
            )


RANGE_ATTRS = ("valid_range", "valid_min", "valid_max")

# What NetCDF puts where nothing was written. Bytes have none.
_DEFAULT_FILLS = {"f": 9.969209968386869e36, "i2": -32767, "u2": 65535, "i4": -2147483647}
_DEFAULT_FILLS |= {"u4": 4294967295, "i8": -9223372036854775806}

# The share of the values that a doubtful range may rule out before it is taken to be stale.
_MOST_EXCLUDED = 0.1


def _default_fill(variable: xr.Variable) -> float | None:
    """NetCDF's own fill as it appears among the values, if the file named no other."""
    encoding = variable.encoding
    # With an offset, packers use the whole type, and the default fill is just the lowest value.
    if "dtype" not in encoding or "_FillValue" in encoding or encoding.get("add_offset"):
        return None
    stored = np.dtype(encoding["dtype"])
    fill = _DEFAULT_FILLS.get("f" if stored.kind == "f" else f"{stored.kind}{stored.itemsize}")
    if fill is None or "_Unsigned" in encoding or "_FillValue" in variable.attrs:
        return None
    return fill * float(np.ravel(encoding.get("scale_factor", 1))[0])


def _valid_ranges(variable: xr.Variable) -> list[tuple[float, float]]:
    """List what a variable's valid range can mean in the units of its values, the likelier first.

    For a packed variable, files give the range either in packed or in unpacked numbers.
    """
    both = numbers(variable.attrs.get("valid_range"))
    ends = [numbers(variable.attrs.get(key)) for key in RANGE_ATTRS[1:]]
    ends = [both[:1], both[1:]] if both.size == 2 else ends
    if not any(end.size for end in ends):
        return []
    low, high = (
        float(unsigned(variable, end)[0]) if end.size else beyond
        for end, beyond in zip(ends, (-np.inf, np.inf), strict=True)
    )
    scale, offset = (float(np.ravel(variable.encoding.get(k, v))[0]) for k, v in NEUTRAL.items())
    if (scale, offset) == (1, 0):
        return [(low - 1e-6 * abs(low), high + 1e-6 * abs(high))]
    # Half a step of room, as unpacking rounds.
    first, last = sorted([(low - 0.5) * scale + offset, (high + 0.5) * scale + offset])
    packed, unpacked = (first, last), (low - abs(scale) / 2, high + abs(scale) / 2)
    in_integers = all(end.dtype.kind in "iu" for end in ends if end.size)
    return [packed, unpacked] if in_integers else [unpacked, packed]


def _outside(variable: xr.Variable, ends: tuple[float, float]) -> xr.Variable:
    """Mark the values that lie outside a (low, high) range."""
    return (variable < ends[0]) | (variable > ends[1])


def _values_confirm(variable: xr.Variable, ends: tuple[float, float]) -> xr.Variable:
    """Whether a range excludes at most a tenth of the values, or only one distinct value."""
    values = laziness.read_again(variable)
    outside = _outside(values, ends)
    one_code = values.where(outside, np.inf).min() == values.where(outside, -np.inf).max()
    kept = values.count() - outside.sum()
    return (outside.sum() <= _MOST_EXCLUDED * values.count()) | (one_code & (kept > 0))


def range_holds(variable: xr.Variable) -> bool:
    """Whether the range is in the units of the values, and all of them are seen to lie in it."""
    ranges = _valid_ranges(variable)
    if len(ranges) != 1 or variable.chunks is not None or variable.dtype.kind not in "fiu":
        return False
    return not _outside(variable.to_base_variable(), ranges[0]).any()


def mask_invalid(variable: xr.Variable, ordinary: tuple[float, float] | None = None) -> xr.Variable:
    """The variable with NaN for NetCDF's default fill, and for what is outside its valid range.

    A range that admits the ``ordinary`` values of its quantity is believed. Any other may date from
    before a change of units, and counts only if the values bear it out.
    """
    if variable.dtype.kind not in "fiu" or not variable.size:
        return variable
    ranges = _valid_ranges(variable)
    if (fill := _default_fill(variable)) is not None:
        near = 1e-6 * abs(fill)
        variable = _masked(variable, (variable >= fill - near) & (variable <= fill + near))
    for low, high in ranges:
        if ordinary and low <= ordinary[0] and ordinary[1] <= high:
            return _masked(variable, _outside(variable, (low, high)))
    if ranges:
        return _masked(
            variable, _outside(variable, ranges[0]) & _values_confirm(variable, ranges[0])
        )
    return variable


def _masked(variable: xr.Variable, missing: xr.Variable) -> xr.Variable:
    """Set the marked values to NaN. A variable in memory is not copied if none is marked."""
    if missing.chunks is None and not missing.any():
        return variable
    return variable.where(~missing)
