import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

from xsolar.numerics import sphere
from xsolar.workflows.interpolate import kriging


def field(count, spread=0.1, nugget=0.03, range_km=400, seed=0):
    """Places, and a synthetic field with this variogram."""
    rng = np.random.default_rng(seed)
    places = rng.uniform([-30, -70, 0], [0, -40, 0], (count, 3))
    covariance = spread**2 * Matern(range_km, nu=0.5)(sphere.in_space(places, 0))
    values = np.linalg.cholesky(covariance) @ rng.normal(size=count)
    return places, values + nugget * rng.normal(size=count)


def test_it_is_scikit_learns_gaussian_process():
    places, values = field(60)
    surface = kriging.Surface(places[:40], values[:40], np.zeros(40))
    spread, nugget, range_km = surface.variogram
    kernel = ConstantKernel(1) + ConstantKernel(spread**2) * Matern(range_km, nu=0.5)
    points, centre = sphere.in_space(places, 0), values[:40].mean()
    process = GaussianProcessRegressor(kernel, alpha=nugget**2, optimizer=None)
    mean, error = process.fit(points[:40], values[:40] - centre).predict(points[40:], True)
    kriged = surface.at(places[40:])
    np.testing.assert_allclose(kriged.value, mean + centre, atol=1e-9)
    np.testing.assert_allclose(kriged.error, np.hypot(error, nugget), rtol=1e-7)


def test_a_large_network_shows_its_variogram_and_the_errors_hold():
    places, values = field(1000, spread=0.2, nugget=0.06, range_km=300)
    surface = kriging.Surface(places[:700], values[:700], np.zeros(700))
    assert surface.variogram == pytest.approx((0.2, 0.06, 300), rel=0.35)
    kriged = surface.at(places[700:])
    assert np.std((kriged.value - values[700:]) / kriged.error) == pytest.approx(1, abs=0.1)


def test_leaving_out_is_kriging_from_the_others(monkeypatch):
    monkeypatch.setattr(kriging, "fit_variogram", lambda _: kriging.Variogram(0.1, 0.03, 400))
    places, values = field(12)
    places[:, 2], errors = 150 * np.arange(12), np.linspace(0, 0.1, 12)
    kriged = np.array(kriging.Surface(places, values, errors).left_out())
    for i in range(12):
        others = kriging.Surface(*(np.delete(each, i, 0) for each in (places, values, errors)))
        np.testing.assert_allclose(kriged[:, [i]], others.at(places[[i]]), atol=1e-4)


def test_the_error_has_no_seam_where_the_nearest_station_changes():
    rng = np.random.default_rng(0)
    places = np.c_[rng.uniform(40, 50, 200), rng.uniform(0, 10, 200), np.zeros(200)]
    values = 0.1 * np.sin(places[:, 0]) + rng.normal(0, 0.02, 200)
    line = np.c_[np.linspace(40, 50, 20_001), np.full(20_001, 13), np.zeros(20_001)]
    error = kriging.Surface(places, values, np.full(200, 0.01)).at(line).error
    assert abs(np.diff(error)).max() < 0.004 * error.mean()
