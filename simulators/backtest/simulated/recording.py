"""The part of one life: which is drawn, what is done to it, and the hazard that it truly ran."""

from collections import Counter
from math import ceil, expm1, floor, inf, log1p
from random import Random
from typing import Literal

from agent.fleet.fleet import Component
from policies.backtesting.truth import Truth
from policies.backtesting.world import Contender, LifeEvent, World
from policies.points import CALENDAR, Point
from policies.protocol import FAILURE, Action
from simulators.duty import Duty
from simulators.position import Position, part_random

_SETTLED_FAILURES = 20
_LONG_WARNINGS_KEPT = 0.1
_LEAD_IN = 4  # healthy readings before a defect, from which a policy learns their rhythm


class RecordingPosition(Position):
    """Also keeps what was done when, and the true hazard that the part had run at each failure."""

    def __init__(
        self, component: Component, contender: Contender, world: World, duty: Duty, seed: str
    ) -> None:
        policy, truth, self._services = component.policy, world.truth, component.policy.backtester.services
        seed, self.weight = _chosen_part(truth, component.lead, seed)
        self._contender, self._model = contender, truth
        self._contract = world.profiles[0].contract is not None
        self._listens = "vibration" in policy.observes
        self._skips = self._listens and truth.healthy_ceiling <= policy.backtester.quiet_level
        # A hazard that does not know the onset scatters less. It holds until a repair or a service.
        self._blind = not self._listens and policy.renews(FAILURE) and not self._services
        super().__init__(component, truth.policy, duty, seed)
        self.finished, self.began = False, duty.at(0)
        self.history: list[LifeEvent] = []
        self.counts = Counter[str]()
        self.marks: list[float] = []
        self.hazard = self._earlier = 0.0
        self._settling, self._known = contender.settling or 0, True
        self.part_luck = truth.luck(self._part) if self._part else ()

    def fail(self, at: Point) -> bool:
        self._note("failure", at)
        if self._known:
            self.marks.append(self.hazard)
        renewed = super().fail(at)
        if self._settling:
            self._settling -= 1
            self._earlier -= self.hazard
            self.counts, self.began, self.marks, self.hazard = Counter(), at, [], 0.0
        elif self._contender.settling is not None:
            self.finished = self.counts["failure"] == _SETTLED_FAILURES
        return renewed

    def work(self, action: Action, at: Point) -> None:
        self._note(action, at)
        super().work(action, at)

    def catch_up(self, at: Point, failing: bool = False) -> None:
        assert self._part is not None
        last = self._part.next_failure()
        age = last if failing else min(at[self._scale] - self._origin, last)
        if not self._blind or (hazard := self._model.blind_hazard(age)) is None:
            hazard = self._part.hazard(age)
        self._known = hazard is not None
        if hazard is not None:
            self.hazard = self._earlier + hazard

    def sudden_luck(self, end: float) -> float:
        """What to add to the excess of failures, for a defect that fails within a lead of its first reading.

        No policy could have caught it, and its chance is known outright. That scatters less than its hazard.
        """
        part, delay = self._part, self._model.delay
        if delay is None or not self._listens or self._services:
            return 0.0
        assert part is not None and part.defect_age is not None and part.reading_interval
        onset, step, fails = part.defect_age, part.reading_interval, part.next_failure()
        if (age := end - self._origin) < onset and not self.counts["failure"]:
            return 0.0
        soonest = ceil(onset / step) * step + self.component.lead
        chance = _chance_within(soonest - onset, *delay)
        sudden = fails <= soonest
        run = self.hazard if sudden or age <= soonest else part.hazard(soonest) or 0.0
        return float(sudden - chance - (sudden * self.counts["failure"] - run))

    def _note(self, kind: Action | Literal["failure"], at: Point) -> None:
        self.catch_up(at, kind == "failure")
        self.counts[kind] += 1
        time = at[CALENDAR] - self.began[CALENDAR]
        self.history.append(LifeEvent(kind, at[self._scale] - self._origin, time))

    def _fit(self, at: Point) -> None:
        if self._lives and not self._contract:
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


def _chance_within(time: float, shape: float, scale: float) -> float:
    return -expm1(-((time / scale) ** shape))


def _chosen_part(truth: Truth, lead: float, seed: str) -> tuple[str, float]:
    """The seed of a part, and the weight that makes up for having favoured short warnings.

    These cause most of a sensor's misses. Short is the lead and a few readings, for 5% to 20% of defects.
    """
    if truth.delay is None or truth.reading_interval is None:
        return seed, 1.0
    (shape, scale), random = truth.delay, Random(seed)
    least, most = (scale * (-log1p(-share)) ** (1 / shape) for share in (0.05, 0.2))
    short = min(max(lead + 4 * truth.reading_interval, least), most)
    share = _chance_within(short, shape, scale)
    taken = share + (1 - share) * _LONG_WARNINGS_KEPT
    while True:
        seed = f"{random.getrandbits(64)}"
        part = truth.draw(part_random(seed, 0))
        if part.next_failure() - (part.defect_age or 0.0) < short:
            return seed, taken
        if random.random() < _LONG_WARNINGS_KEPT:
            return seed, taken / _LONG_WARNINGS_KEPT
