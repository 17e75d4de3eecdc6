"""Three estimates of how much the second meter wears a part."""

from collections.abc import Callable, Sequence
from math import exp, log, sqrt
from typing import NamedTuple

import numpy as np

from policies.arrays import Floats
from policies.fitting import Life
from policies.roots import root
from policies.settings import Meter
from policies.two_scale.search import least

SHAPE_RANGE = (0.1, 50.0)
# The search is over the second meter's share of the wear. At 1 the weight would be infinite.
_MOST_SHARE = 0.999


class Estimate(NamedTuple):
    weight: float
    shape: float
    scale: float
    score: float
    """The log-likelihood, R² or coefficient of variation."""


class Sample:
    """Lives that each end in a failure or are censored. With no second meter, every ratio is 0."""

    def __init__(self, lives: Sequence[Life], second: Meter | None) -> None:
        self.ends = np.array([life.end for life in lives], float)
        self.entries = np.array([life.entry for life in lives], float)
        self.failed = np.array([bool(life.failures) for life in lives], bool)
        self.ratios = np.array([life.ratios[second] if second else 0.0 for life in lives], float)
        self.failures = int(self.failed.sum())
        self.mean_ratio = float(self.ratios.mean())
        self._late = np.flatnonzero(self.entries > 0)
        self._entry_logs = np.log(self.entries[self._late] / self.ends[self._late])

    def wear_share(self, weight: float) -> float:
        """What the second meter adds to an average life's equivalent age, as a share of it."""
        return weight * self.mean_ratio / (1 + weight * self.mean_ratio)

    def likelihood(self, weight: float | None = None) -> Estimate:
        """Of the first meter's reading at failure, so each density carries the factor 1 + weight·ratio."""
        if weight is None:
            weight = self._best(lambda weight: -self.likelihood(weight).score, 17)
        logs, count = np.log(self._ages(weight)), self.failures
        top = float(logs.max())
        logs -= top
        at_failures = float(logs[self.failed].sum())

        def exposure(shape: float) -> tuple[float, float]:
            """The summed hazard at unit scale, and its slope in the shape."""
            powers, entries = np.exp(shape * logs), logs[self._late] + self._entry_logs
            unseen = np.exp(shape * entries)
            total = max(float(powers.sum() - unseen.sum()), 1e-300)
            return total, float((powers * logs).sum() - (unseen * entries).sum())

        def descent(shape: float) -> float:
            total, slope = exposure(shape)
            return slope / total - 1 / shape - at_failures / count

        shape = root(descent, *SHAPE_RANGE)
        total = exposure(shape)[0]
        score = count * (log(shape * count / total) - 1) + shape * at_failures
        score -= float(np.log(self.ends[self.failed]).sum())
        return Estimate(weight, shape, exp(top + min(log(total / count) / shape, 200)), score)

    def shape_interval(self, found: Estimate) -> tuple[float, float]:
        """Of a likelihood's estimate: 95%, by Wald on the log scale, with the weight taken as known."""
        ends = np.log(self._ages(found.weight) / found.scale)
        logs = np.concatenate((ends, ends[self._late] + self._entry_logs))
        # Each life's hazard counts up to its end, less what lay before its record.
        hazards = np.exp(found.shape * logs) * np.where(np.arange(len(logs)) < len(ends), 1, -1)
        hazards /= max(float(hazards.sum()), 1e-300)
        spread = float(hazards @ (logs - hazards @ logs) ** 2)
        information = self.failures * max(1 + found.shape**2 * spread, 1e-6)
        factor = exp(min(1.959964 / sqrt(information), 20))
        return max(found.shape / factor, SHAPE_RANGE[0]), min(found.shape * factor, SHAPE_RANGE[1])

    def regression(self, weight: float | None = None) -> Estimate:
        """The straightest Weibull plot: Bernard's ranks, with Johnson's adjustment for censored lives."""
        if weight is None:
            grid = 201 if len(self.ends) <= 2000 else 17
            weight = self._best(lambda weight: -self.regression(weight).score, grid)
        ages, count = self._ages(weight), len(self.ends)
        order = np.lexsort((~self.failed, ages))
        failed = self.failed[order]
        at_risk = (count - np.arange(count))[failed]
        ranks = (count + 1) * (1 - np.cumprod(at_risk / (at_risk + 1)))
        x, y = np.log(ages[order][failed]), np.log(-np.log1p(-(ranks - 0.3) / (count + 0.4)))
        if x.var() < 1e-18:
            return Estimate(weight, SHAPE_RANGE[1], exp(x.mean()), 0.0)
        shape = float(((x - x.mean()) * y).mean() / x.var())
        scale = exp(min(x.mean() - y.mean() / shape, 200))
        return Estimate(weight, shape, scale, float(shape**2 * x.var() / y.var()))

    def least_variation(self) -> Estimate:
        """The weight that makes the failures' equivalent ages most alike, and the Weibull at that weight."""

        def variation(weight: float) -> float:
            ages = self._ages(weight)[self.failed]
            return float(ages.std(ddof=1) / ages.mean())

        weight = self._best(variation, 17)
        return self.likelihood(weight)._replace(score=variation(weight))

    def _ages(self, weight: float) -> Floats:
        ages: Floats = self.ends * (1 + weight * self.ratios)
        return ages

    def _best(self, loss: Callable[[float], float], grid: int) -> float:
        def weight(share: float) -> float:
            return float(share / (1 - share) / self.mean_ratio)

        def losses(shares: Floats) -> Floats:
            return np.array([loss(weight(share)) for share in shares])

        return weight(float(least(losses, 0, _MOST_SHARE, grid, rounds=6)[0]))
