"""The long-run cost rate of overhauling at a limit, by the best method that the model allows."""

from functools import cached_property
from math import ceil, exp, log

from policies.repair import exact
from policies.repair.exact import Curve
from policies.repair.model import RepairModel
from policies.repair.sampled import SAMPLE_SIZE, SampledLives
from policies.settings import Cost


class CostCurves:
    """Cost rates of one model. Solutions are kept, so that trying many limits is cheap."""

    def __init__(self, model: RepairModel, cost: Cost, sample_size: int = SAMPLE_SIZE) -> None:
        self.model, self.cost, self._sample_size = model, cost, sample_size
        shape, theta = model.shape, model.wear_left
        self._minimal = theta == 1
        # With no wear left after a repair, every memory is the same model.
        self._settles = model.repair == "ara" and theta < 1 and (model.memory == "inf" or theta == 0)
        solvable = model.repair == "ara" and shape > 1 and (self._settles or model.memory == 1)
        self.simulated = not (self._minimal or solvable)
        self.feasible = self._minimal or model.repair == "ara" or shape > 1
        """Without wear-out, an ARI repair can take off more intensity than there is."""
        self._curves: dict[float, Curve] = {}

    @cached_property
    def run_to_failure_rate(self) -> float | None:
        """The cost rate with no overhaul, where it settles at a known level."""
        model = self.model
        if model.shape == 1 and self.feasible:
            return self.cost.failure / model.scale
        if self._settles:
            return self.cost.failure * exact.settled_failure_rate(model.shape, model.wear_left) / model.scale
        return None

    def rate(self, limit: float, *, dynamic: bool) -> float:
        return sum(self.rate_parts(limit, dynamic=dynamic))

    def rate_parts(self, limit: float, *, dynamic: bool) -> tuple[float, float]:
        """What failures and what overhauls cost per unit of the meter."""
        scale = self.model.scale
        failures, overhauls = self._frequencies(limit / scale, dynamic)
        return self.cost.failure * failures / scale, self.cost.preventive * overhauls / scale

    def relative_error(self, limit: float, *, dynamic: bool) -> float:
        """The standard error of a simulated rate, as a share of it."""
        share = self.cost.preventive / self.cost.failure
        return self._sample.relative_error(limit / self.model.scale, share, dynamic=dynamic)

    def beyond_sample(self, limit: float, *, dynamic: bool) -> bool:
        """Whether simulated lives often end before this limit."""
        return self.simulated and self._sample.cut_short(limit / self.model.scale, dynamic=dynamic) > 0.01

    @cached_property
    def _sample(self) -> SampledLives:
        # Ten times the failures in the best cycle under minimal repair.
        wanted = 10 * self.cost.preventive / self.cost.failure / max(self.model.shape - 1, 1e-3)
        return SampledLives(self.model, min(max(ceil(wanted), 128), 4096), self._sample_size)

    def _frequencies(self, limit: float, dynamic: bool) -> tuple[float, float]:
        shape, theta = self.model.shape, self.model.wear_left
        if self._minimal:
            return limit ** (shape - 1), 1 / limit
        if self.simulated:
            failures, length = self._sample.cycles(limit, dynamic=dynamic)
            return float(failures.sum() / length.sum()), float(1 / length.mean())
        if shape * log(limit) < -20:  # a second failure is too rare to count
            return limit ** (shape - 1), 1 / limit
        if not dynamic:
            return self._expected_failures(limit) / limit, 1 / limit
        if self._settles and limit >= exact.oldest_virtual_age(shape, theta):
            return exact.settled_failure_rate(shape, theta), 0.0
        return exact.threshold_rates(shape, theta, limit, full_memory=self._settles)

    def _expected_failures(self, age: float) -> float:
        # A solution is most accurate near its horizon, so each band of ages has its own.
        shape = self.model.shape
        # Bands can be wide where failures come at an even rate. At a high shape they come in waves.
        like_new = shape <= 6 and self.model.wear_left * 4 ** ceil(log(age, 4)) < 1.5
        width = log(4 if age > 4 and (self._settles or like_new) else min(4, 16 ** (1 / shape)))
        band = ceil(log(age) / width)
        horizon = exp(band * width)
        if horizon not in self._curves:
            # Memory first matters at the third failure, which a young part is too unlikely to see.
            young = shape * log(horizon) < log(0.01)
            solve = exact.failures_ara_inf if self._settles and not young else exact.failures_ara1
            self._curves[horizon] = solve(shape, self.model.wear_left, horizon)
        return self._curves[horizon](age)
