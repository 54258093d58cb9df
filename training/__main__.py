"""Train the worldwide model: ``python -m training``, with XSOLAR_TEST_DATA naming the records.

It writes build/worldwide/all.npz, and beside it the weights that were trained without each region.
"""

import os
import sys
from pathlib import Path

import numpy as np

from training import descent, errors, examples, stations
from training.descent import Recipe
from xsolar.catalogue.worldwide.trained_model import GROUPS, HeldOutErrors, TrainedModel, save

FOLDER = Path("build/worldwide")

#: For each time step, the network with sunshine and the one without.
RECIPES = {
    "daily": (Recipe((), 4000), Recipe((64, 32), 12000, decay=0.05, noise=0.05, jitter=0.3)),
    "monthly": (Recipe((), 4000, decay=0.02), Recipe((24,), 4000, decay=0.2, noise=0.1)),
}


def _versions(daily: list[stations.Station], step: str) -> list[tuple[float, list]]:
    """Return several variants of the records, each with its share of the examples' weight.

    The first is the records as they are, at the time ``step`` "daily" or "monthly".
    """
    if step == "monthly":
        monthly = [station.monthly() for station in daily]
        return [
            (0.55, monthly),
            (0.30, [station.normals() for station in monthly]),
            # A month's temperatures alone say so little that FAO's rule is worth leaning on.
            (0.15, [examples.as_fao_estimates(station) for station in monthly]),
        ]
    rng = np.random.default_rng(0)
    return [
        (0.75, daily),
        (0.15, [examples.with_gaps(station, rng) for station in daily]),
        (0.10, [examples.with_late_rain(station, rng) for station in daily]),
    ]


def train(daily: list[stations.Station], step: str) -> dict[str, TrainedModel]:
    """Return a model trained without each region, and under "all" one trained on all of them."""
    versions, regions = _versions(daily, step), np.array([station.region for station in daily])
    networks: dict[str, list] = {region: [] for region in [*np.unique(regions).tolist(), "all"]}
    for groups, recipe in zip(GROUPS[step], RECIPES[step], strict=True):
        gathered = examples.gather(groups, versions)
        for region, pair in networks.items():
            pair.append(descent.fit(groups, gathered, regions != region, recipe))
            print(f"{step}, {len(recipe.hidden)} hidden layers: {region}", flush=True)
    unknown = HeldOutErrors(*np.ones((len(HeldOutErrors._fields), errors.INPUT_SETS), np.float32))
    # No other region is like the ice sheet, so its errors say nothing about theirs.
    typical = {r: TrainedModel(*networks[r], unknown) for r in set(regions) - {"Greenland"}}
    measured = errors.measure(versions[0][1], typical)
    return {region: TrainedModel(*pair, measured) for region, pair in networks.items()}


def main() -> None:
    """Train the models for days and for months, and write them to `FOLDER`."""
    if not os.environ.get("XSOLAR_TEST_DATA"):
        sys.exit("Set XSOLAR_TEST_DATA to the folder of real station records.")
    daily = stations.read(Path(os.environ["XSOLAR_TEST_DATA"]))
    trained = {step: train(daily, step) for step in GROUPS}
    FOLDER.mkdir(parents=True, exist_ok=True)
    for region in trained["daily"]:
        save(FOLDER / f"{region}.npz", {step: trained[step][region] for step in GROUPS})


if __name__ == "__main__":
    main()
