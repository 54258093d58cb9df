"""Whatever holds the values, the answers are those of plain arrays."""

import matplotlib
import numpy as np
import pandas as pd
import pint
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from tests.reference import no_compute

matplotlib.use("agg")


@pytest.fixture(scope="module")
def plain():
    ds = xsolar.datasets.synthetic(2, days=70, gaps=0.05)[["rsds", "sund"]]
    return ds.assign_coords(station=["a", "b"])


def as_quantities(ds):
    quantity = pint.get_application_registry().Quantity
    return ds.assign(
        # The quantity's units outrank the attribute, which it has outdated.
        rsds=ds.rsds.copy(data=quantity(ds.rsds.data / 0.0864, "W/m^2")),
        sund=ds.sund.copy(data=quantity(ds.sund.data * 60, "min")),
    ).assign_coords(lat=("station", quantity(np.radians(ds.lat.data), "radian")))


def through_pandas(ds, backend, index=("time", "station"), dates=None):
    table = ds.to_dataframe().reset_index().convert_dtypes(dtype_backend=backend)
    table = table.astype({"time": dates}) if dates else table
    back = table.set_index(list(index)).to_xarray()
    return back.solar.declare(radiation=("rsds", "MJ m-2 d-1"), sunshine=("sund", "h"))


KINDS = {
    "pint": as_quantities,
    "arrow": lambda ds: through_pandas(ds, "pyarrow"),
    "nullable": lambda ds: through_pandas(ds, "numpy_nullable"),
    "objects": lambda ds: ds.assign(sund=ds.sund.copy(data=np.where(ds.sund >= 0, ds.sund, pd.NA))),
    "StringDType": lambda ds: ds.assign_coords(station=np.array(["a", "b"], "T")),
    "categories": lambda ds: ds.assign_coords(station=pd.CategoricalIndex(["a", "b"])),
    "MultiIndex": lambda ds: (
        ds.drop_vars("station")
        .assign_coords(net=("station", ["x", "y"]), number=("station", [1, 2]))
        .set_index(station=["net", "number"])
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_stations_are_fitted_averaged_mapped_and_saved(plain, kind, tmp_path):
    ds = KINDS[kind](plain)
    fit = ds.solar.fit()
    assert_allclose(fit.b, plain.solar.fit().b)
    assert_allclose(ds.solar.monthly().sund, plain.solar.monthly().sund)
    figure = fit.solar.plot.map("b")
    names = [text.get_text() for text in figure.axes[0].texts]
    assert names == (["x 1", "y 2"] if kind == "MultiIndex" else ["a", "b"])
    matplotlib.pyplot.close(figure)
    ds.solar.to_netcdf(tmp_path / "s.nc")
    assert_allclose(xr.load_dataset(tmp_path / "s.nc").solar.fit().b, fit.b)


@pytest.mark.parametrize("dates", [pa.timestamp("s"), pa.date32(), pa.timestamp("us", "UTC")])
def test_arrow_s_dates_are_a_time_axis(plain, dates):
    one = plain.isel(station=0)
    ds = through_pandas(one, "pyarrow", ["time"], pd.ArrowDtype(dates))
    assert_allclose(ds.solar.fit().b, one.solar.fit().b)


def test_lazy_quantities_stay_lazy(plain):
    with no_compute():
        fit = as_quantities(plain.chunk(time=30)).solar.fit()
    assert fit.b.chunks
    assert_allclose(fit.b, plain.solar.fit().b)
