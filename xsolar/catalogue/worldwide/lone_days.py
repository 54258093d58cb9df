"""The correction of days that have hardly any other day around them.

The network for days without sunshine judges a range of temperature against the usual one of the
31 days around. A lone day is its own usual, so the network takes its weather for the climate. FAO's
rule, K = 0.16 √(tmax − tmin), needs no other day, and is then the better one.
"""

import numpy as np

from xsolar.catalogue.worldwide import trained_model
from xsolar.catalogue.worldwide.trained_model import ClearnessEstimate
from xsolar.catalogue.worldwide.weather import BITS, Weather

#: The share of FAO's rule in the estimate, for one and for two days in the window: from
#: temperatures alone, and with another input. From three days on the network is the better.
_SHARES = np.array([[1, 0.5], [0.4, 0]], np.float32)

#: How much wider the interval of one and of two days is than the network says.
_WIDENING = np.array([1.25, 1.12], np.float32)

#: FAO's coefficient, and its clearness under a clear sky.
_FAO_COEFFICIENT, _CLEAR_SKY = 0.16, 0.75


def correct(estimate: ClearnessEstimate, weather: Weather) -> None:
    """Move the estimates of lone days towards FAO's rule, and widen their intervals, in place."""
    if "temperature" not in weather.known:
        return
    window = weather.range_window
    is_lone = (window.count <= len(_WIDENING)) & weather.known["temperature"]
    if not is_lone.any():
        return
    is_lone &= (estimate.input_set > 0) & (estimate.input_set & BITS["sunshine"] == 0)
    others = window.count[is_lone].astype(int) - 1
    has_other_input = estimate.input_set[is_lone] != BITS["temperature"]
    share = _SHARES[has_other_input.astype(int), others]
    fao = np.minimum(_FAO_COEFFICIENT * np.sqrt(window.today[is_lone]), _CLEAR_SKY)
    network = trained_model.clearness(estimate.outputs[0, is_lone])
    estimate.outputs[0, is_lone] = trained_model.score(network + share * (fao - network))
    estimate.outputs[1:, is_lone] += np.log(_WIDENING[others])
