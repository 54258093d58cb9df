"""The errors of the worldwide model in regions that were left out of its training.

``make train`` ends with this, and leaves the weights that it reads. XSOLAR_TEST_DATA names the real
records. Each figure is a mean over a region's stations; rmse is in MJ m-2 d-1.
"""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from training import stations
from training.__main__ import FOLDER
from training.errors import restricted
from training.stations import Station
from xsolar.catalogue.worldwide.trained_model import ClearnessEstimate, load
from xsolar.catalogue.worldwide.weather import BITS

MIXES = {
    "temperature": ("temperature",),
    "and rain": ("temperature", "precipitation"),
    "and humidity": ("temperature", "precipitation", "humidity"),
    "and cloud": ("temperature", "precipitation", "humidity", "cloud"),
    "sunshine": ("sunshine",),
    "sunshine and weather": ("sunshine", "temperature", "precipitation", "humidity"),
}


def left_out(station: Station, step: str) -> ClearnessEstimate:
    return load(FOLDER / f"{station.region}.npz", step)(station.weather)


def _fao(table: pd.DataFrame) -> pd.Series:
    if "sunshine_fraction" in table:
        return table.h0 * (0.25 + 0.5 * table.sunshine_fraction)
    return table.h0 * (0.16 * np.sqrt(table.tmax - table.tmin)).clip(upper=1)


def _scores(station: Station, sky: pd.Series | None, step: str) -> dict[str, float]:
    table, estimate = station.table, left_out(station, step)
    measured = (table.radiation / table.h0).dropna()
    error = estimate.clearness * table.h0 - table.radiation
    fao = _fao(table) - table.radiation

    def covered(level: float) -> pd.Series:
        bounds = (pd.Series(b, table.index)[measured.index] for b in estimate.interval(level))
        return 100 * measured.between(*bounds)

    scores = {
        "fao": np.sqrt((fao**2).mean()),
        "rmse": np.sqrt((error**2).mean()),
        "fao |bias|": 100 * abs(fao.mean()) / table.radiation.mean(),
        "|bias|": 100 * abs(error.mean()) / table.radiation.mean(),
        "bias": 100 * error.mean() / table.radiation.mean(),
        **{f"in {level:.0%}": covered(level).mean() for level in (0.5, 0.9, 0.99)},
    }
    if sky is not None and step == "daily":
        kinds = pd.cut(sky, [-1, 0.05, 0.8, 2], labels=["sunless", "mixed", "clear"])
        scores |= covered(0.9).groupby(kinds, observed=False).mean().to_dict()
    return scores


def _show(title: str, rows: Sequence[dict]) -> None:
    regions = pd.DataFrame(rows).groupby("region").mean()
    regions.insert(0, "stations", pd.DataFrame(rows).region.value_counts())
    regions.loc["mean without Greenland"] = regions.drop("Greenland", errors="ignore").mean()
    if "rmse" in regions:
        regions.insert(3, "share", regions.rmse / regions.fao)
    print(f"\n{title}\n{regions.to_string(float_format='%.3f')}", flush=True)


def _mix(label: str) -> int:
    return sum(BITS[name] for name in MIXES[label])


def accuracy(title: str, records: Sequence[Station], step: str, labels: Sequence[str]) -> None:
    for label in labels:
        rows = [
            {"region": whole.region, **_scores(station, whole.table.get("sunshine_fraction"), step)}
            for whole in records
            if (station := restricted(whole, _mix(label)))
        ]
        _show(f"{title}: {label}", rows)


def main() -> None:
    if not (os.environ.get("XSOLAR_TEST_DATA") and FOLDER.exists()):
        sys.exit("Set XSOLAR_TEST_DATA to the folder of real station records, and run make train.")
    daily = stations.read(Path(os.environ["XSOLAR_TEST_DATA"]))
    monthly = [station.monthly() for station in daily]
    accuracy("Days", daily, "daily", list(MIXES))
    few = ["temperature", "and rain", "and humidity", "sunshine"]
    accuracy("Monthly means", monthly, "monthly", few)
    accuracy("Twelve-month tables", [station.normals() for station in monthly], "monthly", few)
    nowhere = [station._replace(elevation=np.nan) for station in daily]
    accuracy("Days, without elevation", nowhere, "daily", ["temperature", "and rain"])


if __name__ == "__main__":
    main()
