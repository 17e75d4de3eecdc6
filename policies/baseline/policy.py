"""What `fixed` and `run_to_failure` share: a failure response, and an optional model of the part."""

from math import gamma
from random import Random
from typing import Any, Literal, TypeVar

from msgspec import Struct

from policies.evidence import LifetimeSettings
from policies.findings import Findings
from policies.protocol import Assessment, Moment, Need, Observation, Part, Policy
from policies.repair.model import RepairModel
from policies.repair.wear import Wear, WearingPart, WearLaw
from policies.settings import Cost
from policies.unplanned import against_failure
from policies.wording import RateUnit


class BaselineSettings(LifetimeSettings, frozen=True, kw_only=True):
    on_failure: Literal["repair", "replace"] = "repair"
    model: RepairModel | None = None
    cost: Cost | None = None


_SettingsT = TypeVar("_SettingsT", bound=BaselineSettings)
_StateT = TypeVar("_StateT", bound=Struct)


class Baseline(Policy[_SettingsT, _StateT]):
    """The model never moves a limit here. It only prices the policy, and gives risks and simulated parts."""

    def __init__(self, settings: _SettingsT) -> None:
        super().__init__(settings)
        self._law = None if settings.model is None else WearLaw(settings.model)

    def renews(self, seen: Observation) -> bool:
        return seen.kind == "replace" or (seen.kind == "failure" and self.settings.on_failure == "replace")

    def new_part(self, random: Random) -> Part | None:
        return None if self._law is None else WearingPart(self._law, random)

    def _worn(self, wear: Wear, seen: Observation, now: Moment) -> Wear:
        return wear if self._law is None else self._law.observe(wear, seen, now.age)

    def _assessment(
        self, wear: Wear, now: Moment, needs: tuple[Need, ...] = (), advice: str | None = None
    ) -> Assessment:
        if self._law is None:
            return Assessment(needs=needs, advice=advice)
        return self._law.assess(wear, now.age, self.settings.lead, needs, advice)

    def _failure_only_rate(self, model: RepairModel, cost: Cost) -> float | None:
        """The cost rate with no planned renewal, if it settles."""
        if self.settings.on_failure == "replace":
            return cost.failure / (model.scale * gamma(1 + 1 / model.shape))
        from policies.repair.rates import CostCurves

        return CostCurves(model, cost).run_to_failure_rate

    def _beside_failure(
        self, model: RepairModel, cost: Cost, rate: float | None, interval: float | None
    ) -> tuple[dict[str, Any], str]:
        """Running to failure, against a schedule that costs `rate`."""
        from policies.repair.advice import beside_repairs
        from policies.repair.plan import Optimum
        from policies.repair.rates import CostCurves

        unit = RateUnit.of(self.settings)
        if (steady := self._failure_only_rate(model, cost)) is not None:
            return against_failure(rate, steady, unit)
        return beside_repairs(CostCurves(model, cost), unit, rate, Optimum(interval, None))

    def _with_evidence(self, plan: Findings, model: RepairModel, has_limit: bool) -> Findings:
        renews = self.settings.on_failure == "replace"
        return self.settings.evidence.added_to(plan, model.shape, renews=renews, has_limit=has_limit)
