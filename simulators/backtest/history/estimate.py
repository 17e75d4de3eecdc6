"""Cross-fitted totals of every policy, and their intervals from resampled fleets."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import exp, log, log1p, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from policies.arrays import Floats, Indices
from policies.backtesting.failures import (
    FAILURES,
    JOBS,
    LENGTH,
    NEVER,
    SEEN,
    FailureLog,
    FittedRules,
    Learner,
)
from policies.fitting import SPARE_WAIT, CannotFit, Life
from policies.settings import Cost
from simulators.backtest.result import ACTUAL, Bounded

FOLDS = 5
_FOLD_PATHS = 4000
_RESAMPLE_PATHS = 600
_UNSEEN_FAILURES = 2
_NONE_SEEN = 3.69  # The upper 97.5% limit of a Poisson mean, given a count of zero.
_WIDEST = 10.0  # On the log scale: keeps an interval finite.


class FleetTotals(NamedTuple):
    """Sums over the fleet, by policy and row. The last policy is what the site did."""

    log: FailureLog
    learner: Learner
    names: list[str]
    found: Floats
    resampled: Floats
    """With one more axis, the first."""
    assets: int
    folds: list[FittedRules]


def cross_fit(
    log: FailureLog, learner: Learner, resamples: int, seed: int, progress: Callable[[], None]
) -> FleetTotals:
    lives, random = log.lives, np.random.default_rng(seed)
    owner = np.unique([life.asset for life in lives], return_inverse=True)[1]
    assets, whole = int(owner.max()) + 1, learner.whole
    names, rules = list(whole.rules), list(whole.rules.values())
    by_life, weights = np.zeros((len(names), 4, len(lives))), np.zeros((len(names), 1, len(lives)))
    fold_of, folds = _deal(lives, owner, random)[owner], []
    for fold in range(fold_of.max() + 1):
        held = fold_of == fold
        folds.append(fit := learner.learn(_picked(lives, np.flatnonzero(~held))))
        # A policy that sets no limit on the whole log is running to failure, whatever a fold finds.
        own = [NEVER if whole.rules[name] == NEVER else fit.rules[name] for name in names]
        cycles = learner.cycles(
            _picked(lives, np.flatnonzero(held)), _FOLD_PATHS, int(random.integers(2**31))
        )
        by_life[..., held] = cycles.totals(fit.model, own)
        weights[:, 0, held] = [cycles.weights(fit.model, rule) for rule in own]
        progress()
    weights /= weights.mean(axis=-1, keepdims=True)
    by_life = np.concatenate((by_life * weights, _actual(lives)[None]))

    cycles = learner.cycles(lives, _RESAMPLE_PATHS, int(random.integers(2**31)))
    fitted = cycles.totals(whole.model, rules) * weights
    resampled = np.empty((resamples, *by_life.shape[:2]))
    for totals in resampled:
        counts = random.multinomial(assets, np.full(assets, 1 / assets))[owner]
        totals[:] = by_life @ counts
        try:
            model = learner.refit(_picked(lives, np.repeat(np.arange(len(lives)), counts)), random)
        except CannotFit:  # No failure was drawn.
            model = whole.model
        # What the model fills in moves with the refit. The small term keeps an empty row as it is.
        moved = (cycles.totals(model, rules) * weights) @ counts
        totals[:-1] *= (moved + 1e-3) / (fitted @ counts + 1e-3)
        progress()
    return FleetTotals(log, learner, [*names, ACTUAL], by_life.sum(axis=-1), resampled, assets, folds)


def _deal(lives: Sequence[Life], owner: Indices, random: np.random.Generator) -> Indices:
    """Each asset's fold. Those with failures are dealt first, so that every fit has some."""
    failures = np.bincount(owner, [sum(age > life.entry for age in life.failures) for life in lives])
    order = np.lexsort((random.random(len(failures)), failures == 0))
    return np.asarray(np.argsort(order) % FOLDS)


def _picked(lives: Sequence[Life], places: Indices) -> list[Life]:
    return [lives[place] for place in places.tolist()]


def overhauled(life: Life) -> bool:
    """Whether a planned job ended it. A replacement on the heels of a failure is that failure's."""
    return life.ended_by == "replace" and not (life.failures and life.end <= SPARE_WAIT * life.failures[-1])


def _actual(lives: Sequence[Life]) -> Floats:
    by_life = np.empty((4, len(lives)))
    by_life[FAILURES] = [len(life.failures) for life in lives]
    by_life[JOBS] = [overhauled(life) for life in lives]
    # Where a failure ends a life, the wait for its spare looks like a short life with a planned end.
    for place, (last, life) in enumerate(pairwise(lives), 1):
        failed = last.asset == life.asset and last.ended_by == "replace" and last.end in last.failures
        if failed and last.end + life.end <= SPARE_WAIT * last.end:
            by_life[JOBS, place] = 0
    by_life[LENGTH] = by_life[SEEN] = [life.end - life.entry for life in lives]
    return by_life


class ResampledRates:
    """A percentile interval is too narrow for a few assets. So the resamples give only a standard error,
    which is scaled by n/(n - 1) and takes Student's t. A log that happens to hold few failures where it
    matters also shows too little spread, so a cost's variance gets that of two failures more.
    """

    def __init__(self, totals: FleetTotals, cost: Cost) -> None:
        self._totals, self._cost, self._replaced = totals, cost, totals.log.replaced
        self._inflation = totals.assets / (totals.assets - 1)
        freedom = 1 / (1 / (totals.assets - 1) + 1 / (len(totals.resampled) - 1))
        self._t = float(stdtrit(max(freedom, 1), 0.975))

    def cost(self, row: int) -> Bounded:
        rate, logs = self._cost_rate(row)
        factor = self._factor(logs - log(rate), self._one_failure(row))
        return rate, (rate / factor, rate * factor)

    def saving(self, row: int, against: int) -> Bounded:
        if np.allclose(self._totals.resampled[:, row], self._totals.resampled[:, against], 1e-9, 0):
            return 0.0, (0.0, 0.0)  # Under minimal repair, a threshold is an age.
        (rate, logs), (other, other_logs) = self._cost_rate(row), self._cost_rate(against)
        ratio = rate / other
        factor = self._factor(logs - other_logs - log(ratio), max(map(self._one_failure, (row, against))))
        return 1 - ratio, (1 - ratio * factor, 1 - ratio / factor)

    def count(self, row: int, kind: int) -> Bounded:
        """Failures or jobs per unit of the meter. The square root steadies the variance of small counts."""
        found, resampled = self._totals.found[row], self._totals.resampled[:, row]
        rate = float(found[kind] / found[LENGTH])
        spread = float(np.sqrt(resampled[:, kind] / resampled[:, LENGTH]).std(ddof=1))
        reach = self._t * sqrt(self._inflation) * spread
        high = (sqrt(rate) + reach) ** 2
        if kind == FAILURES:
            high = max(high, rate + _NONE_SEEN / float(found[LENGTH]))
        return rate, (min(max(sqrt(rate) - reach, 0.0) ** 2, rate), max(high, rate))

    def stopped(self, row: int, downtime: tuple[float, float]) -> Bounded:
        """Hours of standstill per unit of the meter, given those of a job and of a failure."""
        if not max(downtime):
            return 0.0, (0.0, 0.0)
        planned, failure = (max(hours, 1e-9 * max(downtime)) for hours in downtime)
        return ResampledRates(self._totals, Cost(preventive=planned, failure=failure)).cost(row)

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
