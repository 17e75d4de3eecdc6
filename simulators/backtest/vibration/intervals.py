"""95% intervals from a bootstrap over assets, made to hold with as few as three.

The assets get random weights (Rubin's Bayesian bootstrap), the same for every policy. An interval spans two:

- the percentile interval, stretched as Student's t stretches a normal one;
- the one that results if one more life had gone badly, or well. For a count of failures this is the
  Clopper-Pearson interval, so no failures seen never reads as no risk.
"""

from collections.abc import Sequence
from math import sqrt

import numpy as np
from scipy.special import ndtri, stdtrit

from policies.arrays import Floats
from policies.backtesting.vibration import LifeTotals
from policies.settings import Cost
from simulators.backtest.result import Bounded, Interval

_SAMPLES = 4000
_TAIL = 0.025


class AssetBootstrap:
    def __init__(self, assets: Sequence[str], failures: int, seed: int) -> None:
        """`assets` names the asset of each life, and `failures` counts those that the model rests on."""
        names, self._asset_of = np.unique(assets, return_inverse=True)
        random, count = np.random.default_rng(abs(seed)), len(names)
        self._weights = random.standard_exponential((_SAMPLES, count))
        self._extra = random.standard_exponential(_SAMPLES)
        # A mean life fitted to n failures is off by up to 1 / √n, and so is the time that it fills in.
        self._model_error = np.expm1(random.standard_normal(_SAMPLES) / sqrt(failures))
        self._stretch = float(sqrt((count + 1) / (count - 1)) * stdtrit(count - 1, _TAIL) / ndtri(_TAIL))

    def rate(self, totals: LifeTotals, failure: float, job: float) -> Bounded:
        """Per unit of running time, if a failure and a planned job count for this much."""
        point = _rate(totals, failure, job)
        plain, *others = self._rates(totals, failure, job)
        return point, self._spanning(point, plain, others)

    def saving(self, totals: LifeTotals, against: LifeTotals, cost: Cost) -> Bounded:
        prices = cost.failure, cost.preventive
        ratio = _rate(totals, *prices) / _rate(against, *prices)
        (own, own_bad, own_good), (other, bad, good) = (self._rates(t, *prices) for t in (totals, against))
        low, high = self._spanning(ratio, own / other, [own_bad / good, own_good / bad])
        return 1 - ratio, (1 - high, 1 - low)

    def _rates(self, totals: LifeTotals, failure: float, job: float) -> tuple[Floats, Floats, Floats]:
        """Samples: as it was, with one more life that fails, and with one more that is replaced in time."""
        failures, jobs, running, modelled = (
            self._weights @ np.bincount(self._asset_of, values) for values in totals
        )
        total, running = failures * failure + jobs * job, running + modelled * self._model_error
        longer = running + self._extra * totals.running.mean()
        # A policy that never plans a job cannot be lucky.
        best = job if totals.jobs.any() else failure
        return (
            total / running,
            (total + self._extra * failure) / longer,
            (total + self._extra * best) / longer,
        )

    def _spanning(self, point: float, plain: Floats, others: Sequence[Floats]) -> Interval:
        ends = [point, *np.quantile(others, [_TAIL, 1 - _TAIL], axis=1).ravel()]
        if point > 0:
            ends += list(point * (np.quantile(plain, [_TAIL, 1 - _TAIL]) / point) ** self._stretch)
        return float(min(ends)), float(max(ends))


def _rate(totals: LifeTotals, failure: float, job: float) -> float:
    return float((totals.failures.sum() * failure + totals.jobs.sum() * job) / totals.running.sum())
