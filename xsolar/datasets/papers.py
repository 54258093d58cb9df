"""The monthly tables of the papers, as printed. The figures are their authors' work."""

from importlib import resources

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.datasets.variables import WEATHER, described
from xsolar.errors import SolarError, unknown
from xsolar.inputs.place import POSITION_ATTRS
from xsolar.numerics.metrics import RADIATION_UNITS

_ATTRS = WEATHER | {
    "h0": described("extraterrestrial radiation", RADIATION_UNITS),
    "day_length": described("day length", "h"),
    "sunshine_fraction": described("sunshine fraction", "1"),
    "sin_declination": described("sine of the solar declination", "1"),
    "theta": described("ratio of the temperature range to the minimum temperature in degC", "1"),
    "temperature_ratio": described("ratio of mean to maximum temperature in kelvin", "1"),
    "log_humidity": described("natural logarithm of relative humidity in %", "1"),
    "reported_clearness": described("clearness index, as printed", "1"),
    "reported_measurement": described("radiation printed as measured", RADIATION_UNITS),
}

_NEPAL = {
    2013: (
        "Adhikari, K. R., Bhattarai, B. K. and Gurung, S. (2013). Estimation of global solar "
        "radiation for four selected sites in Nepal using sunshine hours, temperature and relative "
        "humidity. Journal of Power and Energy Engineering 1(3), 1. Tables 3 and 4."
    ),
    2014: (
        "Adhikari, K. R., Gurung, S. and Bhattarai, B. K. (2014). Empirical model based on "
        "meteorological parameters to estimate the global solar radiation in Nepal. "
        "BIBECHANA 11, 25-33. Table 1."
    ),
}


def _attrs(name: str) -> dict[str, str]:
    """Return the attributes of a column of the tables.

    A printed estimate gets no standard name, so that it is never taken for the radiation.
    """
    if name in _ATTRS:
        return dict(_ATTRS[name])
    if name.startswith("reported_clearness_"):
        model = name.removeprefix("reported_clearness_")
        return described(f"clearness index by {model}, as printed", "1")
    return described(f"estimate by {name.removeprefix('reported_')}, as printed", RADIATION_UNITS)


def _table(paper: str, position: dict[str, float | list[float]], **attrs: str) -> xr.Dataset:
    """Read ``tables/<paper>.csv`` as a Dataset along month, with this position and attributes."""
    with (resources.files(__package__) / "tables" / f"{paper}.csv").open() as file:
        table = pd.read_csv(file)
    coords = {"month": xr.Variable("month", np.arange(1, 13, dtype="i4"), {"long_name": "month"})}
    if "station" in table:
        names = np.array(table["station"].unique(), str)
        identity = {"long_name": "station", "cf_role": "timeseries_id"}
        coords["station"] = xr.Variable("station", names, identity)
    dims, shape = list(coords), [len(labels) for labels in coords.values()]
    variables = {
        name: (dims, column.to_numpy(float, copy=True).reshape(shape, order="F"), _attrs(name))
        for name, column in table.drop(columns=dims).items()
    }
    for role, values in position.items():
        name = role if role == "elevation" else role[:3]
        coords[name] = xr.Variable(dims[1:], np.array(values, float), POSITION_ATTRS[role])
    return xr.Dataset(variables, coords, attrs)


def nepal(*, paper: int = 2013) -> xr.Dataset:
    """Monthly means at Biratnagar, Kathmandu, Pokhara and Jumla, from Adhikari et al.

    Parameters
    ----------
    paper
        2013 for Tables 3 and 4 of Adhikari, Bhattarai and Gurung (Journal of Power and Energy
        Engineering 1(3)). 2014 for Table 1 of Adhikari, Gurung and Bhattarai (BIBECHANA 11), which
        prints no inputs: its estimates can be scored, but its models cannot be fitted again.

    Returns
    -------
    xarray.Dataset
        Along ``month`` and ``station``: the measured ``rsds``, and the paper's own estimates,
        ``reported_angstrom_prescott`` and ``reported_adhikari_2013`` or ``_2014``. For 2013 also
        ``h0``, ``sunshine_fraction``, ``temperature_ratio``, ``log_humidity`` and
        ``reported_clearness``.

    Notes
    -----
    Both papers put Kathmandu at 86.366° E. Here it is at 85.366° E, where the city lies.

    Examples
    --------
    >>> nepal = xsolar.datasets.nepal()
    >>> scores = nepal.solar.score(nepal.reported_adhikari_2013)
    >>> round(scores.rmse.sel(station="Biratnagar").item(), 2)
    0.86
    """
    if paper not in list(_NEPAL):
        raise SolarError(unknown("paper", paper, _NEPAL) + " Give the year as a number.")
    return _table(
        f"adhikari_{int(paper)}",
        {
            "latitude": [26.483, 27.7, 28.216, 29.283],
            "longitude": [87.266, 85.366, 84.0, 82.166],
            "elevation": [72, 1337, 827, 2300],
        },
        title="Monthly mean daily global radiation at four sites in Nepal",
        source="Department of Hydrology and Meteorology, Nepal; SAHR project, Tribhuvan University",
        references=_NEPAL[paper],
        comment="Kathmandu's longitude is printed as 86.366, and is corrected here to 85.366.",
    )


def wa() -> xr.Dataset:
    """Monthly means at Wa, Ghana, 2010–2011, from Sarsah and Uba.

    The figures are Tables 1 and 3 of their paper in Advances in Applied Science Research 4(4),
    2013. It gives no longitude.

    Returns
    -------
    xarray.Dataset
        Along ``month``: the measured ``rsds``; the seven candidates ``h0``, ``tas``, ``tsl``,
        ``hurs``, ``sunshine_fraction``, ``sin_declination`` and ``theta``; and the paper's own
        estimates, ``reported_sarsah_uba`` (eq. 7) and ``reported_equation_8`` to ``_23``.

    Examples
    --------
    >>> round(xsolar.datasets.wa().solar.fit("sarsah_uba").c.item(), 1)
    44.8
    """
    return _table(
        "sarsah_uba_2013",
        {"latitude": 10.01, "elevation": 322},
        title="Monthly mean daily global radiation and weather at Wa, Ghana, 2010-2011",
        source="Wa Polytechnic weather station",
        references=(
            "Sarsah, E. A. and Uba, F. A. (2013). Empirical correlations for the estimation of "
            "global solar radiation using meteorological data in Wa, Ghana. Advances in Applied "
            "Science Research 4(4), 63-71. Tables 1 and 3."
        ),
    )


def kebbi() -> xr.Dataset:
    """Monthly means at Kebbi, Nigeria, 1990–2005, from Gana and Akpootu (2013), Tables 2 to 4.

    ``rsds`` is the paper's Hcal, to which it fits its models. That is **not a measurement**: it
    was calculated from sunshine with ``tiwari_sangeeta``. What the paper calls measured is
    ``reported_measurement``, which exceeds H0 in six months.

    Returns
    -------
    xarray.Dataset
        Along ``month``: those two, ``sund``, ``h0``, ``day_length``, ``sunshine_fraction``,
        ``reported_clearness`` (Hcal/H0), and the clearness that the paper prints for each model,
        ``reported_clearness_angstrom_prescott``, ``_ogelman``, ``_el_metwally`` and ``_bakirci``.

    Examples
    --------
    >>> round(xsolar.datasets.kebbi().solar.fit("angstrom_prescott").r2_fit.item(), 3)
    0.974
    """
    table = _table(
        "gana_akpootu_2013",
        {"latitude": 12.47, "longitude": 4.3, "elevation": 205},
        title="Monthly mean daily sunshine and calculated radiation at Kebbi, Nigeria, 1990-2005",
        source="Nigerian Meteorological Agency",
        references=(
            "Gana, N. N. and Akpootu, D. O. (2013). Estimation of global solar radiation using "
            "four sunshine based models in Kebbi, North-Western, Nigeria. Tables 2, 3 and 4."
        ),
    )
    table["rsds"].attrs["long_name"] = "global radiation calculated from sunshine (Hcal)"
    return table
