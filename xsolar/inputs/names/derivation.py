"""Tell a measurement from what was computed from it.

xarray hands attributes on through arithmetic, so a range, an anomaly or a standard deviation keeps
the standard name of its source. What else it says of itself gives it away.
"""

import re
from collections.abc import Hashable, Iterable

import xarray as xr

from xsolar.inputs import units

# One entry of cell_methods, CF's record of the statistics that were taken of a variable (its
# section 7.3). The groups are the dimensions, the method, and a span such as "within days".
_ENTRY = re.compile(r"((?:\w+\s*:\s*)+)(\w+)(?:\s+((?:within|over)\s+(?:days|years)))?")


def entries(variable: xr.Variable) -> list[tuple[list[str], str]]:
    """Each method in the order applied, with the names of what it was taken along."""
    text = re.sub(r"\(.*?\)", "", str(variable.attrs.get("cell_methods", "")).lower())
    return [
        (re.findall(r"\w+", names), " ".join([method, *span.split()]))
        for names, method, span in _ENTRY.findall(text)
    ]


def over_time(variable: xr.Variable, dims: Iterable[Hashable] = ()) -> list[str]:
    """The methods over time, such as ``["maximum within days", "mean over days"]``.

    CF names either the standard name "time" or the time dimension, which ``dims`` supplies where
    its name does not show what it is.
    """
    time_names = {str(dim).lower() for dim in dims}
    return [
        method
        for names, method in entries(variable)
        if any(name in time_names or name.endswith(("time", "date")) for name in names)
    ]


#: The cell method of a value that was read once a day, and so is not the day's mean.
ONE_READING = "point within days"

_EXTREMES = ("maximum", "minimum")
_SPREADS = ("standard_deviation", "variance", "range", "sum_of_squares", "root_mean_square")

# For each attribute, a pattern that shows a variable to be derived. The name is matched as words
# between spaces, so that "sund_cardiff" is no difference and "sund_orange" no range.
_SIGNS_OF_DERIVATION = {
    "name": r"anom(aly|alies)?\b|std(ev|dev)?$|\b(t|ta|tas|temp|rh|rs|rsds|sund|pr|max|min)?"
    r"(dtr|range|diff(erence)?s?|delta|spread|amplitude|trends?|resid(uals?)?|uncert(ainty)?"
    r"|variance)(t|temp)?\b|\b(std|err|error|log|ln|sqrt|squared)\b| (sd|var|bias|count)$",
    "long_name": r"anomal|standard (deviation|error)|\bvariance|\bdifference|uncertainty"
    r"|(temperature|humidity|diurnal|daily) range",
    # CF's modifiers follow the standard name after a space.
    "standard_name": r"anomaly| (standard_error|number_of_observations|status_flag|detection_min)",
    "units_metadata": "difference",
}
_LIKE_A_MEAN = re.compile(
    r"mean|av[eg]|med|moy|mid|temp|^t(a|as|air|g|m|2m?)?(_|$)|^rh|hu[mr]|^hu$"
)


def dated_dims(ds: xr.Dataset) -> list[Hashable]:
    """List the dimensions that are indexed by dates."""
    return [
        dim
        for dim, index in ds.indexes.items()
        if index.dtype.kind == "M" or isinstance(index, xr.CFTimeIndex)
    ]


def time_methods(ds: xr.Dataset, name: Hashable) -> list[str]:
    """A variable's cell methods over time, whatever the Dataset calls its time."""
    return over_time(ds.variables[name], dated_dims(ds))


def _other_statistic(
    ds: xr.Dataset, name: Hashable, quantity: units.Quantity, statistic: str
) -> str | None:
    """Return a cell method that makes a variable another statistic than the one wanted, if any."""
    for _, method in entries(ds.variables[name]):
        if method.split()[0] in _SPREADS:
            return method
    for method in time_methods(ds, name):
        word = method.split()[0]
        # A day's extreme is a role for some quantities, but that of a month or a year is not.
        if word in _EXTREMES and (not statistic or " over " in method):
            return method
        if word in _EXTREMES and statistic == "mean" and quantity is units.PERCENT:
            return method
        if method == ONE_READING or (word == "sum" and quantity is units.TEMPERATURE):
            return method
    return None


def _is_made_from_extremes(ds: xr.Dataset, name: Hashable) -> bool:
    """Whether its attributes are just what two other variables share, as arithmetic leaves them."""
    attrs = ds.variables[name].attrs.items()
    sources = [
        other
        for other, variable in ds.data_vars.variables.items()
        if other != name and all(str(variable.attrs.get(key)) == str(value) for key, value in attrs)
    ]
    said = [f"{other} {time_methods(ds, other)}".lower() for other in sources]
    return all(any(re.search(word, text) for text in said) for word in (r"max|^tx", r"min|^tn"))


def evidence(ds: xr.Dataset, name: Hashable, quantity: units.Quantity, statistic: str) -> str:
    """What shows that a variable is not a plain measurement of a quantity, or "" if nothing does.

    ``statistic`` is the one wanted, if the quantity has roles for its mean and its extremes.
    """
    said = {**ds.variables[name].attrs, "name": name}
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+|(?<=\D)(?=\d+$)", " ", str(name))
    for key, pattern in _SIGNS_OF_DERIVATION.items():
        if re.search(pattern, (words if key == "name" else str(said.get(key, ""))).lower()):
            return f"its {key} {said[key]!r} is that of a derived quantity"
    if method := _other_statistic(ds, name, quantity, statistic):
        return f"its cell_methods say that it is another statistic ({method})"
    unnamed = "standard_name" in said and not _LIKE_A_MEAN.search(str(name).lower())
    if statistic == "mean" and unnamed and _is_made_from_extremes(ds, name):
        return "it seems to be computed from the maximum and the minimum"
    return ""
