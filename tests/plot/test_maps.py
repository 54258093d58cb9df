import numpy as np
import pytest
import xarray as xr

import xsolar
from xsolar.datasets import kebbi, nepal, synthetic, wa

AP = "angstrom_prescott"


def coloured(axes):
    return next(each for each in axes.collections if each.get_array() is not None)


def centres(axes):
    corners = coloured(axes).get_coordinates()
    return (corners[1:, 1:] + corners[:-1, :-1]) / 2


def points(lon, lat):
    coords = {"lon": ("station", lon), "lat": ("station", lat)}
    return xr.Dataset({"a": ("station", np.arange(len(lon)))}, coords)


def test_stations_are_named_and_coloured_at_their_positions(texts):
    fit = nepal().solar.fit(AP)
    axes, bar = fit.solar.plot.map("a").axes
    np.testing.assert_allclose(coloured(axes).get_offsets(), np.column_stack([fit.lon, fit.lat]))
    np.testing.assert_allclose(coloured(axes).get_array(), fit.a)
    assert texts(axes) == ["Biratnagar", "Kathmandu", "Pokhara", "Jumla"]
    assert bar.get_ylabel() == "Coefficient a of K = a + b s"
    assert axes.get_aspect() == pytest.approx(1 / np.cos(np.radians(27.883)))


def test_a_failed_station_is_a_cross_and_its_status_is_named(network, drawn, texts):
    network.sund[:, 1] = np.nan
    fit = network.chunk().solar.fit(AP)
    crosses = drawn(fit.solar.plot.map("rmse").axes[0], "No value").get_offsets()
    assert crosses.tolist() == [[network.lon[1], network.lat[1]]]
    figure = fit.solar.plot.map("status")
    assert texts(figure.legends[0]) == ["ok", "no_data"]
    keys = [handle.get_facecolor()[0] for handle in figure.legends[0].legend_handles]
    dots = coloured(figure.axes[0])
    np.testing.assert_allclose(dots.to_rgba(dots.get_array()), [keys[0], keys[1], keys[0]])


def test_the_best_model_is_mapped_by_name(network, texts):
    figure = network.solar.compare([AP, "garcia"]).solar.plot.map("best")
    assert texts(figure.legends[0]) == [AP]


def test_a_bias_is_centred_on_zero_with_its_units_and_limits_can_be_set():
    fit = nepal().solar.fit(AP)
    axes, bar = fit.solar.plot.map("mbe").axes
    assert coloured(axes).get_clim() == (-abs(fit.mbe).max(), abs(fit.mbe).max())
    assert bar.get_ylabel() == "Mean bias error (MJ m$^{-2}$ d$^{-1}$)"
    dots = coloured(fit.solar.plot.map("a", cmap="cividis", limits=(0, 0.3)).axes[0])
    assert (dots.get_clim(), dots.cmap.name, dots.colorbar.extend) == ((0, 0.3), "cividis", "max")


def test_seasons_are_panels_on_one_scale(network):
    fit = network.solar.fit(AP, by="season")
    *panels, _ = fit.solar.plot.map("b").axes
    assert [axes.get_title("left") for axes in panels] == ["DJF", "MAM", "JJA", "SON"]
    assert {coloured(axes).get_clim() for axes in panels} == {
        (fit.b.min().item(), fit.b.max().item())
    }


def test_a_grid_is_drawn_cell_by_cell_in_any_order_of_dimensions():
    ds = synthetic(grid=(3, 4), days=1, latitude=(60, 40))
    axes = ds.transpose("lon", "lat", ...).chunk().solar.plot.map("true_a").axes[0]
    np.testing.assert_allclose(coloured(axes).get_array(), ds.true_a)
    np.testing.assert_allclose(centres(axes), np.stack(np.meshgrid(ds.lon, ds.lat), -1))


def test_a_grid_across_the_prime_meridian_is_not_torn():
    ds = xr.Dataset(coords={"lat": [0, 1], "lon": [0, 10, 340, 350]})
    axes = ds.assign(v=ds.lat * 0 + ds.lon).solar.plot.map("v").axes[0]
    assert centres(axes)[0, :, 0].tolist() == [-20, -10, 0, 10]
    assert coloured(axes).get_array()[0].tolist() == [340, 350, 0, 10]


def test_stations_across_the_date_line_stay_together():
    axes = points([178.0, -179.0], [-17.0, -16.0]).solar.plot.map("a").axes[0]
    assert coloured(axes).get_offsets()[:, 0].tolist() == [178, 181]
    assert axes.xaxis.get_major_formatter()(181) == "179°W"


@pytest.mark.parametrize(
    "ds",
    [
        kebbi().solar.fit(AP),
        points([5.0, 5.0], [40.0, 50.0]),
        points([5.0, 9.0, np.nan], [40.0, 40.0, np.nan]),
        points(np.linspace(-170, 170, 9), np.linspace(-85, 85, 9)),
        synthetic(grid=(1, 3), days=1).rename(true_a="a"),
    ],
)
def test_every_station_is_in_view(ds):
    axes = ds.solar.plot.map("a").axes[0]
    assert all(axes.viewLim.contains(*xy) for xy in coloured(axes).get_offsets().tolist() if xy[0])


def test_a_projected_grid_is_drawn_in_kilometres_under_a_graticule(data_dir, texts):
    ds = xr.load_dataset(min((data_dir / "netcdf" / "haduk_sun_monthly").iterdir())).isel(time=5)
    axes = ds.solar.plot.map("sun").axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Easting (km)", "Northing (km)")
    np.testing.assert_allclose(centres(axes)[0, :, 0], ds.projection_x_coordinate / 1000)
    np.testing.assert_allclose(coloured(axes).get_array().filled(np.nan), ds.sun)
    assert {"0°", "54°N"} <= set(texts(axes))


def test_a_rotated_grid_without_latitudes_gets_its_graticule_from_the_pole(data_dir, texts):
    ds = xr.load_dataset(min((data_dir / "netcdf" / "cordex_eur44_no_latlon").iterdir()))
    axes = ds.isel(time=0).solar.plot.map("tasmax").axes[0]
    assert axes.get_ylabel() == "Rotated latitude (°)"
    np.testing.assert_allclose(centres(axes)[:, 0, 1], ds.rlat, atol=1e-5)
    assert {"20°E", "50°N"} <= set(texts(axes))


@pytest.mark.parametrize(
    ("ds", "variable", "options", "message"),
    [
        (nepal(), "rsd", {}, "Unknown variable 'rsd'. Did you mean 'rsds'"),
        (nepal(), nepal().rsds, {}, r"map\(\) takes a variable's name"),
        (wa(), "rsds", {}, r"A map needs longitude.*declare\(longitude=<number>\)"),
        (nepal().mean("station").assign_coords(nepal().coords), "h0", {}, "not vary along station"),
        (synthetic(2, days=30), "rsds", {}, "30 panels, one for each time"),
        (nepal(), "rsds", {"limits": (3, 1)}, r"limits must be \(low, high\)"),
        (nepal(), "rsds", {"cmap": "virids"}, "Did you mean 'viridis'"),
        (points([np.nan], [1.0]), "a", {}, "no station has both latitude and longitude"),
    ],
)
def test_a_bad_call_names_the_cause(ds, variable, options, message):
    with pytest.raises(xsolar.SolarError, match=message):
        ds.solar.plot.map(variable, **options)
