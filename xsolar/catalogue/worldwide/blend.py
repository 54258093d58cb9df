"""Blend the worldwide estimate with a background: the radiation of a satellite or a reanalysis.

There are two parts. The *level* is a factor for each calendar month, which moves the estimate's
mean towards the background's. It applies to all years, so nothing jumps where the background ends.
The *days* are a weighted mean of the two series, once both are at that level.

No measurement is used. The weight follows from how the two series compare at each cell, by the
`Constants` that training/background.py fits.

Arrays are over (cell, step) unless said otherwise, with the steps in rising order, and hold whole
records. Radiation is in MJ m-2 d-1.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from xsolar.catalogue.worldwide import trained_model
from xsolar.catalogue.worldwide.trained_model import ClearnessEstimate
from xsolar.catalogue.worldwide.weather import BITS
from xsolar.numerics.nanops import zero_outside


class Constants(NamedTuple):
    """What was learnt at stations that have both a pyranometer and a background."""

    #: The logit of the background's weight is this intercept, plus the next three times their
    #: signs in `_Agreement`.
    intercept: float
    sunshine: float
    uncertainty: float
    dull_days: float
    #: Both series are too smooth. At equal weights, departures from the mean grow by this share.
    gain: float
    #: The factor on the width of the interval.
    width: float


RELEASED = Constants(4.08, -0.98, 1.85, 2.01, 0.08, 0.8)

#: The weights of a climatology in the mean of the year and in the course of its months: beside
#: sunshine, beside temperatures, and beside other inputs. They are near the best in the regions of
#: training, each left out in turn. A coarse cell knows a station's seasons less well than its mean.
_YEAR_WEIGHTS, _SEASON_WEIGHTS = (0.3, 0.6, 0.65), (0.15, 0.25, 0.55)

#: A climatology raises the mean by at most this share. One that is far above the estimate is often
#: that of the sea around a cloudy island, or of the lowland around a mountain.
_MOST_RAISE = 0.08

#: The weight of a background's single months, without and with sunshine.
_MONTH_WEIGHTS = (0.7, 0.5)

#: The interval of a monthly mean is narrower by this share of that weight.
_MONTH_NARROWING = 0.4

#: Weather blurs the comparison of a record with a climatology. So many days halve the weight.
_DAYS_OF_WEATHER = 40

#: With so many days, a calendar month or a single month can be compared with the background.
_DAYS_OF_A_MONTH = 20

#: The weight is at most this, times the estimate's expected variance over the variance of the two
#: series' difference. Any greater difference must be the background's own error.
_MOST_EXPLAINED = 1.3

#: Below this correlation the background's days are other days, as beside a climate model's.
_LEAST_CORRELATION = 0.25

#: The distance of the score to its 5 and 95 % quantiles, for a background alone: days, and months.
_ALONE_DISTANCES = (0.31, 0.17)

#: The bounds of the ratio of the two series' means, which near polar night means little.
_RATIOS = (0.2, 5)


class Background(NamedTuple):
    """A background on the steps of an estimate. Each array is NaN where it has no value."""

    #: The value of the step itself.
    step: np.ndarray
    #: The clearness of the step's month, and that of its calendar month over all years, times H0.
    month: np.ndarray
    level: np.ndarray
    #: Over (cell, 1): the weight that the user has set, or NaN.
    weight: np.ndarray


class Calendar:
    """Sums over months, given each step's ``month`` from 1 to 12 and its number of ``days``."""

    def __init__(self, month: np.ndarray, days: np.ndarray) -> None:
        self.days, self._month = days, month - 1
        is_first = np.diff(month, prepend=0) != 0
        self._starts, self._run = np.flatnonzero(is_first), np.cumsum(is_first) - 1

    def _sum_runs(self, values: np.ndarray | float, mask: np.ndarray) -> np.ndarray:
        return np.add.reduceat(np.where(mask, values * self.days, 0.0), self._starts, axis=1)

    def over_month(self, values: np.ndarray | float, mask: np.ndarray) -> np.ndarray:
        """Return for each step the sum over the marked days of its own month."""
        return self._sum_runs(values, mask)[:, self._run]

    def sums(self, values: np.ndarray | float, mask: np.ndarray) -> np.ndarray:
        """Return the sums over the marked days, over (cell, calendar month)."""
        runs, month = self._sum_runs(values, mask), self._month[self._starts]
        return np.stack([runs[:, month == i].sum(1) for i in range(12)], axis=1)

    def expand(self, table: np.ndarray) -> np.ndarray:
        """Give each step its value from a table over (cell, calendar month)."""
        return table[:, self._month]


def _divide(above: np.ndarray, below: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    """Return the quotient, or ``otherwise`` where the divisor is not positive."""
    is_positive = below > 0
    return np.where(is_positive, above / np.where(is_positive, below, 1), otherwise)


def _mean(values: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Return the mean of the marked steps over (cell, 1), or 0 if there are none."""
    return zero_outside(mask, values).sum(1, keepdims=True) / mask.sum(1, keepdims=True).clip(1)


def _ratios(above: np.ndarray, below: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From two tables of sums by calendar month, return the year's ratio and each month's."""
    year = _divide(above.sum(1, keepdims=True), below.sum(1, keepdims=True), 1)
    return year.clip(*_RATIOS), _divide(above, below, year).clip(*_RATIOS)


class _Agreement(NamedTuple):
    """How the two series compare on some steps. All but the mask are over (cell, 1)."""

    steps: np.ndarray
    #: 1 if these are the steps with sunshine, and 0 if they are those without.
    sunshine: int
    #: The logarithm of the estimate's expected error, as a share of its mean.
    uncertainty: np.ndarray
    #: The logarithm of how far the background falls on dull days, over how far the estimate does.
    #: A satellite sees those days, and a reanalysis misses many of them.
    dull_days: np.ndarray
    #: The rms difference between the two, over the estimate's expected error.
    difference: np.ndarray
    #: From 0 if the two series have nothing in common, to 1.
    is_same_weather: np.ndarray


class Blend:
    """An estimate and a background, compared. `result` blends them.

    Parameters
    ----------
    estimate
        The worldwide estimate on all steps.
    h0
        The extraterrestrial radiation, in the estimate's shape.
    background
        Its arrays must broadcast to that shape.
    calendar
        The months of the steps.
    """

    def __init__(
        self,
        estimate: ClearnessEstimate,
        h0: np.ndarray,
        background: Background,
        calendar: Calendar,
    ) -> None:
        self._estimate, self._h0, self._background = estimate, h0, background
        self._calendar, self._daily = calendar, calendar.days.max() == 1
        self._weather = estimate.clearness.astype(float) * h0
        self._known = self._weather > 0
        self._sunny = estimate.input_set & BITS["sunshine"] > 0
        self._has_step = (background.step > 0) & (h0 > 0)
        self._product = np.where(self._has_step, background.step, self._from_months())
        self._paired = self._known & (self._product > 0)
        sums = (calendar.sums(x, self._paired) for x in (self._product, self._weather))
        #: The background over the estimate where both are known: for the year, and by month.
        self._year_ratio, self._ratio = _ratios(*sums)
        #: The background at the estimate's level.
        self._levelled = self._product / calendar.expand(self._ratio)

    def _from_months(self) -> np.ndarray:
        """Return the estimate scaled to each of the background's single months, or else NaN."""
        month, over_month = self._background.month, self._calendar.over_month
        if not (both := self._known & (month > 0)).any():
            return np.full((1, 1), np.nan)
        ratio = _divide(over_month(month, both), over_month(self._weather, both), np.nan)
        return np.where(
            both & (over_month(1, both) >= _DAYS_OF_A_MONTH), self._weather * ratio, np.nan
        )

    @cached_property
    def _usual(self) -> np.ndarray:
        """H0 times the estimate's clearness in each calendar month, on the paired steps."""
        sums = (self._calendar.sums(x, self._paired) for x in (self._weather, self._h0))
        return self._h0 * self._calendar.expand(_divide(next(sums), next(sums), 0))

    @cached_property
    def _agreements(self) -> list[_Agreement]:
        """Compare the background's days with the estimate's: without sunshine, and with it."""
        if not (self._daily and (days := self._paired & self._has_step).any()):
            return []
        lower, upper = self._estimate.interval(0.9)
        variance = ((upper - lower).astype(float) * self._h0 / (2 * 1.645)) ** 2
        weather, product = self._weather - self._usual, self._levelled - self._usual
        falls = [np.maximum(-_divide(x, self._h0, 0), 0) for x in (product, weather)]
        months = (self._calendar.sums(1, days) > 0).sum(1, keepdims=True)
        agreements = []
        for sunshine in (0, 1):
            if not (steps := days & (self._sunny == sunshine)).any():
                continue
            # A few days tell little, so each sign starts from the value that says nothing.
            count = (steps.sum(1, keepdims=True) - months).clip(0)
            trust = count / (count + _DAYS_OF_A_MONTH)
            error = np.sqrt(_mean(variance, steps))
            depths = [_mean(fall * fall * fall, steps) for fall in falls]
            spreads = np.sqrt(_mean(weather**2, steps) * _mean(product**2, steps))
            correlation = _divide(_mean(weather * product, steps), spreads, 0)
            difference = _divide(np.sqrt(_mean((product - weather) ** 2, steps)), error, 1)
            correlation = np.where(trust > 0.5, correlation, 1)
            agreements.append(
                _Agreement(
                    steps,
                    sunshine,
                    np.log(_divide(error, _mean(self._weather, steps), 1).clip(0.08, 0.4)),
                    trust * np.log(_divide(depths[0], depths[1], 1).clip(0.3, 3)) / 3,
                    1 + trust * (difference - 1),
                    (correlation / _LEAST_CORRELATION).clip(0, 1),
                )
            )
        return agreements

    def _weights(self, constants: Constants) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the background's weight in the level and in the days, and the interval's factor.

        The first is over (cell, 1). The others mean something only on the paired steps.
        """
        given = self._background.weight
        in_level = np.where(self._sunny, *_MONTH_WEIGHTS[::-1])
        in_days = np.where(np.isnan(given), in_level, given)
        width = np.where(self._paired & (not self._daily), 1 - _MONTH_NARROWING * in_days, 1)
        for signs in self._agreements:
            logit = (
                constants.intercept
                + constants.sunshine * signs.sunshine
                + constants.uncertainty * signs.uncertainty
                + constants.dull_days * signs.dull_days
            )
            weight = 1 / (1 + np.exp(-logit))
            in_level = np.where(signs.steps, weight, in_level)
            weight = np.minimum(weight, _MOST_EXPLAINED / signs.difference**2)
            weight = np.fmin(weight * signs.is_same_weather, given)
            blended = constants.width * np.sqrt(signs.difference.clip(0.5, 1.2))
            # The less weight the background has, the more the estimate keeps its own interval.
            blended = 1 + (blended - 1) * np.minimum(4 * weight, 1)
            in_days = np.where(signs.steps, weight, in_days)
            width = np.where(signs.steps, blended, width)
        return np.where(np.isnan(given), _mean(in_level, self._paired), given), in_days, width

    @cached_property
    def _climatology(self) -> tuple[np.ndarray, np.ndarray]:
        """Over (cell, calendar month): the factor that the level alone gives, and its days."""
        level, given = self._background.level, self._background.weight
        both = self._known & (level > 0)
        days, *sums = (self._calendar.sums(x, both) for x in (1, level, self._weather))
        year, months = _ratios(*sums)
        has_temperature = self._estimate.input_set & BITS["temperature"] > 0
        kind = np.select([self._sunny, has_temperature], [0, 1], 2)
        learnt = (_mean(np.take(table, kind), both) for table in (_YEAR_WEIGHTS, _SEASON_WEIGHTS))
        in_year, in_season = (np.where(np.isnan(given), weight, given) for weight in learnt)

        def for_so_few(weight: np.ndarray, days: np.ndarray) -> np.ndarray:
            return _divide(weight * days, days + _DAYS_OF_WEATHER * (1 - weight), 0)

        change = for_so_few(in_year, days.sum(1, keepdims=True)) * (year - 1)
        limited = _MOST_RAISE * np.tanh(change / _MOST_RAISE)
        change = np.where(np.isnan(given) & (change > 0), limited, change)
        in_season = for_so_few(in_season, days) * np.minimum(days / _DAYS_OF_A_MONTH, 1)
        return (1 + change) * (1 + in_season * (months / year - 1)), days

    def _level_factor(self, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each step's factor to the blend's level, and whether the background set it.

        Where a calendar month has paired days it comes from those, since their weather cancels.
        Failing that it comes from the climatology, or else from the other months' pairs.
        """
        pairs, known = (self._calendar.sums(1, mask) for mask in (self._paired, self._known))
        climatology, days = self._climatology
        unpaired = np.where(days > 0, climatology, 1 + weight * (self._year_ratio - 1))
        share = _divide(pairs, np.minimum(known, _DAYS_OF_A_MONTH), 0).clip(max=1)
        factor = unpaired + share * (1 + weight * (self._ratio - 1) - unpaired)
        is_set = ((days > 0) | pairs.any(1, keepdims=True)) & (self._background.weight != 0)
        return self._calendar.expand(factor), self._calendar.expand(is_set)

    def result(self, constants: Constants = RELEASED) -> tuple[ClearnessEstimate, np.ndarray]:
        """Return the blended estimate, and a mask of the steps that the background had a part in.

        A step that has a background but no weather gets the background, at the blend's level.
        """
        in_level, in_days, width = self._weights(constants)
        factor, is_set = self._level_factor(in_level)
        mixed = self._weather + in_days * (self._levelled - self._weather)
        mixed += (
            constants.gain
            * 4
            * in_days
            * (1 - in_days)
            * self._has_step
            * self._daily
            * (mixed - self._usual)
        )
        alone = self._has_step & ~self._known & (self._background.weight != 0)
        radiation = np.select([self._paired, alone], [mixed, self._levelled], self._weather)
        used = alone | (is_set & self._known)

        estimate = self._estimate
        outputs = estimate.outputs.astype(float)
        outputs[0] = np.where(
            used, trained_model.score(_divide(radiation * factor, self._h0, 0)), outputs[0]
        )
        outputs[1:] += np.log(np.nan_to_num(estimate.errors.widening, nan=1))[estimate.input_set]
        # The weather's errors are lopsided, and the background's are not.
        outputs[1:] += self._has_step * self._paired * in_days * (outputs[1:].mean(0) - outputs[1:])
        outputs[1:] += np.log(width)
        outputs[1:, alone] = np.log(_ALONE_DISTANCES[0 if self._daily else 1])
        errors = estimate.errors._replace(widening=np.ones_like(estimate.errors.widening))
        return ClearnessEstimate(estimate.input_set, outputs, errors), used
