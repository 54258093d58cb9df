import numpy as np
import pyproj
import pytest
import xarray as xr

import xsolar


@pytest.fixture(scope="module")
def network():
    region = {"latitude": (46, 47), "longitude": (7, 9)}
    return xsolar.datasets.synthetic(4, days=365, variables=["rsds"], **region)


def mapped(network, area, by="mean_year"):
    return network.solar.totals(by=by).solar.interpolate(area)


def test_a_map_shows_the_surface_its_stations_and_its_uncertainty(network):
    ds = mapped(network, xsolar.grid((6, 45, 10, 48), 0.5))
    figure = ds.solar.plot.map()
    (surface, dots), (doubt, _) = (axes.collections for axes in figure.axes[:2])
    np.testing.assert_allclose(surface.get_array(), ds.total)
    np.testing.assert_allclose(doubt.get_array(), 100 * (ds.upper - ds.lower) / 2 / ds.total)
    np.testing.assert_allclose(dots.get_offsets(), np.c_[network.lon, network.lat])
    assert figure.axes[0].axis() == (6, 10, 45, 48)
    assert "90 %" in figure.axes[-1].get_ylabel()


def test_twelve_months_get_a_panel_each_for_both(network):
    figure = mapped(network, xsolar.grid((6, 45, 10, 48), 1), "mean_month").solar.plot.map()
    assert [axes.get_title("left") for axes in figure.axes].count("Jul") == 2


def test_stations_lie_at_their_places_on_a_projected_grid(network):
    x, y = np.arange(2500e3, 2800e3, 4000), np.arange(1050e3, 1250e3, 4000)
    area = xr.Dataset(coords={"x": ("x", x, {"units": "m"}), "y": ("y", y, {"units": "m"})})
    area.coords["crs"] = (), 0, pyproj.CRS(2056).to_cf()
    dots = mapped(network, area).solar.plot.map("total").axes[0].collections[-1].get_offsets()
    places = pyproj.Transformer.from_crs(4326, 2056).transform(network.lat, network.lon)
    np.testing.assert_allclose(dots, np.transpose(places) / 1000, atol=2.3)


def test_anything_else_needs_a_variable(network):
    with pytest.raises(xsolar.SolarError, match="takes a variable's name"):
        network.solar.plot.map()
