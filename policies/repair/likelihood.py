"""The log-likelihood of ARA and ARI, with `scale` at its closed-form best.

With n failures, intensities r at them and an integrated intensity A, all at scale 1, the best
scale is (A/n)^(1/shape) and the log-likelihood is Σ ln r - n·ln(A/n) - n.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import exp, inf, log
from typing import Literal, NamedTuple

import numpy as np

from policies.arrays import Floats
from policies.repair.exposure import Exposure

Memory = int | Literal["inf"]


class Point(NamedTuple):
    """The likelihood at one shape and theta, in shares of the span. Slopes are along shape."""

    loglik: float
    shape: float
    theta: float
    slope: float = inf
    curvature: float = 0.0
    log_scale: float = 0.0
    log_scale_slope: float = 0.0


class Likelihood(ABC):
    def __init__(self, exposure: Exposure, memory: Memory) -> None:
        self.exposure = exposure
        self.depth = exposure.longest if memory == "inf" else min(memory, exposure.longest)
        """How many repairs are remembered, at most."""
        self._same_life: dict[int, Floats] = {}

    @abstractmethod
    def at(self, theta: float) -> Callable[[float], Point]:
        """The likelihood as a function of shape. It is minus infinity where the model is infeasible."""

    def _reduction(self, values: Floats, theta: float) -> Floats:
        """(1 - theta)·Σ theta^j·value over the remembered repairs, for each stretch.

        The last axis of `values` holds a zero, then one value per repair. Doubling the lag sums
        a whole life in a logarithmic number of passes; one more takes off what is forgotten.
        """
        total = values
        if self.depth > 1 and 0 < theta < 1:
            total, lag = values.copy(), 1
            while lag < self.exposure.longest and theta**lag > 1e-17:
                total[..., 1 + lag :] += self._weights(lag, theta) * total[..., 1:-lag]
                lag *= 2
            if (lag := self.depth) < self.exposure.longest:
                total[..., 1 + lag :] -= self._weights(lag, theta) * total[..., 1:-lag]
        return (1 - theta) * total.take(self.exposure.latest, axis=-1)

    def _weights(self, lag: int, theta: float) -> Floats:
        if lag not in self._same_life:
            self._same_life[lag] = (self.exposure.rank[lag:] >= lag).astype(np.float64)
        return self._same_life[lag] * theta**lag

    def _point(self, shape: float, theta: float, logs: list[float], area: list[float]) -> Point:
        """`logs` is Σ ln(r/shape) and `area` is A, each with its first two derivatives."""
        if not area[0] > 1e-290:
            return Point(-inf, shape, theta)
        count = self.exposure.failures
        level, growth = log(area[0] / count), area[1] / area[0]
        return Point(
            loglik=logs[0] + count * (log(shape) - level - 1),
            shape=shape,
            theta=theta,
            slope=logs[1] + count * (1 / shape - growth),
            curvature=logs[2] - count * (shape**-2 + area[2] / area[0] - growth**2),
            log_scale=level / shape,
            log_scale_slope=(growth - level / shape) / shape,
        )


class AgeReduction(Likelihood):
    """ARA, and minimal repair at theta 1. For a given theta it is concave in shape."""

    def __init__(self, exposure: Exposure, memory: Memory) -> None:
        super().__init__(exposure, memory)
        self._repairs = np.concatenate(([0.0], exposure.repairs))

    def at(self, theta: float) -> Callable[[float], Point]:
        exposure = self.exposure
        removed = self._reduction(self._repairs, theta)
        start = exposure.start - removed
        stop = np.maximum(exposure.stop - removed, 1e-300)
        log_age = np.log(np.concatenate((stop, start[start > 0])))
        squares, stops = log_age * log_age, len(stop)
        at_failures = float(exposure.counts @ log_age[: len(exposure.counts)])

        def along_shape(shape: float) -> Point:
            hazard = shape * log_age
            np.exp(hazard, out=hazard)
            hazard[stops:] *= -1
            area = [float(hazard.sum()), float(hazard @ log_age), float(hazard @ squares)]
            return self._point(shape, theta, [(shape - 1) * at_failures, at_failures, 0.0], area)

        return along_shape


class _IntensityReduction(Likelihood):
    """ARI. Under shape 1 the intensity falls between repairs, and must not reach zero."""

    def __init__(self, exposure: Exposure, memory: Memory) -> None:
        super().__init__(exposure, memory)
        self._length = exposure.stop - exposure.start
        self._log_repairs = np.log(np.concatenate(([1.0], exposure.repairs)))
        self._log_stop = np.log(exposure.stop)

        # Within a life one stretch starts where the last one stopped, so most terms of the area cancel.
        begun = exposure.start[exposure.start > 0]
        ages, place = np.unique(np.concatenate((exposure.stop, begun)), return_inverse=True)
        signs = np.bincount(place, np.repeat([1.0, -1.0], [len(exposure.stop), len(begun)]))
        self._log_edges = np.log(ages[signs != 0])
        self._edge_terms = _powers(self._log_edges) * signs[signs != 0]

    def _area(self, shape: float, less: list[float]) -> list[float]:
        """`less` is what the repairs take off r/shape, integrated, with its first two derivatives."""
        whole = (self._edge_terms @ np.exp(shape * self._log_edges)).tolist()
        return [
            whole[0] - shape * less[0],
            whole[1] - shape * less[1] - less[0],
            whole[2] - shape * less[2] - 2 * less[1],
        ]


class _SeveralRepairs(_IntensityReduction):
    def __init__(self, exposure: Exposure, memory: Memory) -> None:
        super().__init__(exposure, memory)
        self._repair_terms, self._stop_terms = _powers(self._log_repairs), _powers(self._log_stop)
        self._repair_terms[:, 0] = 0

    def at(self, theta: float) -> Callable[[float], Point]:
        counts = self.exposure.counts

        def along_shape(shape: float) -> Point:
            removed = self._reduction(self._repair_terms * np.exp((shape - 1) * self._log_repairs), theta)
            rates = self._stop_terms * np.exp((shape - 1) * self._log_stop)
            rates -= removed
            if rates[0].min() <= 1e-290:
                return Point(-inf, shape, theta)
            rate = rates[0, : len(counts)]
            first, second = rates[1:, : len(counts)] / rate
            logs = [float(counts @ term) for term in (np.log(rate), first, second - first * first)]
            return self._point(shape, theta, logs, self._area(shape, (removed @ self._length).tolist()))

        return along_shape


class _LatestRepair(_IntensityReduction):
    """Memory 1, where a repair at age s leaves the share 1 - (1 - theta)·(s/t)^(shape - 1) of h(t)."""

    def __init__(self, exposure: Exposure) -> None:
        super().__init__(exposure, 1)
        (repaired,) = exposure.latest.nonzero()
        self._log_latest = self._log_repairs[exposure.latest[repaired]]
        self._latest_terms = _powers(self._log_latest) * self._length[repaired]
        lags = self._log_latest - self._log_stop[repaired]
        self._extreme_lags = float(lags.min()), float(lags.max())
        failed = repaired[: repaired.searchsorted(len(exposure.counts))]
        self._lags = lags[: len(failed)]
        self._lag_terms = _powers(self._lags) * exposure.counts[failed]
        self._at_failures = float(exposure.counts @ self._log_stop[: len(exposure.counts)])

    def at(self, theta: float) -> Callable[[float], Point]:
        counts, by_lag, by_square = self._lag_terms

        def along_shape(shape: float) -> Point:
            power = shape - 1
            if (1 - theta) * exp(min(max(power * lag for lag in self._extreme_lags), 700)) > 1 - 1e-15:
                return Point(-inf, shape, theta)
            taken = (1 - theta) * np.exp(power * self._lags)
            left = 1 - taken
            odds = taken / left
            logs = [
                power * self._at_failures + float(counts @ np.log(left)),
                self._at_failures - float(by_lag @ odds),
                -float(by_square @ (odds / left)),
            ]
            less = (1 - theta) * (self._latest_terms @ np.exp(power * self._log_latest))
            return self._point(shape, theta, logs, self._area(shape, less.tolist()))

        return along_shape


def likelihood_of(exposure: Exposure, repair: Literal["ara", "ari"], memory: Memory) -> Likelihood:
    if repair == "ara":
        return AgeReduction(exposure, memory)
    return _LatestRepair(exposure) if memory == 1 else _SeveralRepairs(exposure, memory)


def _powers(log_age: Floats) -> Floats:
    """The factors that turn a power of an age into itself and its first two derivatives."""
    return np.stack((np.ones_like(log_age), log_age, log_age * log_age))
