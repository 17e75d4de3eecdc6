"""One contender on one truck, from a new part to its renewal.

Lives between renewals are independent and alike, so total cost over total running is the long-run
rate. A fixed horizon would flatter every policy, since it starts new and stops before the last bill.
"""

from datetime import UTC, datetime
from itertools import pairwise
from math import exp, expm1, floor, inf
from typing import Any, NamedTuple

from agent.events.event import Event, ReportedType
from agent.fleet.fleet import Component, Equipment
from policies.backtesting.world import CannotSimulate, Charges, Contender, World, meters_of
from policies.points import CALENDAR, SCALE_OF, SCALES, UNKNOWN, takes_lead
from policies.protocol import FAILURE, AnyPolicy, Moment
from simulators.backtest.simulated.recording import RecordingPosition
from simulators.position import Position
from simulators.scenario import Scenario
from simulators.truck import Truck

_START = datetime(2000, 1, 1, tzinfo=UTC)
_MOST_EVENTS = 20_000
_UNSENT_WORK = 0.25  # of an event, for a reading that is drawn and not sent
_FADES = (1.0, 4.0, 16.0)


class SimulatedLife(NamedTuple):
    totals: tuple[float, float, float, float, float]
    """Running, cost, failures, preventive jobs and downtime, with the luck of the failures taken out."""
    failure_luck: tuple[float, ...]
    """Control variates: each has a mean of exactly zero, whatever the policy does."""
    part_luck: tuple[float, ...]
    """Likewise, of the part's onset and delay."""
    weight: float
    """How many lives it stands for: 1 on average."""
    failures: int
    jobs: int
    events: int


def simulate_life(
    contender: Contender, world: World, equipment: Equipment, seed: int, number: int
) -> SimulatedLife:
    """Lives of one number meet the same part on the same truck, under every contender."""
    truck = _OneLifeTruck(contender, world, equipment, seed, number)
    try:
        for events, _ in enumerate(truck.run()):
            if truck.place.finished:
                break
            if events > _MOST_EVENTS:
                raise CannotSimulate(f"one part's life takes over {_MOST_EVENTS:,} events")
    except OverflowError:
        raise CannotSimulate("a part can outlast the calendar; check the model's scale and shape") from None
    return truck.life(events + 1 - floor(truck.unsent * (1 - _UNSENT_WORK)))


def _failure_luck(marks: list[float], hazard: float) -> tuple[float, ...]:
    """On the scale of their own hazard, failures come at rate 1: each figure is a count less its due."""
    first, second = (*marks, hazard, hazard)[:2]
    luck = [len(marks) - hazard, bool(marks) - first, (len(marks) > 1) - (second - first)]
    for fade in _FADES:
        luck.append(sum(exp(-fade * mark) for mark in marks) + expm1(-fade * hazard) / fade)
        luck.append(bool(marks) * exp(-fade * first) + expm1(-fade * first) / fade)
    return tuple(luck)


class _OneLifeTruck(Truck):
    place: RecordingPosition

    def __init__(
        self, contender: Contender, world: World, equipment: Equipment, seed: int, number: int
    ) -> None:
        profile = world.profiles[number % len(world.profiles)]
        self._contender, self._world, self._profile = contender, world, profile
        (part,) = equipment.components
        self._forecasts = part.lead > 0 and (profile.contract is not None or len(meters_of(part.policy)) > 1)
        self._part, self._alarm = part, part.policy.backtester.alarm
        self.unsent = 0
        self._calm: tuple[int, Event] | None = None
        scenario = Scenario(hours=inf, start=_START, seed=seed, every=world.every)
        super().__init__(f"T{number}", equipment, scenario, {part.name: world.truth.policy}, None, profile)

    def life(self, events: int) -> SimulatedLife:
        place, world = self.place, self._world
        if not place.finished:
            place.catch_up(self._at)
        done, luck = place.counts, _failure_luck(place.marks, place.hazard)
        sudden = place.sudden_luck(self._at[SCALE_OF[place.component.meter]])
        excess, first_excess = luck[0] + sudden, luck[1]
        # Failures count at the rate at which they were to be expected: the same mean, with less scatter.
        renews = self._part.policy.renews(FAILURE)
        kinds = (event.kind for event in place.history if event.kind in ("failure", "replace"))
        # In a program, replacing a failed part is a job of its own, and so no preventive one.
        after_failure = list(pairwise(kinds)).count(("failure", "replace")) if self._part.program else 0
        corrective = after_failure - first_excess if self._part.program else 0.0
        counts = Charges(
            failure=done["failure"] - excess,
            replace=done["replace"] - corrective + excess * renews,
            corrective=corrective,
            service=done["service"],
            inspect=done["inspect"],
        )
        cost, downtime = (
            sum(count * each for count, each in zip(counts, charges, strict=True))
            for charges in (world.costs, world.durations or Charges())
        )
        if world.surcharge:
            cost += world.surcharge(place.history, self._profile)
        running = self._at[SCALE_OF[world.per]] - place.began[SCALE_OF[world.per]]
        totals = running, cost, counts.failure, counts.replace + counts.service + counts.inspect, downtime
        planned = done.total() - done["failure"] - after_failure
        return SimulatedLife(
            totals, (*luck, sudden), place.part_luck, place.weight, done["failure"], planned, events
        )

    def _position(self, component: Component, truth: AnyPolicy, seed: str) -> Position:
        self.place = RecordingPosition(component, self._contender, self._world, self._duty, seed)
        return self.place

    def _end(self) -> float:
        if self._profile.contract is not None:
            return self._profile.contract * 3600
        if (horizon := self._contender.horizon) is None:
            return inf
        scale = SCALE_OF[self._part.meter]
        return self._duty.when(scale, self._duty.at(0)[scale] + horizon)

    def _report(self, kind: ReportedType, **fields: Any) -> tuple[int, Event]:
        """A reading under an alarm's level is not sent unless it ends a run of higher ones."""
        if self._alarm is None:
            return super()._report(kind, **fields)
        low = kind == "vibration" and fields["rms"] < self._alarm.value
        if low and self._calm:
            self.unsent += 1
            return self._calm
        sent = super()._report(kind, **fields)
        self._calm = sent if kind == "start" or (low and fields["rms"] > self._alarm.stopped_below) else None
        return sent

    def _consult(self) -> None:
        if not self.place.finished:
            super()._consult()
            if self._forecasts and not self._workshop.jobs:
                self._watched += self._openings()

    def _openings(self) -> list[float]:
        """When each limit comes within the lead. A real truck reports often, and the agent forecasts that."""
        part, duty = self._part, self._duty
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
                if takes_lead(scale, own):
                    seconds.append(duty.when(scale, value - part.lead))
                elif (due := duty.when(scale, value)) < inf:
                    opens = max(duty.at(int(due))[own] - part.lead, self._at[own])
                    seconds.append(duty.when(own, opens + part.lead / 100))
        return seconds
