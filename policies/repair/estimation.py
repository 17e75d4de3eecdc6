"""Maximum-likelihood fits of one repair model, or of all of them, and the choice among those."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import exp, log
from typing import Literal

from policies.evidence import FEW_FAILURES
from policies.fitting import CannotFit, Life
from policies.repair.exposure import Exposure, expose, split_at_first_repair
from policies.repair.intervals import Intervals, theta_free, theta_held
from policies.repair.likelihood import AgeReduction, Likelihood, Memory, Point, likelihood_of
from policies.repair.model import RepairModel
from policies.repair.search import SHAPE_RANGE, best_shape, maximise

Repair = Literal["minimal", "ara", "ari"]


@dataclass(frozen=True)
class Estimate:
    """A fitted model, in the unit of its lives."""

    model: RepairModel
    loglik: float
    parameters: int
    _likelihood: Likelihood
    _best: Point
    shape_assumed: bool = False
    """The failures say nothing of the shape, so it was set to 1."""

    @property
    def name(self) -> str:
        repair, memory = self.model.repair, self.model.memory
        return repair if repair == "minimal" else f"{repair}{'_inf' if memory == 'inf' else memory}"

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.loglik

    @cached_property
    def intervals(self) -> Intervals:
        if self.model.repair != "minimal":
            return theta_free(self._likelihood, self._best)
        found = theta_held(self._likelihood, self._best)
        return found._replace(shape=SHAPE_RANGE) if self.shape_assumed else found


class RepairLog:
    """Lives, prepared once for any number of fits. Raises CannotFit if they hold no failure."""

    def __init__(self, lives: Sequence[Life]) -> None:
        self.lives = lives
        self.exposure = expose(lives)

    @cached_property
    def minimal(self) -> Estimate:
        likelihood = AgeReduction(self.exposure, 1)
        best = best_shape(likelihood, 1.0, 1.5)
        ages = self.exposure.distinct_ages
        assumed = ages < 2 or (ages < 3 and at_shape_limit(best.shape))
        best = likelihood.at(1.0)(1.0 if assumed else best.shape)
        model = RepairModel(repair="minimal", shape=best.shape, scale=_scale(self.exposure, best))
        return Estimate(model, _loglik(self.exposure, best), 2, likelihood, best, assumed)

    def fit(self, repair: Repair, memory: Memory = 1, theta: float | None = None) -> Estimate:
        """With `theta`, only shape and scale are fitted."""
        if repair == "minimal":
            return self.minimal
        exposure, rest = self._known_repairs
        if exposure is None:
            raise CannotFit(
                "the effect of a repair needs at least three failures and running time after a repair; "
                "fit minimal repair, or use a longer log"
            )
        likelihood = likelihood_of(exposure, repair, memory)
        best = maximise(likelihood) if theta is None else best_shape(likelihood, theta, 1.5, 1e-4)
        model = RepairModel(
            repair=repair, memory=memory, shape=best.shape, scale=_scale(exposure, best), theta=best.theta
        )
        # The stretches of unknown past have a shape and a scale of their own.
        parameters = 3 if rest is None else 5
        return Estimate(model, _loglik(exposure, best) + (rest or 0.0), parameters, likelihood, best)

    def fit_all(self) -> list[Estimate]:
        """Every model that the record can support, the simplest first."""
        exposure, _ = self._known_repairs
        if exposure is None:
            return [self.minimal]
        size = len(exposure.repairs)
        between = (*range(2, 21), 25, 30) if size <= 1000 else (2, 3, 5, 8, 13) if size <= 20_000 else (2, 5)
        memories: list[Memory] = [1, "inf", *(memory for memory in between if memory < exposure.longest)]
        repairs: tuple[Repair, ...] = ("ara", "ari")
        return [self.minimal, *(self.fit(repair, memory) for memory in memories for repair in repairs)]

    @cached_property
    def _known_repairs(self) -> tuple[Exposure | None, float | None]:
        """The running time that shows the effect of a repair, and the log-likelihood of any other.

        The other keeps the minimal-repair intensity, so that all models score the same failures.
        """
        exposure, rest = self.exposure, None
        if any(life.entry > 0 for life in self.lives):
            shape, scale = self.minimal.model.shape, self.minimal.model.scale
            known, unknown = split_at_first_repair(self.lives, shape, scale)
            try:
                exposure = expose(known)
            except CannotFit:
                return None, None
            if watched := [life for life in unknown if life.end > life.entry]:
                rest = sum(
                    len(life.failures) * (log(shape / scale) + (shape - 1) * log(life.end / scale))
                    - (life.end / scale) ** shape
                    + (life.entry / scale) ** shape
                    for life in watched
                )
        return (exposure if exposure.longest and exposure.distinct_ages >= 3 else None), rest


def fit_model(lives: Sequence[Life], repair: Repair, memory: Memory = 1) -> Estimate:
    """Fit one model. Raises CannotFit if the lives cannot support it.

    >>> life = Life(asset="T1", failures=(300, 700, 900), end=1000)
    >>> round(fit_model([life], "minimal").model.shape, 2)
    1.8
    """
    return RepairLog(lives).fit(repair, memory)


def choose(estimates: Sequence[Estimate], failures: int) -> Estimate:
    """The least AIC among minimal repair and memories 1 and infinity, unless another is over 2 better."""
    if failures < FEW_FAILURES:
        return estimates[0]
    usual = [estimate for estimate in estimates if estimate.model.memory in (1, "inf")]
    # Rounding hands a draw to the simpler model.
    preferred, best = (min(among, key=lambda one: round(one.aic, 5)) for among in (usual, estimates))
    return best if best.aic < preferred.aic - 2 else preferred


def at_shape_limit(shape: float) -> bool:
    return not SHAPE_RANGE[0] * 1.001 < shape < SHAPE_RANGE[1] * 0.999


def _scale(exposure: Exposure, point: Point) -> float:
    return exposure.span * exp(point.log_scale)


def _loglik(exposure: Exposure, point: Point) -> float:
    return point.loglik - exposure.failures * log(exposure.span)
