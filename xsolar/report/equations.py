"""A model's equation with its numbers in it, and what its symbols mean."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from xsolar.catalogue import registry
from xsolar.catalogue.records import VARIABLE, Model
from xsolar.report.document import DAILY_UNITS

_SYMBOLS = {
    "K": "the clearness index H/H0",
    "H": f"the global radiation ({DAILY_UNITS})",
    "H0": f"the radiation above the atmosphere ({DAILY_UNITS})",
    "s": "the sunshine fraction n/N",
    "n": "the sunshine duration (h)",
    "N": "the day length (h)",
    "ΔT": "Tmax − Tmin (°C)",
    "Tav/Tmax": "the mean of Tmax and Tmin over Tmax, both in kelvin",
    "Tmax": "the day's highest temperature (°C)",
    "Tmin": "the day's lowest temperature (°C)",
    "Tmean": "the day's mean temperature (°C)",
    "Tsoil": "the soil temperature (°C)",
    "D": "Tmax less the mean of today's and tomorrow's Tmin (°C)",
    "RH": "the mean relative humidity (%)",
    "RHmax": "the day's highest relative humidity (%)",
    "C": "the cloud cover (0 to 1)",
    "P": "the precipitation (mm a day)",
    "δ": "the sun's declination",
    "φ": "the latitude",
}
_SYMBOL = re.compile(rf"(?<![A-Za-z_])(?:{'|'.join(_SYMBOLS)})(?![A-Za-z0-9_])")


def written(model: Model, values: Mapping[str, float]) -> str:
    """Five digits are given, since the terms of a polynomial nearly cancel."""
    numbers = {name: f"{values[name]:z.5g}".replace("-", "−") for name in model.coefficients}
    if model.curve is None:
        text = registry.formula(replace(model, coefficients=tuple(numbers.values())))
    else:
        text = re.sub(r"\b[a-z]\b", lambda found: numbers.get(found[0], found[0]), model.formula)
    text = re.sub(r"(−[\d.e+−]+)(?=\^)|(?<=[\^−])(−[\d.]+(?:e[+−]\d+)?)", r"(\g<0>)", text)
    return text.replace("+ −", "− ")


def legend(models: Iterable[Model]) -> str:
    """A sentence that defines the symbols of these models."""
    models = [model for model in models if model.coefficients and model.readable_coefficients]
    used = {found for model in models for found in _SYMBOL.findall(registry.formula(model))}
    meanings = [f"{symbol} is {meaning}" for symbol, meaning in _SYMBOLS.items() if symbol in used]
    own = {registry.label(t): None for m in models for t in m.terms if t.startswith(VARIABLE)}
    meanings += [f"{name} is your variable, in its own units" for name in own]
    return f"Here {'; '.join(meanings)}." if meanings else ""
