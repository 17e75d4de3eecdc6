"""The life cycle of one component's orders: opening, revising, closing, and what people decide."""

from typing import Any

from msgspec.structs import replace

from agent.core.downs import DownLink
from agent.core.due import TOLERANCE, AssetMeters, Due
from agent.core.state import AssetState, Booking, ComponentState
from agent.events.event import Event
from agent.events.times import iso
from agent.fleet.fleet import Component
from agent.orders.order import Change, Order
from policies.points import CALENDAR, HOURS, SCALES, UNKNOWN, hours_of, time_of
from policies.protocol import Action
from policies.wording import amount

# A forecast is published again when it moves by this share of what remains, and by at least this much.
_DRIFT_SHARE = 0.1
_LEAST_DRIFT = {HOURS: 1.0, CALENDAR: 6.0}


class StepContext:
    """What the components of an asset share during one step."""

    __slots__ = ("changes", "components", "event_id", "meters", "state")

    def __init__(self, state: AssetState, time: float = UNKNOWN) -> None:
        self.state, self.meters = state, state.meters(time)
        self.components: list[ComponentState] = []
        """As their trackers change them."""
        self.changes: list[Change] = []
        self.event_id: str | None = None
        """Of the event under way."""


class OrderBook:
    """Changes a component's bookings in place, and publishes each change to the context."""

    def __init__(self, state: ComponentState, context: StepContext) -> None:
        self._state, self.bookings, self._context = state, state.bookings, context
        self._meters, self._decisions = context.meters, context.state.decisions
        self._silenced = {action for action in self.bookings if self.silence(action)}

    def open(
        self, id: str, component: Component, action: Action, due: Due, reason: str, link: DownLink
    ) -> None:
        asset, at = self._context.state, self._meters.at
        order = Order(
            id=id,
            asset=asset.name,
            component=component.name,
            action=action,
            policy=component.policy_name,
            opened_hours=self._meters.shown(at),
            opened_time=time_of(at[CALENDAR]),
            **self._due_fields(due, reason, link),
        )
        asset.raised += 1
        self.bookings[action] = Booking(order, due, asset.raised, self._meters.offsets)
        self.publish(action, "opened", milestone=True)
        if self.silence(action):
            self._silenced.add(action)

    def revise(self, action: Action, due: Due, reason: str, link: DownLink) -> None:
        """Follow the policy until the due point is reached. After that it stays."""
        old = self.bookings[action]
        if old.due.reached:
            due, reason = old.due, old.order.reason
        if cause := self.cause_to_revise(action, due, link):
            order = replace(old.order, **self._due_fields(due, reason, link))
            self.bookings[action] = Booking(order, due, old.sequence, self._meters.offsets)
            if not self.silence(action):
                self.publish(action, cause, milestone=due.reached and not old.due.reached)

    def restate(self, action: Action, reason: str) -> None:
        """Give an overdue order a graver reason."""
        booking = self.bookings[action]
        self.bookings[action] = replace(booking, order=replace(booking.order, reason=reason))
        self._silenced.discard(action)
        self.publish(action, "a defect was found")

    def cause_to_revise(self, action: Action, due: Due, link: DownLink) -> str | None:
        booking = self.bookings[action]
        if due.reached and not booking.due.reached:
            return "the due point was reached"
        if due.scale != booking.due.scale or abs(due.value - booking.due.value) > TOLERANCE:
            return "the due point moved"
        if _has_drifted(booking.due, due, self._meters):
            return "the forecast moved"
        if booking.offsets != self._meters.offsets:
            return "the meter was swapped"
        if booking.order.last_down != link.last_id:
            return "the last down before it changed"
        return None

    def close(self, action: Action, cause: str, by: str, work: Event) -> None:
        """The work was done. An order that a person cancelled stays cancelled."""
        id = self.bookings[action].order.id
        if self.silence(action):
            del self.bookings[action]
        else:
            note = work.note or self._decided(action).note
            dated = {"closed_time": work.time} if work.by_meter else {}
            self._end(action, cause, status="done", closed_by=by, note=note, **dated)
        self._decisions.pop(id, None)
        self._silenced.discard(action)

    def cancel(self, action: Action, reason: str) -> None:
        self._end(action, "lost its grounds", status="cancelled", closed_by="agent", reason=reason)

    def cancel_all(self, reason: str, but: Action | None = None) -> None:
        for action in [action for action in self.bookings if action != but]:
            self.cancel(action, reason)
            self._silenced.discard(action)

    def drop(self, action: Action) -> None:
        """For an order that a person has cancelled, and that stays so."""
        del self.bookings[action]
        self._silenced.discard(action)

    def forget_decisions(self) -> None:
        for booking in self.bookings.values():
            self._decisions.pop(booking.order.id, None)

    def publish(self, action: Action, cause: str, milestone: bool = False) -> None:
        sequence, context = self.bookings[action].sequence, self._context
        context.changes.append(Change(self._decided(action), sequence, cause, context.event_id, milestone))

    def publish_decision(self, decision: Event) -> bool:
        """False if the order is not in this book."""
        for action, booking in self.bookings.items():
            if booking.order.id == decision.order:
                self._silenced.discard(action)
                self.publish(
                    action, "acknowledged" if decision.type == "acknowledge" else "cancelled by a planner"
                )
                return True
        return False

    def silence(self, action: Action) -> Event | None:
        """The cancellation in force, if any."""
        decision = self._decisions.get(self.bookings[action].order.id)
        if decision is None or decision.type != "cancel":
            return None
        at, defect = self._meters.at, self._state.defect
        if defect and action == "replace" and decision.finding != defect.finding:
            return None
        return None if any(at[scale] >= value for scale, value in _silence_ends(decision)) else decision

    def review_silences(self, wake: list[float]) -> None:
        """Publish the cancellations that have lapsed, and lower `wake` to where the others will."""
        for action in self.bookings:
            if decision := self.silence(action):
                self._silenced.add(action)
                for scale, value in _silence_ends(decision):
                    wake[scale] = min(wake[scale], value)
            elif action in self._silenced:
                self._silenced.remove(action)
                self.publish(action, "the cancellation lapsed")

    def _decided(self, action: Action) -> Order:
        """The order with the last decision on it."""
        order = self.bookings[action].order
        decision = self._decisions.get(order.id)
        if decision is not None and decision.type == "acknowledge":
            return replace(order, status="acknowledged", note=decision.note)
        if decision is None or not self.silence(action):
            return order
        reason = f"Cancelled by a planner {silence_in_words(decision)}."
        return replace(order, status="cancelled", closed_by="person", reason=reason, note=decision.note)

    def _end(self, action: Action, cause: str, **outcome: object) -> None:
        booking, at = self.bookings.pop(action), self._meters.at
        place = {"closed_hours": self._meters.shown(at), "closed_time": time_of(at[CALENDAR])}
        order = replace(booking.order, **(place | outcome))
        self._context.changes.append(Change(order, booking.sequence, cause, self._context.event_id))

    def _due_fields(self, due: Due, reason: str, link: DownLink) -> dict[str, Any]:
        return {
            "due_hours": self._meters.shown(due.point),
            "due_time": time_of(due.point[CALENDAR]),
            "limit": SCALES[due.scale],
            "due_reading": None if due.scale == CALENDAR else self._meters.shown(due.point, due.scale),
            "overdue": due.reached,
            "reason": reason,
            **link.fields(self._meters),
        }


def _has_drifted(old: Due, new: Due, meters: AssetMeters) -> bool:
    for scale, least in _LEAST_DRIFT.items():
        was, now = old.point[scale], new.point[scale]
        if was != now and (
            UNKNOWN in (was, now) or abs(now - was) > max(least, _DRIFT_SHARE * (now - meters.at[scale]))
        ):
            return True
    return False


def _silence_ends(decision: Event) -> list[tuple[int, float]]:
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
