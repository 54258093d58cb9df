"""The sentences of a report that depend on its results."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from xsolar.catalogue import registry
from xsolar.plot.style import format_number
from xsolar.report import equations, tables
from xsolar.report.choice import FEWEST_VALUES, TOLERANCE, Choice
from xsolar.report.document import DAILY_UNITS, TOTAL_UNITS, Text, counted, joined
from xsolar.report.study import Station, Study, weather

HELD_OUT = {
    "year": "each year was estimated by a fit to the other years",
    "forward": "the later half of the record was estimated by a fit to the earlier half",
    "loo": "each value was estimated by a fit to all the others",
}
NEAR = f"{100 * TOLERANCE:g} %"

_FAILURES = {
    "no_data": "their inputs are missing too often",
    "too_few_values": "there are too few values",
    "collinear": "an input is constant, or follows from the others",
    "not_converged": "the fit did not converge",
    "implausible_input": "most of an input cannot be right",
}


def _at(study: Study, stations: Sequence[Station]) -> str:
    """Opens a sentence about some of the stations."""
    if study.dim is None:
        return "At this station"
    if len(stations) == len(study.stations):
        return "At every station"
    return f"At {joined([station.id for station in stations])}"


def _reason(choice: Choice) -> str:
    scores, name = choice.scores, choice.recommended
    if len(scores) == 1:
        return "It is the only model that was scored."
    if name == scores.index[0]:
        return (
            f"It has the lowest held-out RMSE of {len(scores)} models. The next is "
            f"“{scores.index[1]}”, with {scores['rmse'].iloc[1]:.3f}."
        )
    return (
        f"Of {len(scores)} models, “{scores.index[0]}” has the lowest held-out RMSE, "
        f"{scores['rmse'].iloc[0]:.3f}. But “{name}” is within {NEAR} of that, and has fewer "
        "coefficients."
    )


def _of_station(study: Study, choice: Choice) -> Iterator[Text]:
    name, best = choice.recommended, choice.scores.loc[choice.recommended]
    yield Text(
        f"The recommended model is “{name}”. To test the models, {HELD_OUT[choice.cv]}. On these "
        f"{best['n_obs']:,} held-out {study.step}s, its RMSE is {best['rmse']:.3f} {DAILY_UNITS} "
        f"({best['rrmse']:.1f} % of the mean), its MBE is {format_number(best['mbe'], '.3f')} "
        f"and its R² is {best['r2']:.3f}. {_reason(choice)}"
    )
    if choice.written != name:
        if not study.models[name].readable_coefficients:
            use = f'It has too many terms to write down. ds.solar.fit("{name}") gives them all.'
        else:
            use = f'It has nothing to fit. ds.solar.predict("{name}") gives its estimates.'
        if choice.written:
            rmse = choice.scores.loc[choice.written, "rmse"]
            use += f" If you need a short equation, use “{choice.written}”, with RMSE {rmse:.3f}:"
        yield Text(use)
    if choice.written:
        model = study.models[choice.written]
        yield Text(equations.written(model, choice.scores.loc[choice.written]), "equation")
        product = " Multiply K by H0 to get the radiation H." * (model.target == "clearness")
        yield Text(equations.legend([model]) + product)


def _of_network(study: Study) -> Iterator[Text]:
    means = tables.mean_scores(study)
    best = means.iloc[0]
    wins = Counter(choice.recommended for _, choice in study.chosen).most_common()
    yield Text(
        f"For the network as a whole, the recommended model is “{means.index[0]}”. Of the models "
        f"that were scored at {counted(int(best['stations']), 'station')}, it has the lowest mean "
        f"held-out RMSE: {best['rmse']:.3f} {DAILY_UNITS}, with an R² of {best['r2']:.3f}. Station "
        f"by station, the choice is {joined([f'“{name}” at {count}' for name, count in wins])}."
    )


def _without_comparison(study: Study) -> Iterator[Text]:
    left = [station for station in study.stations if station.choice is None]
    estimated = [s for s in left if _mix(study, s)]
    if bare := [station for station in left if station not in estimated]:
        yield Text(f"{_at(study, bare)} there are too few inputs for any model to be tested.")
    if not estimated:
        return
    some = any("radiation" in station.roles for station in estimated)
    cause = (
        f"fewer than {FEWEST_VALUES} good values of radiation come with a model's inputs"
        if some
        else "no radiation was measured"
    )
    yield Text(
        f"{_at(study, estimated)}, {cause}, so no model can be tested. The recommended model is "
        "“worldwide”, which needs no local coefficients. In regions that were held out of its "
        "training, its mean error was lower than with the default coefficients of FAO-56."
    )
    yield Text(
        "The worldwide estimates are not confirmed by local measurements. The model is untested in "
        "Africa, South Asia, the Middle East and Australia. It knows nothing of dust, smoke or "
        "haze, and is not for studying trends. Always give the interval with a total.",
        "caution",
    )
    if study.dim is None:
        yield from _by_hand(estimated[0])


def _mix(study: Study, station: Station) -> int:
    """The inputs of the worldwide model that a station has."""
    absent = [role for role in weather(study.data) if role not in station.roles]
    return registry.worldwide_input_set(study.data.without(*absent).has)


def _by_hand(station: Station) -> Iterator[Text]:
    sunshine = {"sunshine", "sunshine_fraction"} & set(station.roles)
    if sunshine or {"tmax", "tmin"} <= set(station.roles):
        model = registry.MODELS["angstrom_prescott" if sunshine else "hargreaves_samani"]
        values = dict(zip(model.coefficients, model.sets["fao56"][1], strict=True))
        where = "" if sunshine else " for inland places"
        yield Text(f"For a check by hand, this is the default{where} of Allen et al. 1998:")
        yield Text(equations.written(model, values), "equation")
        yield Text(equations.legend([model]))


def recommendation(study: Study) -> Iterator[Text]:
    if study.chosen:
        yield from (
            _of_station(study, study.chosen[0][1]) if study.dim is None else _of_network(study)
        )
    yield from _without_comparison(study)
    if partial := [station for station, choice in study.chosen if choice.months < 12]:
        yield Text(
            f"{_at(study, partial)} the measurements do not cover all twelve months. The "
            "coefficients and the errors may not hold in the other seasons.",
            "caution",
        )
    if few := [s for s, choice in study.chosen if choice.cv == "loo" and len(choice.scores) > 1]:
        yield Text(
            f"{_at(study, few)} the models are ranked on few values. The winner's error is the "
            "lowest of many, so it is somewhat too good. Another record may rank them otherwise.",
            "caution",
        )
    if poor := [s for s, c in study.chosen if not c.scores.loc[c.recommended, "nse"] > 0]:
        yield Text(
            f"{_at(study, poor)} even the recommended model is no better than the mean of the "
            "measurements. Check the units, the dates and the latitude.",
            "caution",
        )


def unscored(study: Study) -> Iterator[Text]:
    """The models that are missing from a lone station's table."""
    if study.dim is None and study.chosen:
        table = study.chosen[0][1].comparison[["status"]].solar.to_dataframe()
        for status, rows in table[table["status"] != "ok"].groupby("status"):
            yield Text(f"Not scored, because {_FAILURES[status]}: {joined([*rows['model']], 30)}.")


def yearly_total(study: Study) -> Iterator[Text]:
    year = study.totals["mean_year"]
    if not year["total"].count():
        yield Text("There is no yearly total, because some calendar month is never complete.")
    elif study.dim is None:
        total, lower, upper, share = (
            float(year[n]) for n in ("total", "lower", "upper", "measured_share")
        )
        interval = f", with a 90 % interval of {lower:,.0f} to {upper:,.0f}" * bool(
            upper - lower >= 1
        )
        yield Text(
            f"The mean yearly total is {total:,.0f} {TOTAL_UNITS}{interval}. That is "
            f"{total / 365.25:.2f} {TOTAL_UNITS}, or {3.6 * total / 365.25:.2f} MJ m⁻², a day. Of "
            f"the {study.step}s behind it, {np.floor(1000 * share + 1e-6) / 10:g} % were measured."
        )
    else:
        totals = year["total"].to_series().dropna()
        yield Text(
            f"The mean yearly total goes from {totals.min():,.0f} {TOTAL_UNITS} at "
            f"{totals.idxmin()} to {totals.max():,.0f} at {totals.idxmax()}."
        )


def suspect_days(study: Study) -> Iterator[Text]:
    if study.found is not None and (count := int(study.found["suspect"].sum())):
        faulty = [s for s in study.stations if s.of(study.found["suspect"]).any()]
        yield Text(
            f"{_at(study, faulty)} the radiation is suspect on {counted(count, 'day')}"
            f"{' in all' * (len(faulty) > 1)}. These days are still in every result of this "
            "report. Compare them with the station's history. To leave them out, make the report "
            "with --without-suspect, or from ds.solar.without_suspect().",
            "caution",
        )


def impossible_values(study: Study) -> Iterator[Text]:
    flags = study.flags.drop_vars("polar_night", errors="ignore")
    count = sum(int(flag.sum()) for flag in flags.values())
    yield Text(
        f"Screening found {counted(count, 'impossible value') if count else 'no impossible value'}."
    )


def check(study: Study) -> Iterator[Text]:
    if (found := study.found) is None:
        if study.data.has("radiation"):
            yield Text("The sensor was not checked for drift, since that needs daily values.")
    elif len(found.solar.periods()):
        yield Text(
            "The check of the sensors found the periods below. It cannot tell which instrument "
            "changed, or whether the air did."
        )
    elif found["factor"].notnull().any():
        yield Text("The check of the sensor found no stuck values, steps, drift or wrong dates.")
    else:
        yield Text("There are too few measured days to check the sensor for steps or drift.")
