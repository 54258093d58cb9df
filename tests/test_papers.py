"""The figures of the five papers, through the public interface.

Expected values are printed in the papers, or were computed from their tables without xsolar.
"""

import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xsolar
from xsolar.datasets import kebbi, nepal, synthetic, wa

SITES = ["Biratnagar", "Kathmandu", "Pokhara", "Jumla"]
CANDIDATES = [
    *("h0", "tmean", "soil_temperature", "humidity"),
    *("sunshine_fraction", "sin_declination", "theta"),
]


def assert_rounds_to(values, figures):
    """Each value agrees with its figure, given as text, to the last digit shown."""
    values = np.ravel([np.asarray(value) for value in values])
    for value, figure in zip(values, figures.split(), strict=True):
        half_a_digit = 0.5 * 10.0 ** -len(figure.partition(".")[2])
        assert value == pytest.approx(float(figure), abs=half_a_digit * (1 + 1e-9))


def take(ds, names):
    return [ds[name] for name in names.split()]


class TestSarsahAndUba:
    #: Table 4, for eq. 7 to 23, in thousandths.
    MBE = np.array([1, -14, -15, -15, -26, -11, -9, -20, 13, 7, -20, 14, -6, -21, 4, 17, 22]) / 1e3
    MPE = np.array([0, -6, -6, -6, -11, -5, -4, -8, 6, 3, -8, 6, -2, -9, 2, 7, 9]) / 1e3
    RMSE = np.array([4, 47, 51, 51, 89, 40, 32, 69, 45, 24, 69, 47, 20, 73, 13, 59, 77]) / 1e3

    @pytest.fixture(scope="class")
    @staticmethod
    def found():
        return wa().solar.search(CANDIDATES, cv="loo")

    @pytest.fixture(scope="class")
    @staticmethod
    def table_3_scores():
        table = wa()
        names = ["reported_sarsah_uba", *(f"reported_equation_{n}" for n in range(8, 24))]
        estimates = table[names].to_dataarray("equation").assign_attrs(units="MJ m-2 d-1")
        return table.solar.score(estimates)

    def test_h0_is_that_of_kleins_days(self):
        table = wa()
        assert 0 < abs(table.solar.h0(month_rule="mean_day") - table.h0).max() < 0.025

    def test_equation_7_refits(self):
        fit = wa().solar.fit("sarsah_uba")
        sigma = fit.rmse * np.sqrt(12 / (12 - 4))
        assert_rounds_to(take(fit, "a b c d"), "-1.348 0.0074 44.793 1.998")
        assert_rounds_to([sigma, fit.rmse], "0.0543 0.0443")

    def test_24_of_127_subsets_keep_every_month_within_one_percent(self, found):
        assert found.sizes["subset"] == 127
        assert ((found.pe_min >= -1) & (found.pe_max <= 1)).sum() == 24

    def test_table_2_counts_the_subsets_of_each_size(self, found):
        assert np.bincount(found.n_terms)[1:].tolist() == [7, 21, 35, 35, 21, 7, 1]

    def test_in_sample_error_picks_all_seven_terms(self):
        assert wa().solar.search(CANDIDATES, rank_by="rmse").best == " + ".join(CANDIDATES)

    def test_leave_one_out_error_picks_the_papers_three(self, found):
        assert found.best == "humidity + sunshine_fraction + sin_declination"
        assert_rounds_to([found.solar.best_fit().cv_rmse], "0.0629")

    def test_the_mbe_row_follows_from_table_3(self, table_3_scores):
        np.testing.assert_allclose(table_3_scores.mbe, self.MBE, atol=0.002)

    def test_the_rmse_row_is_the_bias_times_root_12_and_not_the_rmse(self, table_3_scores):
        # Table 3 is rounded to 0.01, which moves the bias by up to 0.002.
        bias = abs(table_3_scores.mbe)
        np.testing.assert_allclose(bias * np.sqrt(12), self.RMSE, atol=0.002 * np.sqrt(12))
        assert table_3_scores.rmse[0] > 10 * self.RMSE[0]

    def test_t_is_1_only_with_that_rmse(self, table_3_scores):
        t = np.sqrt(11 * self.MBE**2 / (self.RMSE**2 - self.MBE**2))
        np.testing.assert_allclose(t, 1, atol=0.15)
        assert table_3_scores.t_stat[0] < 0.1

    def test_the_mpe_row_is_a_twelfth_of_the_error_in_percent(self, table_3_scores):
        np.testing.assert_allclose(table_3_scores.mpe / 12, self.MPE, atol=0.0015)


class TestGanaAndAkpootu:
    @pytest.fixture
    def table(self):
        """The paper fits its column of Hcal/H0, which has more digits than Hcal itself."""
        table = kebbi()
        return table.assign(rsds=table.rsds.copy(data=table.reported_clearness * table.h0))

    @pytest.mark.parametrize(
        ("model", "method", "names", "figures"),
        [
            ("angstrom_prescott", "least_squares", "a b r2_fit", "0.3512 0.4200 0.9740"),
            ("ogelman", "least_squares", "a b c r2_fit", "0.1191 1.2329 -0.6945 1.0000"),
            ("bakirci", "log_linear", "a b r2_fit", "0.7473 0.4143 0.9881"),
            ("bakirci", "least_squares", "a b", "0.7450 0.4076"),
            ("exponential", "log_linear", "a b r2_fit", "0.3920 0.7144 0.9625"),
            ("exponential", "least_squares", "a b", "0.3971 0.6941"),
            ("el_metwally", "least_squares", "a", "0.7411"),
        ],
    )
    def test_table_2_refits(self, table, model, method, names, figures):
        assert_rounds_to(take(table.solar.fit(model, method=method), names), figures)

    def test_hcal_as_printed_gives_equation_13(self):
        fit = kebbi().solar.fit("angstrom_prescott")
        assert_rounds_to(take(fit, "a b r2_fit"), "0.351 0.420 0.974")

    def test_hcal_is_tiwari_and_sangeetas_formula(self, table):
        clearness = table.solar.predict("tiwari_sangeeta") / table.h0
        np.testing.assert_allclose(clearness, table.reported_clearness, atol=1e-4)

    def test_equation_16_takes_the_factor_of_the_power_fit(self, table):
        power = table.solar.fit("bakirci", method="log_linear")
        assert_rounds_to(take(power, "a r2_fit"), "0.747 0.988")

    def test_equation_17_evaluates_the_exponential_fit_as_a_power(self, table):
        exponential = table.solar.fit("exponential", method="log_linear")
        assert_rounds_to(take(exponential, "a b"), "0.392 0.714")
        estimate = table.solar.predict("bakirci", "kebbi")
        assert (abs(estimate / table.rsds - 0.45) < 0.05).all()

    @pytest.mark.parametrize("model", ["angstrom_prescott", "ogelman", "el_metwally", "bakirci"])
    def test_the_published_coefficients_give_table_4(self, table, model):
        clearness = table.solar.predict(model, "kebbi") / table.h0
        np.testing.assert_allclose(clearness, table[f"reported_clearness_{model}"], atol=5e-4)

    def test_screening_flags_the_six_measurements_above_h0(self):
        flags = kebbi().solar.declare(radiation="reported_measurement").solar.flags()
        assert flags.month[flags.radiation_above_h0].values.tolist() == [1, 2, 3, 4, 11, 12]

    def test_the_tabulated_h0_is_off_its_own_equation(self, table):
        error = abs(table.h0 - table.solar.h0(month_rule="mean_day"))
        assert_rounds_to([error.max()], "2.2")

    def test_the_day_length_is_that_of_each_months_first_day(self, table):
        year = xr.Dataset(coords={"time": xr.date_range("2001", periods=365), "lat": 12.47})
        firsts = year.solar.day_length().sel(time=year.time.dt.day == 1)
        np.testing.assert_allclose(firsts, table.day_length, atol=0.02)
        assert abs(table.solar.day_length(month_rule="mean") - table.day_length).max() > 0.15


class TestAdhikari2014:
    @pytest.mark.parametrize(
        ("site", "figures", "angstrom_prescott"),
        [
            ("Biratnagar", "1.082 0.155 0.68 0.948", "1.011"),
            ("Kathmandu", "1.493 0.206 0.89 0.921", "0.908"),
            ("Pokhara", "0.9725 0.156 0.36 0.975", "0.635"),
            ("Jumla", "1.334 0.225 0.64 0.958", "0.422"),
        ],
    )
    def test_table_1_gives_table_2_and_favours_sunshine(self, site, figures, angstrom_prescott):
        table = nepal(paper=2014).sel(station=site)
        new = table.solar.score(table.reported_adhikari_2014)
        old = table.solar.score(table.reported_angstrom_prescott)
        assert_rounds_to(take(new, "rmse mbe mpe r"), figures)
        assert_rounds_to([old.rmse], angstrom_prescott)
        assert old.rmse < new.rmse

    def test_the_coefficients_cannot_be_refitted(self):
        with pytest.raises(xsolar.InputError, match="adhikari_2014 needs tmax"):
            nepal(paper=2014).solar.fit("adhikari_2014")

    def test_the_squared_term_of_a_month_is_the_mean_of_the_daily_squares(self):
        days = synthetic(1, days=365, variables=["tasmax", "hursmax"]).squeeze("station")
        months = days.solar.monthly()
        only_square = {"a": 0, "b": 0, "c": 1, "d": 0}
        term = months.solar.predict("adhikari_2014", only_square, screen=False) / months.solar.h0()
        np.testing.assert_allclose(term, (days.tasmax**2).resample(time="MS").mean(), rtol=1e-5)


class TestAdhikari2013:
    @pytest.mark.parametrize(
        ("model", "figures"),
        [("adhikari_2013", "0.856 -0.105 0.957"), ("angstrom_prescott", "1.948 -0.879 0.815")],
    )
    def test_table_4_gives_biratnagars_statistics(self, model, figures):
        table = nepal().sel(station="Biratnagar")
        assert_rounds_to(take(table.solar.score(table[f"reported_{model}"]), "rmse mbe r"), figures)

    def test_jumlas_printed_rmse_of_1_6_does_not_follow_from_table_4(self):
        table = nepal().sel(station="Jumla")
        assert_rounds_to([table.solar.score(table.reported_adhikari_2013).rmse], "0.76")

    def test_the_papers_mpe_has_the_opposite_sign(self):
        table = nepal().sel(station=["Biratnagar", "Pokhara"])
        mpe = table.solar.score(table.reported_adhikari_2013).mpe
        np.testing.assert_allclose(-mpe, [0.79, 1.0248], atol=0.02)

    def test_the_tabulated_h0_lies_above_its_own_equation_in_summer(self):
        table = nepal()
        excess = table.h0 - table.solar.h0(month_rule="mean")
        assert_rounds_to([excess.max()], "2.8")
        assert (excess.idxmax("month") == 6).all()
        # With the printed 0.33 in place of 0.033, these would be off by about 6.
        assert abs(excess.sel(month=[1, 12])).max() < 0.1

    def test_the_third_row_of_table_3_is_march(self):
        table = nepal()
        apart = abs(table.solar.h0(month_rule="mean").sel(month=slice(6)) - table.h0.values[2])
        assert (apart.idxmin("month") == 3).all()

    def test_the_scrambled_measurements_of_table_4_are_in_their_places(self):
        measured = nepal().rsds
        assert measured.sel(month=[11, 12], station=SITES).values.T.tolist() == [
            [10.51, 9.39],
            [11.67, 10.04],
            [15.21, 11.67],
            [16.73, 14.31],
        ]
        assert measured.sel(month=5, station="Kathmandu") == 15.53
        assert measured.sel(month=1, station="Jumla") == 15.04

    def test_kathmandu_is_where_the_city_lies(self):
        assert_rounds_to([nepal().lon.sel(station="Kathmandu")], "85.37")

    def test_the_mean_of_yearly_fits_to_daily_data_predicts(self):
        days = synthetic(1, days=1095).squeeze("station").astype(float)
        fit = days.solar.fit("adhikari_2013", by="year").mean("year")

        h0, kelvin = days.solar.h0().values, 273.15
        ratio = ((days.tasmax + days.tasmin) / 2 + kelvin) / (days.tasmax + kelvin)
        s = days.sund / days.solar.day_length()
        design = np.column_stack([np.ones(1095), s, ratio, np.log(days.hurs)])
        years = zip(np.split(design, 3), np.split(days.rsds.values / h0, 3), strict=True)
        mean = np.mean([np.linalg.lstsq(x, k)[0] for x, k in years], axis=0)
        np.testing.assert_allclose(days.solar.predict(fit), h0 * (design @ mean), rtol=1e-7)


class TestJoshi:
    def test_m9_is_linear_in_sunshine_and_has_the_longer_humidity_coefficient(self):
        day = xr.Dataset(
            {
                "sund": ("time", [6.0], {"units": "h"}),
                "day_length": ("time", [12.0], {"units": "h"}),
                "h0": ("time", [30.0], {"units": "MJ m-2 d-1"}),
                "tasmax": ("time", [21.0], {"units": "degC"}),
                "tasmin": ("time", [12.0], {"units": "degC"}),
                "hurs": ("time", [80.0], {"units": "%"}),
            },
            {"time": xr.date_range("2019-03-21", periods=1), "lat": 28.2965},
        )
        expected = 30 * (0.003 + 0.523 * 0.5 + 0.118 * 9 / 12 + 0.0023 * 80)
        assert day.solar.predict("joshi_m9", "lumle").item() == pytest.approx(expected)


PRINTED = {
    # Adhikari et al. 2013, Table 2. Eq. 20 misprints Jumla's intercept as -1.4E+07.
    ("adhikari_2013", "biratnagar"): (-2e-7, 0.162, 1.032, -0.168),
    ("adhikari_2013", "kathmandu"): (-1e-4, 0.324, -0.09, 0.08),
    ("adhikari_2013", "pokhara"): (-8e-6, 0.337, -0.21, 0.120),
    ("adhikari_2013", "jumla"): (-1.4e-6, 0.384, 0.40, -0.001),
    # Adhikari et al. 2014, Table 2
    ("angstrom_prescott", "biratnagar"): (0.301, 0.164),
    ("angstrom_prescott", "kathmandu"): (0.364, 0.280),
    ("angstrom_prescott", "pokhara"): (0.442, 0.169),
    ("angstrom_prescott", "jumla"): (0.383, 0.394),
    ("adhikari_2014", "biratnagar"): (0.355, 0.024, -0.00038, -0.0039),
    ("adhikari_2014", "kathmandu"): (0.677, 0.025, -0.00062, -0.0046),
    ("adhikari_2014", "pokhara"): (0.301, 0.029, -0.00054, -0.0019),
    ("adhikari_2014", "jumla"): (0.894, 0.009, -0.00023, -0.0049),
    # Gana and Akpootu 2013, eq. 14 to 17
    ("angstrom_prescott", "kebbi"): (0.3513, 0.4198),
    ("ogelman", "kebbi"): (0.1195, 1.232, -0.694),
    ("el_metwally", "kebbi"): (0.747,),
    ("bakirci", "kebbi"): (0.392, 0.714),
    ("exponential", "kebbi"): (0.392, 0.714),
    # Joshi et al. 2021, Table 2. Its text gives M-9's last coefficient one more digit.
    ("angstrom_prescott", "lumle"): (0.27, 0.526),
    ("garcia", "lumle"): (0.083, 0.621),
    ("swartman_ogunlade", "lumle"): (0.157, 0.56, 0.001),
    ("joshi_m4", "lumle"): (0.253, 0.51, 0.003),
    ("joshi_m5", "lumle"): (0.246, 0.534, 0.001),
    ("olomiyesan_oyedum", "lumle"): (0.247, 0.495, 0.055),
    ("abdalla", "lumle"): (0.153, 0.561, 0.001, 0.001),
    ("joshi_m8", "lumle"): (0.046, 0.542, 0.007, 0.002),
    ("joshi_m9", "lumle"): (0.003, 0.523, 0.118, 0.0023),
    # Sarsah and Uba 2013, eq. 7
    ("sarsah_uba", "wa"): (-1.350, 0.007, 44.800, 2.000),
}


@pytest.mark.parametrize(("model", "site"), PRINTED)
def test_a_published_set_is_the_papers(model, site):
    ds = synthetic(1, days=40)
    printed = dict(zip("abcd", PRINTED[model, site], strict=False))
    xr.testing.assert_equal(
        ds.solar.predict(model, site, screen=False), ds.solar.predict(model, printed, screen=False)
    )


def test_the_catalogue_names_no_site_that_the_papers_do_not():
    offered = {
        (model, site)
        for model, sites in xsolar.models()["published"].items()
        for site in sites.split(", ")
        if site and not site.startswith("fao56")
    }
    assert offered == {*PRINTED, *(("sarsah_uba", f"wa_eq{number}") for number in range(8, 24))}


# Table 3's totals over the twelve months, for eq. 9 to 23. Eq. 8 lost a term in print.
TOTALS = """235.67 235.67 235.54 235.71 235.74 235.61 236.01 235.93
235.61 236.01 235.78 235.60 235.89 236.06 236.12"""


@pytest.mark.parametrize(("number", "total"), list(enumerate(map(float, TOTALS.split()), start=9)))
def test_sarsahs_other_equations_give_the_means_of_table_3(number, total):
    estimate = xsolar.datasets.wa().solar.predict("sarsah_uba", f"wa_eq{number}")
    # The coefficients of RH, H0 and n/N are printed to within these, and multiply about these.
    rounding = 0.0005 * 74 + 0.0005 * 35 + 0.05 * 0.46
    assert estimate.mean().item() == pytest.approx(total / 12, abs=rounding)


def test_the_example_prints_the_papers_figures_beside_ours(capsys):
    script = Path(__file__).parents[1] / "examples" / "reproduce_papers.py"
    runpy.run_path(str(script), run_name="__main__")
    rows = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert any(row.startswith("eq. 7, n/N 44.800 44.793") for row in rows)
    assert "Jumla, new model, rmse 1.6 0.760 differs" in rows
    assert any(row.startswith("Kathmandu, new model, rmse 1.49 1.493") for row in rows)
