"""Keeps one component's orders in line with its policy, and knows when they next need a look."""

from copy import copy
from math import isfinite
from typing import NamedTuple

from agent.core.desk import Desk, silence_ends
from agent.core.due import TOLERANCE, Due
from agent.core.state import ComponentState
from agent.core.visits import UNTIED, Tie, Visit, last_down, own_down
from agent.events.event import Event
from agent.events.points import CALENDAR, HOURS, NEVER, SCALE_OF, SCALES, UNKNOWN, Point, reaches
from agent.fleet.fleet import Component
from agent.orders.order import order_id
from policies.protocol import Action, Assessment, Moment, Need, Program

# Wake values that every event reaches, and that every known value reaches.
_ALWAYS = UNKNOWN
_FIRST_READING = -1e9
_ASSUMED = "; with no renewal on record, the part is assumed new at {}."


class _Watch(NamedTuple):
    """What a review found. While it holds, only forecasts can change an order, and they need no policy."""

    memory: object
    until: Point
    offsets: Point
    steady: bool
    forecasts: list[tuple[int, float, float]]
    """The scale, value and lead of limits whose order opens by a forecast."""
    booked: list[Need]
    """Those with an order whose due point is ahead."""


class Booker:
    def __init__(
        self, component: Component, state: ComponentState | None, desk: Desk, programs: tuple[Program, ...]
    ) -> None:
        self.programs = programs
        self.component, self.policy, self.scale = component, component.policy, SCALE_OF[component.meter]
        self.desk, self.course = desk, desk.course
        if state is None:
            self.state = ComponentState(origin=(0.0,) * CALENDAR + (UNKNOWN,), memory=b"")
            self.memory = self.policy.start(Moment(0.0))
        else:
            self.state = copy(state)
            self.state.bookings = dict(state.bookings)
            self.memory = component.decode_memory(state.memory)
        self._assessed: tuple[Point, object, Assessment] | None = None
        self._watch: _Watch | None = None
        self._silenced = {action for action, booking in self.state.bookings.items() if desk.silence(booking)}

    def finished(self) -> ComponentState:
        self.state.memory = self.component.encode_memory(self.memory)
        return self.state

    def age(self) -> float:
        reading, origin = self.course.at[self.scale], self.state.origin[self.scale]
        if origin == UNKNOWN:
            return 0.0
        return max(0.0, -origin) if reading == UNKNOWN else reading - origin

    def moment(self, settles: float | None = None) -> Moment:
        ages = {
            name: value - origin
            for name, value, origin in zip(SCALES, self.course.at, self.state.origin, strict=True)
            if value != UNKNOWN and origin != UNKNOWN
        }
        return Moment(
            self.age(),
            ages,
            time=None if self.course.at[CALENDAR] == UNKNOWN else self.course.at[CALENDAR],
            origin=self._on_program_meter(self.state.origin[self.scale]),
            settles=settles,
        )

    def assess(self) -> Assessment:
        known = self._assessed
        if known is None or known[0] is not self.course.at or known[1] is not self.memory:
            known = self._assessed = (
                self.course.at,
                self.memory,
                self.policy.assess(self.memory, self.moment()),
            )
        return known[2]

    def review(self) -> None:
        """Bring the orders in line with the policy's assessment."""
        state, assessment = self.state, self.assess()
        wake = list(NEVER)
        if state.origin[CALENDAR] == UNKNOWN:
            wake[CALENDAR] = _FIRST_READING
        reached, forecasts = {}, list[tuple[int, float, float]]()
        for need in assessment.needs:
            if found := self._book(need, wake, forecasts):
                reached[need.action] = found
        state.reached, booked = reached, []
        if state.bookings:
            needs = {need.action: need for need in assessment.needs}
            for action in [action for action in state.bookings if action not in needs]:
                reason = assessment.advice or "The policy no longer calls for this work."
                self.desk.cancel(state.bookings.pop(action), reason)
            booked = [needs[action] for action, one in state.bookings.items() if not one.due.reached]
            self._watch_silences(wake)
        state.wake, self._watch = tuple(wake), None
        if forecasts or booked or not assessment.steady:
            if assessment.steady or self._has_seen_usage():
                offsets = self.desk.offsets
                self._watch = _Watch(self.memory, state.wake, offsets, assessment.steady, forecasts, booked)
            state.wake = (_ALWAYS, *wake[1:])

    def _is_unchanged(self) -> bool:
        """Whether a review would find what the last one did. This costs a small part of one."""
        watch, course = self._watch, self.course
        if (
            watch is None
            or watch.memory is not self.memory
            or watch.offsets is not self.desk.offsets
            or reaches(course.at, watch.until)
            or not (watch.steady or self._has_seen_usage())
        ):
            return False
        for scale, value, lead in watch.forecasts:
            if UNKNOWN < course.forecast(scale, value, self.scale) - course.at[self.scale] <= lead:
                return False
        for need in watch.booked:
            dues, lead = self.dues(need), self._lead(need)
            due, _ = next((pair for pair in dues if self._within_lead(pair[0], lead)), dues[0])
            if self.desk.cause_to_revise(self.state.bookings[need.action], due, self.tie(due)):
                return False
        return True

    def _has_seen_usage(self) -> bool:
        return self.policy.follows_usage and self.course.read is self.course.at

    def dues(self, need: Need) -> list[tuple[Due, str]]:
        """The due point and reason of each limit that can be followed, the first to come at the front."""
        state, found = self.state, []
        for limit in need.limits:
            scale = SCALE_OF[limit.meter]
            if state.origin[scale] == UNKNOWN or (self.course.at[scale] == UNKNOWN and scale != self.scale):
                continue
            value = state.origin[scale] + limit.age
            due = state.reached.get(need.action)
            if due is None or due.scale != scale or abs(due.value - value) > TOLERANCE:
                due = self.course.due(scale, value)
            found.append((due, limit.reason))
        if len(found) > 1:
            kept = state.reached.get(need.action)
            found.sort(key=lambda pair: (pair[0] is not kept, pair[0].rank(self.scale)))
        return found

    def worded(self, reason: str, due: Due) -> str:
        if not self.state.assumed:
            return reason
        return reason.removesuffix(".") + _ASSUMED.format(
            "its first event" if due.scale == CALENDAR else "meter zero"
        )

    def tie(self, due: Due) -> Tie:
        if not self.programs:
            return UNTIED
        asset, dated = self.desk.state.name, self.state.dated
        if self.component.program is not None:
            return Tie(own_down(asset, self.component.program, due, dated).id)
        last = last_down(asset, self.programs, due, self.course, dated)
        return UNTIED if last is None else Tie(None, last, lambda: self._extra_cost(last))

    def _extra_cost(self, down: Visit) -> float | None:
        reading, now = self.course.due(down.scale, down.value).point[self.scale], self.moment()
        origin = self.state.origin[self.scale]
        if UNKNOWN in (reading, origin):
            return None
        cost = self.policy.extra_cost(self.memory, now, max(now.age, reading - origin))
        return cost if cost is not None and isfinite(cost) else None

    def _on_program_meter(self, value: float) -> float:
        if value == UNKNOWN:
            return 0.0
        return value - self.state.dated if self.scale == CALENDAR else value

    def _lead(self, need: Need) -> float:
        return self.component.lead + max([limit.notice for limit in need.limits])

    def _book(self, need: Need, wake: list[float], forecasts: list[tuple[int, float, float]]) -> Due | None:
        """Open or revise the need's order. Returns its due point, once that is reached."""
        state, desk = self.state, self.desk
        dues = self.dues(need)
        if len(dues) < len(need.limits):
            for limit in need.limits:
                if self.course.at[scale := SCALE_OF[limit.meter]] == UNKNOWN:
                    wake[scale] = min(wake[scale], _FIRST_READING)
        if not dues:
            return None
        booking, lead = state.bookings.get(need.action), self._lead(need)
        close = [pair for pair in dues if self._within_lead(pair[0], lead)]
        for coming, _ in dues:
            if coming.reached:
                continue
            scale, value = coming.scale, coming.value
            if not self._takes_lead(scale):
                forecasts += [(scale, value, lead)] if lead and booking is None and not close else []
            elif booking is None and not close:
                value -= lead
            wake[scale] = min(wake[scale], value - TOLERANCE / 2)
        due, reason = (close or dues)[0]
        if booking is not None:
            tie = self.tie(booking.due if booking.due.reached else due)
            state.bookings[need.action] = desk.revise(booking, due, self.worded(reason, due), tie)
        elif close:
            id = self._order_id(need.action)
            name, policy = self.component.name, self.component.policy_name
            booking = state.bookings[need.action] = desk.open(
                id, name, policy, need.action, due, self.worded(reason, due), self.tie(due)
            )
            if desk.silence(booking):
                self._silenced.add(need.action)
        return due if due.reached else None

    def _takes_lead(self, scale: int) -> bool:
        """Whether the lead is in this scale's unit. On the others it takes a forecast."""
        return scale == self.scale or (scale == CALENDAR and self.scale == HOURS)

    def _within_lead(self, due: Due, lead: float) -> bool:
        if due.reached:
            return True
        at = self.course.at
        if self._takes_lead(due.scale):
            return due.value - at[due.scale] <= lead + TOLERANCE
        return (
            due.point[self.scale] != UNKNOWN and due.point[self.scale] - at[self.scale] <= lead and lead > 0
        )

    def _watch_silences(self, wake: list[float]) -> None:
        for action, booking in self.state.bookings.items():
            if decision := self.desk.silence(booking):
                self._silenced.add(action)
                for scale, value in silence_ends(decision):
                    wake[scale] = min(wake[scale], value)
            elif action in self._silenced:
                self._silenced.remove(action)
                self.desk.publish(booking, "the cancellation lapsed")

    def decided(self, decision: Event) -> bool:
        """Publish a person's decision, if the order is this component's."""
        for action, booking in self.state.bookings.items():
            if booking.order.id == decision.order:
                self._silenced.discard(action)
                self.desk.publish(
                    booking, "acknowledged" if decision.type == "acknowledge" else "cancelled by a planner"
                )
                self.review()
                return True
        return False

    def _order_id(self, action: Action) -> str:
        cycle = self.state.cycles.get(action, self.state.cycle)
        return order_id(self.desk.state.name, self.component.name, action, cycle)
