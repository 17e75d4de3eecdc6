"""The policies `fixed`, `run_to_failure` and `alarm` in a backtest."""

from typing import ClassVar

from msgspec.structs import replace

from policies.backtesting.backtester import Backtester
from policies.backtesting.failures import OverhaulRule, limits_in_words
from policies.backtesting.truth import Truth
from policies.backtesting.vibration import AlarmRule
from policies.condition.truth import DefectTruth
from policies.protocol import AnyPolicy
from policies.repair.backtesting import RepairTruth
from policies.wording import number


class RunToFailureBacktester(Backtester):
    truth_type, evidence, follows_model = RepairTruth, "failures", False
    titles: ClassVar = {"run_to_failure": "running to failure"}

    def setting(self) -> str:
        return "no planned work"

    def overhauls(self) -> bool:
        return self.rule is not None and not self.services

    def suits(self, truth: Truth) -> bool:
        return truth.general

    def adapted(self, renews: bool) -> AnyPolicy:
        return type(self.policy)(replace(self.settings, on_failure="replace")) if renews else self.policy


class FixedBacktester(RunToFailureBacktester):
    titles: ClassVar = {
        "fixed": "the fixed schedule",
        "best_fixed": "the best fixed age",
        "site_fixed": "the site's schedule",
    }

    def __init__(self, policy: AnyPolicy) -> None:
        super().__init__(policy)
        self.rule = OverhaulRule.at(self.settings.by_meter())
        self.services = self.settings.action == "service"

    def setting(self) -> str:
        return "a service " * self.services + limits_in_words(self.settings.by_meter())


class AlarmBacktester(Backtester):
    truth_type, evidence, follows_model = DefectTruth, "vibration", False
    titles: ClassVar = {
        "alarm": "the alarm",
        "best_alarm": "the best alarm",
        "site_alarm": "the site's alarm",
    }

    def __init__(self, policy: AnyPolicy) -> None:
        super().__init__(policy)
        own, self.quiet_level = self.settings, self.settings.level
        self.alarm = AlarmRule(own.level, own.consecutive, own.readings.stopped_below or 0.0)

    def setting(self) -> str:
        level, run = self.settings.level, self.settings.consecutive
        return f"at a vibration of {number(level)}" + (f", {run} readings in a row" if run > 1 else "")
