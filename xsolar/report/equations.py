"""How a report names a model, writes its equation with the numbers in it, and defines symbols."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from xsolar.catalogue import registry
from xsolar.catalogue.records import VARIABLE, Model
from xsolar.report.document import DAILY_UNITS

_NAMES = {
    "angstrom_prescott": "Ångström-Prescott",
    "ogelman": "Ögelman",
    "cubic": "Cubic",
    "el_metwally": "El-Metwally",
    "bakirci": "Bakirci",
    "exponential": "Exponential",
    "power_offset": "Power with offset",
    "tiwari_sangeeta": "Tiwari-Sangeeta",
    "garcia": "Garcia",
    "swartman_ogunlade": "Swartman-Ogunlade",
    "joshi_m4": "Joshi M-4",
    "joshi_m5": "Joshi M-5",
    "olomiyesan_oyedum": "Olomiyesan-Oyedum",
    "abdalla": "Abdalla",
    "joshi_m8": "Joshi M-8",
    "joshi_m9": "Joshi M-9",
    "adhikari_2013": "Adhikari 2013",
    "adhikari_2014": "Adhikari 2014",
    "sarsah_uba": "Sarsah-Uba",
    "hargreaves_samani": "Hargreaves-Samani",
    "hargreaves": "Hargreaves",
    "supit": "Supit",
    "bristow_campbell": "Bristow-Campbell",
    "thornton_running": "Thornton-Running",
    "mahmood_hubbard": "Mahmood-Hubbard",
    "worldwide": "Worldwide",
    "adaptive": "Adaptive",
}

# Where each published set of coefficients comes from. The rest are Adhikari's sites in Nepal.
_SETS = {
    "fao56": "Default (Allen et al. 1998)",
    "fao56_coast": "Default for coasts (Allen et al. 1998)",
    "kebbi": "Kebbi (Gana and Akpootu 2013)",
    "lumle": "Lumle (Joshi et al. 2021)",
    "wa": "Wa (Sarsah and Uba 2013)",
}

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


def title(name: str) -> str:
    """Return the name by which the literature knows a model. A user's own model keeps its name."""
    return _NAMES.get(name, name)


def set_title(model: str, name: str) -> str:
    """Say where a model's published set of coefficients comes from."""
    year = 2013 if model == "adhikari_2013" else 2014
    return _SETS.get(name, f"{name.capitalize()} (Adhikari et al. {year})")


def decimals(value: float, digits: int) -> int:
    """Return how many decimals show so many significant digits of a value, which is not 0."""
    return max(digits - 1 - math.floor(math.log10(abs(value))), 0)


def _coefficient(value: float, error: float) -> str:
    """Write a coefficient to the second digit of its standard error, or to five if it has none.

    The terms of an equation may nearly cancel, so it keeps at least three digits and two decimals.
    """
    if not (error > 1e-9 and abs(value) > 1e-6 and math.isfinite(error + value)):
        return f"{value:z.5g}"
    return f"{value:z.{max(decimals(error, 2), decimals(value, 3), 2)}f}"


def written(model: Model, values: Mapping[str, float]) -> str:
    """Write a model's equation. ``values`` has each coefficient, and may have "a_stderr" too."""
    numbers = {
        name: _coefficient(values[name], values.get(f"{name}_stderr", math.nan)).replace("-", "−")
        for name in model.coefficients
    }
    if model.curve is None:
        text = registry.formula(replace(model, coefficients=tuple(numbers.values())))
    else:
        text = re.sub(r"\b[a-z]\b", lambda match: numbers.get(match[0], match[0]), model.formula)
    # A negative number needs brackets before or after a power, and after a minus.
    text = re.sub(r"(−[\d.e+−]+)(?=\^)|(?<=[\^−])(−[\d.]+(?:e[+−]\d+)?)", r"(\g<0>)", text)
    return text.replace("+ −", "− ")


def legend(models: Iterable[Model]) -> str:
    """Define the symbols of these models, in one sentence."""
    models = [model for model in models if model.coefficients and model.readable_coefficients]
    used = {symbol for model in models for symbol in _SYMBOL.findall(registry.formula(model))}
    meanings = [f"{symbol} is {meaning}" for symbol, meaning in _SYMBOLS.items() if symbol in used]
    variables = {registry.label(t): None for m in models for t in m.terms if t.startswith(VARIABLE)}
    meanings += [f"{name} is your variable, in its own units" for name in variables]
    return f"Here {'; '.join(meanings)}." if meanings else ""
