"""Values that cannot be right under their units are never passed in silence."""

import warnings

import numpy as np
import pytest
import xarray as xr

from tests.reference import stations, sun
from xsolar import SolarWarning
from xsolar.engine import bridge
from xsolar.inputs import screening
from xsolar.inputs.selection import Data, Settings
from xsolar.numerics import kernels

VERBS = {
    "fit": lambda ds: ds.solar.fit("joshi_m9"),
    "pooled": lambda ds: ds.solar.fit("joshi_m9", dim=["time", "station"]),
    "compare": lambda ds: ds.solar.compare(["angstrom_prescott", "joshi_m9"]),
    "search": lambda ds: ds.solar.search(["sunshine_fraction", "humidity"]),
    "predict": lambda ds: ds.solar.predict("joshi_m9", "lumle"),
    "fill": lambda ds: ds.solar.fill(),
    "worldwide": lambda ds: ds.solar.predict("worldwide"),
    "predict_interval": lambda ds: ds.solar.predict_interval("worldwide"),
    "check": lambda ds: ds.solar.check(),
    "totals": lambda ds: ds[["rsds", "sund"]].solar.totals(),
    "monthly": lambda ds: ds.solar.monthly(),
    "climatology": lambda ds: ds.solar.climatology(),
    "daily": lambda ds: ds.solar.daily(),
    "sunshine_fraction": lambda ds: ds.solar.sunshine_fraction(),
}


@pytest.fixture
def ds():
    return stations(days=730)


def scaled(ds, name, factor, station=1):
    ds[name][:, station] *= factor
    return ds


@pytest.mark.parametrize("verb", VERBS)
@pytest.mark.parametrize("lazy", [False, True])
def test_every_verb_names_the_variable_the_station_a_value_and_the_cause(ds, verb, lazy):
    ds = scaled(ds[["rsds", "sund", "tasmax", "tasmin", "hurs"]], "sund", 1 / 60)
    typical = ds.sund[:, 1].where(lambda hours: hours > 0).mean().item()
    expected = rf"'sund' .* far too low at S1: a typical value is {typical:.3g} h.* old attributes"
    with pytest.warns(SolarWarning, match=expected):
        VERBS[verb](ds.chunk(station=2) if lazy else ds).compute()


@pytest.mark.parametrize(
    ("name", "factor", "message"),
    [
        ("rsds", 0.0864, "'rsds' .* far too low at S1.* % of H0"),
        ("rsds", 1 / 3.6, "'rsds' .* far too low at S1"),
        ("rsds", 3.6, "leaves out .* of 'rsds' .* at S1.* radiation above H0"),
        ("sund", 0.1, "'sund' .* far too low at S1"),
        ("sund", 0, "repeats for weeks at S1.* of 'sund'"),
        ("sund", 60, "leaves out .* of 'sund' .* at S1.* longer than the day"),
        ("hurs", 0.01, "'hurs' .* far too low at S1"),
        ("clt", 0.01, "'clt' .* far too low at S1"),
        ("clt", 8, "leaves out .* of 'clt' .* at S1"),
        ("tasmax", 10, "leaves out .* of 'tasmax' .* at S1.* outside -90 to 60"),
        ("pr", 86400, "leaves out .* of 'pr' .* at S1.* above 2000 mm"),
    ],
)
def test_a_usual_slip_of_units_is_found(ds, name, factor, message):
    with pytest.warns(SolarWarning, match=message):
        scaled(ds, name, factor).solar.monthly()


def test_rain_in_metres_is_found_but_one_desert_is_no_fault(ds):
    scaled(ds, "pr", 1e-3).solar.monthly()
    with pytest.warns(SolarWarning, match="'pr' .* far too low at S0, S1, S2"):
        scaled(ds, "pr", 1e-3, [0, 2]).solar.monthly()


def test_the_day_length_is_not_sunshine(ds):
    ds["sund"] = ds.sund.copy(data=sun(ds.time.dt.dayofyear, ds.lat)[1].values)
    with pytest.warns(SolarWarning, match="'sund' .* far too high"):
        ds.solar.predict("angstrom_prescott", "fao56")


def test_daily_sums_that_were_averaged_to_months_are_found(ds):
    ds.sund.attrs["cell_methods"] = "time: sum"
    with pytest.warns(SolarWarning, match="'sund' .* far too low"):
        ds.resample(time="MS").mean().solar.fit()


@pytest.mark.parametrize("chunks", [None, {"time": 40}])
def test_radiation_in_the_wrong_hemisphere_points_to_the_latitude(ds, chunks):
    ds = ds.assign_coords(lat=ds.lat * [-1, 1, 1])
    with pytest.warns(
        SolarWarning, match="'rsds' .* other hemisphere at S0.* sign of the latitude"
    ):
        (ds.chunk(chunks) if chunks else ds).solar.fit().compute()


def test_temperature_alone_shows_the_wrong_hemisphere(ds):
    warmth = 25 * sun(ds.time.dt.dayofyear, ds.lat)[2].values[:, None]
    ds = ds[["tasmax", "tasmin"]].map(lambda t: t + warmth, keep_attrs=True)
    with pytest.warns(SolarWarning, match="'tasmax' .* other hemisphere at S0:"):
        ds.solar.predict("hargreaves_samani", "fao56")


def test_a_large_job_is_judged_on_a_sample_of_its_days(ds, monkeypatch):
    monkeypatch.setattr(kernels, "LARGE", 0)
    with pytest.warns(SolarWarning, match="'rsds' .* far too low at S1:"):
        scaled(ds, "rsds", 1 / 3.6).solar.fit()


def test_without_screening_nothing_is_judged(ds):
    fit = scaled(ds, "rsds", 0.1).solar.fit(screen=False)
    np.testing.assert_allclose(fit.b, [0.5, 0.05, 0.5], rtol=0.03)


def test_no_real_station_is_doubted(data_dir):
    paths = [*data_dir.glob("world/*.nc"), *data_dir.glob("stations/*.nc")]
    count = 0
    for path in paths:
        data = Data(xr.load_dataset(path))
        names = ["h0", *filter(data.variable_name, screening.LIMITS)]
        with warnings.catch_warnings(action="error"):
            count += bridge.read(data.select(names, Settings(), "A test"), "h0").sizes["station"]
    assert count == 820
