"""The repair model as the truth of a simulation, and the policies `periodic` and `dynamic` in a backtest."""

from math import ceil

from policies.age.plan import AgeCurve
from policies.backtesting.backtester import Backtester
from policies.backtesting.failures import FailureLog, Learner, OverhaulRule
from policies.backtesting.truth import LIVES, REPAIRS, Truth
from policies.protocol import AnyPolicy
from policies.registry import rival
from policies.repair.rates import CostCurves
from policies.repair.tracker import Dynamic, Periodic
from policies.settings import Cost, Settings
from policies.wording import amount


class RepairTruth(Truth):
    general = True

    def settling(self) -> int | None:
        model = self.settings.model
        if CostCurves(model, Cost(preventive=1, failure=1)).run_to_failure_rate is None:
            return None
        return 0 if model.shape == 1 else ceil(min(6 / (1.001 - model.wear_left), 300))

    def life(self) -> float:
        return float(self.settings.model.scale)

    def horizon(self) -> float:
        return float(min(LIVES, REPAIRS ** min(1 / self.settings.model.shape, 1.0)) * self.life())

    def rivals(self, own: Settings, cost: Cost, renews: bool) -> dict[str, AnyPolicy]:
        model = self.settings.model
        if not renews:
            return {name: rival(name, own, model=model, cost=cost) for name in ("dynamic", "periodic")}
        age = AgeCurve(min(max(model.shape, 0.05), 200), model.scale, cost).best
        return {"fixed": rival("fixed", own, on_failure="replace", interval=age)} if age else {}


class OverhaulBacktester(Backtester):
    truth_type, evidence, failure_ends_life = RepairTruth, "failures", False
    policy: Periodic | Dynamic

    def __init__(self, policy: Periodic | Dynamic) -> None:
        super().__init__(policy)
        if isinstance(policy, Periodic) and policy.settings.interval:
            self.rule = OverhaulRule.at({policy.settings.meter: policy.settings.interval})
        elif isinstance(policy, Dynamic) and policy.settings.threshold:
            self.rule = OverhaulRule(threshold=policy.settings.threshold, model=policy.settings.model)

    def setting(self) -> str:
        if not (limit := self.policy.limit):
            return "no planned work"
        when = "every" if isinstance(self.policy, Periodic) else "at a virtual age of"
        return f"{when} {amount(limit, self.settings.meter)}"

    def overhauls(self) -> bool:
        return bool(self.policy.limit)

    @classmethod
    def learner(cls, log: FailureLog) -> Learner:
        from policies.repair.learner import RepairLearner, ReplacedOverhaulLearner

        return ReplacedOverhaulLearner(log) if log.replaced else RepairLearner(log)
