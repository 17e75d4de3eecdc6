"""One fixed sample of lives, on which every limit is tried, for models with no exact solution.

Ages are in multiples of the Weibull scale. ARI needs a shape above 1.
"""

from collections import deque
from math import sqrt

import numpy as np

from policies.arrays import Floats
from policies.repair.model import RepairModel

SAMPLE_SIZE = 2**19  # lives × failures in each


class SampledLives:
    """Row k holds every life's stretch from its k-th failure to its next. Rows are drawn as needed.

    A life is overhauled at its `most_failures`-th failure, if no limit came first.
    """

    def __init__(self, model: RepairModel, most_failures: int, size: int = SAMPLE_SIZE) -> None:
        self._shape, self._theta, self._ari = model.shape, model.wear_left, model.repair == "ari"
        self._memory = most_failures if model.memory == "inf" else min(model.memory, most_failures)
        self._most, self._lives = most_failures, max(size // most_failures, 64)
        self._random = np.random.default_rng(0)
        self._recent: deque[Floats] = deque()
        self._rows = 0
        self._age, self._reduction, self._hazard, self._peak = np.zeros((4, most_failures + 1, self._lives))

    def cycles(self, limit: float, *, dynamic: bool) -> tuple[Floats, Floats]:
        """Each life's integrated intensity (a smoother estimate than its count of failures) and length."""
        reached = self._peak if dynamic else self._age
        while self._rows < self._most and reached[self._rows].min() < limit:
            self._draw_row()
        row = (reached[1 : self._rows + 1] < limit).sum(axis=0)
        at = row, np.arange(self._lives)
        age, reduction = self._age[at], self._reduction[at]
        if not dynamic:
            due = np.full(self._lives, limit)
        elif self._ari:
            power = self._shape - 1
            due = np.exp(np.minimum(np.log(limit**power + reduction) / power, 50))
        else:
            due = limit + reduction
        end = np.where(row == self._most, age, due)
        return self._hazard[at] + self._integral(age, end, reduction), end

    def relative_error(self, limit: float, preventive_share: float, *, dynamic: bool) -> float:
        """The standard error of the cost rate, as a share of it. Stratified draws do somewhat better."""
        failures, length = self.cycles(limit, dynamic=dynamic)
        cost = preventive_share + failures
        return float(np.std(cost / cost.mean() - length / length.mean())) / sqrt(self._lives)

    def cut_short(self, limit: float, *, dynamic: bool) -> float:
        """The share of lives that ran out of failures before the limit."""
        return float(np.mean(self.cycles(limit, dynamic=dynamic)[1] == self._age[self._most]))

    def _integral(self, start: Floats, end: Floats, reduction: Floats) -> Floats:
        shape = self._shape
        if self._ari:
            return np.asarray(end**shape - start**shape - shape * reduction * (end - start))
        return np.asarray(np.maximum(end - reduction, 0) ** shape - np.maximum(start - reduction, 0) ** shape)

    def _draw_row(self) -> None:
        row, shape, theta = self._rows, self._shape, self._theta
        age, reduction = self._age[row], self._reduction[row]
        draw = -np.log((self._random.permutation(self._lives) + 0.5) / self._lives)
        draw /= draw.mean()
        if self._ari:
            failure = self._ari_failure(age, reduction, draw)
            wear = failure ** (shape - 1)
            virtual_age = np.maximum(wear - reduction, 0) ** (1 / (shape - 1))
        else:
            virtual_age = (np.maximum(age - reduction, 0) ** shape + draw) ** (1 / shape)
            wear = failure = virtual_age + reduction

        self._recent.append(wear)
        forgotten = theta**self._memory * self._recent.popleft() if len(self._recent) > self._memory else 0
        self._reduction[row + 1] = np.maximum(theta * reduction + (1 - theta) * (wear - forgotten), 0)
        self._age[row + 1] = failure
        self._hazard[row + 1] = self._hazard[row] + draw
        self._peak[row + 1] = np.maximum(self._peak[row], virtual_age)
        self._rows += 1

    def _ari_failure(self, age: Floats, reduction: Floats, draw: Floats) -> Floats:
        """Newton's method on the integrated intensity, which is convex, from a second-order guess."""
        shape = self._shape
        target = age**shape - shape * reduction * age + draw
        if not age.any():
            return np.asarray(draw ** (1 / shape))
        wear = age ** (shape - 1)
        intensity, growth = shape * (wear - reduction), shape * (shape - 1) * wear / age
        gap = 2 * draw / (intensity + np.sqrt(intensity**2 + 2 * growth * draw))
        failure = age + (np.minimum(gap, draw ** (1 / shape)) if shape >= 2 else gap)
        for _ in range(60):
            wear = failure ** (shape - 1)
            excess = failure * (wear - shape * reduction) - target
            failure -= excess / np.maximum(shape * (wear - reduction), 1e-12)
            if np.abs(excess).max() < 1e-4:
                break
        return np.asarray(failure)
