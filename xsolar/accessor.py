"""The ``.solar`` accessor: the documented interface. Each method calls one function.

A method imports what it calls, so that registering the accessor costs next to nothing.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

if TYPE_CHECKING:
    import pandas as pd

    from xsolar.catalogue.records import Model
    from xsolar.plot import Plots
    from xsolar.workflows.tilt.inputs import Value


def _opener(source: object) -> Callable[[xr.Dataset], object] | None:
    """Return a function that opens a map's background for some places, or None without one."""
    if source is None:
        return None
    from xsolar.io import background

    return lambda places: background.resolve(places, source)


@xr.register_dataset_accessor("solar")
class DatasetAccessor:
    """``ds.solar``. Print it to see what was recognised, and which models that allows.

    On a result, such as a fit or a comparison, it shows a table of that result.

    No method changes the Dataset. Dask input gives lazy results. Several methods share these
    options:

    - ``geometry``: ``"duffie_beckman"`` (the default), ``"fao56"`` or ``"spencer"``.
    - ``month_rule``: a month's H0 and day length are the ``"mean"`` over its days, or those of
      Klein's ``"mean_day"``.
    - ``screen``: whether impossible values are left out and estimates are held within 0…H0.
    - ``dim``: the dimensions to reduce, by default time. ``["time", "station"]`` pools stations.
    """

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    def __repr__(self) -> str:
        from xsolar import display

        return display.as_text(display.summary(self._ds))

    def _repr_html_(self) -> str:
        from xsolar import display

        return display.as_html(display.summary(self._ds))

    def declare(self, *, time_step: str | None = None, **roles: Any) -> xr.Dataset:
        """Say which variable has which role, where names or units are not recognised.

        Parameters
        ----------
        time_step
            ``"daily"`` or ``"monthly"``, where the dates alone leave it open.
        **roles
            A variable's name, or ``(name, units)``. Latitude, longitude and elevation may also be
            a number, one number for each station, or a DataArray.

        Returns
        -------
        xarray.Dataset
            A copy that shares the data, with the declarations in its attributes.

        Examples
        --------
        >>> day = xr.date_range("2001-05-15", periods=1)
        >>> table = xr.Dataset({"SQ": ("time", [71])}, {"time": day})
        >>> table = table.solar.declare(sunshine=("SQ", "0.1 h"), latitude=-22.9)
        >>> round(table.solar.sunshine_fraction().item(), 2)
        0.65
        """
        from xsolar.inputs import declaration

        return declaration.declare(self._ds, time_step, roles)

    def with_background(
        self,
        source: xr.Dataset | xr.DataArray | str | os.PathLike[str],
        weight: float | None = None,
    ) -> xr.Dataset:
        """Add a satellite's or a reanalysis' radiation, at this Dataset's places and dates.

        The models ``"worldwide"`` and ``"adaptive"`` then use it, and so do `fill`, `totals`,
        `check` and `report`. It is never taken for a measurement.

        Parameters
        ----------
        source
            A grid or points, of hours, days, months or twelve calendar months, in any units. It
            may also be the name of one of this Dataset's variables, the path of a NetCDF file or a
            table, or ``"nasa_power"``, which is downloaded.
        weight
            The background's share in the level of the worldwide estimate, from 0 to 1. By default
            it is learnt from how the two compare. Give 1 for the weather of a grid or a model.

        Returns
        -------
        xarray.Dataset
            A copy with ``background``, on the steps that the source covers, and
            ``background_level``, which is that of each calendar month over all its years.

        Examples
        --------
        >>> ds = xsolar.datasets.synthetic(2)
        >>> weather = ds[["tasmax", "tasmin"]].solar.with_background(ds.rsds)
        >>> weather.solar.predict("worldwide").attrs["inputs"]
        'temperature background'
        """
        from xsolar.io import background
        from xsolar.workflows.predict.background import attach

        attach.check_weight(weight)
        return attach.with_background(self._ds, background.resolve(self._ds, source), weight)

    def h0(self, *, geometry: str | None = None, month_rule: str | None = None) -> xr.DataArray:
        """Extraterrestrial radiation on a horizontal surface, in MJ m-2 d-1.

        H0 = (86400/π) Gsc E0 (cos φ cos δ sin ωs + ωs sin φ sin δ), and 0 in polar night. It needs
        only time and latitude, and has only their dimensions. A table's own ``h0`` is returned
        unless you name a ``geometry`` or a ``month_rule``.

        Examples
        --------
        >>> day = xr.Dataset(coords={"time": xr.date_range("2001-09-03", periods=1), "lat": -20})
        >>> round(day.solar.h0(geometry="fao56").item(), 1)
        32.2
        """
        from xsolar.workflows import geometry as sun

        return sun.geometry(self._ds, "h0", method=geometry, month_rule=month_rule)

    def clear_sky(
        self, *, geometry: str | None = None, month_rule: str | None = None
    ) -> xr.DataArray:
        """Global radiation under a cloudless sky, in MJ m-2 d-1: (0.75 + 2e-5 z) H0.

        This is eq. 37 of FAO-56, with the elevation z in metres, or 0 where it is not known.

        Examples
        --------
        >>> place = {"time": xr.date_range("2001-05-15", periods=1), "lat": -22.9}
        >>> round(xr.Dataset(coords=place).solar.clear_sky(geometry="fao56").item(), 1)
        18.8
        """
        from xsolar.workflows import geometry as sun

        return sun.clear_sky(self._ds, geometry=geometry, month_rule=month_rule)

    def day_length(
        self, *, geometry: str | None = None, month_rule: str | None = None
    ) -> xr.DataArray:
        """Hours from sunrise to sunset, N = 24 ωs/π: 0 in polar night, 24 in polar day."""
        from xsolar.workflows import geometry as sun

        return sun.geometry(self._ds, "day_length", method=geometry, month_rule=month_rule)

    def declination(
        self, *, geometry: str | None = None, month_rule: str | None = None
    ) -> xr.DataArray:
        """The sun's declination δ, in degrees."""
        from xsolar.workflows import geometry as sun

        return sun.geometry(self._ds, "declination", method=geometry, month_rule=month_rule)

    def sunset_hour_angle(
        self, *, geometry: str | None = None, month_rule: str | None = None
    ) -> xr.DataArray:
        """ωs = arccos(−tan φ tan δ), in degrees: 0 in polar night, 180 in polar day."""
        from xsolar.workflows import geometry as sun

        return sun.geometry(self._ds, "sunset_hour_angle", method=geometry, month_rule=month_rule)

    def clearness_index(
        self, *, geometry: str | None = None, month_rule: str = "mean", screen: bool = True
    ) -> xr.DataArray:
        """K = H/H0. It is NaN in polar night, and where screening leaves H out."""
        from xsolar.workflows import geometry as sun

        return sun.ratio(
            self._ds, "clearness_index", geometry=geometry, month_rule=month_rule, screen=screen
        )

    def sunshine_fraction(
        self, *, geometry: str | None = None, month_rule: str = "mean", screen: bool = True
    ) -> xr.DataArray:
        """s = n/N. It is NaN in polar night, and where screening leaves n out."""
        from xsolar.workflows import geometry as sun

        return sun.ratio(
            self._ds, "sunshine_fraction", geometry=geometry, month_rule=month_rule, screen=screen
        )

    def flags(self, *, geometry: str | None = None, month_rule: str = "mean") -> xr.Dataset:
        """Which values screening leaves out, and why.

        Returns
        -------
        xarray.Dataset
            One boolean variable for each rule that applies. A missing value is not flagged.

        Examples
        --------
        >>> kebbi = xsolar.datasets.kebbi().solar.declare(radiation="reported_measurement")
        >>> int(kebbi.solar.flags().radiation_above_h0.sum())
        6
        """
        from xsolar.workflows.check import flags

        return flags.flags(self._ds, geometry=geometry, month_rule=month_rule)

    def check(self, *, geometry: str | None = None) -> xr.Dataset:
        """Find the faults of measured radiation that screening cannot see in a single value.

        Each station's days are set against its other weather, a clear sky and its neighbours.
        A ratio cannot tell which instrument changed, or whether the air did.

        Returns
        -------
        xarray.Dataset
            ``suspect``; the CF flag variable ``kind``; and what the sensor reads as a share of what
            is expected, as the fitted ``factor`` and as the ``ratio`` of each ten days.
            Masks such as ``sunshine_stuck`` mark the days on which another input is dead or stuck.
            Its `periods` are a short table, and ``plot.drift()`` draws it.

        Examples
        --------
        >>> ds = xsolar.datasets.synthetic(1)
        >>> ds.rsds[400:460] = 12.3
        >>> int(ds.solar.check().suspect.sum())
        60
        """
        from xsolar.workflows.check import check

        return check.check(self._ds, geometry=geometry)

    def periods(self) -> pd.DataFrame:
        """From the result of `check`, a row for each suspect period. Lazy input is computed.

        A drift goes from ``factor`` to ``end_factor``. For the other kinds ``factor`` is the mean.
        A kind such as ``sunshine_stuck`` is a fault of that input, and not of the radiation.
        """
        from xsolar.workflows.check import suspects

        return suspects.periods(self._ds)

    def without_suspect(self, found: xr.Dataset | None = None) -> xr.Dataset:
        """A copy whose radiation is NaN on the suspect days, to fit or fill from.

        ``found`` is the result of `check`, which by default is run here. Other variables are kept.
        """
        from xsolar.workflows.check import check

        return check.without_suspect(self._ds, found)

    def daily(
        self,
        *,
        utc_offset: float | None = None,
        stamp: str | None = None,
        running_totals: bool | None = None,
        min_coverage: float = 1,
    ) -> xr.Dataset:
        """Make days from sub-daily data: integrate fluxes, sum amounts, take means and extremes.

        Parameters
        ----------
        utc_offset
            Says that the stamps are in UTC, and how many hours to add to get the local time whose
            days you want.
        stamp
            Whether a value is stamped at the ``"start"`` or the ``"end"`` of its interval.
            By default the metadata decide, and otherwise it is the start.
        running_totals
            Whether amounts add up through the day, as in ERA5-Land. By default the metadata decide.
        min_coverage
            The share of a day's values that must be there. With fewer the day is NaN.
            Radiation and sunshine are not missed at night.
        """
        from xsolar.workflows.resample import daily

        return daily.daily(
            self._ds,
            utc_offset=utc_offset,
            stamp=stamp,
            running_totals=running_totals,
            min_coverage=min_coverage,
        )

    def monthly(self, *, min_coverage: float = 0.8, geometry: str | None = None) -> xr.Dataset:
        """Monthly means of the daily values, with radiation, H0 and sunshine on the same days.

        A month needs good values on ``min_coverage`` of its days, and is otherwise NaN.
        """
        from xsolar.workflows.resample import monthly

        return monthly.monthly(self._ds, min_coverage=min_coverage, geometry=geometry)

    def climatology(self, *, min_coverage: float = 0.8, geometry: str | None = None) -> xr.Dataset:
        """The mean over the years of each calendar month of `monthly`, along ``month``."""
        from xsolar.workflows.resample import monthly

        return monthly.climatology(self._ds, min_coverage=min_coverage, geometry=geometry)

    def fit(
        self,
        model: str | Model = "angstrom_prescott",
        *,
        dim: Hashable | Iterable[Hashable] | None = None,
        by: str | None = None,
        minimize: str | None = None,
        method: str = "least_squares",
        inputs: str | Iterable[str] | None = None,
        geometry: str | None = None,
        month_rule: str = "mean",
        screen: bool = True,
    ) -> xr.Dataset:
        """Fit a model to the measured radiation at every station or cell.

        Parameters
        ----------
        model
            A name from `xsolar.models`, or the result of `xsolar.linear_model`.
        by
            Fit each ``"month"``, ``"season"`` or ``"year"`` by itself.
        minimize
            The squared error of ``"radiation"`` or of ``"clearness"``. By default that of the
            model's left-hand side, as in its paper; for ``"adaptive"``, of radiation.
        method
            ``"log_linear"`` fits ``bakirci`` or ``exponential`` on ln K, as spreadsheets do.
        inputs
            For ``"adaptive"``: some of ``"sunshine"``, ``"temperature"``, ``"humidity"``,
            ``"precipitation"``, ``"cloud"``, ``"mean_temperature"`` and ``"background"``. By
            default all that the Dataset has.

        Returns
        -------
        xarray.Dataset
            Each coefficient and its ``_stderr``, the in-sample metrics, and ``status``. Where that
            is not 0 the fit failed, and is NaN.

        Examples
        --------
        >>> fit = xsolar.datasets.kebbi().solar.fit("angstrom_prescott")
        >>> round(fit.a.item(), 3), round(fit.b.item(), 3)
        (0.351, 0.42)
        """
        from xsolar.workflows.fit import fit

        return fit.fit(
            self._ds,
            model,
            dim=dim,
            by=by,
            minimize=minimize,
            method=method,
            inputs=inputs,
            geometry=geometry,
            month_rule=month_rule,
            screen=screen,
        )

    def predict(
        self,
        model: xr.Dataset | str | Model,
        coefficients: str | Mapping[str, Any] | xr.Dataset | None = None,
        *,
        geometry: str | None = None,
        month_rule: str | None = None,
        screen: bool | None = None,
    ) -> xr.DataArray:
        """Estimate global radiation, in MJ m-2 d-1. No measured radiation is needed.

        Parameters
        ----------
        model
            A fit, which brings its own geometry and screening; or a model, with coefficients.
            ``"worldwide"`` needs none, and estimates each step from the inputs that it has.
        coefficients
            Numbers or DataArrays by name, or the name of a published set.

        Returns
        -------
        xarray.DataArray
            Within 0…H0, and 0 in polar night. NaN where an input is missing or the fit failed.
            With ``"worldwide"``, the coordinate ``inputs`` flags what each step was made from.

        Examples
        --------
        >>> estimate = xsolar.datasets.wa().solar.predict("angstrom_prescott", "fao56")
        >>> round(estimate.sel(month=1).item(), 1)
        15.7
        """
        from xsolar.workflows.predict import predict

        return predict.predict(
            self._ds, model, coefficients, geometry=geometry, month_rule=month_rule, screen=screen
        )

    def predict_interval(
        self, fit: xr.Dataset | str, level: float = 0.9, *, geometry: str | None = None
    ) -> xr.Dataset:
        """The ``lower`` and ``upper`` bounds that a measurement lies within with this probability.

        The width follows H0 and the errors that the fit met at each station, by season and by sky.
        Pass ``"worldwide"`` for that model's interval, which follows each step's inputs and sky.
        """
        from xsolar.workflows.predict import predict

        return predict.predict_interval(self._ds, fit, level=level, geometry=geometry)

    def score(
        self,
        estimate: xr.DataArray,
        *,
        dim: Hashable | Iterable[Hashable] | None = None,
        by: str | None = None,
        screen: bool | None = None,
    ) -> xr.Dataset:
        """Every metric of an estimate against the measured radiation, over complete pairs.

        The error is estimate − measurement. ``by`` scores each month, season or year by itself.
        The measurements are screened as they were for the estimate, unless ``screen`` says.

        Examples
        --------
        >>> wa = xsolar.datasets.wa()
        >>> round(wa.solar.score(wa.solar.predict(wa.solar.fit("sarsah_uba"))).rmse.item(), 4)
        0.0443
        """
        from xsolar.workflows.fit import score

        return score.score(self._ds, estimate, dim=dim, by=by, screen=screen)

    def compare(
        self,
        models: str | Model | Iterable[str | Model] | None = None,
        *,
        cv: str | None = None,
        dim: Hashable | Iterable[Hashable] | None = None,
        minimize: str | None = None,
        geometry: str | None = None,
        month_rule: str = "mean",
        screen: bool = True,
    ) -> xr.Dataset:
        """Fit and score several models, at each station all on the same days.

        Parameters
        ----------
        models
            By default, all that the Dataset's variables allow.
        cv
            Hold out each ``"year"`` in turn or, for short tables, each step (``"loo"``); or train
            on the earlier half and score the later (``"forward"``). Without it the scores are
            in-sample. The attribute ``scores`` says which.

        Returns
        -------
        xarray.Dataset
            The metrics, ``status`` and ``rank`` by rmse along ``model``, and the ``best`` name.
            Also ``a``, ``b``, … and their ``_stderr``, from a fit to all the shared days. They
            are NaN where a model has no such coefficient, and for ``"adaptive"``.

        Examples
        --------
        >>> wa = xsolar.datasets.wa()
        >>> wa.solar.compare(["angstrom_prescott", "sarsah_uba"], cv="loo").best.item()
        'sarsah_uba'
        """
        from xsolar.workflows.fit import compare

        return compare.compare(
            self._ds,
            models,
            cv=cv,
            dim=dim,
            minimize=minimize,
            geometry=geometry,
            month_rule=month_rule,
            screen=screen,
        )

    def search(
        self,
        terms: Iterable[str],
        target: str = "radiation",
        *,
        cv: str | None = "auto",
        rank_by: str | None = None,
        metrics: bool = True,
        dim: Hashable | Iterable[Hashable] | None = None,
        geometry: str | None = None,
        month_rule: str = "mean",
        screen: bool = True,
    ) -> xr.Dataset:
        """Fit every subset of up to 16 terms, each with an intercept, on the same days.

        Parameters
        ----------
        terms, target
            As for `xsolar.linear_model`.
        cv
            As for `compare`. ``"auto"`` holds out years, given two years of data.
        rank_by
            ``"cv_rmse"`` (the default), ``"bic"`` (the default without ``cv``), ``"rmse"`` or
            ``"pe_interval"``.
        metrics
            Whether to score each subset's estimates, which takes most of the time. Coefficients,
            ``r2_fit`` and ``bic`` do not depend on it.

        Returns
        -------
        xarray.Dataset
            Fits along ``subset``, with those criteria, ``rank`` and the ``best`` label. A term
            outside a subset has coefficient 0. Select a subset, or call `best_fit`, to predict.

        Examples
        --------
        >>> terms = ["h0", "humidity", "sunshine_fraction", "sin_declination"]
        >>> xsolar.datasets.wa().solar.search(terms).best.item()
        'humidity + sunshine_fraction + sin_declination'
        """
        from xsolar.workflows.fit import search

        return search.search(
            self._ds,
            terms,
            target,
            cv=cv,
            rank_by=rank_by,
            metrics=metrics,
            dim=dim,
            geometry=geometry,
            month_rule=month_rule,
            screen=screen,
        )

    def best_fit(self) -> xr.Dataset:
        """From the result of `search`, the fit of each station's best subset."""
        from xsolar.workflows.fit import search

        return search.best_fit(self._ds)

    def fill(
        self,
        fits: xr.Dataset | str | Model | Iterable[Any] | None = None,
        *,
        level: float | None = None,
        add_dates: bool | None = None,
        neighbours: bool = True,
        geometry: str | None = None,
        month_rule: str = "mean",
    ) -> xr.Dataset:
        """Keep the good measurements, and estimate every other step of the time axis.

        Parameters
        ----------
        fits
            What to try, in order: fits, models to fit, published sets such as ``"fao56_coast"``,
            or pairs of a model and its coefficients. By default each day gets the adaptive model of
            the inputs that it has; failing that the worldwide model; and last the station's mean
            annual cycle.
        level
            The probability of an interval around each estimate, such as 0.9.
        add_dates
            Whether to add the dates that are absent between the first and the last. By default
            they are not added, and a warning counts them.
        neighbours
            Whether the same day's measurements at nearby stations improve the default estimates.

        Returns
        -------
        xarray.Dataset
            ``radiation``, and the CF flag variable ``source``: 0 where measured, 1 and up for the
            models, and -1 where nothing could estimate it. With ``level``, also ``lower`` and
            ``upper``, which equal the radiation where it is measured.
        """
        from xsolar.workflows.fill import fill

        return fill.fill(
            self._ds,
            fits,
            level=level,
            add_dates=add_dates,
            neighbours=neighbours,
            geometry=geometry,
            month_rule=month_rule,
        )

    def totals(
        self,
        fit: xr.Dataset | str | Model | Iterable[Any] | None = None,
        *,
        by: str = "year",
        units: str = "kWh m-2",
        level: float = 0.9,
        sensor_error: float = 0.0,
        tilt: Value | None = None,
        azimuth: Value | None = None,
        albedo: Value = 0.2,
    ) -> xr.Dataset:
        """Sum radiation over years or months, with its gaps filled. No pyranometer is needed.

        Parameters
        ----------
        fit
            What fills the gaps, as for `fill`. By default the best that the Dataset allows.
        by
            Each ``"year"`` or ``"month"``, or their means over the years: ``"mean_year"`` or
            ``"mean_month"``. A table of twelve months has only the means.
        units
            ``"kWh m-2"`` or ``"MJ m-2"`` for totals. Add ``" d-1"`` for daily means.
        level
            The probability that a pyranometer's total lies within the interval.
        sensor_error
            The share by which the pyranometer may be off, at 95 %, such as 0.05 for a good one.
            With it, the interval is for the true radiation.
        tilt, azimuth, albedo
            A plane, as for `tilted`. By default the totals are those of level ground.

        Returns
        -------
        xarray.Dataset
            ``total``, ``lower``, ``upper``, and the ``measured_share`` of the days. They lie along
            ``year``, ``time`` or ``month``, and are NaN for a period that is not complete.

        Examples
        --------
        >>> round(xsolar.datasets.wa().solar.totals(by="mean_year").total.item())
        1993
        """
        from xsolar.workflows.totals import totals

        plane: dict[str, Any] = {"tilt": tilt, "azimuth": azimuth, "albedo": albedo}
        return totals.totals(
            self._ds, fit, by=by, units=units, level=level, sensor_error=sensor_error, **plane
        )

    def exceedance(
        self,
        probabilities: float | Sequence[float] = (0.5, 0.9),
        fit: xr.Dataset | str | Model | Iterable[Any] | None = None,
        *,
        units: str = "kWh m-2",
        sensor_error: float = 0.05,
        tilt: Value | None = None,
        azimuth: Value | None = None,
        albedo: Value = 0.2,
    ) -> xr.Dataset:
        """The total that a single year exceeds with each probability: its P50 and P90.

        It allows for the spread between years, and for the uncertainty of the long-term mean. By
        default it assumes a good pyranometer, within 5 % at 95 %. A record of fewer than ten whole
        years gets a warning. The other arguments are those of `totals`.

        Returns
        -------
        xarray.Dataset
            ``total`` along ``probability``; the ``spread`` between years and the ``mean_error``, as
            standard deviations; and the number of whole ``years``.
        """
        from xsolar.workflows.totals import exceedance

        plane: dict[str, Any] = {"tilt": tilt, "azimuth": azimuth, "albedo": albedo}
        return exceedance.exceedance(
            self._ds, probabilities, fit, units=units, sensor_error=sensor_error, **plane
        )

    def diffuse(self) -> xr.DataArray:
        """The diffuse part of the radiation on level ground, in MJ m-2 d-1, on days or months.

        Sunshine is used where there is any. Gaps in the radiation stay NaN. A Dataset without
        radiation has it estimated, as by `fill`.
        """
        from xsolar.workflows.tilt import tilted

        return tilted.diffuse(self._ds)

    def tilted(
        self, tilt: Value, azimuth: Value | None = None, albedo: Value = 0.2
    ) -> xr.DataArray:
        """The radiation on a tilted plane, in MJ m-2 d-1, from the same inputs as `diffuse`.

        Each argument is a number; a list, which gives a new dimension; or a DataArray, such as the
        slope and aspect of terrain, or the result of `best_tilt`. Nothing shades the plane.

        Parameters
        ----------
        tilt
            In degrees, from 0 for level ground to 90 for a wall.
        azimuth
            In degrees clockwise from north, as in pvlib. By default the plane faces the equator.
        albedo
            The share of the light that the ground reflects.

        Examples
        --------
        >>> ds = xsolar.datasets.wa()
        >>> bool((ds.solar.tilted(30) > ds.rsds).sel(month=12))
        True
        """
        from xsolar.workflows.tilt import tilted

        return tilted.tilted(self._ds, tilt, azimuth, albedo)

    def best_tilt(
        self,
        fit: xr.Dataset | str | Model | Iterable[Any] | None = None,
        *,
        by: str = "year",
        albedo: Value = 0.2,
    ) -> xr.Dataset:
        """The plane that gets the most radiation in a mean ``"year"``, or in each ``"month"``.

        Gaps are filled first, from ``fit`` as in `totals`.

        Returns
        -------
        xarray.Dataset
            ``tilt`` and ``azimuth`` in degrees, and the ``gain`` over level ground, where 0.15
            means 15 % more.
        """
        from xsolar.workflows.tilt import best_tilt

        return best_tilt.best_tilt(self._ds, fit, by=by, albedo=albedo)

    def hourly(self, *, utc_offset: float | None = None) -> xr.Dataset:
        """Smooth hours that add up to each day, for pvlib. They have no passing clouds.

        The inputs are those of `diffuse`, on days, and the longitude.

        Parameters
        ----------
        utc_offset
            The hours by which the clock of the Dataset's days is ahead of UTC. By default it is
            each place's longitude over 15°, rounded.

        Returns
        -------
        xarray.Dataset
            ``ghi``, ``dhi`` and ``dni``, as means in W m-2. Each is stamped with the middle of its
            hour **in UTC**, which is how pvlib reads a time without a zone.
        """
        from xsolar.workflows.tilt import hourly

        return hourly.hourly(self._ds, utc_offset)

    def interpolate(
        self,
        other: xr.Dataset | xr.DataArray,
        *,
        neighbours: int = 8,
        power: float = 2,
        elevation: bool | float | None = None,
        max_distance: float | None = None,
        background: xr.Dataset | xr.DataArray | str | os.PathLike[str] | None = None,
    ) -> xr.Dataset:
        """Carry this fit, or these totals, to the stations or cells of ``other``.

        A fit goes by inverse great-circle distance, and totals by kriging their clearness.

        Parameters
        ----------
        other
            Any Dataset with positions, such as `xsolar.grid` makes. For totals, also a raster of
            heights that rioxarray opened.
        neighbours
            For a fit: how many of the nearest stations give coefficients. Failed ones never do.
        power
            For a fit: weights fall with distance to this power.
        elevation
            For a fit: how many metres of distance a metre of height counts for. True means 100,
            and the default is 0. Totals use elevation where both sides have it, unless False.
        max_distance
            In km. A place with no station that near gets NaN, in a fit with status ``no_data``.
        background
            For totals: a source as for `with_background`. The map follows its long-term pattern
            between the stations, as far as the stations bear that out.

        Returns
        -------
        xarray.Dataset
            A fit with coefficients, ``status`` and the ``distance`` to the nearest donor in km.
            It has no metrics, since nothing was measured there. If this fit is in memory, the
            result has prediction intervals, from the errors of leaving each station out.
            Totals give ``total``, ``lower``, ``upper`` and ``distance``.
        """
        from xsolar.workflows.interpolate import interpolate

        how = interpolate.method(
            self._ds, neighbours, power, elevation, max_distance, _opener(background)
        )
        return interpolate.interpolate(self._ds, other, how)

    def leave_one_out(
        self,
        *,
        neighbours: int = 8,
        power: float = 2,
        elevation: bool | float | None = None,
        max_distance: float | None = None,
        background: xr.Dataset | xr.DataArray | str | os.PathLike[str] | None = None,
    ) -> xr.Dataset:
        """Interpolate this fit, or these totals, to each of its stations from the others alone.

        Score the result's estimates to learn how well `interpolate` does in this network.
        Totals come with their ``error``: the map less the station's own total.
        """
        from xsolar.workflows.interpolate import interpolate

        how = interpolate.method(
            self._ds, neighbours, power, elevation, max_distance, _opener(background)
        )
        return interpolate.leave_one_out(self._ds, how)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        models: str | Model | Iterable[str | Model] | None = None,
        title: str | None = None,
        tilt: float | None = None,
        azimuth: float | None = None,
    ) -> None:
        """Write a whole study of a station or a network. It needs the ``report`` extra.

        It holds the data and their faults, monthly means, every model's coefficients and held-out
        errors, the recommended model, totals, methods and references. No pyranometer is needed.
        Lazy input is loaded. A write that fails or is interrupted leaves an existing file whole.

        Parameters
        ----------
        path
            A name that ends in ``.html`` gives one self-contained page, and ``.xlsx`` the tables.
            ``.zip`` gives both, and each figure as SVG and as PNG at 300 dpi.
        models
            The models to compare. By default, all that the Dataset's variables allow.
        title
            By default it names the station.
        tilt, azimuth
            A plane in degrees, as for `tilted`, whose totals are given too.
        """
        from xsolar import report

        report.write(self._ds, path, models=models, title=title, tilt=tilt, azimuth=azimuth)

    def to_dataframe(self) -> pd.DataFrame:
        """Any result as a tidy table, with a row for each station and step. It computes lazy data.

        Coordinates are ordinary columns, and flags such as ``status`` are words. The fit of one
        station, or a pooled fit, has one row.

        Examples
        --------
        >>> xsolar.datasets.kebbi().solar.fit().solar.to_dataframe()[["a", "b", "status"]].round(2)
              a     b status
        0  0.35  0.42     ok
        """
        from xsolar.results import tidy

        return tidy.to_table(self._ds)

    def to_netcdf(self, path: str | os.PathLike[str]) -> None:
        """Write compressed CF NetCDF that GIS opens: stations as points, grids as rasters.

        A write that fails or is interrupted leaves an existing file whole.
        """
        from xsolar.io import netcdf

        netcdf.write(self._ds, path)

    def to_geotiff(self, path: str | os.PathLike[str]) -> None:
        """Write a grid as a compressed, tiled GeoTIFF in single precision. It needs rasterio.

        Each variable is a band, or one for each step of its other dimensions, such as
        ``total month=7``. A write that fails or is interrupted leaves an existing file whole.
        """
        from xsolar.io import geotiff

        geotiff.write(self._ds, path)

    def to_weather_file(
        self,
        path: str | os.PathLike[str],
        fit: xr.Dataset | str | Model | Iterable[Any] | None = None,
    ) -> None:
        """Write one station's daily weather for a crop model, with the radiation filled.

        It needs the latitude, tmax, tmin and precipitation, which are written as they are. A
        comment lists the days whose radiation is an estimate. A write that fails or is interrupted
        leaves an existing file whole.

        Parameters
        ----------
        path
            A name that ends in ``.WTH`` is for DSSAT, ``.met`` for APSIM, and ``.csv`` for PCSE.
        fit
            What fills the gaps, as for `fill`.
        """
        from xsolar.io.weather import formats

        formats.write(self._ds, path, fit)

    @property
    def plot(self) -> Plots:
        """The figures, which need matplotlib."""
        from xsolar.plot import Plots

        return Plots(self._ds)


@xr.register_dataarray_accessor("solar")
class DataArrayAccessor:
    """``.solar`` on an estimate, a coefficient or any other DataArray."""

    def __init__(self, array: xr.DataArray) -> None:
        self._array = array

    def __repr__(self) -> str:
        from xsolar import display

        return display.as_text(display.summary(self._array))

    def _repr_html_(self) -> str:
        from xsolar import display

        return display.as_html(display.summary(self._array))

    def to_dataframe(self) -> pd.DataFrame:
        """A tidy table, as for a Dataset. The column of an array with no name is ``value``."""
        from xsolar.results import tidy

        return tidy.to_table(self._array)

    def to_netcdf(self, path: str | os.PathLike[str]) -> None:
        """Write compressed CF NetCDF that GIS opens, as for a Dataset."""
        from xsolar.io import netcdf

        netcdf.write(self._array, path)

    def to_geotiff(self, path: str | os.PathLike[str]) -> None:
        """Write a grid as a GeoTIFF, as for a Dataset."""
        from xsolar.io import geotiff

        geotiff.write(self._array, path)
