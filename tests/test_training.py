"""The code behind `make train`, on synthetic stations."""

import numpy as np
import pytest

from tests.reference import stations as synthetic
from training import descent, examples, stations
from xsolar.catalogue.worldwide import features
from xsolar.catalogue.worldwide.trained_model import clearness


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    (folder / "world").mkdir()
    ds = synthetic(latitudes=np.linspace(-40, 50, 12), days=400, noise=0.01)
    ds = ds.assign_coords(elevation=("station", np.zeros(12), {"units": "m"}))
    ds.to_netcdf(folder / "world" / "synthetic.nc")
    return stations.read(folder)


def test_training_is_seeded_and_finds_the_law_behind_a_station_left_out(records):
    gathered = examples.gather(features.SUNSHINE, [(1, records)])
    first, second = (
        descent.fit(features.SUNSHINE, gathered, np.arange(12) != 5, descent.Recipe((8,), 500))
        for _ in range(2)
    )
    assert all(map(np.array_equal, first.layers, second.layers))
    weather = records[5].weather
    estimate = clearness(first(weather, weather.known["sunshine"])[0])
    assert abs(estimate - (0.22 + 0.5 * weather["sunshine_fraction"])).mean() < 0.01
