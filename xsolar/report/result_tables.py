"""The tables of results: models and totals."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.catalogue import registry
from xsolar.catalogue.records import Model, letters
from xsolar.plot.style import MONTHS
from xsolar.report import equations
from xsolar.report.data_tables import Row, by_station
from xsolar.report.document import DAILY_UNITS, MARKED, STATION, TOTAL_UNITS, TableBlock
from xsolar.report.study import MEASURED, Station, Study, screened
from xsolar.results.tidy import decode_flags

_RMSE = f"RMSE ({DAILY_UNITS})"
_METRICS = {
    "mbe": f"MBE ({DAILY_UNITS})",
    "rmse": _RMSE,
    "mpe": "MPE (%)",
    "r2": "R²",
    "nse": "NSE",
}
_FORMATS = {"MPE (%)": ".1f", "R²": ".3f", "NSE": ".3f"}
_TOTALS = {"total": f"Total ({TOTAL_UNITS})", "lower": "Lower", "upper": "Upper"}
_SHARE = "Measured (%)"

# A page shows a model's name in the literature. A workbook also has the name that xsolar takes.
_TITLE, _NAME = "Model name", "Model"

#: A workbook with more days than this would take minutes to write and to open.
MOST_SERIES_ROWS = 200_000


def _named(name: str) -> Row:
    """Return the two columns that name a model."""
    return {_TITLE: equations.title(name), _NAME: name}


def _formula(model: Model) -> str:
    """Return a model's formula, or say why it has none to show."""
    if not model.readable_coefficients:
        return "many terms, with a penalty"
    return registry.formula(model) if model.coefficients else "nothing to fit"


def models(study: Study) -> TableBlock:
    """Tabulate each model's coefficients and held-out errors, as Joshi et al. 2021 do."""
    readable = [model for model in study.models.values() if model.readable_coefficients]
    width = max((len(model.coefficients) for model in readable), default=0)
    errors = {name: f"Standard error of {name}" for name in letters(width)}

    def rows(station: Station) -> Iterable[Row]:
        if station.choice is None:
            return
        for name, scores in station.choice.scores.iterrows():
            row = _named(name) | {"Formula": _formula(study.models[name])}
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
    formats, beneath = _FORMATS | dict.fromkeys(errors, ".4g"), errors | {_TITLE: "Formula"}
    details = [_NAME, "Values"]
    return TableBlock("Models", caption, table, formats, beneath, by_station=True, details=details)


def monthly_estimates(study: Study) -> TableBlock:
    """Set each month's measured mean beside the leading models' estimates, with their errors."""
    measured_heading = f"Measured, same {study.step}s ({DAILY_UNITS})"
    errors: dict[str, str] = {}

    def rows(station: Station) -> Iterable[Row]:
        if station.monthly is None or station.monthly.empty:
            return
        measured, estimates = station.monthly[MEASURED], station.monthly.drop(columns=MEASURED)
        error = estimates.sub(measured, axis=0)
        percent = 100 * error.div(measured, axis=0)
        heading = {name: f"{equations.title(name)} ({DAILY_UNITS})" for name in estimates}
        errors.update({heading[name]: f"Error of {equations.title(name)} (%)" for name in heading})
        for month in measured.index:
            row = {"Month": MONTHS[month - 1], measured_heading: measured[month]}
            for name, text in heading.items():
                row |= {text: estimates.loc[month, name], errors[text]: percent.loc[month, name]}
            yield row
        totals = {"MBE": error.mean(), "RMSE": (error**2).mean() ** 0.5, "MPE (%)": percent.mean()}
        for label, values in totals.items():
            yield {"Month": label} | {heading[name]: value for name, value in values.items()}

    table = by_station(study, rows)
    caption = (
        f"Means over the {study.step}s that have a measurement and all of these estimates, each "
        "with its error in per cent. The last rows are the errors of these monthly means. The "
        "models are fitted to all values here."
    )
    formats = dict.fromkeys(errors.values(), ".1f")
    return TableBlock("Measured and estimated", caption, table, formats, errors, by_station=True)


def published(study: Study) -> TableBlock:
    """Set each model's fitted coefficients beside the published ones, with the errors of both."""
    metrics = {name: _METRICS[name] for name in ("mbe", "rmse")} | {"n_obs": "Values"}

    def row(name: str, source: str, values: Iterable[float], scores: Any) -> Row:
        coefficients = dict(zip(study.models[name].coefficients, values, strict=True))
        errors = {heading: np.asarray(scores[key]).item() for key, heading in metrics.items()}
        return _named(name) | {"Coefficients": source} | coefficients | errors

    def rows(station: Station) -> Iterable[Row]:
        for name, fitted in station.choice.scores.iterrows() if station.choice else ():
            model = study.models[name]
            if sets := [label for of_model, label in study.published if of_model == name]:
                yield row(name, "Fitted here", fitted[list(model.coefficients)], fitted)
            for label in sets:
                scores = station.of(study.published[name, label])
                yield row(name, equations.set_title(name, label), model.sets[label][1], scores)

    table = by_station(study, rows)
    last = [heading for heading in metrics.values() if heading in table]
    table = table[[*table.columns.drop(last), *last]]
    caption = (
        "The coefficients that were fitted here, and those that were published for other places. "
        "The errors of the fit are on held-out values. Those of a published set are on all values."
    )
    formats = dict.fromkeys(letters(8), ".3g")
    return TableBlock(
        "Published coefficients", caption, table, formats, by_station=True, details=[_NAME]
    )


def mean_scores(study: Study) -> pd.DataFrame:
    """Average each model's errors over the stations. The most widely scored come first."""
    scores = pd.concat([choice.scores for _, choice in study.chosen]).groupby("model")
    means = scores[list(_METRICS)].mean().assign(stations=scores.size())
    return means.sort_values(["stations", "rmse"], ascending=[False, True])


def network(study: Study) -> TableBlock:
    """Tabulate each model's mean errors in a network."""
    means = mean_scores(study)
    wins = pd.Series([choice.recommended for _, choice in study.chosen]).value_counts()
    table = means.rename(columns=_METRICS | {"stations": "Scored at"}).rename_axis(_NAME)
    table.insert(0, _TITLE, [equations.title(name) for name in table.index])
    table.insert(1, "Formula", [_formula(study.models[name]) for name in table.index])
    table["Recommended at"] = wins.reindex(table.index, fill_value=0)
    caption = (
        "Held-out errors, as means over the stations. Compare only models that were scored at the "
        "same number of stations."
    )
    table, beneath = table.reset_index(), {_TITLE: "Formula"}
    return TableBlock("Models in the network", caption, table, _FORMATS, beneath, details=[_NAME])


def recommended(study: Study) -> TableBlock:
    """Tabulate each station's recommended model, and its best short equation."""

    def rows(station: Station) -> Iterable[Row]:
        if (choice := station.choice) is None:
            return
        best = choice.scores.loc[choice.recommended]
        row = _named(choice.recommended) | {_RMSE: best["rmse"], "R²": best["r2"]}
        if choice.written:
            scores = choice.scores.loc[choice.written]
            row["Best short equation"] = equations.written(study.models[choice.written], scores)
            row |= {"Its model": equations.title(choice.written), "Its RMSE": scores["rmse"]}
        yield row

    written = [study.models[choice.written] for _, choice in study.chosen if choice.written]
    caption = f"The errors are held out. {equations.legend(written)}".strip()
    table, beneath = by_station(study, rows), {"Best short equation": "Its model"}
    return TableBlock("Recommended models", caption, table, _FORMATS, beneath, details=[_NAME])


def _total(totals: xr.Dataset) -> Row:
    """Return the row of one total."""
    row = {heading: float(totals[name]) for name, heading in _TOTALS.items()}
    return row | {_SHARE: 100 * float(totals["measured_share"])}


def _totals(
    title: str, caption: str, table: pd.DataFrame, spec: str, by_station: bool
) -> TableBlock:
    """Make a table of totals, from those rows that have one. ``spec`` is their format."""
    complete = table.dropna(subset=_TOTALS["total"])
    formats = dict.fromkeys(_TOTALS.values(), spec) | {_SHARE: ".0f"}
    caption += " Gaps are filled. Lower and upper are the ends of the 90 % interval."
    return TableBlock(title, caption, complete, formats, by_station=by_station)


def months_and_year(study: Study, months: xr.Dataset, year: xr.Dataset, title: str) -> TableBlock:
    """Tabulate the mean total of each calendar month, and of the year."""

    def rows(station: Station) -> Iterable[Row]:
        for i, month in enumerate(months["month"].to_numpy()):
            yield {"Month": MONTHS[month - 1]} | _total(station.of(months).isel(month=i))
        yield {"Month": "Year"} | _total(station.of(year))

    caption = "Each month is the mean over the years that hold all or nearly all of it."
    return _totals(title, caption, by_station(study, rows), ".1f", True)


def mean_year(study: Study) -> TableBlock:
    """Tabulate each station's mean yearly total."""
    table = by_station(study, lambda station: [_total(station.of(study.totals["mean_year"]))])
    return _totals("Mean yearly totals", "The sum of the twelve mean months.", table, ".0f", False)


def mean_months(study: Study) -> TableBlock:
    """Tabulate the mean months and the mean year on level ground."""
    totals = study.totals
    return months_and_year(study, totals["mean_month"], totals["mean_year"], "Monthly totals")


def years(study: Study) -> TableBlock:
    """Tabulate the total of each year."""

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


def series(study: Study) -> TableBlock:
    """Tabulate every step's measurement and estimates. It is for the workbook alone."""
    dim, filled = study.data.time.dim, study.filled
    dates = [str(date)[: 10 if study.step == "day" else 7] for date in filled.indexes[dim]]
    # Filling adds the absent dates, which get the position -1 here and so the appended NaN.
    position = study.ds.indexes[dim].get_indexer(filled.indexes[dim])
    measured = screened(study.data, "radiation") if study.data.has("radiation") else None
    tables = []
    for station in study.stations:
        columns: Row = (
            {"Date": dates} if study.dim is None else {STATION: station.id, "Date": dates}
        )
        given = {
            "Measured": None if measured is None else station.of(measured),
            "Recommended model": station.estimate,
        }
        for heading, values in given.items():
            if values is not None:
                columns[f"{heading} ({DAILY_UNITS})"] = np.append(values, np.nan)[position]
        part = station.of(filled)
        for name, heading in {"radiation": "Filled", "lower": "Lower", "upper": "Upper"}.items():
            columns[f"{heading} ({DAILY_UNITS})"] = part[name].to_numpy()
        columns["Source"] = decode_flags(part["source"], pd.Series(part["source"].to_numpy()))
        tables.append(pd.DataFrame(columns))
    caption = (
        "The good measurements, the estimates of the station's recommended model, and the filled "
        "series behind the totals, with its 90 % interval and the source of each value."
    )
    title = "Daily estimates" if study.step == "day" else "Estimates of each month"
    return TableBlock(title, caption, pd.concat(tables, ignore_index=True), workbook_only=True)
