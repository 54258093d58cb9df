import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.reference import no_compute, stations
from xsolar.datasets import kebbi, nepal, wa

RESULTS = {
    "Fit: angstrom_prescott": lambda ds: ds.solar.fit(by="season"),
    "Fit: adaptive": lambda ds: ds.solar.fit("adaptive", dim=["time", "station"]),
    "Comparison": lambda ds: ds.solar.compare(["ogelman", "garcia"]),
    "Search": lambda ds: ds.solar.search(["humidity", "tmax"], cv=None),
    "Scores": lambda ds: ds.solar.score(ds.solar.predict("angstrom_prescott", "fao56")),
    "Interval: 90 %": lambda ds: ds.solar.predict_interval(ds.solar.fit()),
    "Filled series": lambda ds: ds.solar.fill("fao56"),
    "Totals: yearly": lambda ds: ds.solar.totals("angstrom_prescott"),
    "global radiation estimated": lambda ds: ds.solar.predict("angstrom_prescott", "fao56"),
}


@pytest.mark.parametrize("lead", RESULTS)
def test_a_result_shows_a_table_and_stays_lazy(lead):
    ds = stations(days=400)
    result = RESULTS[lead](ds)
    for part in (result, result.isel(station=0, missing_dims="ignore")):
        assert repr(part.solar).startswith(lead)
        assert "<table" in part.solar._repr_html_()
        assert len(part.solar.to_dataframe()) == np.prod(list(part.sizes.values()))
    with no_compute():
        assert "call .compute()" in repr(RESULTS[lead](ds.chunk()).solar)


def test_a_fit_shows_the_paper_s_coefficients():
    header, row = (line.split() for line in repr(kebbi().solar.fit().solar).splitlines()[-2:])
    shown = dict(zip(header, row, strict=True))
    assert [round(float(shown[name]), 3) for name in "ab"] == [0.351, 0.420]
    assert shown["status"] == "ok"


def test_a_comparison_has_its_best_model_first():
    result = wa().solar.compare(["angstrom_prescott", "sarsah_uba"], cv="loo")
    assert repr(result.solar).splitlines()[3].split()[:2] == ["sarsah_uba", "-1.348"]


def test_a_station_s_name_stays_text_in_a_notebook():
    fit = nepal().assign_coords(station=["<b>", "b", "c", "d"]).solar.fit()
    assert "<td>&lt;b&gt;</td>" in fit.solar._repr_html_()


def test_estimates_beside_weather_are_data():
    ds = stations(days=40)
    assert "Roles:" in repr(ds.solar.fill("fao56").assign(tasmax=ds.tasmax).solar)


def test_a_tidy_table_has_labels_as_columns():
    table = nepal().solar.fit().solar.to_dataframe()
    assert table["station"].tolist() == ["Biratnagar", "Kathmandu", "Pokhara", "Jumla"]
    assert xr.DataArray(2.0).solar.to_dataframe().to_dict("list") == {"value": [2.0]}
    assert nepal().lat.solar.to_dataframe()["value"].tolist() == nepal().lat.values.tolist()


def test_bounds_and_stacked_dimensions_add_no_rows():
    days = pd.date_range("2001", periods=2)
    ds = xr.Dataset({"v": (("time", "x", "y"), np.ones((2, 2, 2)))}, {"time": days, "x": [3, 4]})
    ds = ds.assign(edges=(("time", "nv"), np.ones((2, 2)))).stack(cell=["x", "y"])
    ds.time.attrs["bounds"] = "edges"
    table = ds.solar.to_dataframe()
    assert (list(table), len(table)) == (["time", "x", "y", "v"], 8)
