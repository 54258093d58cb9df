"""What a report says, and in which order."""

from collections.abc import Iterable, Iterator

from xsolar._version import __version__
from xsolar.catalogue import bibliography
from xsolar.plot.style import format_degrees
from xsolar.report import equations, figures, findings, record, tables
from xsolar.report.document import Block, Document, Section, Table, Text, counted, joined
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
    yield from (Text(f"Warning: {message}", "caution") for message in study.warnings)
    yield from findings.recommendation(study)
    yield from findings.yearly_total(study)
    yield from findings.suspect_days(study)


def _data(study: Study) -> Iterator[Block]:
    if source := study.ds.attrs.get("source"):
        yield Text(f"The data name their source as: {source}")
    if study.dim is not None:
        yield record.places(study)
    yield record.gaps(study)
    yield from figures.coverage(study)
    yield from findings.impossible_values(study)
    yield record.rejected(study)
    yield from findings.check(study)
    if study.found is not None:
        yield record.suspect(study, study.found)
        yield from figures.drift(study, study.found)
    yield record.monthly(study)


def _models(study: Study) -> Iterator[Block]:
    if study.chosen:
        if study.dim is not None:
            yield from (tables.recommended(study), tables.network(study))
        yield tables.models(study)
        yield from findings.unscored(study)
        yield Text(equations.legend(study.models[name] for name in _scored(study)))
        yield Text(_R2)
    yield from figures.models(study)


def _totals(study: Study) -> Iterator[Block]:
    if study.dim is not None:
        yield tables.mean_year(study)
    yield tables.mean_months(study)
    if "year" in study.totals:
        yield tables.years(study)
    yield from figures.totals(study)


def _scored(study: Study) -> list[str]:
    names = {name for _, choice in study.chosen for name in choice.scores.index}
    return [name for name in study.models if name in names]


def _geometry(study: Study) -> str:
    data = study.data
    method = _GEOMETRIES[data.settings(None, "mean", screen=True).geometry]
    names = {"h0": "the extraterrestrial radiation H0", "day_length": "the day length N"}
    given = [
        t for role, t in names.items() if data.variable_name(role) and not data.computed_by(role)
    ]
    computed = [text for role, text in names.items() if text not in given and data.has(role)]
    sentences = [f"The data gave {joined(given)}."] * bool(given)
    return " ".join(sentences + [f"For {joined(computed)} we followed {method}."] * bool(computed))


def _comparison(study: Study) -> str:
    ways = {
        choice.cv: [s.id for s, c in study.chosen if c.cv == choice.cv]
        for _, choice in study.chosen
    }
    tests = " ".join(
        f"{'To test them' if len(ways) == 1 else f'At {joined(ids)}'}, {findings.HELD_OUT[cv]}."
        for cv, ids in ways.items()
    )
    return (
        f"We compared {counted(len(_scored(study)), 'model')}, at each station on the same "
        f"{study.step}s. Their coefficients were fitted by least squares. {tests} An error is the "
        "estimate less the measurement. We give its mean (MBE), its root mean square (RMSE), its "
        "mean in per cent of the measurement (MPE), the squared correlation (R²) and the "
        "efficiency of Nash and Sutcliffe 1970 (NSE). Among the models whose RMSE was within "
        f"{findings.NEAR} of a station's lowest, we chose that with the fewest coefficients. "
        f"The standard errors take the {study.step}s as independent, so they tend to be too small."
    )


def _methods(study: Study) -> Iterator[Block]:
    yield Text(
        f"The analysis was made with xsolar {__version__}, which builds on xarray (Hoyer and "
        f"Hamman 2017). {_geometry(study)} Impossible values, such as radiation above H0 or "
        "sunshine longer than the day, were left out."
    )
    if study.chosen:
        yield Text(_comparison(study))
    if {"worldwide", "adaptive"} & set(_scored(study)):
        yield Text(
            "The worldwide model comes with xsolar, and was trained on public records. The "
            "adaptive model corrects it with a station's own measurements. At a station that was "
            "among those records, the errors of both are slightly too good."
        )
    yield Text(
        "For the totals, gaps were filled by xsolar's default method, which need not be the "
        "recommended model. It uses the measurements of the station and of its neighbours, and "
        "without any the worldwide model. The 90 % interval says where the "
        "total of a pyranometer would have been. It does not include that instrument's own error."
    )
    sources: dict[str, list[str]] = {}
    for model in map(study.models.__getitem__, _scored(study)):
        if bibliography.works_cited(model.source):
            sources.setdefault(model.source.split(",")[0].removeprefix("as in "), []).append(
                model.name
            )
    if sources:
        listed = (f"{joined(names, 30)} ({source})" for source, names in sources.items())
        yield Text(f"The published models are {'; '.join(listed)}.")


def _heading(label: str, name: str) -> str:
    return f"{name} ({label})" if name and label and name != label else name or label


def _title(study: Study) -> str:
    first = study.stations[0]
    where = (
        _heading(first.id, first.name) if study.dim is None else f"{len(study.stations)} stations"
    )
    return f"Global solar radiation at {where}" if where else "Global solar radiation"


def _subtitle(study: Study) -> str:
    time, parts = study.data.time, []
    if study.dim is None:
        where = record.position(study, study.stations[0])
        sides = {"latitude": "NS", "longitude": "EW"}
        parts = [
            format_degrees(value, sides[role]) if role in sides else f"{value:,.0f} m"
            for role, value in where.items()
            if value == value
        ]
    if time.step == "climatology":
        return " · ".join([*parts, f"Means of {counted(time.size, 'calendar month')}"])
    start, end = (date[: 10 if study.step == "day" else 7] for date in time.period.split("/"))
    return " · ".join([*parts, f"{time.step.capitalize()} values from {start} to {end}"])


def _not_empty(blocks: Iterable[Block]) -> list[Block]:
    return [b for b in blocks if not (b.rows.empty if isinstance(b, Table) else b == Text(""))]


def document(study: Study, title: str | None) -> Document:
    parts = {"Summary": _summary, "Data": _data, "Models": _models, "Totals": _totals}
    sections = [
        Section(heading, blocks)
        for heading, part in (parts | {"Methods": _methods}).items()
        if (blocks := _not_empty(part(study)))
    ]
    text = " ".join(b.text for section in sections for b in section.blocks if isinstance(b, Text))
    headings = {station.id: _heading(station.id, station.name) for station in study.stations}
    title = _title(study) if title is None else str(title)
    return Document(title, _subtitle(study), sections, bibliography.works_cited(text), headings)
