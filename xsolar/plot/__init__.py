"""``ds.solar.plot``: the figures. Each method of `Plots` calls one function of this folder.

- `scatter`, `timeseries`, `comparison`, `maps` and `totals_map` draw the figures.
- `sources` turns fits, models and arrays into the estimates that a figure shows.
- `panels` cuts the data into panels, usually one for each station, and lays them out.
- `map_axes` places stations and cells on a map.
- `saving` turns a figure into SVG or PNG, for the report and the command.
- `style` holds the colours and the wording of labels.

matplotlib is an extra, so it is imported only within the functions that draw.
"""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING

import xarray as xr

from xsolar.plot import comparison, scatter, timeseries, totals_map
from xsolar.plot.panels import AnyAxes
from xsolar.plot.sources import Estimates, Source

if TYPE_CHECKING:
    from matplotlib.colors import Colormap
    from matplotlib.figure import Figure


class Plots:
    """``ds.solar.plot``. Each method returns the matplotlib Figure on which it drew.

    Lazy input is computed. Each station gets a panel, up to 24. Several methods share these
    arguments:

    - ``estimates``: a fit; a model or its name, which is then fitted to this Dataset; a DataArray
      of radiation; a list of those; or a dict of them, whose keys go into the legend.
    - ``ax``: the Axes to draw on, one for each panel. By default a new figure is made.
    """

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    def clearness(self, estimates: Estimates = (), *, ax: AnyAxes = None) -> "Figure":
        """Clearness index against sunshine fraction, with the curve of each model.

        A model that depends on more than sunshine has no single curve. Its line, which has
        markers, joins its mean estimate in each twentieth of the sunshine fraction.

        Examples
        --------
        >>> figure = xsolar.datasets.kebbi().solar.plot.clearness(["angstrom_prescott", "ogelman"])
        """
        return scatter.clearness(self._ds, estimates, ax)

    def scatter(
        self,
        estimates: Estimates,
        *,
        dim: Hashable | Iterable[Hashable] | None = None,
        ax: AnyAxes = None,
    ) -> "Figure":
        """Estimated against measured radiation, with the 1:1 line and the metrics of `score`.

        ``dim=["time", "station"]`` pools the stations in one panel. With four estimates or more,
        each gets a panel of its own, as long as that makes no more than 48.

        Examples
        --------
        >>> figure = xsolar.datasets.nepal().solar.plot.scatter("adhikari_2013")
        """
        return scatter.scatter(self._ds, estimates, dim, ax)

    def annual_cycle(self, estimates: Estimates = (), *, ax: AnyAxes = None) -> "Figure":
        """The mean of each calendar month, measured and estimated, all on the same days.

        Examples
        --------
        >>> wa = xsolar.datasets.wa()
        >>> figure = wa.solar.plot.annual_cycle({"Eq. 7": wa.reported_sarsah_uba})
        """
        return timeseries.annual_cycle(self._ds, estimates, ax)

    def series(
        self, estimate: Source | None = None, *, level: float | None = 0.9, ax: AnyAxes = None
    ) -> "Figure":
        """Radiation against time: measured, estimated with its interval, and the filled days.

        Parameters
        ----------
        estimate
            One fit, model or DataArray. Its values are marked as filled where there is no good
            measurement. If the Dataset holds the result of `fill`, that says what is filled.
        level
            The probability of the prediction interval, or None for no interval. Only a fit
            has one.

        Examples
        --------
        >>> ds = xsolar.datasets.synthetic(1, gaps=0.1)
        >>> fit = ds.solar.fit("angstrom_prescott")
        >>> figure = ds.sel(time="2002-06").solar.plot.series(fit)
        """
        return timeseries.series(self._ds, estimate, level, ax)

    def drift(self, *, ax: AnyAxes = None) -> "Figure":
        """From the result of `check`, the sensor's factor through time, and the suspect periods.

        Any other Dataset is checked first.

        Examples
        --------
        >>> figure = xsolar.datasets.synthetic(1).solar.check().solar.plot.drift()
        """
        return timeseries.drift(self._ds, ax)

    def comparison(
        self, metric: str | None = None, *, top: int = 30, ax: AnyAxes = None
    ) -> "Figure":
        """From the result of `compare` or `search`, the models in order of a metric's median.

        Parameters
        ----------
        metric
            By default ``"cv_rmse"`` where there is one, and otherwise ``"rmse"``.
        top
            How many models or subsets to show at most.

        Examples
        --------
        >>> figure = xsolar.datasets.nepal().solar.compare(cv="loo").solar.plot.comparison()
        """
        return comparison.comparison(self._ds, metric, top, ax)

    def map(
        self,
        variable: Hashable | None = None,
        *,
        cmap: "str | Colormap | None" = None,
        limits: tuple[float, float] | None = None,
        sea: bool = False,
        ax: AnyAxes = None,
    ) -> "Figure":
        """A coefficient, a metric or any other variable, at its stations or on its grid.

        A further dimension, such as ``season``, gives panels on one colour scale. A station with
        no value is a cross, and such a cell is grey. Projected and rotated grids are drawn in their
        own coordinates, under lines of latitude and longitude.

        Parameters
        ----------
        variable
            Its name. Flags such as ``status``, and names such as ``best``, get a legend.
            Totals and their maps need none: they are drawn beside their ``"uncertainty"``, which
            is half the interval's width in per cent. Dots mark the stations behind a map.
        cmap, limits
            The colour map, and the values at its ends. By default a bias is centred on zero.
        sea
            Whether to colour the cells of a grid over the sea too. The coastline is drawn anyway.

        Examples
        --------
        >>> figure = xsolar.datasets.nepal().solar.fit("angstrom_prescott").solar.plot.map("a")
        """
        return totals_map.draw(self._ds, variable, cmap, limits, sea, ax)
