import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xsolar
from xsolar import InputError
from xsolar.display import summarise
from xsolar.inputs.names import roles
from xsolar.inputs.selection import normalise


def table(*headings, step="D"):
    index = pd.date_range("2020-01-01", periods=3, freq=step)
    return xsolar.read_table(pd.DataFrame(1.0, index, list(headings)), latitude=10)


def found(ds):
    measured = (role for role in roles.ROLES if role not in roles.POSITION)
    return {role: name for role in measured if (name := roles.find(ds, role))}


HEADINGS = {
    "radiation": """
        Solar Radiation (MJ/m2/day); Global radiation [W m-2]; Rs (MJ m-2 d-1); radn (MJ/m^2);
        Daily global solar exposure (MJ/m*m); shortwave_radiation_sum (MJ/m²); SlrMJ_Tot (MJ/m^2);
        ALLSKY_SFC_SW_DWN (kW-hr/m^2/day); RADIACAO GLOBAL (Kj/m²); Insolation (kWh/m2); Rs_MJ_m2;
        Solar Rad. (cal/cm2/day); SRAD (MJ/m2); 일사합 (MJ/m²)
    """,
    "sunshine": """
        Sunshine Hours; Sun hrs; Bright Sunshine (hrs); sunshine_duration (s); SS (0.1 Hours);
        Insolação (horas); Brillo solar (h); SSH (h); Sunshine duration (min); BSS (Hrs.);
        Sun Shine Hours; Durée d'insolation (h); Brilho solar (h); Horas de sol; 当天日照时数
    """,
    "tmax": """
        Max Temp (°C); Maximum temperature (Degree C); T max (oC); Temp_Max_C; MAX (degF);
        AirTC_Max (Deg C); T2M_MAX (C); maxt (oC); Max. Temp. (℃); Mean Maximum Temperature (°C);
        Température maximale (°C); MaxTemp (deg. C); High Temp (F); Höchsttemperatur (°C);
        日最高气温（℃）; Temperatura máxima diaria (°C)
    """,
    "tmin": """
        Min Temp (°C); Minimum Air Temperature (°F); Tmin_C; mint (oC); Temperatura mínima (°C);
        Daily Low Temperature (°F); Températures minimales (°C)
    """,
    "tmean": """
        Mean Temp (°C); Temperature (c); Tavg (degC); Air temperature (K)
    """,
    "humidity": """
        RH (%); Relative Humidity (%); RH_avg (%); RH2M (%); Mean RH %; Humidité relative (%)
    """,
    "humidity_max": """
        RH max (%); RHmax (%); Max Humidity (%)
    """,
    "cloud": """
        Cloud cover (oktas); Mean Amount of Cloud (%); Cloudiness (tenths)
    """,
    "precipitation": """
        Rainfall (mm); Rainfall amount (millimetres); Precip (in); rain_mm; PRECTOTCORR (mm/day);
        Total Rain (mm); Curah Hujan (mm); precipitation_sum (mm); Precipitación (mm/día)
    """,
}


@pytest.mark.parametrize("role", HEADINGS)
def test_ordinary_headings_have_their_roles(role):
    for heading in HEADINGS[role].split(";"):
        assert list(found(table(heading.strip()))) == [role], heading


@pytest.mark.parametrize(
    "heading",
    [
        *("Net Radiation (MJ/m2)", "Diffuse solar (W/m2)", "Radiation (net) (W/m2)", "Ra (MJ/m2)"),
        *("Clearsky GHI (w/m2)", "Max solar radiation (W/m2)", "Solar (umol/m2/s)", "srad (W/m2)"),
        *(
            "Possible sunshine (h)",
            "Sunshine duration (%)",
            "Sunset (h)",
            "precipitation_hours (h)",
        ),
        *("Dew Point Temp (°C)", "Grass min (°C)", "T (soil) 5 (°C)", "Temp 9am (°C)", "Max (m/s)"),
        *("Low cloud (oktas)", "High (°C)", "Soil temp high (°C)"),
        *("RH min (%)", "RH 15 (%)", "Rain days (days)", "Solar Radiation", "Max Temp", "Rain"),
    ],
)
def test_other_quantities_and_units_that_disagree_have_none(heading):
    assert found(table(heading)) == {}


@pytest.mark.parametrize(
    ("name", "attrs", "role"),
    [
        (
            "RH",
            {"units": "0.1 mm", "long_name": "Som (in mm) / Daily precipitation amount"},
            "precipitation",
        ),
        ("Temperatur", {"units": "celsius", "long_name": "max, once a day"}, "tmax"),
        ("Rs", {"units": "W m-2", "long_name": "net radiation at the mast"}, None),
        ("temp", {"units": "degC", "long_name": "Potential temperature"}, None),
        ("temp", {"units": "degC", "standard_name": "sea_water_temperature"}, None),
    ],
)
def test_the_description_counts(name, attrs, role):
    ds = xr.Dataset({name: ("time", [1.0], attrs)})
    assert found(ds) == ({role: name} if role else {})


def test_every_other_way_to_a_role_ranks_higher():
    assert found(table("Sunshine Hours", "sund (h)")) == {"sunshine": "sund"}
    ds = table("Max Temp (°C)").solar.declare(tmean="Max Temp")
    assert found(ds) == {"tmean": "Max Temp"}


def test_two_headings_for_one_role_give_no_role_and_no_error():
    assert found(table("Total Rain (mm)", "Total Precip (mm)")) == {}


def test_monthly_rain_has_a_role_only_if_its_period_is_clear():
    assert found(table("Rainfall (mm)", step="MS")) == {}
    (guess,) = roles.guesses(table("Rainfall (mm)", step="MS"), "precipitation")
    assert guess.declaration == {"precipitation": ("Rainfall", "mm/month")}
    for heading in ("Total rainfall (mm)", "Rainfall (mm/day)"):
        assert list(found(table(heading, step="MS"))) == ["precipitation"]


def test_the_error_for_a_missing_role_offers_a_guess_that_works():
    ds = table("Srad")
    with pytest.raises(InputError, match=r"declare\(radiation=\('Srad', 'MJ m-2 d-1'\)\)"):
        ds.solar.clearness_index()
    assert np.isfinite(
        ds.solar.declare(radiation=("Srad", "MJ m-2 d-1")).solar.clearness_index()
    ).all()


@pytest.mark.parametrize(
    "call",
    [
        lambda ds: ds.solar.predict("worldwide"),
        lambda ds: ds.solar.fill(),
        lambda ds: ds.solar.fit("adaptive"),
    ],
)
def test_a_call_that_takes_any_inputs_says_which_likely_ones_it_leaves_out(call):
    ds = table("Max Temp", "Min Temp", "Rain (mm)", "Rs (MJ/m2)", "Tmax at 5 cm", "Wind")
    advice = r"use ds.solar.declare\(tmax=\('Max Temp', 'degC'\), tmin=\('Min Temp', 'degC'\)\)"
    with pytest.warns(xsolar.SolarWarning, match=f"in doubt: 'Max Temp', 'Min Temp'.*{advice}"):
        call(ds)


def test_radiation_without_units_is_not_replaced_by_estimates_in_silence():
    with pytest.warns(xsolar.SolarWarning, match="Not used.*'Solar Radiation'"):
        table("Solar Radiation", "Rain (mm)").solar.fill()


@pytest.mark.parametrize(
    "heading", ["ghi_cs (W/m2)", "dT (°C)", "T_d (°C)", "Temperature sum (°C)", "H (W/m2)"]
)
def test_a_letter_or_word_that_changes_the_quantity_is_no_filler(heading):
    assert found(table(heading)) == {}


@pytest.mark.parametrize(
    "heading", ["H (MJ/m2/day)", "Hm (MJ/m2)", "H_meas (kWh/m2)", "Solar insolation (kWh/m2/day)"]
)
def test_the_papers_headings_for_radiation_have_the_role(heading):
    assert list(found(table(heading))) == ["radiation"]


def test_h_beside_latent_heat_is_sensible_heat():
    assert found(table("H (MJ/m2/day)", "LE (MJ/m2/day)")) == {}


@pytest.mark.parametrize(
    ("heading", "role"),
    [
        ("Pyranometer 2 (MJ/m2/day)", "radiation"),
        ("Kano sunshine (h)", "sunshine"),
        ("Sun (%)", "sunshine_fraction"),
        ("RH 9am (%)", "humidity"),
    ],
)
def test_a_column_whose_units_fit_a_lacking_input_is_named(heading, role):
    ds = table(heading, "Rain (mm)")
    with pytest.warns(xsolar.SolarWarning, match=rf"Not used.*declare\({role}="):
        ds.solar.fill()


def test_a_column_of_another_radiation_is_not_offered():
    ds = table("Ra (MJ/m2/day)", "Net radiation (W/m2)", "Ho (MJ/m2/day)", "Latent heat (W/m2)")
    assert roles.guesses(ds, "radiation") == []


def test_a_term_that_was_computed_from_an_input_is_not_offered_as_that_input():
    assert roles.guesses(table("log_humidity", "humidity_squared"), "humidity") == []


def test_the_min_in_a_variables_name_is_minutes_only_for_sunshine():
    ds = normalise(xr.Dataset({"T (min)": 1.0, "Sun (min)": 1.0}))
    assert [variable.attrs.get("units") for variable in ds.values()] == [None, "min"]


def test_both_headings_for_one_role_are_named():
    with pytest.warns(xsolar.SolarWarning, match="in doubt: 'Total Rain', 'Total Precip'"):
        table("Total Rain (mm)", "Total Precip (mm)", "Sun (h)").solar.predict("worldwide")


def test_a_rival_for_a_role_is_named_until_one_is_declared():
    ds = table("Solar Radiation (MJ/m2/day)", "ssrd (MJ/m2/day)")
    advice = "'ssrd' is used as radiation, and 'Solar Radiation' is not.*radiation='Solar Rad"
    for verb in ("clearness_index", "daily", "monthly"):
        with pytest.warns(xsolar.SolarWarning, match=advice):
            getattr(ds.solar, verb)()
    ds.solar.declare(radiation="ssrd").solar.clearness_index()


def test_a_heading_that_daily_carries_along_is_no_rival_of_its_own_days():
    days = table("Sunshine Hours").solar.daily()
    assert {"sund", "Sunshine Hours"} <= set(days)
    assert roles.rivals(days, "sunshine") == []


def test_a_variable_that_seems_derived_is_named_where_its_input_is_lacking():
    ds = table("sund (h)", "Rain (mm)").rename(sund="sund_delta")
    ds["sund_delta"].attrs["standard_name"] = "duration_of_sunshine"
    with pytest.warns(xsolar.SolarWarning, match="'sund_delta' is not used, as its name"):
        ds.solar.predict("worldwide")


@pytest.mark.parametrize(
    "heading", ["Sunshine Hours", "Max Temp (°C)", "tmax_C", "elev", "alt", "Altitud", "orog"]
)
def test_a_name_means_the_same_in_a_table_and_in_a_dataset(heading):
    frame = pd.DataFrame({"lat": 10.0, heading: 9.0}, pd.date_range("2020", periods=3, name="time"))
    routes = (xsolar.read_table(frame), frame.to_xarray())
    in_table, in_dataset = ({row[::2] for row in summarise(ds).roles} for ds in routes)
    assert len(in_table) == 2
    assert {role for role, _ in in_table} == {role for role, _ in in_dataset}
    assert not any("assumed" in unit for _, unit in in_dataset)


def test_an_alt_that_changes_from_day_to_day_is_no_elevation():
    frame = pd.DataFrame({"alt": [30.1, 29.9]}, pd.date_range("2020", periods=2, name="time"))
    assert summarise(frame.to_xarray()).roles == []
