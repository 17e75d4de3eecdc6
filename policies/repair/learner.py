"""What a backtest learns from some assets whose parts are repaired."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from msgspec.structs import replace

from policies.arrays import Floats
from policies.backtesting.failures import NEVER, FailureLog, FittedRules, LifeCycles, OverhaulRule
from policies.fitting import CannotFit, Life
from policies.repair.cycles import REACH, RepairedCycles
from policies.repair.estimation import Estimate, RepairLog, choose
from policies.repair.model import RepairModel
from policies.repair.plan import best_limit, published_threshold
from policies.repair.rates import CostCurves
from policies.repair.tracker import DynamicSettings
from policies.two_scale.learner import LifeLearner

_FARTHEST = 3.0  # In longest lives on record: the log says nothing of a fitted limit beyond.
_FOLD_SAMPLE = 2**16  # A fold's limit is far less sure than this many draws make it.
_CELLS = 10


class RepairLearner:
    def __init__(self, log: FailureLog) -> None:
        self._log = log
        ends = [life.end for life in log.lives]
        self._farthest = _FARTHEST * max(ends)
        record = RepairLog(log.lives)
        rivals = record.fit_all()
        self._uncertainty = _Uncertainty(record, rivals)
        best = choose(rivals, record.exposure.failures)
        self.whole = FittedRules(_usable(best, record), self._rules(best.model, rough=False))
        self.wears_out = best.intervals.shape[0] > 1
        dues = {
            name: float(np.median(rule.first_due(log.lives, log.meter, log.lead)))
            for name, rule in self.whole.rules.items()
            if rule != NEVER
        }
        for name, due in dues.items():
            if due > REACH * self._farthest:
                raise CannotFit(
                    f"{name} overhauls at {due / max(ends):,.0f} times the age of the oldest part on record, "
                    "where the log says nothing; check the unit of its limit and lead"
                )
        # Two digits keep the stated horizon round, and twice a limit leaves room for wear to show.
        horizon = max([float(np.quantile(ends, 0.9)), *(2 * due for due in dues.values())])
        self.horizon: float | None = float(f"{horizon:.2g}")

    def learn(self, lives: Sequence[Life]) -> FittedRules:
        record = RepairLog(lives)
        best = choose(record.fit_all(), record.exposure.failures)
        return FittedRules(_usable(best, record), self._rules(best.model, rough=True))

    def refit(self, lives: Sequence[Life], random: np.random.Generator) -> RepairModel:
        kind = self._uncertainty.draw(random)
        record = RepairLog(lives)
        try:
            return _usable(record.fit(kind.repair, kind.memory, kind.theta), record)
        except CannotFit:
            return record.minimal.model

    def cycles(self, lives: Sequence[Life], paths: int, seed: int) -> LifeCycles:
        return RepairedCycles(lives, self._log.meter, self._log.lead, self.horizon or 0.0, paths, seed)

    def _rules(self, model: RepairModel, rough: bool) -> dict[str, OverhaulRule]:
        log = self._log
        curves = CostCurves(model, log.cost, _FOLD_SAMPLE) if rough else CostCurves(model, log.cost)
        periodic = best_limit(curves, dynamic=False)
        if isinstance(log.settings, DynamicSettings) and log.settings.rule == "published":
            threshold = published_threshold(curves, periodic).limit
        else:
            threshold = best_limit(curves, dynamic=True).limit
        rules = {"dynamic": NEVER, "periodic": NEVER}
        if periodic.limit and periodic.limit <= self._farthest:
            rules["periodic"] = OverhaulRule.at({log.meter: periodic.limit})
        if threshold and threshold <= self._farthest:
            rules["dynamic"] = OverhaulRule(threshold=threshold, model=model)
        return rules | log.given


def _usable(estimate: Estimate, record: RepairLog) -> RepairModel:
    """Without wear-out, ARI can take off more intensity than there is, and cannot be run forward."""
    model = estimate.model
    return record.minimal.model if model.repair == "ari" and model.shape <= 1 else model


class ReplacedOverhaulLearner(LifeLearner):
    """No part runs on after a failure, so both policies come to the age limit of minimal repair."""

    def rules(self, lives: Sequence[Life], model: Any) -> dict[str, OverhaulRule]:
        log, rules = self._log, super().rules(lives, model)
        if log.policy not in log.given:
            curves = CostCurves(RepairLog(lives).minimal.model, log.cost)
            rules[log.policy] = OverhaulRule.at({log.meter: best_limit(curves, dynamic=False).limit})
        return rules


class _Uncertainty:
    """About what a repair does, which resampling alone understates.

    A log with hardly any second failures puts theta at a bound in every resample, though it fits other values
    nearly as well. So a resample takes a kind of model by its Akaike weight, and a theta by its likelihood.
    """

    def __init__(self, record: RepairLog, rivals: Sequence[Estimate]) -> None:
        self._record, self._rivals = record, rivals
        # The many memories between 1 and infinity are near copies, and together count as one of each kind.
        between = np.array([rival.model.memory not in (1, "inf") for rival in rivals])
        shares = np.where(between, 2 / max(between.sum(), 2), 1.0)
        self._chances = _chances(np.log(shares) - np.array([rival.aic for rival in rivals]) / 2)
        self._profile_of = cache(self._profile)

    def draw(self, random: np.random.Generator) -> RepairModel:
        """A kind of model and its theta. Shape and scale are for the caller to refit."""
        index = int(random.choice(len(self._rivals), p=self._chances))
        model = self._rivals[index].model
        if model.repair == "minimal":
            return model
        edges, chances = self._profile_of(index)
        cell = random.choice(_CELLS, p=chances)
        return replace(model, theta=float(random.uniform(edges[cell], edges[cell + 1])))

    def _profile(self, index: int) -> tuple[Floats, Floats]:
        """Cells over twice the 95% interval of theta, and the chance of each."""
        (low, high), model = self._rivals[index].intervals.theta, self._rivals[index].model
        margin = (high - low) / 2
        edges = np.linspace(max(low - margin, 0), min(high + margin, 1), _CELLS + 1)
        middles = ((edges[1:] + edges[:-1]) / 2).tolist()
        scores = [self._record.fit(model.repair, model.memory, theta).loglik for theta in middles]
        return edges, _chances(np.array(scores))


def _chances(logs: Floats) -> Floats:
    logs = np.maximum(logs, -1e300)
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())
