"""The CF attributes of the variables that the bundled datasets share."""

from xsolar.inputs.names.roles import RADIATION_FLUX
from xsolar.numerics.metrics import RADIATION_UNITS


def described(
    long_name: str, units: str, standard_name: str = "", over: str = ""
) -> dict[str, str]:
    """A variable's attributes. ``over`` is its cell method over time."""
    attrs = {
        "long_name": long_name,
        "units": units,
        "standard_name": standard_name,
        "cell_methods": over and f"time: {over}",
    }
    return {name: value for name, value in attrs.items() if value}


WEATHER = {
    "rsds": described("global radiation", RADIATION_UNITS, RADIATION_FLUX),
    "sund": described("sunshine duration", "h", "duration_of_sunshine"),
    "tasmax": described("maximum air temperature", "degC", "air_temperature", "maximum"),
    "tasmin": described("minimum air temperature", "degC", "air_temperature", "minimum"),
    "tas": described("mean air temperature", "degC", "air_temperature"),
    "tsl": described("soil temperature", "degC", "soil_temperature"),
    "hurs": described("mean relative humidity", "%", "relative_humidity"),
    "hursmax": described("maximum relative humidity", "%", "relative_humidity", "maximum"),
    "clt": described("cloud cover", "1", "cloud_area_fraction"),
    "pr": described("precipitation", "mm d-1", "lwe_precipitation_rate"),
}
