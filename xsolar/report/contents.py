"""What a report says, and in which order."""

import math
from collections.abc import Iterable, Iterator

from xsolar._version import __version__
from xsolar.catalogue import bibliography
from xsolar.plot.style import format_degrees
from xsolar.report import (
    background,
    data_tables,
    equations,
    figures,
    panels,
    result_tables,
    sentences,
)
from xsolar.report.document import Block, Document, Section, TableBlock, TextBlock, counted, joined
from xsolar.report.study import Study

_GEOMETRIES = {
    "duffie_beckman": "Duffie and Beckman 2013, with a solar constant of 1367 W m⁻²",
    "fao56": "Allen et al. 1998",
    "spencer": "Spencer 1971, with a solar constant of 1361 W m⁻²",
}

_R2 = (
    "R² is the squared correlation between the estimated and the measured radiation H, on held-out "
    "values. This is the R² to report, together with the RMSE and the MBE, because R² cannot see a "
    "bias. NSE, which is 1 − Σ(estimate − H)²/Σ(H − mean H)², can see it. Neither is the R² of the "
    "regression of K, which many papers print. For days, that one is usually lower."
)


def _summary(study: Study) -> Iterator[Block]:
    """Yield the warnings, the recommended model, the yearly total and any doubts."""
    yield from sentences.warnings(study)
    yield from sentences.recommendation(study)
    yield from sentences.yearly_total(study)
    yield from panels.summary(study)
    yield from sentences.suspect_days(study)


def _data(study: Study) -> Iterator[Block]:
    """Yield what describes the data and their faults."""
    if source := study.ds.attrs.get("source"):
        yield TextBlock(f"The data name their source as: {source}")
    if study.dim is not None:
        yield data_tables.places(study)
    yield data_tables.gaps(study)
    yield from figures.coverage(study)
    yield from sentences.impossible_values(study)
    yield data_tables.rejected(study)
    yield from sentences.check(study)
    if study.checked is not None:
        yield data_tables.suspect(study, study.checked)
        yield from figures.drift(study, study.checked)
    yield data_tables.monthly(study)
    yield data_tables.monthly_weather(study)
    yield from figures.weather(study)


def _models(study: Study) -> Iterator[Block]:
    """Yield the comparison of the models."""
    if study.chosen:
        if study.dim is not None:
            yield from (result_tables.recommended(study), result_tables.network(study))
        yield result_tables.models(study)
        yield from sentences.unscored(study)
        yield TextBlock(equations.legend(study.models[name] for name in _scored(study)))
        yield TextBlock(_R2)
        yield result_tables.monthly_estimates(study)
        yield result_tables.published(study)
    yield from background.scores(study)
    yield from figures.models(study)


def _totals(study: Study) -> Iterator[Block]:
    """Yield the totals, and the series that they were summed from."""
    if study.dim is not None:
        yield result_tables.mean_year(study)
    yield result_tables.mean_months(study)
    if "year" in study.totals:
        yield result_tables.years(study)
    yield from figures.totals(study)
    yield from panels.tables(study)
    if study.filled["radiation"].size > result_tables.MOST_SERIES_ROWS:
        yield TextBlock(f"There are too many {study.step}s for a workbook to list each one.")
    elif study.data.time.step != "climatology":
        yield result_tables.series(study)


def _scored(study: Study) -> list[str]:
    """Name the models that were scored at any station."""
    names = {name for _, choice in study.chosen for name in choice.scores.index}
    return [name for name in study.models if name in names]


def _geometry(study: Study) -> str:
    """Say where H0 and the day length came from."""
    data = study.data
    method = _GEOMETRIES[data.settings(None, "mean", screen=True).geometry]
    names = {"h0": "the extraterrestrial radiation H0", "day_length": "the day length N"}
    given = [
        t for role, t in names.items() if data.variable_name(role) and not data.computed_by(role)
    ]
    computed = [text for role, text in names.items() if text not in given and data.has(role)]
    parts = []
    if given:
        parts.append(f"The data gave {joined(given)}.")
    if computed:
        parts.append(f"For {joined(computed)} we followed {method}.")
    return " ".join(parts)


def _comparison(study: Study) -> str:
    """Say how the models were fitted, tested and chosen."""
    ways = {
        choice.cv: [s.id for s, c in study.chosen if c.cv == choice.cv]
        for _, choice in study.chosen
    }
    tests = " ".join(
        f"{'To test them' if len(ways) == 1 else f'At {joined(ids)}'}, {sentences.HELD_OUT[cv]}."
        for cv, ids in ways.items()
    )
    return (
        f"We compared {counted(len(_scored(study)), 'model')}, at each station on the same "
        f"{study.step}s. Their coefficients were fitted by least squares. {tests} An error is the "
        "estimate less the measurement. We give its mean (MBE), its root mean square (RMSE), its "
        "mean in per cent of the measurement (MPE), the squared correlation (R²) and the "
        "efficiency of Nash and Sutcliffe 1970 (NSE). Among the models whose RMSE was within "
        f"{sentences.NEAR} of a station's lowest, we chose that with the fewest coefficients. "
        f"The standard errors take the {study.step}s as independent, so they tend to be too small."
    )


def _methods(study: Study) -> Iterator[Block]:
    """Yield the paragraphs on the methods."""
    yield TextBlock(
        f"The analysis was made with xsolar {__version__}, which builds on xarray (Hoyer and "
        f"Hamman 2017). {_geometry(study)} Impossible values, such as radiation above H0 or "
        "sunshine longer than the day, were left out."
    )
    if study.chosen:
        yield TextBlock(_comparison(study))
    if {"worldwide", "adaptive"} & set(_scored(study)):
        yield TextBlock(
            "The worldwide model comes with xsolar, and was trained on public records. The "
            "adaptive model corrects it with a station's own measurements. At a station that was "
            "among those records, the errors of both are slightly too good."
        )
    yield TextBlock(
        "For the totals, gaps were filled by xsolar's default method, which need not be the "
        "recommended model. It uses the measurements of the station and of its neighbours, and "
        "without any the worldwide model. The 90 % interval includes the errors of those "
        f"estimates, and that of the sensor. {panels.SENSOR}"
    )
    yield TextBlock(panels.METHODS)
    yield from background.methods(study)
    sources: dict[str, list[str]] = {}
    for model in map(study.models.__getitem__, _scored(study)):
        if bibliography.works_cited(model.source):
            source = model.source.split(",")[0].removeprefix("as in ")
            sources.setdefault(source, []).append(equations.title(model.name))
    if sources:
        listed = (f"{joined(names, 30)} ({source})" for source, names in sources.items())
        yield TextBlock(f"The published models are {'; '.join(listed)}.")


def _heading(label: str, name: str) -> str:
    """Join a station's name and id, as in "De Bilt (260)". Either may be empty."""
    return f"{name} ({label})" if name and label and name != label else name or label


def _title(study: Study) -> str:
    """Make a title that names the station, or counts the stations."""
    if study.dim is not None:
        return f"Global solar radiation at {len(study.stations)} stations"
    (station,) = study.stations
    if station.name:
        return f"Global solar radiation at {_heading(station.id, station.name)}"
    # An id may be a number, or the name of a file, so it is not read as that of a place.
    where = f" at station “{station.id}”" if station.id else ""
    return f"Global solar radiation{where}"


def _subtitle(study: Study) -> str:
    """Give a lone station's position, and the period."""
    time, parts = study.data.time, []
    if study.dim is None:
        where = data_tables.position(study, study.stations[0])
        sides = {"latitude": "NS", "longitude": "EW"}
        parts = [
            format_degrees(value, sides[role]) if role in sides else f"{value:,.0f} m"
            for role, value in where.items()
            if not math.isnan(value)
        ]
    if time.step == "climatology":
        return " · ".join([*parts, f"Means of {counted(time.size, 'calendar month')}"])
    start, end = (date[: 10 if study.step == "day" else 7] for date in time.period.split("/"))
    return " · ".join([*parts, f"{time.step.capitalize()} values from {start} to {end}"])


def _not_empty(blocks: Iterable[Block]) -> list[Block]:
    """Drop the tables that have no rows, and the empty paragraphs."""
    return [
        b for b in blocks if not (b.rows.empty if isinstance(b, TableBlock) else b == TextBlock(""))
    ]


def document(study: Study, title: str | None) -> Document:
    """Put a study into words, tables and figures. Without a ``title``, one is made."""
    parts = {"Summary": _summary, "Data": _data, "Models": _models, "Totals": _totals}
    sections = [
        Section(heading, blocks)
        for heading, part in (parts | {"Methods": _methods}).items()
        if (blocks := _not_empty(part(study)))
    ]
    blocks = [block for section in sections for block in section.blocks]
    cited = [block.text for block in blocks if isinstance(block, TextBlock)]
    text = " ".join(cited + [equations.set_title(*key) for key in study.published])
    headings = {station.id: _heading(station.id, station.name) for station in study.stations}
    title = _title(study) if title is None else str(title)
    return Document(title, _subtitle(study), sections, bibliography.works_cited(text), headings)
