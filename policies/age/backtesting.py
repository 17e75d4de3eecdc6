"""A Weibull life as the truth of a simulation, and the policy `age` in a backtest."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from policies.age.plan import AgeCurve
from policies.age.tracker import Age
from policies.backtesting.backtester import Backtester
from policies.backtesting.failures import FailureLog, Learner, OverhaulRule, limits_in_words
from policies.backtesting.truth import Truth
from policies.fitting import Life
from policies.protocol import FAILURE, AnyPolicy
from policies.registry import rival
from policies.repair.estimation import RepairLog
from policies.settings import Cost, Meter, Settings
from policies.two_scale.learner import LifeLearner
from policies.two_scale.settings import TwoScaleModel

_NAME = "age"


class AgeTruth(Truth):
    general = True

    def life(self) -> float:
        return float(self.settings.model.scale)

    def rivals(self, own: Settings, cost: Cost, renews: bool) -> dict[str, AnyPolicy]:
        return {_NAME: rival(_NAME, own, model=self.settings.model, cost=cost)}


class AgeLearner(LifeLearner):
    """Learns as `fit` does: on the component's own meter, whatever others the log has."""

    def rules(self, lives: Sequence[Life], model: TwoScaleModel) -> dict[str, OverhaulRule]:
        best = AgeCurve(model.shape, model.scale, self._log.cost).best
        return {_NAME: OverhaulRule.at({self._log.meter: best})}

    def refit(self, lives: Sequence[Life], random: np.random.Generator | None = None) -> TwoScaleModel:
        found = RepairLog(lives).minimal.model
        return TwoScaleModel(shape=found.shape, scale=found.scale)

    def _second_meter(self) -> Meter | None:
        return None


class AgeBacktester(Backtester):
    truth_type, evidence, failure_ends_life = AgeTruth, "failures", True
    titles: ClassVar = {"age": "the age limit", "best_age": "the best age limit"}
    policy: Age

    def __init__(self, policy: Age) -> None:
        super().__init__(policy)
        if pin := policy.settings.interval:
            self.rule = OverhaulRule.at({policy.settings.meter: pin})

    def setting(self) -> str:
        return limits_in_words({self.settings.meter: limit} if (limit := self.policy.limit) else {})

    def suits(self, truth: Truth) -> bool:
        return truth.general and truth.policy.renews(FAILURE)

    @classmethod
    def learner(cls, log: FailureLog) -> Learner:
        """Another policy meets the best limits on any meters that wear the part."""
        return AgeLearner(log) if log.policy == _NAME else LifeLearner(log)
