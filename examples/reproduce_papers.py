"""Print the figures of five papers beside those that xsolar gets from the papers' own tables.

docs/papers.md explains the differences. The tables are rounded, so a figure is marked as
differing only where it is off by more than 3 %, and by more than a unit of its last digit.
"""

import numpy as np

import xsolar
from xsolar.datasets import kebbi, nepal, wa


def heading(title):
    print(f"\n{title}\n{'':<48}{'paper':>9}{'xsolar':>11}")


def row(what, printed, ours):
    """``printed`` is text, so that it keeps the paper's digits."""
    decimals = len(printed.partition(".")[2])
    slack = max(0.03 * abs(float(printed)), 10.0**-decimals if decimals else 0)
    verdict = "  differs" if abs(float(ours) - float(printed)) > slack else ""
    shown = min(decimals + 2, 4) if decimals else 0
    print(f"  {what:<46}{printed:>9}{float(ours):>z11.{shown}f}{verdict}")


def rows(what, names, printed, result):
    for name, figure in zip(names.split(), printed.split(), strict=True):
        row(f"{what}, {name}", figure, result[name])


def adhikari_scores(table, estimate):
    """Both Adhikari papers take the percentage error as measurement less estimate."""
    scores = table.solar.score(table[f"reported_{estimate}"])
    return scores.assign(mpe=-scores.mpe)


def adhikari_2013():
    heading("Adhikari et al. 2013: Table 2 from the estimates in Table 4")
    printed = {
        "Biratnagar": ("0.86 -0.10 0.79 0.956", "1.94 -0.873 6.31 0.81"),
        "Kathmandu": ("1.197 0.866 0.34 0.948", "4.15 -2.32 11.52 0.7"),
        "Pokhara": ("0.750 -0.14 1.0248 0.97", "2.82 -0.6 2.35 0.61"),
        "Jumla": ("1.6 0.425 -2.64 0.87", "4.40 -2.35 10.5 0.49"),
    }
    for site, (new, old) in printed.items():
        table, metrics = nepal().sel(station=site), "rmse mbe mpe r"
        rows(f"{site}, new model", metrics, new, adhikari_scores(table, "adhikari_2013"))
        rows(f"{site}, Angstrom", metrics, old, adhikari_scores(table, "angstrom_prescott"))


def adhikari_2014():
    heading("Adhikari et al. 2014: Table 2 from the estimates in Table 1")
    printed = {
        "Biratnagar": ("1.08 0.155 -0.68 0.95", "0.94"),
        "Kathmandu": ("1.49 0.20 -0.89 0.92", "0.96"),
        "Pokhara": ("0.97 0.15 -0.33 0.98", "0.98"),
        "Jumla": ("1.3 0.22 -0.65 0.96", "0.99"),
    }
    for site, (new, old) in printed.items():
        table = nepal(paper=2014).sel(station=site)
        rows(f"{site}, new model", "rmse mbe mpe r", new, adhikari_scores(table, "adhikari_2014"))
        scores = adhikari_scores(table, "angstrom_prescott")
        rows(f"{site}, Angstrom", "r", old, scores)
        print(f"  {site + ', Angstrom, rmse':<46}{'none':>9}{scores.rmse.item():>11.4f}")


def gana_akpootu():
    heading("Gana and Akpootu 2013: eq. 14 to 17 fitted again to Table 2")
    table = kebbi()
    # The paper fits its column of Hcal/H0, which has more digits than Hcal.
    table["rsds"] = table.rsds.copy(data=table.reported_clearness * table.h0)
    fit = table.solar.fit
    power, exponential = (fit(name, method="log_linear") for name in ("bakirci", "exponential"))
    rows("eq. 14, linear", "a b r2_fit", "0.3513 0.4198 0.9740", fit("angstrom_prescott"))
    rows("eq. 15, quadratic", "a b c r2_fit", "0.1195 1.232 -0.694 1.00", fit("ogelman"))
    rows("eq. 16, as printed: a^(1/s)", "a r2_fit", "0.747 0.9880", fit("el_metwally"))
    rows("eq. 16, fitted as a s^b", "a r2_fit", "0.747 0.9880", power)
    rows("eq. 17, as printed: a s^b", "a b", "0.392 0.714", power)
    rows("eq. 17, fitted as a exp(b s)", "a b r2_fit", "0.392 0.714 0.9620", exponential)
    formula = table.solar.predict("tiwari_sangeeta")
    row("Hcal in August, from eq. 7 and 8", "20.10", formula.sel(month=8))
    row("H0 in October", "36.55", table.solar.h0(month_rule="mean_day").sel(month=10))


def sarsah_uba():
    heading("Sarsah and Uba 2013: the search repeated on Table 1")
    table = wa()
    row("H0 in January", "31.99", table.solar.h0(month_rule="mean_day").sel(month=1))
    fit = table.solar.fit("sarsah_uba").rename(a="intercept", b="RH", c="n/N", d="sin(delta)")
    rows("eq. 7", "intercept RH n/N sin(delta)", "-1.350 0.007 44.800 2.000", fit)
    row("eq. 7, sigma", "0.054", fit.rmse * np.sqrt(fit.n_obs / (fit.n_obs - fit.n_parameters)))
    scores = table.solar.score(table.reported_sarsah_uba)
    rows("Table 4 from Table 3, eq. 7", "mbe rmse t_stat", "0.001 0.004 1.000", scores)
    terms = "h0 tmean soil_temperature humidity sunshine_fraction sin_declination theta"
    found = table.solar.search(terms.split(), cv="loo")
    row("subsets", "127", found.sizes["subset"])
    row(
        "subsets within 1 % in every month",
        "17",
        ((found.pe_min >= -1) & (found.pe_max <= 1)).sum(),
    )
    print("  The paper chooses:        humidity + sunshine_fraction + sin_declination")
    print(f"  Leave-one-out rmse picks: {found.best.item()}")


def joshi():
    print(
        "\nJoshi et al. 2021 print no data to fit again. Their coefficients are the set 'lumle' of"
    )
    models = xsolar.models()
    for name in models.index[models["published"].str.contains("lumle")]:
        print(f"  {name}")


if __name__ == "__main__":
    adhikari_2013()
    adhikari_2014()
    gana_akpootu()
    sarsah_uba()
    joshi()
