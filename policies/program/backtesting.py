"""The policies `block` and `inspection` in a backtest."""

from policies.backtesting.backtester import Backtester
from policies.backtesting.truth import Truth, weibull_luck
from policies.backtesting.world import Charges
from policies.program.settings import InspectionModel, Member
from policies.program.tracker import Scheduled
from policies.protocol import Part
from policies.wording import amount


class DelayTruth(Truth):
    def life(self) -> float:
        return float(self.settings.model.scale + getattr(self.settings.model, "defect_mean", 0.0))

    def luck(self, part: Part) -> tuple[float, ...]:
        model, onset = self.settings.model, part.defect_age or 0.0
        return weibull_luck(onset, 1.0, model.defect_mean) if isinstance(model, InspectionModel) else ()


class ScheduledBacktester(Backtester):
    truth_type = DelayTruth
    policy: Scheduled[Member]

    def __init__(self, policy: Scheduled[Member]) -> None:
        super().__init__(policy)
        self.durations = Charges(failure=hours) if (hours := policy.settings.repair_time) else None

    def setting(self) -> str:
        if (every := self.policy.every) is None:
            return "replaced at the first down after a failure"
        return f"{self.policy.routine} every {amount(every * self.policy.program.downs.interval, self.per)}"

    def prices(self, true: Backtester, warnings: list[str]) -> Charges:
        if (cost := self.cost or true.cost) is None:
            return super().prices(true, warnings)
        return Charges(cost.repair, cost.preventive, cost.failure, inspect=getattr(cost, "inspection", 0.0))
