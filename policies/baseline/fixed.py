"""The policy `fixed`: work at set limits on any meters, whichever comes first."""

from functools import lru_cache
from math import gamma, isfinite
from typing import Any, Literal, get_args

from msgspec import Struct

from policies.baseline.policy import Baseline, BaselineSettings
from policies.findings import Findings
from policies.protocol import Assessment, Limit, Moment, Need, Observation
from policies.repair.early import early_cost
from policies.repair.model import RepairModel
from policies.repair.wear import Wear
from policies.settings import Cost, Duration, Limits, Meter
from policies.wording import METER_NAMES, RateUnit, against_limit, amount


class FixedSettings(BaselineSettings, frozen=True, kw_only=True):
    limits: Limits = Limits()
    interval: Duration | None = None
    """Short for a limit on the component's own meter."""
    action: Literal["replace", "service"] = "replace"

    def __post_init__(self) -> None:
        if self.interval is not None and getattr(self.limits, self.meter) is not None:
            raise ValueError(f"`interval` and `limits.{self.meter}` set the same limit: keep one")
        if not self.by_meter():
            raise ValueError('give `interval`, or `limits` such as { hours = 250, calendar = "30 days" }')
        if not all(map(isfinite, self.by_meter().values())):
            raise ValueError("a limit must be finite; for no limit on a meter, leave it out")

    def by_meter(self) -> dict[Meter, float]:
        given = {meter: getattr(self.limits, meter) for meter in get_args(Meter)}
        given[self.meter] = given[self.meter] or self.interval
        return {meter: limit for meter, limit in given.items() if limit is not None}


class FixedState(Struct, frozen=True):
    wear: Wear
    serviced_at: dict[Meter, float] = {}
    """The part's ages at the last service that restarted the count."""


class Fixed(Baseline[FixedSettings, FixedState]):
    """Replace or service a part at the first of its limits.

    >>> policy = Fixed(FixedSettings(interval=250, action="service"))
    >>> state = policy.observe(policy.start(Moment(0)), Observation("service"), Moment(260))
    >>> policy.assess(state, Moment(300)).needs[0].limits[0].age
    510
    """

    settings_type = FixedSettings
    state_type = FixedState
    explainer_path = "policies.baseline.explaining:FixedExplainer"
    backtester_path = "policies.baseline.backtesting:FixedBacktester"

    def __init__(self, settings: FixedSettings) -> None:
        super().__init__(settings)
        self._limits = settings.by_meter()
        self._early_cost = lru_cache(4096)(self._find_early_cost)

    def start(self, now: Moment) -> FixedState:
        return FixedState(Wear(since=now.age))

    def observe(self, state: FixedState, seen: Observation, now: Moment) -> FixedState:
        serviced_at = state.serviced_at
        if seen.kind == "service" and self.settings.action == "service":
            serviced_at = {**serviced_at, **now.ages, self.settings.meter: now.age}
        return FixedState(self._worn(state.wear, seen, now), serviced_at)

    def assess(self, state: FixedState, now: Moment) -> Assessment:
        since = "the last service" if state.serviced_at else "renewal"
        limits = []
        for meter, limit in self._limits.items():
            what, base = f"{METER_NAMES[meter]} since {since}", state.serviced_at.get(meter, 0)
            age = now.age if meter == self.settings.meter else now.ages.get(meter)
            if age is None:
                reason = f"{what} has a limit of {amount(limit, meter)}."
            else:
                reason = against_limit(what, age - base, limit, meter)
            limits.append(Limit(meter, base + limit, reason))
        return self._assessment(state.wear, now, (Need(self.settings.action, tuple(limits)),))

    def extra_cost(self, state: FixedState, now: Moment, age: float) -> float | None:
        """Known for one limit, on the meter that the model counts."""
        meter, cost = self.settings.meter, self.settings.cost
        if cost is None or self._limits.keys() != {meter}:
            return None
        if self.settings.action == "service":
            # A service removes no wear here, so an early one only wastes a share of the interval.
            return cost.preventive * max(
                0.0, 1 - (age - state.serviced_at.get(meter, 0)) / self._limits[meter]
            )
        return self._early_cost(state.wear, age)

    def _find_early_cost(self, wear: Wear, age: float) -> float | None:
        cost, limit = self.settings.cost, self._limits[self.settings.meter]
        if cost is None or self._law is None or (rate := self.plan.figures["cost_rate"]) is None:
            return None
        repaired = self.settings.on_failure == "repair"
        # A failure that renews the part takes the place of the planned job.
        failure_cost = cost.failure if repaired else cost.failure - cost.preventive
        return early_cost(self._law, wear, age, lambda _: limit, rate, failure_cost, repaired)

    def make_plan(self) -> Findings:
        settings, interval = self.settings, self._limits.get(self.settings.meter)
        stated = " or ".join(amount(limit, meter) for meter, limit in self._limits.items())
        first = ", whichever comes first" if len(self._limits) > 1 else ""
        text = [f"{settings.action.capitalize()} every {stated}{first}."]
        figures: dict[str, Any] = {"limits": dict(self._limits), "action": settings.action}
        figures |= {"interval": interval, "cost_rate": None, "saving": None, "saving_against": None}
        if settings.model is None or settings.cost is None:
            return Findings(figures=figures, text=tuple(text))

        warnings = []
        unplanned = self._failure_only_rate(settings.model, settings.cost)
        if interval is None:
            warnings.append(
                f"The model counts {settings.meter}, which has no limit here, so no cost is given."
            )
        elif (rate := self._rate(settings.model, settings.cost, interval, unplanned)) is None:
            warnings.append("The model gives no long-run cost for this schedule.")
        else:
            figures["cost_rate"] = rate
            text.append(f"In the long run this costs {RateUnit.of(settings).words(rate)}.")
            if unplanned is not None:
                figures |= {"saving": 1 - rate / unplanned, "saving_against": "run_to_failure"}
            if first:
                warnings.append(f"The cost assumes that the limit on {settings.meter} always comes first.")
        if settings.action == "service":
            warnings.append("In this model a service removes no wear, so only its cost is counted.")
        beside, comparison = self._beside_failure(
            settings.model, settings.cost, figures["cost_rate"], interval
        )
        plan = Findings(figures=figures | beside, text=(*text, comparison), warnings=tuple(warnings))
        return self._with_evidence(plan, settings.model, has_limit=True)

    def _rate(self, model: RepairModel, cost: Cost, interval: float, unplanned: float | None) -> float | None:
        if self.settings.on_failure == "repair":
            if self.settings.action == "service":
                return None if unplanned is None else unplanned + cost.preventive / interval
            from policies.repair.advice import rate_at
            from policies.repair.rates import CostCurves

            return rate_at(CostCurves(model, cost), interval, dynamic=False)

        import numpy as np

        from policies.age.plan import AgeCurve

        mean_life = model.scale * gamma(1 + 1 / model.shape)
        if self.settings.action == "service":
            # A life holds one service for each multiple of the interval that it survives.
            last = min(model.scale * 40 ** (1 / model.shape) / interval, 1e6)
            ages = interval * np.arange(1, int(last) + 1)
            services = float(np.exp(-((ages / model.scale) ** model.shape)).sum())
            return None if last == 1e6 else (cost.failure + cost.preventive * services) / mean_life
        return AgeCurve(model.shape, model.scale, cost).rate(interval)
