"""What is learned from some assets: a model to fill the log's gaps, and each policy's limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from policies.arrays import Floats
from policies.fitting import CannotFit, FitRequest, Life
from policies.repair.estimation import Estimate, Record, choose
from policies.repair.model import RepairModel
from policies.repair.plan import best_limit, published_threshold
from policies.repair.rates import CostCurves
from policies.repair.tracker import DynamicSettings
from policies.settings import Meter
from policies.two_scale.estimation import Sample
from policies.two_scale.fit import fit_two_scale
from policies.two_scale.plan import Mix, Surface
from policies.two_scale.settings import Profiles, TwoScaleModel, TwoScaleSettings
from simulators.backtest.history.doubt import Doubt
from simulators.backtest.history.repaired import REACH, RepairedCycles
from simulators.backtest.history.replaced import ReplacedCycles
from simulators.backtest.history.rules import NEVER, Rule
from simulators.backtest.history.trial import Trial

_FARTHEST = 3.0  # In longest lives on record: the log says nothing of a fitted limit beyond.
_FOLD_SAMPLE = 2**16  # A fold's limit is far less sure than this many draws make it.


class Cycles(Protocol):
    def weights(self, model: Any, rule: Rule) -> Floats: ...
    def tally(self, model: Any, rules: Sequence[Rule]) -> Floats: ...


@dataclass(frozen=True)
class Lesson:
    model: Any
    rules: dict[str, Rule]


class Learner(Protocol):
    whole: Lesson
    """From every asset: the limits that a fleet file would get."""
    horizon: float | None
    """The age up to which running to failure is costed; None where it has a long-run rate."""
    wears_out: bool
    """Whether the log establishes it."""

    def learn(self, lives: Sequence[Life]) -> Lesson: ...
    def refit(self, lives: Sequence[Life], random: np.random.Generator) -> Any: ...
    def cycles(self, lives: Sequence[Life], paths: int, seed: int) -> Cycles: ...


class RepairLearner:
    def __init__(self, trial: Trial) -> None:
        self._trial = trial
        ends = [life.end for life in trial.lives]
        self._farthest = _FARTHEST * max(ends)
        record = Record(trial.lives)
        rivals = record.fit_all()
        self._doubt = Doubt(record, rivals)
        best = choose(rivals, record.exposure.failures)
        self.whole = Lesson(_usable(best, record), self._rules(best.model, rough=False))
        self.wears_out = best.intervals.shape[0] > 1
        dues = {
            name: float(np.median(rule.first_due(trial.lives, trial.meter, trial.lead)))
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

    def learn(self, lives: Sequence[Life]) -> Lesson:
        record = Record(lives)
        best = choose(record.fit_all(), record.exposure.failures)
        return Lesson(_usable(best, record), self._rules(best.model, rough=True))

    def refit(self, lives: Sequence[Life], random: np.random.Generator) -> RepairModel:
        kind = self._doubt.draw(random)
        record = Record(lives)
        try:
            return _usable(record.fit(kind.repair, kind.memory, kind.theta), record)
        except CannotFit:
            return record.minimal.model

    def cycles(self, lives: Sequence[Life], paths: int, seed: int) -> Cycles:
        return RepairedCycles(lives, self._trial.meter, self._trial.lead, self.horizon or 0.0, paths, seed)

    def _rules(self, model: RepairModel, rough: bool) -> dict[str, Rule]:
        trial = self._trial
        curves = CostCurves(model, trial.cost, _FOLD_SAMPLE) if rough else CostCurves(model, trial.cost)
        periodic = best_limit(curves, dynamic=False)
        if isinstance(trial.settings, DynamicSettings) and trial.settings.rule == "published":
            threshold = published_threshold(curves, periodic).limit
        else:
            threshold = best_limit(curves, dynamic=True).limit
        rules = {"dynamic": NEVER, "periodic": NEVER}
        if periodic.limit and periodic.limit <= self._farthest:
            rules["periodic"] = Rule.at({trial.meter: periodic.limit})
        if threshold and threshold <= self._farthest:
            rules["dynamic"] = Rule(threshold=threshold, model=model)
        return rules | trial.given


def _usable(estimate: Estimate, record: Record) -> RepairModel:
    """Without wear-out, ARI can take off more intensity than there is, and cannot be run forward."""
    model = estimate.model
    return record.minimal.model if model.repair == "ari" and model.shape <= 1 else model


class LifeLearner:
    """For parts that a failure ends."""

    horizon: float | None = None

    def __init__(self, trial: Trial) -> None:
        self._trial = trial
        self._settings = trial.settings if isinstance(trial.settings, TwoScaleSettings) else None
        self._second = self._second_meter()
        self.whole = self.learn(trial.lives)
        # The standard error of a Weibull shape's logarithm is about 1 / √failures, or less without censoring.
        failures = sum(bool(life.failures) for life in trial.lives)
        self.wears_out = bool(np.log(self.whole.model.shape) > 1.96 / np.sqrt(failures))

    def learn(self, lives: Sequence[Life]) -> Lesson:
        trial, settings, second = self._trial, self._settings, self._second
        model = self._fit(lives)
        ratios = np.sort(Sample(lives, second).ratios).clip(1e-9, 1e9)
        groups = np.array_split(ratios, min(len(ratios), 20))
        mix = Mix(Profiles(ratios=tuple(map(np.mean, groups)), assets=tuple(map(len, groups))))
        per_second = settings is not None and second is not None and settings.per == second
        surface = Surface(model, mix, (settings and settings.stakes) or trial.cost, per_second)
        alone = Rule.at({trial.meter: surface.first_only.first})
        both = Rule.at({trial.meter: surface.best.first, second: surface.best.second}) if second else alone
        rules = {"two_scale": both}
        if second:
            rules[f"{trial.meter}_only"] = alone
        if trial.policy in ("dynamic", "periodic") and trial.policy not in trial.given:
            # No part runs on after a failure, so both come to the age limit of minimal repair.
            curves = CostCurves(Record(lives).minimal.model, trial.cost)
            rules[trial.policy] = Rule.at({trial.meter: best_limit(curves, dynamic=False).limit})
        return Lesson(model, rules | trial.given)

    def refit(self, lives: Sequence[Life], random: np.random.Generator) -> TwoScaleModel:
        return self._fit(lives)

    def cycles(self, lives: Sequence[Life], paths: int, seed: int) -> Cycles:
        return ReplacedCycles(lives, self._trial.meter, self._second, self._trial.lead)

    def _fit(self, lives: Sequence[Life]) -> TwoScaleModel:
        sample = Sample(lives, self._second)
        if not sample.failures:
            raise CannotFit("no life ends in a failure; use a longer log")
        varies = sample.ratios.std() > 0.01 * sample.mean_ratio
        found = sample.likelihood(None if varies else 0.0)
        return TwoScaleModel(shape=found.shape, scale=found.scale, weight=found.weight)

    def _second_meter(self) -> Meter | None:
        trial = self._trial
        shared = set.intersection(*(set(life.ratios) for life in trial.lives))
        if self._settings is not None:
            return self._settings.second_meter if self._settings.second_meter in shared else None
        fit = fit_two_scale(FitRequest(lives=tuple(trial.lives), meter=trial.meter, cost=trial.cost)).fit
        second: Meter | None = fit.findings.figures["two_scale"]["second_meter"]
        return second if second in shared else None
