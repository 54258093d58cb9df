"""What a report says of a background: its origin, and how it compares with the measurements."""

from collections.abc import Iterable, Iterator

import numpy as np

from xsolar import errors
from xsolar.catalogue import registry
from xsolar.report.data_tables import Row, by_station
from xsolar.report.document import DAILY_UNITS, Block, TableBlock, TextBlock
from xsolar.report.study import Station, Study, screened
from xsolar.workflows.predict.background import use

_METRICS = {
    "mbe": f"MBE ({DAILY_UNITS})",
    "rmse": f"RMSE ({DAILY_UNITS})",
    "r2": "R²",
    "n_obs": "Values",
}


def scores(study: Study) -> Iterator[Block]:
    """Yield the errors of the background, of the weather's estimate and of their blend."""
    data, roles = study.data, use.roles_of(study.data)
    if not (roles and data.has("radiation")):
        return
    with errors.muted():  # the study has given every warning
        product = screened(data, roles[0])
        estimates = {"The background": product}
        if registry.worldwide_input_set(data.has):
            weather = study.ds.drop_vars([data.variable_name(role) for role in roles])
            for label, ds in {"Worldwide": weather, "Both": study.ds}.items():
                estimates[label] = ds.solar.predict("worldwide").drop_vars("inputs")
        results = {
            label: study.ds.solar.score(estimate.where(product.notnull()))
            for label, estimate in estimates.items()
        }

    def rows(station: Station) -> Iterable[Row]:
        for label, result in results.items():
            row = {
                name: np.asarray(station.of(result)[key]).item() for key, name in _METRICS.items()
            }
            if row["Values"]:
                yield {"Estimate": label} | row

    caption = (
        f"The background against the measurements, on the {study.step}s that it covers. The "
        "worldwide model uses the station's other weather. Nothing here was fitted to this record."
    )
    if roles[0] != "background":
        caption += " The background has only monthly means, so its RMSE includes the days' weather."
    yield TableBlock("Background", caption, by_station(study, rows), {"R²": ".3f"}, by_station=True)


def methods(study: Study) -> Iterator[TextBlock]:
    """Name the background, and give the credit that it asks for."""
    if attrs := use.attrs(study.data):
        yield TextBlock(
            f"The estimates also use a background, which was not measured here: "
            f"{attrs['background']}. It is blended with the worldwide model in the totals, and the "
            f"adaptive model takes it as an input where it has a value for each {study.step}. "
            f"{attrs.get('acknowledgement', '')}".strip()
        )
