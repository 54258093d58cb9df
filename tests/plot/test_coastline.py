"""The coastline of maps. The values are synthetic, and the places are real."""

import numpy as np
import pyproj
import pytest
import shapely
import xarray as xr

import xsolar
from xsolar.io import coastline
from xsolar.plot import style


@pytest.mark.parametrize(
    ("box", "on_land", "at_sea"),
    [
        ((124, 33, 131, 39), (127, 37.5), (125, 36)),  # Seoul, and the Yellow Sea
        ((230, 20, 300, 55), (255, 39.7), (232, 30)),  # Denver, and the Pacific
        ((176, -20, 184, -15), (178, -17.8), (183, -19)),  # Fiji, across the date line
        ((-180, -90, 180, 90), (0, -85), (0, 0)),
    ],
)
def test_known_places_are_on_land_or_at_sea(box, on_land, at_sea):
    land = coastline.land(*box)
    assert shapely.contains_xy(land, *on_land)
    assert not shapely.contains_xy(land, *at_sea)


def colour_at(figure, x, y):
    figure.canvas.draw()
    column, row = figure.axes[0].transData.transform((x, y)).astype(int)
    return "#{:02X}{:02X}{:02X}".format(*np.asarray(figure.canvas.buffer_rgba())[-row, column])


def field(bounds):
    grid = xsolar.grid(bounds, 0.25)
    return grid.assign(value=(grid.lon + 0 * grid.lat).drop_attrs(deep=False))


def test_the_sea_is_not_coloured_unless_asked():
    iberia = field((-15, 35, 5, 45))
    figure = iberia.solar.plot.map("value")
    assert colour_at(figure, -12, 40) == style.SEA != colour_at(figure, -4, 40)
    assert colour_at(figure, 3, 39.6) != style.SEA  # Mallorca
    assert -9.6 < figure.axes[0].collections[0].norm.vmin < -9  # the Portuguese coast
    assert colour_at(iberia.solar.plot.map("value", sea=True), -12, 40) != style.SEA


def test_a_grid_that_is_all_at_sea_is_shown():
    assert colour_at(field((-40, 20, -35, 25)).solar.plot.map("value"), -38, 22) != style.SEA


def test_a_projected_grid_has_its_coastline():
    axes = {
        name: (name, 1e4 * np.arange(size), {"standard_name": standard_name, "units": "m"})
        for name, size, standard_name in (
            ("x", 70, "projection_x_coordinate"),
            ("y", 100, "projection_y_coordinate"),
        )
    }
    ds = xr.Dataset(coords=axes | {"crs": ((), 0, pyproj.CRS(27700).to_cf())})
    ds["value"] = (("y", "x"), np.ones((100, 70)), {"grid_mapping": "crs"})
    figure = ds.solar.plot.map("value")
    assert colour_at(figure, 620, 620) == style.SEA != colour_at(figure, 420, 270)
