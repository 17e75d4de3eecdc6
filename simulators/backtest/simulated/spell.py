"""One contender on one truck, from a new part to its renewal.

Lives between renewals are independent and alike, so total cost over total running is the long-run
rate. A fixed horizon would flatter every policy, since it starts new and stops before the last bill.
"""

from datetime import UTC, datetime
from math import ceil, exp, expm1, floor, gamma, inf
from random import Random
from typing import Any, NamedTuple

from agent.core.points import CALENDAR, HOURS, SCALE_OF, SCALES, UNKNOWN, Point
from agent.events.event import Event, ReportedType
from agent.fleet.fleet import Component, Equipment
from policies.baseline.alarm import Alarm
from policies.condition.model import DefectModel
from policies.program.settings import InspectionModel
from policies.protocol import Action, AnyPolicy, Moment, Observation
from simulators.backtest.simulated.contender import CannotSimulate, Charges, Contender, Deed, Profile, World
from simulators.backtest.simulated.unwatched import unwatched_hazard
from simulators.duty import Duty
from simulators.position import Position, part_random
from simulators.scenario import Scenario, Tally
from simulators.truck import Truck, meters_of

_START = datetime(2000, 1, 1, tzinfo=UTC)
_MOST_EVENTS = 20_000
_UNSENT_WORK = 0.25  # of an event, for a reading that is drawn and not sent
_SETTLED_FAILURES = 20
_LONG_WARNINGS_KEPT = 0.1
_LEAD_IN = 4  # healthy readings before a defect, from which a policy learns their rhythm
_FADES, _ONSET_FADES = (1.0, 4.0, 16.0), (1.0, 3.0, 9.0, 27.0)


class Spell(NamedTuple):
    totals: tuple[float, float, float, float, float]
    """Running, cost, failures, preventive jobs and downtime, with the luck of the failures taken out."""
    failure_luck: tuple[float, ...]
    """Each has a mean of exactly zero, whatever the policy does."""
    part_luck: tuple[float, ...]
    """Likewise, of the part's onset and delay."""
    weight: float
    """How many lives it stands for: 1 on average."""
    failures: int
    jobs: int
    events: int


def run_spell(contender: Contender, world: World, equipment: Equipment, seed: int, number: int) -> Spell:
    """Spells of one number meet the same part on the same truck, under every contender."""
    profile = world.profiles[number % len(world.profiles)]
    truck = _TrialTruck(contender, world, equipment, profile, seed, number)
    try:
        for events, _ in enumerate(truck.run()):
            if truck.place.finished:
                break
            if events > _MOST_EVENTS:
                raise CannotSimulate(f"one part's life takes over {_MOST_EVENTS:,} events")
    except OverflowError:
        raise CannotSimulate("a part can outlast the calendar; check the model's scale and shape") from None
    return truck.spell(events + 1 - floor(truck.unsent * (1 - _UNSENT_WORK)))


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


class _TrialPlace(Position):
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
            return _weibull_luck(onset, 1.0, model.defect_mean)
        if not isinstance(model, DefectModel):
            return ()
        early = _weibull_luck(onset, settings.onset.shape, settings.onset.scale or 2 * model.prior_scale)
        return (*early, *_weibull_luck(part.next_failure() - onset, model.prior_shape, model.prior_scale))


class _TrialTruck(Truck):
    place: _TrialPlace

    def __init__(
        self,
        contender: Contender,
        world: World,
        equipment: Equipment,
        profile: Profile,
        seed: int,
        number: int,
    ) -> None:
        self._contender, self._world, self._profile = contender, world, profile
        part = contender.component
        self._forecasts = part.lead > 0 and (profile.contract is not None or len(meters_of(part)) > 1)
        self._alarm = part.policy.settings.level if isinstance(part.policy, Alarm) else None
        self._stopped = (part.policy.settings.readings.stopped_below or 0.0) if self._alarm else 0.0
        self.unsent = 0
        self._calm: tuple[int, Event] | None = None
        scenario = Scenario(hours=inf, start=_START, seed=seed, every=world.every)
        truth = {contender.component.name: world.truth}
        super().__init__(f"T{number}", equipment, scenario, truth, None, profile.usage)

    def spell(self, events: int) -> Spell:
        place, world = self.place, self._world
        if not place.finished:
            place.catch_up(self._at)
        tally, marks, hazard = place.tally, place.marks, place.hazard
        luck = _failure_luck(marks, hazard)
        sudden = place.sudden_luck(self._at[SCALE_OF[place.component.meter]])
        excess, first_excess = luck[0] + sudden, luck[1]
        # Failures count at the rate at which they were to be expected: the same mean, with less scatter.
        renews = self._contender.component.policy.renews(Observation("failure"))
        corrective = tally.corrective - first_excess if self._contender.corrective_jobs else 0.0
        counts = Charges(
            failure=tally.failures - excess,
            replace=tally.jobs["replace"] - corrective + excess * renews,
            corrective=corrective,
            service=tally.jobs["service"],
            inspect=tally.jobs["inspect"],
        )
        cost, downtime = (
            sum(count * each for count, each in zip(counts, charges, strict=True))
            for charges in (world.costs, world.durations or Charges())
        )
        if world.surcharge:
            cost += world.surcharge(place.deeds, self._profile)
        running = self._at[SCALE_OF[world.per]] - place.began[SCALE_OF[world.per]]
        totals = running, cost, counts.failure, counts.replace + counts.service + counts.inspect, downtime
        planned = tally.jobs.total() - tally.corrective
        return Spell(totals, (*luck, sudden), place.part_luck, place.weight, tally.failures, planned, events)

    def _position(self, component: Component, truth: AnyPolicy, seed: str) -> Position:
        self.place = _TrialPlace(self._contender, self._world, self._duty, seed)
        return self.place

    def _end(self) -> float:
        if self._profile.contract is not None:
            return self._profile.contract * 3600
        if (horizon := self._contender.horizon) is None:
            return inf
        scale = SCALE_OF[self._contender.component.meter]
        return self._duty.when(scale, self._duty.at(0)[scale] + horizon)

    def _report(self, kind: ReportedType, **fields: Any) -> tuple[int, Event]:
        """A reading under an alarm's level is not sent unless it ends a run of higher ones."""
        if self._alarm is None:
            return super()._report(kind, **fields)
        low = kind == "vibration" and fields["rms"] < self._alarm
        if low and self._calm:
            self.unsent += 1
            return self._calm
        sent = super()._report(kind, **fields)
        self._calm = sent if kind == "start" or (low and fields["rms"] > self._stopped) else None
        return sent

    def _consult(self) -> None:
        if not self.place.finished:
            super()._consult()
            if self._forecasts and not self._workshop.jobs:
                self._watched += self._openings()

    def _openings(self) -> list[float]:
        """When each limit comes within the lead. A real truck reports often, and the agent forecasts that."""
        part, duty = self._contender.component, self._duty
        state, own = self._state.components[part.name], SCALE_OF[part.meter]
        ages = {
            meter: now - new
            for meter, now, new in zip(SCALES, self._at, state.origin, strict=True)
            if new != UNKNOWN
        }
        now = Moment(ages[part.meter], ages, self._at[CALENDAR])
        seconds = []
        for need in part.policy.assess(part.decode_memory(state.memory), now).needs:
            for limit in need.limits:
                scale = SCALE_OF[limit.meter]
                value = state.origin[scale] + limit.age
                if scale == own or (scale, own) == (CALENDAR, HOURS):
                    seconds.append(duty.when(scale, value - part.lead))
                elif (due := duty.when(scale, value)) < inf:
                    opens = max(duty.at(int(due))[own] - part.lead, self._at[own])
                    seconds.append(duty.when(own, opens + part.lead / 100))
        return seconds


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


def _failure_luck(marks: list[float], hazard: float) -> tuple[float, ...]:
    """On the scale of their own hazard, failures come at rate 1: each figure is a count less its due."""
    first, second = (*marks, hazard, hazard)[:2]
    luck = [len(marks) - hazard, bool(marks) - first, (len(marks) > 1) - (second - first)]
    for fade in _FADES:
        luck.append(sum(exp(-fade * mark) for mark in marks) + expm1(-fade * hazard) / fade)
        luck.append(bool(marks) * exp(-fade * first) + expm1(-fade * first) / fade)
    return tuple(luck)


def _weibull_luck(age: float, shape: float, scale: float) -> tuple[float, ...]:
    hazard = (age / scale) ** shape
    faded = (exp(-fade * hazard) - 1 / (1 + fade) for fade in _ONSET_FADES)
    return (age / scale - gamma(1 + 1 / shape), *faded)
