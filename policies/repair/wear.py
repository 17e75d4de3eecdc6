"""One part's failure intensity as repairs change it. Plain arithmetic, since it runs for every event."""

from math import expm1, floor, inf, log10
from random import Random
from typing import Any

from msgspec import Struct

from policies.protocol import Assessment, Need, Observation, Part
from policies.repair.model import RepairModel
from policies.roots import root

_HUGE = 1e100  # stands in for an overflow, so that figures stay finite


class Wear(Struct, frozen=True):
    """What the repairs so far have left."""

    since: float = 0.0
    """The age at the last repair, or at the start of the record."""
    expected_failures: float = 0.0
    """From the start of the record up to `since`."""
    reduction: float = 0.0
    """ARA: age taken off. ARI: intensity taken off, in multiples of a new part's at the scale."""
    recent: tuple[float, ...] = ()
    """What the latest failures add to the reduction, newest first. Only a finite memory needs them."""


def _power(base: float, exponent: float) -> float:
    try:
        return min(float(max(base, 0.0) ** exponent), _HUGE)
    except (OverflowError, ZeroDivisionError):
        return _HUGE


class WearLaw:
    """A repair model, applied to one part's `Wear`. An ARI intensity below zero counts as zero."""

    def __init__(self, model: RepairModel) -> None:
        self._shape, self._scale, self._theta = model.shape, model.scale, model.wear_left
        self._memory = model.memory
        self._ari = model.repair == "ari"
        decade = 10.0 ** floor(log10(model.scale))
        self._horizons = (decade / 100, decade / 10, decade / 2)

    def observe(self, wear: Wear, seen: Observation, age: float) -> Wear:
        if seen.kind == "start":
            return Wear(since=age)
        return self.repaired(wear, age) if seen.kind == "failure" else wear

    def repaired(self, wear: Wear, age: float) -> Wear:
        theta = self._theta
        expected = wear.expected_failures + self.failures_between(wear, wear.since, age)
        level = age
        if self._ari:
            level = _power(age / self._scale, self._shape - 1) if age > 0 else 0.0
        if self._memory == "inf":
            return Wear(age, expected, (1 - theta) * level + theta * wear.reduction)
        recent = ((1 - theta) * level, *(theta * older for older in wear.recent[: self._memory - 1]))
        return Wear(age, expected, sum(recent), recent)

    def virtual_age(self, wear: Wear, age: float) -> float:
        """The age at which a new part has this intensity. ARI without wear-out has none: it keeps its age."""
        if not self._ari:
            return max(age - wear.reduction, 0.0)
        return self._shifted_age(age, -wear.reduction)

    def age_at(self, wear: Wear, virtual_age: float) -> float:
        """The age at which the part has this virtual age, unless it fails first."""
        return self._shifted_age(virtual_age, wear.reduction) if self._ari else virtual_age + wear.reduction

    def _shifted_age(self, age: float, intensity: float) -> float:
        power = self._shape - 1
        if power <= 0 or intensity == 0:
            return age
        return self._scale * _power(_power(age / self._scale, power) + intensity, 1 / power)

    def failures_between(self, wear: Wear, start: float, end: float) -> float:
        """The intensity, integrated between two ages with no repair between them."""
        shape, scale, reduction = self._shape, self._scale, wear.reduction
        if not self._ari:
            gained = _power((end - reduction) / scale, shape) - _power((start - reduction) / scale, shape)
            return max(gained, 0.0)
        if shape < 1 and reduction > 0:
            end = max(start, min(end, scale * _power(reduction, 1 / (shape - 1))))
        gained = _power(end / scale, shape) - _power(start / scale, shape)
        return max(gained - shape * reduction * (end - start) / scale, 0.0)

    def next_failure(self, wear: Wear, hazard: float) -> float:
        """The age at which the intensity since the last repair adds up to `hazard`, or infinity."""
        scale, since = self._scale, wear.since
        if not self._ari:
            reached = _power((since - wear.reduction) / scale, self._shape) + hazard
            return max(wear.reduction + scale * _power(reached, 1 / self._shape), since)
        early, late = since, since + scale
        while self.failures_between(wear, since, late) < hazard:
            if late > 1e12 * scale:
                return inf
            early, late = late, 2 * late
        return root(lambda age: self.failures_between(wear, since, age) - hazard, early, late)

    def assess(
        self, wear: Wear, age: float, lead: float, needs: tuple[Need, ...] = (), advice: str | None = None
    ) -> Assessment:
        """A policy's needs, with what the model says of the part."""
        virtual_age = self.virtual_age(wear, age)
        figures: dict[str, Any] = {
            "virtual_age": virtual_age,
            "reliability": [
                {"over": horizon, "chance": 1 + expm1(-self.failures_between(wear, age, age + horizon))}
                for horizon in self._horizons
            ],
        }
        return Assessment(
            needs=needs,
            advice=advice,
            figures=figures,
            virtual_age=virtual_age,
            expected_failures=wear.expected_failures + self.failures_between(wear, wear.since, age),
            failure_risk=-expm1(-self.failures_between(wear, age, age + lead)),
        )


class WearingPart(Part):
    """A simulated part that follows a repair model."""

    def __init__(self, law: WearLaw, random: Random) -> None:
        self._law, self._random, self._wear = law, random, Wear()
        self._failure = law.next_failure(self._wear, random.expovariate(1))

    def next_failure(self) -> float:
        return self._failure

    def hazard(self, age: float) -> float:
        wear = self._wear
        return wear.expected_failures + self._law.failures_between(wear, wear.since, age)

    def repair(self) -> None:
        self._wear = self._law.repaired(self._wear, self._failure)
        self._failure = self._law.next_failure(self._wear, self._random.expovariate(1))
