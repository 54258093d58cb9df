"""Make training examples from the stations' records, and from variants with common faults."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from training.stations import Station
from xsolar.catalogue.worldwide import features
from xsolar.catalogue.worldwide.weather import INPUTS

# The daily range says little on an ice sheet, which should not be taken for every cold place.
_REGION_WEIGHTS = {"Greenland": 0.15}


class Examples(NamedTuple):
    """The rows that a network is fitted to: one for each usable step of each record."""

    #: The group and the name of each feature.
    groups: np.ndarray
    names: np.ndarray
    #: Over (example, feature).
    x: np.ndarray
    #: For each example, the measured clearness index, the index of its station, and its weight.
    clearness: np.ndarray
    station: np.ndarray
    weight: np.ndarray


def with_gaps(station: Station, rng: np.random.Generator) -> Station:
    """Return the record with single values, whole days and runs of 20 days blanked at random."""
    days = len(station.table)

    def spells(values: np.ndarray, length: int) -> np.ndarray:
        """Hold each value for so many days."""
        return values.repeat(length)[:days]

    rate = spells(rng.choice([0.03, 0.03, 0.1, 0.1, 0.3, 0.7, 0.95], days), 60)
    gone = (rng.random(days) < rate) | spells(rng.random(days) < 0.2, 20)
    table = station.table.mask(gone[:, None] | (rng.random(station.table.shape) < 0.02))
    geometry = station.table[["h0", "declination", "year_angle"]]
    return station._replace(table=table.assign(**geometry))


def with_late_rain(station: Station, rng: np.random.Generator) -> Station:
    """Return the record as if its gauge were read each morning, and booked on that day."""
    if "precipitation" not in station.table:
        return station
    rain = station.table.precipitation
    late = rain * rng.normal(0.65, 0.6, len(rain)).clip(0, 1)
    return station._replace(table=station.table.assign(precipitation=rain - late + late.shift()))


def as_fao_estimates(station: Station) -> Station:
    """Return the temperatures alone, with FAO-56's estimate in place of the measured radiation."""
    table = station.table.reindex(columns=["h0", "declination", "year_angle", "tmax", "tmin"])
    clearness = (0.16 * np.sqrt(table.tmax - table.tmin)).clip(upper=0.75)
    return station._replace(table=table.assign(radiation=clearness * table.h0).astype(np.float32))


def gather(groups: features.Groups, versions: Sequence[tuple[float, list[Station]]]) -> Examples:
    """Compute the features of some ``groups`` for every usable step, and weight the steps.

    ``versions`` holds variants of one list of stations, each with its share of the weight. A step
    is usable if it has radiation and sunshine or, for a network without sunshine, any input.
    """
    required = {"sunshine"} & groups.keys() or groups.keys() & INPUTS.keys()
    parts, columns = [], {}
    for share, stations in versions:
        for number, station in enumerate(stations):
            weather, table = station.weather, station.table
            known = sum(weather.known[name] for name in required if name in weather.known)
            if (usable := ((table.radiation > 0) & (table.h0 > 1)).to_numpy() & (known > 0)).any():
                shown = {
                    columns.setdefault((group, name), len(columns)): values
                    for group, name, values in features.evaluate(groups, weather)
                }
                x = {i: np.broadcast_to(v, weather.shape)[usable] for i, v in shown.items()}
                parts.append((share, number, x, table[usable]))

    # A region counts for more with more stations, but far from in proportion.
    regions = [station.region for station in versions[0][1]]
    sizes = Counter(regions[number] for number in {number for _, number, _, _ in parts})
    full_length = np.median([len(table) for *_, table in parts])
    rows = []
    for share, number, x, table in parts:
        region, h0 = regions[number], table.h0.to_numpy()
        weight = share * _REGION_WEIGHTS.get(region, 1) * sizes[region] ** -0.7
        weight *= min(1, len(table) / full_length) ** 0.5 / len(table)
        rows.append(
            (
                np.column_stack([x.get(i, 0 * h0) for i in range(len(columns))]),
                table.radiation.to_numpy() / h0,
                np.full(len(table), number),
                # It is the error of radiation that matters, more than that of clearness.
                weight * (h0 / 30 + 0.1) ** 1.5,
            )
        )
    return Examples(*np.array(list(columns)).T, *map(np.concatenate, zip(*rows, strict=True)))
