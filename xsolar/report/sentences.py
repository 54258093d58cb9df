"""The sentences of a report that depend on its results."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from xsolar.advice import Advice, Message
from xsolar.catalogue import registry
from xsolar.plot.style import format_number
from xsolar.report import equations, result_tables
from xsolar.report.choice import FEWEST_VALUES, TOLERANCE, Ranking
from xsolar.report.document import DAILY_UNITS, TOTAL_UNITS, TextBlock, counted, joined
from xsolar.report.study import Station, Study, weather
from xsolar.workflows.check import summary, suspects

HELD_OUT = {
    "year": "each year was estimated by a fit to the other years",
    "forward": "the later half of the record was estimated by a fit to the earlier half",
    "loo": "each value was estimated by a fit to all the others",
}
NEAR = f"{100 * TOLERANCE:g} %"

#: What stands in a report for the advice to call each of these methods.
VERBS = {
    "inspect": "Look at the table of variables",
    "flags": "the table of impossible values",
    "check": "the table of suspect periods",
}

_FAILURES = {
    "no_data": "their inputs are missing too often",
    "too_few_values": "there are too few values",
    "collinear": "an input is constant, or follows from the others",
    "not_converged": "the fit did not converge",
    "implausible_input": "most of an input cannot be right",
}


def _at(study: Study, stations: Sequence[Station]) -> str:
    """Open a sentence about some of the stations, as in "At A and B"."""
    if study.dim is None:
        return "At this station"
    if len(stations) == len(study.stations):
        return "At every station"
    return f"At {joined([station.id for station in stations])}"


def _quoted(name: str) -> str:
    """Name a model within a sentence."""
    return f"“{equations.title(name)}”"


def _reason(choice: Ranking) -> str:
    """Say why a station's recommended model was chosen."""
    rmse, name = choice.scores["rmse"], choice.recommended
    if len(rmse) == 1:
        return "It is the only model that was scored."
    if name == rmse.index[0]:
        return (
            f"It has the lowest held-out RMSE of {len(rmse)} models. The next is "
            f"{_quoted(rmse.index[1])}, with {rmse.iloc[1]:.2f}."
        )
    return (
        f"Of {len(rmse)} models, {_quoted(rmse.index[0])} has the lowest held-out RMSE, "
        f"{rmse.iloc[0]:.2f}. But {_quoted(name)} is within {NEAR} of that, and has fewer "
        "coefficients."
    )


def _of_station(study: Study, choice: Ranking) -> Iterator[TextBlock]:
    """Recommend a model for a lone station, and write out the best short equation."""
    name, best = choice.recommended, choice.scores.loc[choice.recommended]
    yield TextBlock(
        f"The recommended model is {_quoted(name)}. To test the models, {HELD_OUT[choice.cv]}. On "
        f"these {best['n_obs']:,} held-out {study.step}s, its RMSE is {best['rmse']:.2f} "
        f"{DAILY_UNITS} ({best['rrmse']:.1f} % of the mean), its MBE is "
        f"{format_number(best['mbe'], '.2f')} and its R² is {best['r2']:.3f}. {_reason(choice)}"
    )
    if choice.written != name:
        if study.models[name].readable_coefficients:
            text = "It has no coefficients to fit."
        else:
            text = "It has too many terms to write down."
        if choice.written:
            rmse = choice.scores.loc[choice.written, "rmse"]
            text += f" The best short equation is {_quoted(choice.written)}, with RMSE {rmse:.2f}:"
        yield TextBlock(text)
    if choice.written:
        model = study.models[choice.written]
        yield TextBlock(equations.written(model, choice.scores.loc[choice.written]), "equation")
        legend = equations.legend([model])
        if model.target == "clearness":
            legend += " Multiply K by H0 to get the radiation H."
        yield TextBlock(legend)


def _of_network(study: Study) -> Iterator[TextBlock]:
    """Recommend one model for a network, and count the stations' own choices."""
    means = result_tables.mean_scores(study)
    best = means.iloc[0]
    wins = Counter(choice.recommended for _, choice in study.chosen).most_common()
    yield TextBlock(
        f"For the network as a whole, the recommended model is {_quoted(means.index[0])}. Of the "
        f"models that were scored at {counted(int(best['stations']), 'station')}, it has the "
        f"lowest mean held-out RMSE: {best['rmse']:.2f} {DAILY_UNITS}, with an R² of "
        f"{best['r2']:.3f}. Station by station, the choice is "
        f"{joined([f'{_quoted(name)} at {count}' for name, count in wins])}."
    )


def _without_comparison(study: Study) -> Iterator[TextBlock]:
    """Say what holds at the stations where no model could be tested."""
    left = [station for station in study.stations if station.choice is None]
    estimated = [s for s in left if _input_set(study, s)]
    if bare := [station for station in left if station not in estimated]:
        yield TextBlock(f"{_at(study, bare)} there are too few inputs for any model to be tested.")
    if not estimated:
        return
    some = any("radiation" in station.roles for station in estimated)
    cause = (
        f"fewer than {FEWEST_VALUES} good values of radiation come with a model's inputs"
        if some
        else "no radiation was measured"
    )
    yield TextBlock(
        f"{_at(study, estimated)}, {cause}, so no model can be tested. The recommended model is "
        "“Worldwide”, which needs no local coefficients. In regions that were held out of its "
        "training, its mean error was lower than with the default coefficients of FAO-56."
    )
    yield TextBlock(
        "The worldwide estimates are not confirmed by local measurements. The model is untested in "
        "mainland Africa and South Asia. It knows nothing of dust, smoke or "
        "haze, and is not for studying trends. Always give the interval with a total.",
        "caution",
    )
    if study.dim is None:
        yield from _by_hand(estimated[0])


def _input_set(study: Study, station: Station) -> int:
    """Return the set of the worldwide model's inputs that a station has, or 0 if it has none."""
    absent = [role for role in weather(study.data) if role not in station.roles]
    return registry.worldwide_input_set(study.data.without(*absent).has)


def _by_hand(station: Station) -> Iterator[TextBlock]:
    """Write out FAO-56's default equation for the station's inputs, if it has one."""
    sunshine = {"sunshine", "sunshine_fraction"} & set(station.roles)
    if sunshine or {"tmax", "tmin"} <= set(station.roles):
        model = registry.MODELS["angstrom_prescott" if sunshine else "hargreaves_samani"]
        values = dict(zip(model.coefficients, model.sets["fao56"][1], strict=True))
        where = "" if sunshine else " for inland places"
        yield TextBlock(f"For a check by hand, this is the default{where} of Allen et al. 1998:")
        yield TextBlock(equations.written(model, values), "equation")
        yield TextBlock(equations.legend([model]))


def recommendation(study: Study) -> Iterator[TextBlock]:
    """Recommend a model, with the cautions that the record calls for."""
    if study.chosen:
        yield from (
            _of_station(study, study.chosen[0][1]) if study.dim is None else _of_network(study)
        )
    yield from _without_comparison(study)
    if partial := [station for station, choice in study.chosen if choice.months < 12]:
        yield TextBlock(
            f"{_at(study, partial)} the measurements do not cover all twelve months. The "
            "coefficients and the errors may not hold in the other seasons.",
            "caution",
        )
    if few := [s for s, choice in study.chosen if choice.cv == "loo" and len(choice.scores) > 1]:
        yield TextBlock(
            f"{_at(study, few)} the models are ranked on few values. The winner's error is the "
            "lowest of many, so it is somewhat too good. Another record may rank them otherwise.",
            "caution",
        )
    if poor := [s for s, c in study.chosen if not c.scores.loc[c.recommended, "nse"] > 0]:
        yield TextBlock(
            f"{_at(study, poor)} even the recommended model is no better than the mean of the "
            "measurements. Check the units, the dates and the latitude.",
            "caution",
        )


def unscored(study: Study) -> Iterator[TextBlock]:
    """Name the models that are missing from a lone station's table, and say why."""
    if study.dim is None and study.chosen:
        table = study.chosen[0][1].comparison[["status"]].solar.to_dataframe()
        for status, rows in table[table["status"] != "ok"].groupby("status"):
            names = joined([equations.title(name) for name in rows["model"]], 30)
            yield TextBlock(f"Not scored, because {_FAILURES[status]}: {names}.")


def yearly_total(study: Study) -> Iterator[TextBlock]:
    """Give the mean yearly total, or its range over the stations."""
    year = study.totals["mean_year"]
    if not year["total"].count():
        yield TextBlock("There is no yearly total, because some calendar month is never complete.")
    elif study.dim is None:
        total, lower, upper, share = (
            float(year[n]) for n in ("total", "lower", "upper", "measured_share")
        )
        interval = ""
        if upper - lower >= 1:
            interval = f", with a 90 % interval of {lower:,.0f} to {upper:,.0f}"
        yield TextBlock(
            f"The mean yearly total is {total:,.0f} {TOTAL_UNITS}{interval}. That is "
            f"{total / 365.25:.2f} {TOTAL_UNITS}, or {3.6 * total / 365.25:.2f} MJ m⁻², a day. Of "
            f"the {study.step}s behind it, {np.floor(1000 * share + 1e-6) / 10:g} % were measured."
        )
    else:
        totals = year["total"].to_series().dropna()
        yield TextBlock(
            f"The mean yearly total goes from {totals.min():,.0f} {TOTAL_UNITS} at "
            f"{totals.idxmin()} to {totals.max():,.0f} at {totals.idxmax()}."
        )


def suspect_days(study: Study) -> Iterator[TextBlock]:
    """Caution the reader about suspect days, and about sensors that read steadily low."""
    if study.checked is None:
        return
    table = summary.stations(study.checked)
    if count := int(table["suspect"].sum()):
        faulty = [s for s, days in zip(study.stations, table["suspect"], strict=True) if days]
        in_all = " in all" if len(faulty) > 1 else ""
        yield TextBlock(
            f"{_at(study, faulty)} the radiation is suspect on {counted(count, 'day')}{in_all}. "
            "These days are still in every result of this report. Compare them with the station's "
            "history. If they are wrong, make the report again without the suspect days.",
            "caution",
        )
    levels = map(summary.low_level, suspects.by_station(study.checked)[1])
    if low := [(s, level) for s, level in zip(study.stations, levels, strict=True) if level]:
        shares = joined([f"{level:.2f}" for _, level in low])
        yield TextBlock(
            f"{_at(study, [station for station, _ in low])} the radiation is steadily {shares} of "
            "what is expected. Haze could explain that, and so could a wrong calibration.",
            "caution",
        )


def _in_words(advice: Advice) -> str:
    """Word a fix for a reader who may have used neither Python nor the command."""
    if advice.verb in VERBS:
        return VERBS[advice.verb]
    settings = []
    for name, value in advice.arguments.items():
        text = "” in “".join(map(str, value)) if isinstance(value, tuple) else str(value)
        settings.append(name.replace("_", " ") + (f" set to “{text}”" if text else ""))
    return joined(settings) or f"the option “{str(advice.verb).replace('_', ' ')}”"


def warnings(study: Study) -> Iterator[TextBlock]:
    """Repeat the warnings that the study gave."""
    for message in study.warnings:
        yield TextBlock(f"Warning: {Message(message).worded(_in_words)}", "caution")


def impossible_values(study: Study) -> Iterator[TextBlock]:
    """Count the values that screening left out."""
    flags = study.flags.drop_vars("polar_night", errors="ignore")
    count = sum(int(flag.sum()) for flag in flags.values())
    what = counted(count, "impossible value") if count else "no impossible value"
    yield TextBlock(f"Screening found {what}.")


def check(study: Study) -> Iterator[TextBlock]:
    """Say whether the sensors were checked, and whether anything was found."""
    if study.checked is None:
        if study.data.has("radiation"):
            yield TextBlock("The sensor was not checked for drift, since that needs daily values.")
    elif len(study.checked.solar.periods()):
        yield TextBlock(
            "The check of the sensors found the periods below. It cannot tell which instrument "
            "changed, or whether the air did."
        )
    elif study.checked["factor"].notnull().any():
        yield TextBlock(
            "The check of the sensor found no stuck values, steps, drift or wrong dates."
        )
    else:
        yield TextBlock("There are too few measured days to check the sensor for steps or drift.")
