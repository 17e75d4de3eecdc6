"""The two-scale model as the truth of a simulation, and the policy `two_scale` in a backtest."""

from collections import defaultdict

from msgspec.structs import asdict, replace

from policies.backtesting.backtester import Backtester
from policies.backtesting.failures import FailureLog, Learner, OverhaulRule, limits_in_words
from policies.backtesting.truth import Truth
from policies.backtesting.world import Charges
from policies.protocol import AnyPolicy, Pace
from policies.settings import Cost, Limits, Meter, Settings
from policies.two_scale.part import ratio_at
from policies.two_scale.settings import TwoScaleSettings
from policies.two_scale.tracker import TwoScale

_PROFILES = 24


class TwoScaleTruth(Truth):
    general = True

    def life(self) -> float:
        return float(self.settings.model.scale)

    def paces(self, own: Settings, meters: set[Meter]) -> tuple[dict[tuple[Pace, ...], float], set[Meter]]:
        real = self.settings
        meters = meters.union(real.meters if real.needs_profiles else ())
        if (spread := real.profiles or (own.profiles if isinstance(own, TwoScaleSettings) else None)) is None:
            return super().paces(own, meters)
        counts = list(zip(spread.listed, spread.assets or [1.0] * len(spread.listed), strict=True))
        if not 0 < len(counts) <= _PROFILES:
            counts = [(ratio_at(spread, (at + 0.5) / _PROFILES), 1.0) for at in range(_PROFILES)]
        paces: dict[tuple[Pace, ...], float] = defaultdict(float)
        for ratio, count in counts:
            paces[(Pace(real.second_meter, real.meter, ratio),)] += count
        return paces, meters - {real.second_meter}

    def rivals(self, own: Settings, cost: Cost, renews: bool) -> dict[str, AnyPolicy]:
        real = self.settings
        aims = asdict(own) if isinstance(own, TwoScaleSettings) else asdict(real) | {"cost": cost}
        aims |= {"name": own.name, "lead": own.lead, "model": real.model, "limits": None}
        aims["profiles"] = real.profiles or aims["profiles"]
        try:
            best = TwoScale(TwoScaleSettings(**aims))
        except ValueError:
            return {}  # Pinned limits need neither profiles nor stakes, and a plan needs both.
        found: dict[str, AnyPolicy] = {"two_scale": best}
        if limit := best.plan.figures.get(f"{own.meter}_only_limit"):
            found[f"{own.meter}_only"] = TwoScale(replace(best.settings, limits=Limits(**{own.meter: limit})))
        return found


class TwoScaleBacktester(Backtester):
    truth_type, evidence, failure_ends_life = TwoScaleTruth, "failures", True
    policy: TwoScale

    def __init__(self, policy: TwoScale) -> None:
        super().__init__(policy)
        own = policy.settings
        self.per = own.per or own.meter
        self.rule = OverhaulRule.at(own.pinned) if own.pinned else None
        self.other_meters = frozenset([own.second_meter] if own.needs_profiles else [])

    def setting(self) -> str:
        return limits_in_words(self.policy.limits)

    def suits(self, truth: Truth) -> bool:
        return super().suits(truth) and truth.settings.second_meter == self.settings.second_meter

    def prices(self, true: Backtester, warnings: list[str]) -> Charges:
        if self.cost or true.cost or not (durations := self.durations or true.durations):
            return super().prices(true, warnings)
        warnings.append("The fleet file gives no cost, so the cost here is hours of downtime.")
        return durations

    @classmethod
    def learner(cls, log: FailureLog) -> Learner:
        from policies.two_scale.learner import LifeLearner

        return LifeLearner(log)
