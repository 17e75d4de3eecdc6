"""95% intervals from resampled fleets.

A percentile interval is too narrow for a few assets. So the resamples give only a standard error, which
is scaled by n/(n - 1) and takes Student's t. A log that happens to hold few failures where it matters
also shows too little spread, so a cost's variance gets that of two failures more.
"""

from math import exp, log, log1p, sqrt

import numpy as np
from scipy.special import stdtrit

from policies.arrays import Floats
from policies.settings import Cost
from simulators.backtest.history.estimate import Totals
from simulators.backtest.history.rules import FAILURES, JOBS, LENGTH
from simulators.backtest.result import Interval

_UNSEEN_FAILURES = 2
_NONE_SEEN = 3.69  # The upper 97.5% limit of a Poisson mean, given a count of zero.
_WIDEST = 10.0  # On the log scale: keeps an interval finite.


class Rates:
    def __init__(self, totals: Totals, cost: Cost, replaced: bool) -> None:
        self._totals, self._cost, self._replaced = totals, cost, replaced
        self._inflation = totals.assets / (totals.assets - 1)
        freedom = 1 / (1 / (totals.assets - 1) + 1 / (len(totals.resampled) - 1))
        self._t = float(stdtrit(max(freedom, 1), 0.975))

    def cost(self, row: int) -> tuple[float, Interval]:
        rate, logs = self._cost_rate(row)
        factor = self._factor(logs - log(rate), self._one_failure(row))
        return rate, (rate / factor, rate * factor)

    def saving(self, row: int, against: int) -> tuple[float, Interval]:
        if np.allclose(self._totals.resampled[:, row], self._totals.resampled[:, against], 1e-9, 0):
            return 0.0, (0.0, 0.0)  # Under minimal repair, a threshold is an age.
        (rate, logs), (other, other_logs) = self._cost_rate(row), self._cost_rate(against)
        ratio = rate / other
        factor = self._factor(logs - other_logs - log(ratio), max(map(self._one_failure, (row, against))))
        return 1 - ratio, (1 - ratio * factor, 1 - ratio / factor)

    def count(self, row: int, kind: int) -> tuple[float, Interval]:
        """Failures or jobs per unit of the meter. The square root steadies the variance of small counts."""
        found, resampled = self._totals.found[row], self._totals.resampled[:, row]
        rate = float(found[kind] / found[LENGTH])
        spread = float(np.sqrt(resampled[:, kind] / resampled[:, LENGTH]).std(ddof=1))
        reach = self._t * sqrt(self._inflation) * spread
        high = (sqrt(rate) + reach) ** 2
        if kind == FAILURES:
            high = max(high, rate + _NONE_SEEN / float(found[LENGTH]))
        return rate, (min(max(sqrt(rate) - reach, 0.0) ** 2, rate), max(high, rate))

    def availability(self, row: int, downtime: tuple[float, float]) -> tuple[float, Interval]:
        """The share of time spent running, where each job and failure adds its hours of standstill."""
        if not max(downtime):
            return 1.0, (1.0, 1.0)
        planned, failure = (max(hours, 1e-9 * max(downtime)) for hours in downtime)
        stopped = Rates(self._totals, Cost(preventive=planned, failure=failure), self._replaced)
        rate, (low, high) = stopped.cost(row)
        return 1 / (1 + rate), (1 / (1 + high), 1 / (1 + low))

    def _spent(self, totals: Floats) -> Floats:
        return totals[..., FAILURES] * self._cost.failure + totals[..., JOBS] * self._cost.preventive

    def _cost_rate(self, row: int) -> tuple[float, Floats]:
        """The rate, and its logarithm in each resample. One with no cost at all counts half a failure."""
        found, resampled = self._totals.found[row], self._totals.resampled[:, row]
        least = min(self._cost.failure, self._cost.preventive) / 2
        logs = np.log(np.maximum(self._spent(resampled), least) / resampled[:, LENGTH])
        return max(float(self._spent(found)), 1e-12 * least) / float(found[LENGTH]), logs

    def _one_failure(self, row: int) -> float:
        """What one more failure would add to the logarithm of the cost."""
        found, cost = self._totals.found[row], self._cost
        if self._replaced and not found[JOBS]:  # Every life ends in a failure already.
            return 0.0
        step = abs(cost.failure - cost.preventive) if self._replaced else cost.failure
        return log1p(step / max(float(self._spent(found)), 1e-12))

    def _factor(self, errors: Floats, one_failure: float) -> float:
        """`errors` are about the estimate, not their own mean, so that a lopsided doubt counts in full."""
        variance = self._inflation * float(np.mean(errors**2))
        return exp(min(sqrt(self._t**2 * variance + 1.96**2 * _UNSEEN_FAILURES * one_failure**2), _WIDEST))
