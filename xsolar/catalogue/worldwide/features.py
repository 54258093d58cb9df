"""The features of the networks, in groups: one for the sun's path, and one for each input.

Each group is a function of the `Weather` that yields names and arrays over (cell, step). The
constants only shift and scale a feature to about ±1. `evaluate` sets a group's features to 0 where
its input is missing. Released weights rest on them, so a feature never changes its meaning.
"""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from xsolar.catalogue.worldwide.weather import Weather
from xsolar.catalogue.worldwide.window import Window

Features = Iterator[tuple[str, np.ndarray]]
Groups = Mapping[str, Callable[[Weather], Features]]

#: The angle by which the December solstice comes before the start of the year: ten days.
SOLSTICE = 2 * np.pi * 10 / 365


def _sun(weather: Weather) -> Features:
    """Yield H0, the sine of the sun's height at noon, the season and the latitude."""
    latitude, declination = np.radians(weather["latitude"]), np.radians(weather["declination"])
    summer = np.sin(latitude) * np.sin(declination)
    yield "h0", weather["h0"] / 12 - 2.5
    yield "noon_height", 4 * (summer + np.cos(latitude) * np.cos(declination)) - 3
    # Both seasons fade towards the equator, so that a map has no seam there.
    yield "summer", 4 * summer
    yield "spring", np.sin(latitude) * np.sin(weather["year_angle"] + SOLSTICE)
    yield "latitude", 2 * abs(latitude) - 1


def _elevation(weather: Weather) -> Features:
    yield "elevation", weather["elevation"] / 1500


def _temperature(weather: Weather) -> Features:
    """Yield the root of the step's range of temperature, and its mean temperature."""
    yield "range", 1.3 * np.sqrt(weather.temperature_range) - 4
    yield "warmth", (weather["tmax"] + weather["tmin"]) / 20 - 1.5


def _precipitation(weather: Weather) -> Features:
    yield "rain", np.log(weather["precipitation"] + 0.5)


def _humidity(weather: Weather) -> Features:
    yield "humidity", (weather["humidity"] - 70) / 15


def _cloud(weather: Weather) -> Features:
    cover = weather["cloud"]
    yield "cloud", 3 * cover - 1.5
    yield "overcast", 2 * cover * cover * cover


def _daily_temperature(weather: Weather) -> Features:
    """Yield today's temperatures, and how they compare with the days around.

    A range says little until it is set against what is usual for the place and the season. In the
    names, "level" and "spread" are the mean and the standard deviation over 31 days, "anomaly" is
    today less the level, and "unrest" is the mean absolute change from one day to the next.
    """
    yield from _temperature(weather)
    known = weather.known["temperature"]
    span = weather.range_window
    spread = span.spread(0.5)
    yield "range_level", 1.6 * np.sqrt(abs(span.level)) - 5
    yield "range_spread", spread - 2.5
    yield "range_anomaly", (span.today - span.level) / spread
    yield "range_ratio", 3 * (span.today + 1) / (span.level + 1) - 3
    yield "range_unrest", 4 * span.mean(abs(span.change(-1)) * span.has(0)) / spread - 4
    yield "temperature_gaps", span.gaps
    yield "no_day_before", 1 - span.has(-1)
    yield "no_day_after", 1 - span.has(+1)
    for name in ("tmax", "tmin"):
        extreme = Window(weather[name], known)
        # Where air masses come and go, a change of temperature says less about the sky.
        unrest = extreme.mean(abs(extreme.change(-1)) * extreme.has(0))
        scale = 2 / (unrest + 3)
        yield f"{name}_unrest", unrest - 2
        yield f"{name}_anomaly", (extreme.today - extreme.level) * scale
        for days in (-2, -1, +1, +2):
            yield f"{name}{days:+d}", extreme.change(days) * scale
    # Whether wide ranges come with cold nights, as under a clear sky, or with warm days alone.
    covariance = span.mean(extreme.today * span.today) - extreme.level * span.level
    yield "night_slope", 2 * covariance / (spread * spread) + 1


def _daily_precipitation(weather: Weather) -> Features:
    """Yield the rain's amount and whether it fell: today, a day to each side, and over 31 days."""
    rain = weather["precipitation"]
    # Gauges differ in the least that they report, so a day turns wet by degrees.
    for name, values in {"rain": 0.7 * np.log(1 + rain), "wet": 2 * rain / (rain + 0.5)}.items():
        window = Window(values, weather.known["precipitation"])
        yield name, window.today
        yield f"{name}-1", window.change(-1)
        yield f"{name}+1", window.change(+1)
        yield f"{name}_level", 2 * window.level - 1
    yield "rain_gaps", window.gaps


def _daily_humidity(weather: Weather) -> Features:
    """Yield today's humidity, its change a day to each side, and how it compares with 31 days."""
    window = Window((weather["humidity"] - 70) / 15, weather.known["humidity"])
    spread = window.spread(0.1)
    yield "humidity", window.today
    yield "humidity-1", window.change(-1)
    yield "humidity+1", window.change(+1)
    yield "humidity_level", window.level
    yield "humidity_spread", 3 * spread - 2
    yield "humidity_anomaly", (window.today - window.level) / spread
    yield "humidity_gaps", window.gaps


def _sunshine(weather: Weather) -> Features:
    """Yield the sunshine fraction, its root and its square."""
    fraction = weather["sunshine_fraction"]
    yield "sunshine", 2 * fraction - 1
    yield "sunshine_root", 2 * np.sqrt(fraction) - 1
    yield "sunshine_square", 2 * fraction * fraction - 1


def _in_shade(group: Callable[[Weather], Features]) -> Callable[[Weather], Features]:
    """Make the group of an input that is used beside sunshine: its first feature times the shade.

    Given the sunshine, another input only tells how thick the cloud was while the sun was hidden.
    """

    def features(weather: Weather) -> Features:
        name, first = next(group(weather))
        yield f"shade_with_{name}", weather.shade
        yield f"{name}_in_shade", first * weather.shade

    return features


#: The features of a step with sunshine. They are few, because a flexible model would learn the
#: habits of each country's recorders.
SUNSHINE: Groups = {
    "sunshine": _sunshine,
    "temperature": _in_shade(_temperature),
    "precipitation": _in_shade(_precipitation),
    "humidity": _in_shade(_humidity),
    "cloud": _in_shade(_cloud),
}

#: The features of a month without sunshine. None of them looks at another step.
MONTHLY: Groups = {
    "sun": _sun,
    "elevation": _elevation,
    "temperature": _temperature,
    "precipitation": _precipitation,
    "humidity": _humidity,
    "cloud": _cloud,
}

#: The features of a day without sunshine.
DAILY: Groups = {
    **MONTHLY,
    "temperature": _daily_temperature,
    "precipitation": _daily_precipitation,
    "humidity": _daily_humidity,
}


def evaluate(groups: Groups, weather: Weather) -> Iterator[tuple[str, str, np.ndarray]]:
    """Yield the group, name and values of each feature that the weather has, with 0 if missing.

    A group starts with a feature that is 1 wherever its input is known.
    """
    for group, features in groups.items():
        if group == "sun" or group in weather.known:
            known = weather.known.get(group, np.ones(1, bool))
            present = np.ones(1, np.float32) if known.all() else known.astype(np.float32)
            yield group, f"has_{group}", present
            for name, values in features(weather):
                yield group, name, values if present.size == 1 else values * present
