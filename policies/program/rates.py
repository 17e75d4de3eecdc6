"""Long-run cost and repair rates of one component, by renewal theory (Arts and Basten, 2018).

A cycle ends at the down after the first failure, or at the n-th down. With H and R the Weibull's
cumulative hazard and survival, and wear that sets in at age x, the stretch before down k holds
R((k-1)τ - x)·(H(kτ - x) - H((k-1)τ - x)) repairs. For `block` x is zero; for `inspection` it is
exponential, and having no memory it lets one integral over a single stretch serve every k.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, gamma

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincc

from policies.arrays import Floats
from policies.program.settings import BlockCost, BlockModel, InspectionCost, InspectionModel

NEVER = 0
MOST_DOWNS = 10_000
_DEPTHS = (8, 32, 128, 512, 2048, MOST_DOWNS)
# A count must beat waiting for the failure by more than the error of the sums.
_MARGIN = 1e-6


@dataclass(frozen=True)
class Rates:
    """One row per interval. Column n is for work at every n-th down, and column `NEVER` for none."""

    cost: Floats
    repairs: Floats
    settled: NDArray[np.bool_]
    """No count beyond the last column is cheaper than the best of the row."""

    def cheapest(self) -> NDArray[np.intp]:
        best = self.cost.argmin(axis=1)
        never: NDArray[np.bool_] = self.cost[:, NEVER] <= self.cost.min(axis=1) * (1 + _MARGIN)
        return np.where(never, NEVER, best)


@dataclass(frozen=True)
class Renewal:
    model: BlockModel | InspectionModel
    cost: BlockCost

    @property
    def mean_life(self) -> float:
        onset = self.model.defect_mean if isinstance(self.model, InspectionModel) else 0.0
        return onset + self.model.scale * gamma(1 + 1 / self.model.shape)

    def enumerate(self, intervals: Floats) -> Iterator[tuple[NDArray[np.intp], Rates]]:
        """Rates deep enough to hold each interval's best count, in batches with their row numbers."""
        rows = np.arange(len(intervals))
        for depth in _DEPTHS:
            if not rows.size:
                return
            rates = self.rates(intervals[rows], depth)
            done = rates.settled | (depth == MOST_DOWNS)
            yield rows[done], Rates(rates.cost[done], rates.repairs[done], rates.settled[done])
            rows = rows[~done]

    def rates(self, intervals: Floats, depth: int) -> Rates:
        """Rates for counts up to `depth`. That of `NEVER` is infinite where `depth` is too few to tell."""
        model, cost, interval = self.model, self.cost, intervals[:, None]
        if isinstance(model, InspectionModel) and isinstance(cost, InspectionCost):
            exposure = interval / model.defect_mean
            onset = -np.expm1(-exposure)
            worn, repairs = (_carry(onset * x, exposure) for x in self._after_onset(model, interval, depth))
            alive = worn + np.exp(-exposure * np.arange(1, depth + 1))
            visit = cost.inspection
            least_end = visit
        else:
            onset = np.ones_like(interval)
            worn, repairs = self._stretches(interval * np.arange(depth + 1))
            alive, visit, least_end = worn, 0.0, cost.preventive

        repairs_so_far = repairs.cumsum(axis=1)
        length = interval * (1 + alive.cumsum(axis=1) - alive)
        failing = cost.repair * repairs_so_far + cost.failure * np.maximum(1 - alive, 0)
        rate = (failing + cost.preventive * worn + visit * alive) / length

        # Past the last column, what remains of each sum is geometric, plus the Weibull's own tail.
        life_left, repairs_left = self._tail(interval, depth, inspected=alive is not worn)
        whole_length = length[:, -1:] + interval * alive[:, -1:] / onset + life_left
        whole_repairs = repairs_so_far[:, -1:] + repairs[:, -1:] * (1 / onset - 1) + repairs_left
        spent = alive[:, -1:] < _MARGIN / 100
        never = (cost.repair * whole_repairs + cost.failure) / whole_length
        never = np.where(spent | (depth == MOST_DOWNS), never, np.inf)

        # A part still alive ends its cycle in planned work or a repaired failure, and no cycle
        # outlasts the part's life by more than one interval: that bounds every later count.
        least_cost = failing[:, -1] + alive[:, -1] * min(least_end, cost.failure + cost.repair)
        bounded = least_cost / (self.mean_life + intervals) >= rate.min(axis=1)
        return Rates(
            np.hstack([never, rate]),
            np.hstack([whole_repairs / whole_length, repairs_so_far / length]),
            bounded | spent[:, 0],
        )

    def _hazard(self, ages: Floats) -> Floats:
        shape = self.model.shape
        # The cap, far past any survivor, keeps every sum finite.
        hazard: Floats = np.clip(ages / self.model.scale, 0, 1e150 ** (1 / max(shape, 1))) ** shape
        return hazard

    def _stretches(self, ages: Floats) -> tuple[Floats, Floats]:
        """Survival to the end of, and repairs within, each stretch between ages along axis 1."""
        hazard = self._hazard(ages)
        survival = np.exp(-np.minimum(hazard, 600))
        survival[hazard >= 600] = 0
        return survival[:, 1:], survival[:, :-1] * np.diff(hazard, axis=1)

    def _tail(self, interval: Floats, depth: int, *, inspected: bool) -> tuple[Floats, Floats]:
        """The running time and the repairs that wear older than `depth` stretches still holds."""
        shape = self.model.shape
        reached = self._hazard(interval * depth)
        start = reached if inspected else self._hazard(interval * (depth + 0.5))
        life = np.asarray(self.model.scale * gamma(1 + 1 / shape) * gammaincc(1 / shape, start), np.float64)
        return life, np.exp(-reached) * (1 + shape * reached / depth / 2)

    def _after_onset(self, model: InspectionModel, interval: Floats, depth: int) -> tuple[Floats, Floats]:
        """`_stretches`, averaged over the onset of a defect that arises in the first stretch."""
        worn, repairs = np.zeros((2, len(interval), depth))
        onsets, weights = _onset_rule(model, interval)
        # From `rough` on, the hazard changes so little within a stretch that two nodes are enough.
        rough = 4 * ceil(model.shape) + 12
        last = np.minimum(model.scale * 40 ** (1 / model.shape) / interval.min() + 3, depth)
        for first, end, (nodes, shares) in (
            (0, min(rough, int(last)), (onsets, weights)),
            (rough, int(last), _two_nodes(onsets, weights)),
        ):
            if first < end:
                ages = (interval * np.arange(first, end + 1))[:, :, None] - nodes[:, None, :]
                for total, values in zip((worn, repairs), self._stretches(ages), strict=True):
                    total[:, first:end] = np.einsum("ikn,in->ik", values, shares)
        return worn, repairs


def _onset_rule(model: InspectionModel, interval: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights for the onset within a stretch: tanh-sinh, split where survival drops."""
    steps = np.linspace(-3, 3, 43)
    inner = np.pi / 2 * np.sinh(steps)
    place, share = (1 + np.tanh(inner)) / 2, np.cosh(steps) / np.cosh(inner) ** 2
    end = np.minimum(interval, 40 * model.defect_mean)
    split = np.minimum(-model.scale % interval, end)
    nodes = np.hstack([split * place, split + (end - split) * place])
    weights = np.hstack([split * share, (end - split) * share]) * np.exp(-nodes / model.defect_mean)
    return nodes, weights / weights.sum(axis=1, keepdims=True)


def _two_nodes(nodes: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The two-point rule with the same mean, variance and skewness."""
    mean = (nodes * weights).sum(axis=1, keepdims=True)
    offset = nodes - mean
    squares = offset * offset * weights
    variance = squares.sum(axis=1, keepdims=True)
    lean = (squares * offset).sum(axis=1, keepdims=True) / variance / 2
    reach = np.sqrt(variance + lean**2)
    side = np.array([-1.0, 1.0])
    return mean + lean + side * reach, (1 - side * lean / reach) / 2


def _carry(values: Floats, exposure: Floats) -> Floats:
    """Add the defects of later stretches: y[k] = values[k] + exp(-exposure)·y[k-1], in place."""
    shift = 1
    while shift < values.shape[1]:
        values[:, shift:] += np.exp(-exposure * shift) * values[:, :-shift]
        shift *= 2
    return values
