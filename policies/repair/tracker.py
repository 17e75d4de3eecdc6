"""The policies `periodic` and `dynamic`: overhaul at an age, or at a virtual age."""

from functools import cached_property, lru_cache
from math import isfinite
from random import Random
from typing import Literal, TypeVar

from policies.evidence import LifetimeSettings
from policies.findings import Findings
from policies.protocol import Assessment, Limit, Moment, Need, Observation, Part, Policy
from policies.repair.early import early_cost
from policies.repair.model import RepairModel
from policies.repair.wear import Wear, WearingPart, WearLaw
from policies.settings import Cost, Duration
from policies.wording import RateUnit, against_limit, amount

Rule = Literal["periodic", "tuned", "published"]

_OUT_OF_REACH = 1e6  # in Weibull scales


class _OverhaulSettings(LifetimeSettings, frozen=True, kw_only=True):
    model: RepairModel
    cost: Cost | None = None

    def _check_pin(self, key: str, pin: float | None) -> None:
        if pin is None and self.cost is None:
            raise ValueError(f"give `cost` so that the best {key} can be found, or set `{key}` yourself")
        if pin is not None and not isfinite(pin):
            raise ValueError(f'`{key}` must be finite; for no limit, use policy = "run_to_failure"')


class PeriodicSettings(_OverhaulSettings, frozen=True, kw_only=True):
    interval: Duration | None = None

    def __post_init__(self) -> None:
        self._check_pin("interval", self.interval)


class DynamicSettings(_OverhaulSettings, frozen=True, kw_only=True):
    threshold: Duration | None = None
    rule: Literal["tuned", "published"] = "tuned"

    def __post_init__(self) -> None:
        self._check_pin("threshold", self.threshold)


_SettingsT = TypeVar("_SettingsT", bound=_OverhaulSettings)


class _Overhaul(Policy[_SettingsT, Wear]):
    state_type = Wear
    explainer_path = "policies.repair.explaining:OverhaulExplainer"
    backtester_path = "policies.repair.backtesting:OverhaulBacktester"

    def __init__(self, settings: _SettingsT, rule: Rule, pin: float | None) -> None:
        super().__init__(settings)
        self._law = WearLaw(settings.model)
        self._rule, self._pin = rule, pin
        self._early_cost = lru_cache(4096)(self._find_early_cost)

    @cached_property
    def limit(self) -> float | None:
        """The interval or threshold in force; None means run to failure."""
        if self._pin is not None:
            return self._pin
        found: float | None = self.plan.figures["interval" if self._rule == "periodic" else "threshold"]
        return found

    def start(self, now: Moment) -> Wear:
        return Wear(since=now.age)

    def observe(self, state: Wear, seen: Observation, now: Moment) -> Wear:
        return self._law.observe(state, seen, now.age)

    def make_plan(self) -> Findings:
        from policies.repair.advice import overhaul_plan  # a pinned limit runs live without numpy

        settings = self.settings
        model, evidence = settings.model, settings.evidence
        plan = overhaul_plan(model, settings.cost, RateUnit.of(settings), self._rule, self._pin, evidence)
        return evidence.added_to(plan, model.shape, renews=False, has_limit="advice" not in plan.figures)

    def extra_cost(self, state: Wear, now: Moment, age: float) -> float | None:
        return self._early_cost(state, age)

    def _find_early_cost(self, state: Wear, age: float) -> float | None:
        cost, limit = self.settings.cost, self.limit
        if cost is None or limit is None or (rate := self.plan.figures["cost_rate"]) is None:
            return None

        def due(wear: Wear) -> float:
            return limit if self._rule == "periodic" else self._law.age_at(wear, limit)

        return early_cost(self._law, state, age, due, rate, cost.failure)

    def new_part(self, random: Random) -> Part:
        return WearingPart(self._law, random)

    def _due(self, state: Wear, now: Moment, age: float, reason: str) -> Assessment:
        if self._pin is None:
            reason = self.settings.evidence.qualified(reason, self.settings.model.shape)
        need = Need("replace", (Limit(self.settings.meter, age, reason),))
        return self._law.assess(state, now.age, self.settings.lead, (need,))

    def _not_due(self, state: Wear, now: Moment, advice: str) -> Assessment:
        return self._law.assess(state, now.age, self.settings.lead, advice=advice)


class Periodic(_Overhaul[PeriodicSettings]):
    """Overhaul at a fixed age, whatever failures came between.

    >>> model = RepairModel(repair="minimal", shape=2, scale=1000)
    >>> Periodic(PeriodicSettings(model=model, cost=Cost(preventive=1, failure=4))).limit
    500.0
    """

    settings_type = PeriodicSettings
    fitter_path = "policies.repair.fit:PeriodicFitter"

    def __init__(self, settings: PeriodicSettings) -> None:
        super().__init__(settings, "periodic", settings.interval)

    def assess(self, state: Wear, now: Moment) -> Assessment:
        if self.limit is None:
            return self._not_due(state, now, self.plan.figures["advice"])
        return self._due(
            state, now, self.limit, against_limit("Age", now.age, self.limit, self.settings.meter)
        )


class Dynamic(_Overhaul[DynamicSettings]):
    """Overhaul at a virtual age, so that each repair puts the overhaul off.

    >>> model = RepairModel(repair="ara", shape=2, scale=1000, theta=0.25)
    >>> policy = Dynamic(DynamicSettings(model=model, threshold=800))
    >>> state = policy.observe(policy.start(Moment(0)), Observation("failure"), Moment(400))
    >>> policy.assess(state, Moment(600)).needs[0].limits[0].reason
    'Virtual age is 300 h and reaches its limit of 800 h in 500 h.'
    """

    settings_type = DynamicSettings
    fitter_path = "policies.repair.fit:DynamicFitter"

    def __init__(self, settings: DynamicSettings) -> None:
        super().__init__(settings, settings.rule, settings.threshold)

    def assess(self, state: Wear, now: Moment) -> Assessment:
        threshold, meter = self.limit, self.settings.meter
        if threshold is None:
            return self._not_due(state, now, self.plan.figures["advice"])
        due = self._law.age_at(state, threshold)
        if due > threshold + _OUT_OF_REACH * self.settings.model.scale:
            return self._not_due(state, now, "Repairs have put the threshold out of reach: run to failure.")
        # Under ARI the virtual age does not keep pace with the meter, so the time left comes from `due`.
        level = f"Virtual age is {amount(self._law.virtual_age(state, now.age), meter)}"
        bound = f"its limit of {amount(threshold, meter)}"
        if now.age < due:
            return self._due(
                state, now, due, f"{level} and reaches {bound} in {amount(due - now.age, meter)}."
            )
        return self._due(state, now, due, f"{level} and has reached {bound}.")
