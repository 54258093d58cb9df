"""The tables of results: models and totals."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.catalogue import registry
from xsolar.catalogue.records import Model, letters
from xsolar.plot.style import MONTHS
from xsolar.report import equations
from xsolar.report.document import DAILY_UNITS, MARKED, TOTAL_UNITS, Table
from xsolar.report.record import Row, by_station
from xsolar.report.study import Station, Study

_RMSE = f"RMSE ({DAILY_UNITS})"
_METRICS = {
    "mbe": f"MBE ({DAILY_UNITS})",
    "rmse": _RMSE,
    "mpe": "MPE (%)",
    "r2": "R²",
    "nse": "NSE",
}
_FORMATS = dict.fromkeys(_METRICS.values(), ".3f") | {"MPE (%)": ".1f"}
_TOTALS = {"total": f"Total ({TOTAL_UNITS})", "lower": "Lower", "upper": "Upper"}
_SHARE = "Measured (%)"


def _formula(model: Model) -> str:
    if not model.readable_coefficients:
        return "many terms, with a penalty"
    return registry.formula(model) if model.coefficients else "nothing to fit"


def models(study: Study) -> Table:
    """As Table 2 of Joshi et al. 2021, with standard errors, and on values that were held out."""
    width = max(
        len(model.coefficients) * model.readable_coefficients for model in study.models.values()
    )
    errors = {name: f"Standard error of {name}" for name in letters(width)}

    def rows(station: Station) -> Iterable[Row]:
        if station.choice is None:
            return
        for name, scores in station.choice.scores.iterrows():
            row = {"Model": name, "Formula": _formula(study.models[name])}
            for letter, error in errors.items():
                row |= {letter: scores.get(letter), error: scores.get(f"{letter}_stderr")}
            row |= {heading: scores[metric] for metric, heading in _METRICS.items()}
            yield row | {"Values": scores["n_obs"], MARKED: name == station.choice.recommended}

    table = by_station(study, rows).dropna(axis=1, how="all")
    caption = (
        "The lowest RMSE comes first, and the recommended model is marked. The coefficients, with "
        "their standard errors, come from a fit to all values. The errors are those of H on "
        "values that were held out of the fit."
    )
    formats = _FORMATS | dict.fromkeys(errors, "#.4g") | dict.fromkeys(errors.values(), "#.2g")
    beneath = errors | {"Model": "Formula"}
    return Table("Models", caption, table, formats, beneath, by_station=True, details=["Values"])


def mean_scores(study: Study) -> pd.DataFrame:
    """Each model's mean errors in a network. Those that were scored most widely come first."""
    scores = pd.concat([choice.scores for _, choice in study.chosen]).groupby("model")
    means = scores[list(_METRICS)].mean().assign(stations=scores.size())
    return means.sort_values(["stations", "rmse"], ascending=[False, True])


def network(study: Study) -> Table:
    means = mean_scores(study)
    wins = pd.Series([choice.recommended for _, choice in study.chosen]).value_counts()
    table = means.rename(columns=_METRICS | {"stations": "Scored at"}).rename_axis("Model")
    table.insert(0, "Formula", [_formula(study.models[name]) for name in table.index])
    table["Recommended at"] = wins.reindex(table.index, fill_value=0)
    caption = (
        "Held-out errors, as means over the stations. Compare only models that were scored at the "
        "same number of stations."
    )
    return Table(
        "Models in the network", caption, table.reset_index(), _FORMATS, {"Model": "Formula"}
    )


def recommended(study: Study) -> Table:
    def rows(station: Station) -> Iterable[Row]:
        if (choice := station.choice) is None:
            return
        best = choice.scores.loc[choice.recommended]
        row = {"Model": choice.recommended, _RMSE: best["rmse"], "R²": best["r2"]}
        if choice.written:
            own = choice.scores.loc[choice.written]
            row["Best short equation"] = equations.written(study.models[choice.written], own)
            row |= {"Its model": choice.written, "Its RMSE": own["rmse"]}
        yield row

    written = [study.models[choice.written] for _, choice in study.chosen if choice.written]
    caption = f"The errors are held out. {equations.legend(written)}".strip()
    formats, beneath = _FORMATS | {"Its RMSE": ".3f"}, {"Best short equation": "Its model"}
    return Table("Recommended models", caption, by_station(study, rows), formats, beneath)


def _total(totals: xr.Dataset) -> Row:
    row = {heading: float(totals[name]) for name, heading in _TOTALS.items()}
    return row | {_SHARE: 100 * float(totals["measured_share"])}


def _totals(title: str, caption: str, table: pd.DataFrame, spec: str, by_station: bool) -> Table:
    complete = table.dropna(subset=_TOTALS["total"])
    formats = dict.fromkeys(_TOTALS.values(), spec) | {_SHARE: ".0f"}
    caption += " Gaps are filled. Lower and upper are the ends of the 90 % interval."
    return Table(title, caption, complete, formats, by_station=by_station)


def mean_year(study: Study) -> Table:
    table = by_station(study, lambda station: [_total(station.of(study.totals["mean_year"]))])
    return _totals("Mean yearly totals", "The sum of the twelve mean months.", table, ".0f", False)


def mean_months(study: Study) -> Table:
    def rows(station: Station) -> Iterable[Row]:
        months = station.of(study.totals["mean_month"])
        for i, month in enumerate(months["month"].to_numpy()):
            yield {"Month": MONTHS[month - 1]} | _total(months.isel(month=i))
        yield {"Month": "Year"} | _total(station.of(study.totals["mean_year"]))

    caption = "Each month is the mean over the years that hold all or nearly all of it."
    return _totals("Monthly totals", caption, by_station(study, rows), ".1f", True)


def years(study: Study) -> Table:
    def rows(station: Station) -> Iterable[Row]:
        totals = station.of(study.totals["year"])
        for i, year in enumerate(np.asarray(totals["year"])):
            yield {"Year": int(year)} | _total(totals.isel(year=i))

    table = _totals(
        "Yearly totals",
        "Years that lie wholly within the record.",
        by_station(study, rows),
        ".0f",
        True,
    )
    return table._replace(formats={**table.formats, "Year": "d"})
