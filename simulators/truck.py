"""One simulated truck in a closed loop with the agent's core, which sees only its events."""

from collections.abc import Callable, Iterator, Mapping
from datetime import timedelta
from math import floor, inf
from operator import ge
from random import Random
from typing import Any

from agent.core.state import AssetState
from agent.core.step import step
from agent.events.event import Event, ReportedType, identified
from agent.fleet.fleet import Component, Equipment
from agent.orders.order import Change
from policies.backtesting.world import Usage, meters_of
from policies.points import CALENDAR, DAY_SECONDS, HOURS, NEVER, SCALE_OF, SCALES, Point
from policies.protocol import AnyPolicy
from simulators.duty import Duty
from simulators.position import Position
from simulators.scenario import Scenario
from simulators.workshop import Workshop

# Readings that cannot change an order reach the core together, which gives the same result sooner.
_MOST_HELD = 64


class Truck:
    def __init__(
        self,
        name: str,
        equipment: Equipment,
        scenario: Scenario,
        truth: Mapping[str, AnyPolicy],
        on_change: Callable[[Change], None] | None,
        usage: Usage | None = None,
    ) -> None:
        """Without `usage`, the truck's is drawn from the seed and its name."""
        self.name, self._equipment, self._scenario, self._on_change = name, equipment, scenario, on_change
        parts = equipment.components
        seed = f"{scenario.seed}/{name}"
        if usage is None:
            drawn = (
                truth.get(part.name, part.policy).draw_pace(Random(f"{seed}/{part.name}/pace"))
                for part in parts
            )
            usage = Usage(seed, tuple(filter(None, drawn)))
        paces = usage.paces
        limited = (meters_of(part.policy) for part in parts)
        used = {"hours", "cycles"}.union(*limited, *((p.meter, p.per) for p in paces)) - {"calendar"}
        self._reported = [(meter, scale) for scale, meter in enumerate(SCALES) if meter in used]
        start = round(scenario.start.timestamp()) if scenario.start else 0
        self._duty = duty = Duty(Random(usage.seed), start, {SCALE_OF[part.meter] for part in parts}, paces)
        self._positions = {
            part.name: self._position(part, truth.get(part.name, part.policy), f"{seed}/{part.name}")
            for part in parts
        }
        self._workshop = Workshop(equipment, duty)
        self._state = AssetState(name)
        self._held: list[Event] = []
        self._wake: Point = NEVER
        self._watched: list[float] = []
        self._second, self._at = 0, duty.at(0)

    def run(self) -> Iterator[tuple[int, Event]]:
        """Events with their second. No two share one, so their order is never in doubt."""
        end = self._end()
        yield self._report("start")
        while True:
            failing = min(self._positions.values(), key=lambda position: position.fails_at, default=None)
            failure = failing.fails_at if failing else inf
            job = min(self._workshop.jobs.values(), default=None)
            sensor = min(self._positions.values(), key=lambda position: position.reads_at, default=None)
            sample = sensor.reads_at if sensor else inf
            second = min(failure, sample, job.second if job else inf, self._next_reading(), end)
            self._second = max(int(second), self._soonest())
            self._at = self._duty.at(self._second)
            if self._second >= end:
                yield self._report("end")
                return
            if failing and second == failure:
                action = "replace" if failing.fail(self._at) else None
                yield self._report(
                    "failure", component=failing.component.name, action=action, downtime=failing.downtime()
                )
            elif job and second == job.second:
                position = self._positions[job.component]
                position.work(job.action, self._at)
                if job.action == "inspect":
                    yield self._report(
                        "inspection", component=job.component, defect=position.defective(self._at)
                    )
                else:
                    yield self._report("maintenance", component=job.component, action=job.action)
            elif sensor and second == sample and (rms := sensor.read(self._at)) is not None:
                yield self._report("vibration", component=sensor.component.name, rms=rms)
            else:
                yield self._report("usage")

    def _position(self, component: Component, truth: AnyPolicy, seed: str) -> Position:
        return Position(component, truth, self._duty, seed)

    def _end(self) -> float:
        hours, days = self._scenario.hours, self._scenario.days
        return min(self._duty.when(HOURS, hours), inf if days is None else days * DAY_SECONDS)

    def _soonest(self) -> int:
        """Of the next event. Without times, only a new reading of the hours keeps events in order."""
        if self._scenario.start is not None:
            return self._second + 1
        return max(self._second + 1, int(self._duty.when(HOURS, self._at[HOURS] + 1e-3)))

    def _next_reading(self) -> float:
        """The routine one, or the one at which the agent would act: so `every` never delays an order."""
        every, routine = self._scenario.every, inf
        if every is not None:
            routine = self._duty.when(HOURS, (floor(self._at[HOURS] / every + 1e-9) + 1) * every)
        return min([routine, *(second for second in self._watched if second > self._second)])

    def _report(self, kind: ReportedType, **fields: Any) -> tuple[int, Event]:
        start = self._scenario.start
        time = start + timedelta(seconds=self._second) if start else None
        fields.update((meter, self._at[scale]) for meter, scale in self._reported)
        event = identified(Event(kind, self.name, time, **fields))
        self._held.append(event)
        if kind != "usage" or len(self._held) >= _MOST_HELD or any(map(ge, self._at, self._wake)):
            self._consult()
        return self._second, event

    def _consult(self) -> None:
        outcome = step(self._state, self._held, self._equipment, with_status=False)
        self._state, self._held = outcome.state, []
        if self._scenario.preventive:
            self._workshop.follow(outcome.changes, self._at)
        if self._on_change:
            for change in outcome.changes:
                self._on_change(change)
        wakes = [component.wake for component in outcome.state.components.values()]
        if self._scenario.start is None:
            wakes = [(*wake[:CALENDAR], inf) for wake in wakes]
        self._wake = tuple(map(min, zip(NEVER, *wakes, strict=True)))
        self._watched = [
            self._duty.when(scale, value)
            for wake in wakes
            for scale, value in enumerate(wake)
            if self._at[scale] < value < inf
        ]
