"""The policy `two_scale`: replace at failure, or at the first of two fleet-wide limits."""

from functools import cached_property
from math import expm1, inf
from random import Random

from msgspec import Struct

from policies.findings import Findings
from policies.protocol import Assessment, Limit, Moment, Need, Observation, Pace, Part, Policy
from policies.settings import Meter
from policies.two_scale.early import early_cost
from policies.two_scale.part import LoadedPart, draw_ratio, ratio_at
from policies.two_scale.settings import TwoScaleSettings
from policies.wording import METER_NAMES, against_limit, amount


class Ageing(Struct, frozen=True):
    """The meters tell all, so there is nothing to remember."""


class TwoScale(Policy[TwoScaleSettings, Ageing]):
    """Both limits go to the agent, which forecasts from the asset's recent usage which comes first.

    >>> from policies.settings import Limits
    >>> from policies.two_scale.settings import TwoScaleModel
    >>> model = TwoScaleModel(shape=4.8, scale=35000, weight=0.8)
    >>> policy = TwoScale(TwoScaleSettings(model=model, limits=Limits(hours=12000, cycles=14000)))
    >>> policy.assess(Ageing(), Moment(4000, {"cycles": 8000})).figures["equivalent_age"]
    10400.0
    """

    settings_type = TwoScaleSettings
    state_type = Ageing
    explainer_path = "policies.two_scale.explaining:TwoScaleExplainer"
    fitter_path = "policies.two_scale.fit:TwoScaleFitter"
    backtester_path = "policies.two_scale.backtesting:TwoScaleBacktester"

    @cached_property
    def limits(self) -> dict[Meter, float]:
        """Those in force; none means run to failure."""
        return self.settings.pinned or self.plan.figures["limits"]

    @cached_property
    def _usual_ratio(self) -> float:
        return ratio_at(self.settings.profiles, 0.5) if self.settings.profiles else 0.0

    def start(self, now: Moment) -> Ageing:
        return Ageing()

    def renews(self, seen: Observation) -> bool:
        return seen.kind in ("replace", "failure")

    def observe(self, state: Ageing, seen: Observation, now: Moment) -> Ageing:
        return state

    def assess(self, state: Ageing, now: Moment) -> Assessment:
        model = self.settings.model
        age, ratio = self._wear(now)
        hazard = model.hazard(age)
        ahead = model.hazard(age + self.settings.lead * (1 + model.weight * ratio))
        limits = tuple(Limit(meter, limit, self._reason(meter, now)) for meter, limit in self.limits.items())
        return Assessment(
            needs=(Need("replace", limits),) if limits else (),
            advice=None if limits else self.plan.figures.get("advice", "Run to failure."),
            figures={"equivalent_age": age, "limits": dict(self.limits)},
            expected_failures=hazard,
            failure_risk=-expm1(hazard - ahead),
        )

    def make_plan(self) -> Findings:
        from policies.two_scale.advice import two_scale_plan  # pinned limits run live without numpy

        plan, settings = two_scale_plan(self.settings), self.settings
        has_limit = "advice" not in plan.figures
        return settings.evidence.added_to(plan, settings.model.shape, renews=True, has_limit=has_limit)

    def extra_cost(self, state: Ageing, now: Moment, age: float) -> float | None:
        """The asset is taken to keep the ratio that it has had in this life."""
        settings, (worn, ratio) = self.settings, self._wear(now)
        second = self.limits.get(settings.second_meter, inf) / ratio if ratio else inf
        due = min(self.limits.get(settings.meter, inf), second)
        if settings.cost is None or due == inf:
            return None
        pace = 1 + settings.model.weight * ratio
        return early_cost(settings.model, settings.cost, max(worn + (age - now.age) * pace, 0.0), due * pace)

    def draw_pace(self, random: Random) -> Pace | None:
        profiles = self.settings.profiles
        if profiles is None:
            return None
        return Pace(self.settings.second_meter, self.settings.meter, draw_ratio(profiles, random))

    def new_part(self, random: Random) -> Part:
        return LoadedPart(self.settings.model, self.settings.second_meter, self._usual_ratio, random)

    def _wear(self, now: Moment) -> tuple[float, float]:
        """The equivalent age, and this life's ratio. An unread second meter runs at the fleet's median."""
        second = max(now.ages.get(self.settings.second_meter, self._usual_ratio * now.age), 0.0)
        ratio = second / now.age if now.age > 1e-9 else self._usual_ratio
        return now.age + self.settings.model.weight * second, ratio

    def _reason(self, meter: Meter, now: Moment) -> str:
        what, limit = f"{METER_NAMES[meter]} since renewal", self.limits[meter]
        age = now.age if meter == self.settings.meter else now.ages.get(meter)
        if age is None:
            return f"{what} has a limit of {amount(limit, meter)}."
        reason = against_limit(what, age, limit, meter)
        for other in self.limits.keys() - {meter}:
            reason = f"{reason[:-1]}; the other limit is {amount(self.limits[other], other)}."
        settings = self.settings
        return reason if settings.pinned else settings.evidence.qualified(reason, settings.model.shape)
