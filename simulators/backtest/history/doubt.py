"""The doubt about what a repair does, which resampling alone understates.

A log with hardly any second failures puts theta at a bound in every resample, though it fits other values
nearly as well. So each resample takes a kind of model by its Akaike weight, and a theta by its likelihood.
"""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from policies.arrays import Floats
from policies.repair.estimation import Estimate, Record
from policies.repair.model import RepairModel

_CELLS = 10


class Doubt:
    def __init__(self, record: Record, rivals: Sequence[Estimate]) -> None:
        self._record, self._rivals = record, rivals
        # The many memories between 1 and infinity are near copies, and together count as one of each kind.
        between = np.array([rival.model.memory not in (1, "inf") for rival in rivals])
        shares = np.where(between, 2 / max(between.sum(), 2), 1.0)
        self._chances = _chances(np.log(shares) - np.array([rival.aic for rival in rivals]) / 2)
        self._profiles: dict[int, tuple[Floats, Floats]] = {}

    def draw(self, random: np.random.Generator) -> RepairModel:
        """A kind of model and its theta. Shape and scale are for the caller to refit."""
        index = int(random.choice(len(self._rivals), p=self._chances))
        model = self._rivals[index].model
        if model.repair == "minimal":
            return model
        if index not in self._profiles:
            self._profiles[index] = self._profile(self._rivals[index])
        edges, chances = self._profiles[index]
        cell = random.choice(_CELLS, p=chances)
        return replace(model, theta=float(random.uniform(edges[cell], edges[cell + 1])))

    def _profile(self, rival: Estimate) -> tuple[Floats, Floats]:
        """Cells over twice the 95% interval of theta, and the chance of each."""
        (low, high), model = rival.intervals.theta, rival.model
        margin = (high - low) / 2
        edges = np.linspace(max(low - margin, 0), min(high + margin, 1), _CELLS + 1)
        middles = ((edges[1:] + edges[:-1]) / 2).tolist()
        scores = [self._record.fit(model.repair, model.memory, theta).loglik for theta in middles]
        return edges, _chances(np.array(scores))


def _chances(logs: Floats) -> Floats:
    logs = np.maximum(logs, -1e300)
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())
