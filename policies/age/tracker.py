"""The policy `age`: change a part out when it fails, or at an age."""

from functools import cached_property
from random import Random

from msgspec.structs import replace

from policies.age.settings import AgeSettings
from policies.findings import Findings
from policies.protocol import Assessment, Limit, Moment, Need, Observation, Part, Policy
from policies.repair.wear import Wear, WearingPart, WearLaw
from policies.two_scale.early import early_cost
from policies.wording import against_limit


class Age(Policy[AgeSettings, Wear]):
    """A failure renews the part, unless its event says that it was repaired.

    >>> from policies.age.settings import AgeModel
    >>> policy = Age(AgeSettings(model=AgeModel(shape=3, scale=20000), interval=12000))
    >>> policy.assess(policy.start(Moment(0)), Moment(11500)).needs[0].limits[0].reason
    'Age is 11,500 h and reaches its limit of 12,000 h in 500 h.'
    """

    settings_type = AgeSettings
    state_type = Wear
    explainer_path = "policies.age.explaining:AgeExplainer"
    fitter_path = "policies.age.fit:AgeFitter"
    backtester_path = "policies.age.backtesting:AgeBacktester"

    def __init__(self, settings: AgeSettings) -> None:
        super().__init__(settings)
        self._law = WearLaw(settings.model.if_repaired)

    @cached_property
    def limit(self) -> float | None:
        """The interval in force; None means run to failure."""
        return self.settings.interval or self.plan.figures["interval"]

    def start(self, now: Moment) -> Wear:
        return Wear(since=now.age)

    def renews(self, seen: Observation) -> bool:
        return seen.kind in ("replace", "failure")

    def observe(self, state: Wear, seen: Observation, now: Moment) -> Wear:
        return self._law.observe(state, seen, now.age)

    def assess(self, state: Wear, now: Moment) -> Assessment:
        settings, risks = self.settings, self._law.assess(state, now.age, self.settings.lead)
        figures = {"interval": self.limit, "reliability": risks.figures["reliability"]}
        found = replace(risks, figures=figures, virtual_age=None)
        if self.limit is None:
            return replace(found, advice=self.plan.figures["advice"])
        reason = against_limit("Age", now.age, self.limit, settings.meter)
        if settings.interval is None:
            reason = settings.evidence.qualified(reason, settings.model.shape)
        return replace(found, needs=(Need("replace", (Limit(settings.meter, self.limit, reason),)),))

    def make_plan(self) -> Findings:
        from policies.age.advice import age_plan  # a pinned limit runs live without numpy

        return age_plan(self.settings)

    def extra_cost(self, state: Wear, now: Moment, age: float) -> float | None:
        if self.settings.cost is None or self.limit is None:
            return None
        return early_cost(self.settings.model.on_one_scale, self.settings.cost, max(age, 0.0), self.limit)

    def new_part(self, random: Random) -> Part:
        return WearingPart(self._law, random)
