"""The life cycle of one asset's orders: opening, revising, closing, and what people decide."""

from typing import Any

from msgspec.structs import replace

from agent.core.due import TOLERANCE, Course, Due
from agent.core.state import AssetState, Booking
from agent.core.visits import Tie
from agent.events.event import Event
from agent.events.points import CALENDAR, HOURS, SCALES, UNKNOWN, Point, hours_of, time_of
from agent.events.times import iso
from agent.orders.order import Change, Order
from policies.protocol import Action
from policies.wording import amount

# A forecast is published again when it moves by this share of what remains, and by at least this much.
_DRIFT_SHARE = 0.1
_LEAST_DRIFT = {HOURS: 1.0, CALENDAR: 6.0}


class Desk:
    def __init__(self, state: AssetState, course: Course) -> None:
        self.state, self.course = state, course
        self.offsets: Point = state.timeline.offsets()
        self.changes: list[Change] = []
        self.event_id: str | None = None

    def shown(self, point: Point, scale: int = HOURS) -> float | None:
        """A value as the meter shows it."""
        return None if point[scale] == UNKNOWN else round(point[scale] - self.offsets[scale], 9)

    def tied(self, tie: Tie) -> dict[str, Any]:
        """The fields that orders and statuses have for downs."""
        last = tie.last
        return {
            "down": tie.down,
            "last_down": tie.last_id,
            "last_down_hours": self.shown(self.course.due(last.scale, last.value).point) if last else None,
            "extra_cost": tie.extra_cost(),
        }

    def open(
        self, id: str, component: str, policy: str, action: Action, due: Due, reason: str, tie: Tie
    ) -> Booking:
        at = self.course.at
        order = Order(
            id=id,
            asset=self.state.name,
            component=component,
            action=action,
            policy=policy,
            opened_hours=self.shown(at),
            opened_time=time_of(at[CALENDAR]),
            due_hours=None,
            due_time=None,
            limit=SCALES[due.scale],
            due_reading=None,
            overdue=False,
            reason=reason,
        )
        self.state.raised += 1
        booking = self._stated(Booking(order, due, self.state.raised, self.offsets), due, reason, tie)
        self.publish(booking, "opened")
        return booking

    def revise(self, booking: Booking, due: Due, reason: str, tie: Tie) -> Booking:
        """Follow the policy until the due point is reached. After that it stays."""
        if booking.due.reached:
            due, reason = booking.due, booking.order.reason
        cause = self.cause_to_revise(booking, due, tie)
        if cause is None:
            return booking
        booking = self._stated(booking, due, reason, tie)
        if not self.silence(booking):
            self.publish(booking, cause)
        return booking

    def cause_to_revise(self, booking: Booking, due: Due, tie: Tie) -> str | None:
        if due.reached and not booking.due.reached:
            return "the due point was reached"
        if due.scale != booking.due.scale or abs(due.value - booking.due.value) > TOLERANCE:
            return "the due point moved"
        if self._drifted(booking.due, due):
            return "the forecast moved"
        if booking.offsets != self.offsets:
            return "the meter was swapped"
        if booking.order.last_down != tie.last_id:
            return "the last down before it changed"
        return None

    def close(self, booking: Booking, event: Event, cause: str) -> None:
        """The work was done. An order that a person cancelled stays cancelled."""
        if not self.silence(booking):
            by_whom = "failure" if event.type == "failure" else "person" if event.order else "maintenance"
            note = event.note or self.standing(booking).note
            self._end(booking, cause, status="done", closed_by=by_whom, note=note)
        self.state.decisions.pop(booking.order.id, None)

    def cancel(self, booking: Booking, reason: str) -> None:
        self._end(booking, "lost its grounds", status="cancelled", closed_by="agent", reason=reason)

    def publish(self, booking: Booking, cause: str) -> None:
        self.changes.append(Change(self.standing(booking), booking.sequence, cause, self.event_id))

    def standing(self, booking: Booking) -> Order:
        """The order with the last decision on it."""
        decision = self.state.decisions.get(booking.order.id)
        if decision is None:
            return booking.order
        if decision.type == "acknowledge":
            return replace(booking.order, status="acknowledged", note=decision.note)
        if not self.silence(booking):
            return booking.order
        reason = f"Cancelled by a planner {silence_in_words(decision)}."
        return replace(
            booking.order, status="cancelled", closed_by="person", reason=reason, note=decision.note
        )

    def silence(self, booking: Booking) -> Event | None:
        """The cancellation in force, if any."""
        decision = self.state.decisions.get(booking.order.id)
        if decision is None or decision.type != "cancel":
            return None
        at = self.course.at
        return None if any(at[scale] >= value for scale, value in silence_ends(decision)) else decision

    def _end(self, booking: Booking, cause: str, **outcome: object) -> None:
        at = self.course.at
        order = replace(
            booking.order, closed_hours=self.shown(at), closed_time=time_of(at[CALENDAR]), **outcome
        )
        self.changes.append(Change(order, booking.sequence, cause, self.event_id))

    def _stated(self, booking: Booking, due: Due, reason: str, tie: Tie) -> Booking:
        order = replace(
            booking.order,
            due_hours=self.shown(due.point),
            due_time=time_of(due.point[CALENDAR]),
            limit=SCALES[due.scale],
            due_reading=None if due.scale == CALENDAR else self.shown(due.point, due.scale),
            overdue=due.reached,
            reason=reason,
            **self.tied(tie),
        )
        return Booking(order, due, booking.sequence, self.offsets)

    def _drifted(self, old: Due, new: Due) -> bool:
        for scale, least in _LEAST_DRIFT.items():
            was, now = old.point[scale], new.point[scale]
            if was != now and (
                UNKNOWN in (was, now)
                or abs(now - was) > max(least, _DRIFT_SHARE * (now - self.course.at[scale]))
            ):
                return True
        return False


def silence_ends(decision: Event) -> list[tuple[int, float]]:
    """The values at which a cancellation lapses."""
    ends = []
    if decision.until_hours is not None:
        ends.append((HOURS, decision.until_hours + (decision.meter_offset or 0.0)))
    if decision.until_time is not None:
        ends.append((CALENDAR, hours_of(decision.until_time)))
    return ends


def silence_in_words(decision: Event, offset: float | None = None) -> str:
    """On the meter that has `offset`; without one, as the planner stated it."""
    shift = 0.0 if offset is None else (decision.meter_offset or 0.0) - offset
    ends = [] if decision.until_hours is None else [amount(decision.until_hours + shift, "hours")]
    ends += [] if decision.until_time is None else [iso(decision.until_time)]
    return f"until {' or '.join(ends)}" if ends else "for the rest of the cycle"
