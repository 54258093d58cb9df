"""Fit the constants of the blend with a background: ``python -m training.background``.

It needs XSOLAR_TEST_DATA, and the networks that ``python -m training`` leaves for each region, so
that no station is estimated by a network that has seen it. It prints `blend.RELEASED`.
"""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import brentq, minimize

from training.__main__ import FOLDER
from xsolar import errors
from xsolar.catalogue.worldwide import blend, model

#: The files of background/, each with the weight of its groups of stations. FLUXNET's reanalysis
#: was already regressed on each tower, and comes with rain alone. Open-Meteo's is the only raw one.
PRODUCTS = {"power": 1, "nsrdb_cams": 1, "open_meteo": 2, "era_interim_fluxnet": 0.3}

INPUTS = {
    "temperature": ["tasmax", "tasmin"],
    "temperature, rain": ["tasmax", "tasmin", "pr"],
    "temperature, rain, humidity": ["tasmax", "tasmin", "pr", "hurs"],
    "sunshine": ["sund"],
    "sunshine, temperature, rain": ["sund", "tasmax", "tasmin", "pr"],
    "rain": ["pr"],
}

FOLDS = 4

_START = blend.Constants(4, -1, 2, 2, 0.1, 1)


class Case(NamedTuple):
    """One station with one product and one set of inputs."""

    product: str
    region: str
    inputs: str
    #: A station is in the same fold with every product.
    fold: int
    #: The measured ``rsds``, ``rsds_product`` and the inputs, on the days that have them all.
    ds: xr.Dataset
    h0: np.ndarray
    blend: blend.Blend

    def rmse(self, radiation: np.ndarray) -> float:
        return float(np.sqrt(np.nanmean((radiation - self.ds.rsds.values) ** 2)))

    def covered(self, constants: blend.Constants) -> float:
        """Return the share of the measurements within the blend's 90 % interval."""
        lower, upper = (k[0] * self.h0 for k in self.blend.result(constants)[0].interval(0.9))
        measured = self.ds.rsds.values
        return float(((lower <= measured) & (measured <= upper))[measured > 0].mean())

    def blended(self, constants: blend.Constants) -> np.ndarray:
        return self.blend.result(constants)[0].clearness[0] * self.h0


def left_out(region: str) -> mock._patch:
    """Return a context in which the worldwide model has never seen this region."""
    return mock.patch.object(model, "WEIGHTS", FOLDER / f"{region}.npz")


def _region(station: xr.Dataset) -> str:
    """Name the region of training that a station is in. Any other may as well go with Europe."""
    if station.lon > -30:
        return "Europe"
    return "North America" if station.lat > 15 else "Brazil"


def _compared(weather: xr.Dataset, product: xr.DataArray) -> blend.Blend:
    """Run the worldwide model as a user would, and keep its comparison with the background."""
    with mock.patch.object(
        blend.Blend, "result", autospec=True, side_effect=blend.Blend.result
    ) as spy:
        weather.solar.with_background(product).solar.predict("worldwide")
    return spy.call_args.args[0]


def cases(folder: Path) -> Iterator[Case]:
    """Yield every station of the `PRODUCTS` with each set of `INPUTS` that it has."""
    numbers: dict[str, int] = {}
    for product in PRODUCTS:
        network = xr.load_dataset(folder / "background" / f"{product}.nc")
        for name in network.station.values.tolist():
            station, fold = (
                network.sel(station=name),
                numbers.setdefault(name, len(numbers)) % FOLDS,
            )
            for label, names in INPUTS.items():
                if not set(names) <= set(station) or (label == "rain") == ("tasmax" in station):
                    continue
                ds = station[["rsds", "rsds_product", *names]].dropna("time")
                if ds.time.size < 200:
                    continue
                ds = ds.reindex(time=xr.date_range(*ds.time.values[[0, -1]])[-2000:])
                with errors.muted(), left_out(region := _region(station)):
                    compared = _compared(ds[names], ds.rsds_product)
                yield Case(product, region, label, fold, ds, ds.solar.h0().values, compared)


def fit(taken: Sequence[Case]) -> blend.Constants:
    """Minimise the rmse as a share of the product's, and then make the interval cover 90 %.

    Each group of a product, a region and the presence of sunshine counts alike, whatever its size.
    The products that the interval covers least and most often end up equally far from 90 %.
    """
    groups = [(case.product, case.region, "sunshine" in case.inputs) for case in taken]
    sizes = Counter(groups)
    weights = np.array([PRODUCTS[group[0]] / sizes[group] for group in groups])
    scales = [case.rmse(case.ds.rsds_product.values) for case in taken]

    def loss(values: np.ndarray) -> float:
        constants = blend.Constants(*values, _START.width)
        shares = np.divide([case.rmse(case.blended(constants)) for case in taken], scales)
        # The small penalty settles what the few stations leave open.
        return weights @ shares + 0.002 * values @ values

    options = {"ftol": 1e-5}
    best = minimize(loss, _START[:-1], method="L-BFGS-B", options=options).x.round(2).tolist()

    def shortfall(width: float) -> float:
        covered = pd.Series([case.covered(blend.Constants(*best, width)) for case in taken])
        by_product = covered.groupby([f"{product} {sun}" for product, _, sun in groups]).mean()
        return 0.9 - (by_product.min() + by_product.max()) / 2

    return blend.Constants(*best, round(brentq(shortfall, 0.3, 2, xtol=0.005), 2))


if __name__ == "__main__":
    print(fit(list(cases(Path(os.environ["XSOLAR_TEST_DATA"])))))
