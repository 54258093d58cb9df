"""Stations, as GDAL sees them."""

import numpy as np
import pytest
import xarray as xr

from xsolar import SolarWarning


def test_a_real_station_lies_where_it_should_with_its_fit(meteoswiss, save, gdal):
    path = save(meteoswiss.solar.fit())
    assert gdal.run("gdalsrsinfo", "-o", "epsg", path).strip() == "EPSG:4326"
    features = {fields["station"]: (at, fields) for at, fields in gdal.features(path)}
    assert len(features) == 12
    at, basel = features["BAS"]
    assert at == pytest.approx([7.58, 47.54], abs=0.01)
    assert (basel["a"], basel["b"]) == pytest.approx((0.218164, 0.560785), abs=1e-6)
    assert (basel["rmse"], basel["n_obs"]) == pytest.approx((1.73647, 10958), abs=1e-5)


def test_ids_keep_their_spelling_and_a_failed_fit_is_null(stations, save, gdal):
    stations.rsds[:, 1] = np.nan
    with pytest.warns(SolarWarning):
        fit = stations.solar.fit()
    features = gdal.features(save(fit))
    assert [(at, fields["station"]) for at, fields in features] == [
        ([8.5, 47.5], "Zürich"),
        ([-3.75, 40.25], "007"),
        ([-93.5, 42.0], "Ames"),
    ]
    assert features[1][1].get("a") is None
    assert [fields["status"] > 0 for _, fields in features] == [False, True, False]


def test_longitudes_beyond_180_are_drawn_in_the_west_and_kept(stations, save, gdal, cf_errors):
    stations["lon"] = stations.lon % 360
    path = save(stations.solar.fit())
    assert [at[0] for at, _ in gdal.features(path)] == [8.5, -3.75, -93.5]
    assert cf_errors(path) == []
    back = xr.load_dataset(path)
    assert back.lon.values.tolist() == [8.5, 356.25, 266.5]
    assert back.solar.interpolate(stations).distance.max() < 0.01


def test_a_lone_station_is_one_point(stations, save, gdal):
    fit = stations.isel(station=2).solar.fit()
    [(at, fields)] = gdal.features(save(fit))
    assert (at, fields["station"]) == ([-93.5, 42.0], "Ames")
    assert fields["b"] == pytest.approx(fit.b.item())


def test_months_and_models_become_fields(stations, save, gdal):
    fit = stations.solar.fit(by="month")
    fields = gdal.features(save(fit))[2][1]
    assert fields["a_month_7"] == pytest.approx(fit.a.sel(month=7, station="Ames").item())

    scores = stations.solar.compare(["garcia", "ogelman"])
    fields = gdal.features(save(scores))[1][1]
    assert fields["best"] == "ogelman"
    assert fields["rmse_garcia"] == pytest.approx(scores.rmse.sel(model="garcia")[1].item())


def test_a_large_search_shows_only_its_winners(stations, save, gdal):
    terms = ["h0", "humidity", "sunshine_fraction", "tmax", "tmin", "cloud", "sin_declination"]
    found = stations.solar.search(terms, cv=None)
    path = save(found)
    assert set(gdal.features(path)[0][1]) == {"station", "elevation", "best"}
    assert xr.load_dataset(path).sizes["subset"] == 127


def test_fields_follow_changes_to_a_reopened_fit(stations, save):
    back = xr.load_dataset(save(stations.solar.fit(by="season")[["a"]]))
    changed = back.assign(a=back.a * 0 + 5, mine=back.a_JJA * 2).sel(season=["DJF"])
    again = xr.load_dataset(save(changed))
    assert set(again.data_vars) == {"a", "a_DJF", "mine"}
    assert (again.a_DJF == 5).all()
    np.testing.assert_array_equal(xr.load_dataarray(save(back.a_JJA)), back.a.sel(season="JJA"))


def test_added_names_never_replace_the_users(stations, save, gdal):
    fit = stations.solar.fit(by="season")[["a"]]
    own = dict.fromkeys(["crs", "stations", "a_DJF"], ("station", [1.0, 2.0, 3.0]))
    fields = gdal.features(save(fit.assign(own)))[2][1]
    assert [fields[name] for name in own] == [3, 3, 3]
    assert fields["a_DJF_2"] == pytest.approx(fit.a.sel(season="DJF")[2].item())


@pytest.mark.parametrize("labelled", [True, False])
def test_series_are_cf_time_series_at_their_points(labelled, stations, save, gdal, cf_errors):
    path = save(stations.rsds if labelled else stations.rsds.drop_vars("station"))
    back = xr.load_dataset(path)
    assert back.attrs["featureType"] == "timeSeries"
    ids = [name for name, v in back.variables.items() if v.attrs.get("cf_role") == "timeseries_id"]
    assert ids == ["station" if labelled else "station_number"]
    assert gdal.features(path)[2][0] == [-93.5, 42.0]
    assert cf_errors(path) == []
    assert "featureType" not in xr.load_dataset(save(back.mean("time"))).attrs


def test_real_series_with_stations_first_are_points(real, save, gdal, cf_errors):
    cities = real("era5_cancities")[["rsds", "sund", "hurs"]]
    path = save(cities)
    assert cf_errors(path) == []
    places = {fields["location"]: at for at, fields in gdal.features(path)}
    assert places["Iqaluit"] == pytest.approx([-68.5, 63.7], abs=0.3)
    fits = [ds.solar.fit("swartman_ogunlade") for ds in (cities, xr.load_dataset(path))]
    np.testing.assert_allclose(fits[0].c, fits[1].c)


def test_latitude_alone_is_saved_with_a_warning(stations, save, cf_errors):
    ds = stations.drop_vars("lon")
    fit = ds.solar.fit()
    with pytest.warns(SolarWarning, match=r"no longitude.*cannot be placed on a map.*declare"):
        path = save(fit)
    assert cf_errors(path) == []
    np.testing.assert_array_equal(ds.solar.predict(xr.load_dataset(path)), ds.solar.predict(fit))


def test_a_station_without_a_position_is_named(stations, save):
    stations["lon"] = stations.lon.where(stations.station != "007")
    with pytest.warns(SolarWarning, match="no position for station 007"):
        assert xr.load_dataset(save(stations)).sizes["station"] == 3


def test_two_latitudes_are_not_chosen_between(stations, save):
    with pytest.warns(SolarWarning, match="Several variables could be latitude"):
        save(stations.assign_coords(other=stations.lat + 1))


def test_positions_in_radians_are_saved_in_degrees(stations, save, gdal):
    stations["lat"] = np.radians(stations.lat).assign_attrs(units="radian")
    assert gdal.features(save(stations))[0][0] == pytest.approx([8.5, 47.5])
