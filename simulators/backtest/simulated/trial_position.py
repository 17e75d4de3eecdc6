"""The part of one spell: which is drawn, what is done to it, and the hazard that it truly ran."""

from math import ceil, expm1, floor, inf
from random import Random
from typing import Any

from agent.events.points import CALENDAR, Point
from policies.condition.model import DefectModel
from policies.program.settings import InspectionModel
from policies.protocol import Action, AnyPolicy, Observation
from simulators.backtest.simulated.contender import Contender, Deed, World
from simulators.backtest.simulated.luck import weibull_luck
from simulators.backtest.simulated.unwatched import unwatched_hazard
from simulators.duty import Duty
from simulators.position import Position, part_random
from simulators.scenario import Tally

_SETTLED_FAILURES = 20
_LONG_WARNINGS_KEPT = 0.1
_LEAD_IN = 4  # healthy readings before a defect, from which a policy learns their rhythm


def quiet_level(policy: AnyPolicy) -> float:
    """A reading under this tells the policy only that the part is still sound."""
    settings = policy.settings
    if "vibration" not in policy.observes:
        return inf
    return float(getattr(settings, "level", None) or (0.0 if settings.healthy else settings.onset.level))


def healthy_ceiling(truth: AnyPolicy) -> float:
    """No healthy part reads as high as this."""
    settings = truth.settings
    return inf if getattr(settings, "healthy", True) else settings.onset.level or inf


class TrialPosition(Position):
    """Also keeps what was done when, and the true hazard that the part had run at each failure."""

    def __init__(self, contender: Contender, world: World, duty: Duty, seed: str) -> None:
        policy, truth, lease = contender.component.policy, world.truth, world.profiles[0].contract is not None
        seed, self.weight = _chosen_part(world, seed)
        self._contender, self._lease = contender, lease
        self._listens = "vibration" in policy.observes
        self._skips = self._listens and healthy_ceiling(truth) <= quiet_level(policy)
        # A hazard that does not know the onset scatters less. It holds until a repair or a service.
        self._unwatched = (
            isinstance(truth.settings.model, DefectModel)
            and not self._listens
            and policy.renews(Observation("failure"))
            and getattr(policy.settings, "action", None) != "service"
        )
        super().__init__(contender.component, truth, duty, seed)
        self.finished, self.began = False, duty.at(0)
        self.deeds: list[Deed] = []
        self.marks: list[float] = []
        self.hazard = self._earlier = 0.0
        self._settling, self._known = contender.settling or 0, True
        self.part_luck = self._part_luck(truth.settings)

    def fail(self, at: Point) -> bool:
        self._note("failure", at)
        if self._known:
            self.marks.append(self.hazard)
        renewed = super().fail(at)
        if self._settling:
            self._settling -= 1
            self._earlier -= self.hazard
            self.tally, self.began, self.marks, self.hazard = Tally(), at, [], 0.0
        elif self._contender.settling is not None:
            self.finished = self.tally.failures == _SETTLED_FAILURES
        return renewed

    def work(self, action: Action, at: Point) -> None:
        self._note(action, at)
        super().work(action, at)

    def catch_up(self, at: Point, failing: bool = False) -> None:
        assert self._part is not None
        last = self._part.next_failure()
        age, real = last if failing else min(at[self._scale] - self._origin, last), self._truth.settings
        hazard = unwatched_hazard(real.model, real.onset, age) if self._unwatched else self._part.hazard(age)
        self._known = hazard is not None
        if hazard is not None:
            self.hazard = self._earlier + hazard

    def sudden_luck(self, end: float) -> float:
        """What to add to the excess of failures, for a defect that fails within a lead of its first reading.

        No policy could have caught it, and its chance is known outright. That scatters less than its hazard.
        """
        part, model = self._part, self._truth.settings.model
        if not self._listens or getattr(self.component.policy.settings, "service", None):
            return 0.0
        assert part is not None and part.defect_age is not None and part.reading_interval
        onset, step, fails = part.defect_age, part.reading_interval, part.next_failure()
        if (age := end - self._origin) < onset and not self.tally.failures:
            return 0.0
        soonest = ceil(onset / step) * step + self.component.lead
        chance = -expm1(-(((soonest - onset) / model.prior_scale) ** model.prior_shape))
        sudden = fails <= soonest
        run = self.hazard if sudden or age <= soonest else part.hazard(soonest) or 0.0
        return float(sudden - chance - (sudden * self.tally.failures - run))

    def _note(self, kind: Any, at: Point) -> None:
        self.catch_up(at, kind == "failure")
        self.deeds.append(Deed(kind, at[self._scale] - self._origin, at[CALENDAR] - self.began[CALENDAR]))

    def _fit(self, at: Point) -> None:
        if self._lives and not self._lease:
            self.finished = True
            return
        if self._lives:
            self._earlier = self.hazard
        super()._fit(at)

    def _schedule_reading(self, age: float) -> None:
        part = self._part
        if not self._listens:
            self.reads_at = inf
            return
        if self._skips and part and part.reading_interval and part.defect_age:
            self._readings = max(self._readings, floor(part.defect_age / part.reading_interval) - _LEAD_IN)
        super()._schedule_reading(age)

    def _part_luck(self, settings: Any) -> tuple[float, ...]:
        part, model = self._part, settings.model
        if part is None or (onset := part.defect_age) is None:
            return ()
        if isinstance(model, InspectionModel):
            return weibull_luck(onset, 1.0, model.defect_mean)
        if not isinstance(model, DefectModel):
            return ()
        early = weibull_luck(onset, settings.onset.shape, settings.onset.scale or 2 * model.prior_scale)
        return (*early, *weibull_luck(part.next_failure() - onset, model.prior_shape, model.prior_scale))


def _chosen_part(world: World, seed: str) -> tuple[str, float]:
    """The seed of a part, and the weight that makes up for having favoured short warnings."""
    if world.short_warning is None:
        return seed, 1.0
    model, random = world.truth.settings.model, Random(seed)
    share = -expm1(-((world.short_warning / model.prior_scale) ** model.prior_shape))
    taken = share + (1 - share) * _LONG_WARNINGS_KEPT
    while True:
        seed = f"{random.getrandbits(64)}"
        part = world.truth.new_part(part_random(seed, 0))
        assert part is not None and part.defect_age is not None
        if part.next_failure() - part.defect_age < world.short_warning:
            return seed, taken
        if random.random() < _LONG_WARNINGS_KEPT:
            return seed, taken / _LONG_WARNINGS_KEPT
