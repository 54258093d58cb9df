"""The format of a saved fit: the attributes that `write` gives it, and that `read` takes back.

A fit is a Dataset of coefficients. Its attributes hold only names and numbers. The names are looked
up in the catalogue and never evaluated, so opening a fit cannot run code. Every fit that a released
xsolar saved must stay readable.
"""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import xarray as xr

from xsolar._version import __version__
from xsolar.advice import call, option
from xsolar.catalogue import registry
from xsolar.catalogue.records import TARGETS, Model
from xsolar.catalogue.worldwide import model as worldwide
from xsolar.errors import FitError, listing
from xsolar.inputs.selection import Data, Settings

#: The version that is written, and the newest that is read.
FORMAT_VERSION = 1
#: The attribute that holds the version. A Dataset is a fit if it has this attribute.
VERSION_ATTR = "xsolar_format_version"


class FitRecord(NamedTuple):
    """What a fit's attributes say: all that is needed, beside its coefficients, to apply it."""

    model: Model
    #: How the data were read for the fit. A prediction reads its data in the same way.
    settings: Settings
    #: The step of the data that were fitted: "daily", "monthly" or "climatology".
    time_step: str | None = None
    #: The dimension of time along which the coefficients vary, such as "month", if there is one.
    by: str | None = None
    #: The units of each term that is a variable of the user's. Such terms are not converted.
    variable_units: Mapping[str, str] = {}


def reading_attrs(data: Data, settings: Settings) -> dict[str, Any]:
    """Return the attributes that say how the data behind a result of any verb were read."""
    return {
        "geometry": settings.geometry,
        "month_rule": settings.month_rule,
        "screening": "on" if settings.screen else "off",
        "time_step": data.time.step,
        "period": data.time.period,
        "source": f"xsolar {__version__}",
    }


def write(
    data: Data, model: Model, settings: Settings, objective: str, method: str, by: object = None
) -> dict[str, Any]:
    """Return the attributes of a fit of ``model`` to ``data``.

    ``objective`` names the quantity whose squared error was minimised, and ``method`` is
    "least_squares" or "log_linear". ``by`` names the dimension of groups, if steps were grouped.
    """
    attrs = {
        "title": f"Fit of the {model.name} model of daily global radiation",
        "model": model.name,
        "formula": registry.formula(model),
        "target": model.target,
        "objective": objective,
        "method": method,
        "form": "linear" if model.curve is None else "nonlinear",
        "terms": json.dumps(model.terms),
        "coefficients": " ".join(model.coefficients),
        **reading_attrs(data, settings),
        VERSION_ATTR: FORMAT_VERSION,
    }
    if version := worldwide.version_behind(model.terms):
        attrs[worldwide.VERSION_ATTR] = version
    if by is not None:
        attrs["by"] = by
    if units := data.variable_units(model.terms):
        attrs["variable_units"] = json.dumps(units)
    return attrs


def _read_model(attrs: Mapping[Any, Any]) -> Model:
    """Rebuild the model from a fit's attributes. Raise KeyError or ValueError if they are wrong.

    A nonlinear model is looked up by its name. A linear one is built from the fit's own list of
    terms, so a model of the user's needs no entry in the catalogue. A pretrained model keeps
    the version that its term names.
    """
    name, terms = str(attrs["model"]), tuple(json.loads(attrs["terms"]))
    if unknown := [term for term in terms if not registry.is_term(term)]:
        raise ValueError(f"unknown terms {listing(map(repr, unknown))}")
    if attrs["form"] != "linear":
        model = registry.MODELS[name]
        if model.pretrained and (version := worldwide.version_behind(terms)):
            return replace(model, terms=(worldwide.TERMS[version].name,))
        return model
    coefficients = tuple(attrs["coefficients"].split())
    if len(terms) != len(coefficients) or attrs["target"] not in TARGETS:
        raise ValueError("its terms, coefficients and target do not agree")
    return Model(name, terms, coefficients, attrs["target"])


def read(fit: xr.Dataset) -> FitRecord:
    """Read a fit's attributes, and check that it has all its coefficients.

    Raises
    ------
    FitError
        If this is not a fit, if its format is newer than this xsolar, if its attributes make no
        sense, or if a coefficient is absent.
    """
    if not isinstance(fit, xr.Dataset) or VERSION_ATTR not in fit.attrs:
        what = type(fit).__name__
        raise FitError(
            f"This {what} is not an xsolar fit, which is a Dataset with an {VERSION_ATTR!r}. "
            "Pass the Dataset that "
            + call("fit")
            + " returned, with its attributes, or a model's name and "
            + option("coefficients")
            + "."
        )
    attrs = fit.attrs
    try:
        if int(attrs[VERSION_ATTR]) > FORMAT_VERSION:
            raise FitError(
                f"This fit has format version {attrs[VERSION_ATTR]}, and xsolar {__version__} "
                f"reads up to version {FORMAT_VERSION}. Upgrade xsolar."
            )
        record = FitRecord(
            _read_model(attrs),
            Settings(attrs["geometry"], attrs["month_rule"], attrs["screening"] == "on"),
            attrs["time_step"],
            attrs.get("by"),
            dict(json.loads(attrs.get("variable_units", "{}"))),
        )
    except FitError:
        raise
    except (KeyError, ValueError, TypeError, AttributeError) as error:
        raise FitError(
            f"The fit's attributes cannot be understood ({type(error).__name__}: {error}). If a "
            "newer xsolar made it, upgrade; if it was edited, fit the model again."
        ) from error
    if missing := [name for name in record.model.coefficients if name not in fit.variables]:
        raise FitError(f"The fit lacks its coefficients {listing(missing)}. Pass the whole fit.")
    return record
