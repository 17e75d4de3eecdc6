"""Follows one component through a run of events: what each does to its part and to its orders."""

from agent.core.cycles import OrderCycles
from agent.core.due import TOLERANCE
from agent.core.orderbook import OrderBook, StepContext
from agent.core.part import FittedPart
from agent.core.triggers import Triggers
from agent.events.event import Event
from agent.fleet.fleet import Component
from policies.points import CALENDAR, NEVER, UNKNOWN, Point
from policies.protocol import Action, Observation, Program
from policies.renewals import WORK, Effect

_USAGE = Observation("usage")


class ComponentTracker:
    def __init__(self, component: Component, context: StepContext, programs: tuple[Program, ...]) -> None:
        asset, self.component, self.meters = context.state, component, context.meters
        self.part = FittedPart(component, asset.components.get(component.name), self.meters)
        self.state = self.part.state
        self.cycles = OrderCycles(asset.name, component.name, component.renewal_rule, self.state)
        self.book = OrderBook(self.state.bookings, context)
        self.triggers = Triggers(self.part, self.cycles, self.book, programs)

    def advance(self, event: Event | None, first: bool) -> None:
        """Move to the meters' present point, and apply the event if there is one for this component."""
        part, triggers = self.part, self.triggers
        if self.meters.at[CALENDAR] != UNKNOWN:
            if self.state.origin[CALENDAR] == UNKNOWN:
                part.start_calendar()
            if first and (event is None or event.type != "failure"):
                part.begin_exposure()
        if part.sees_usage():
            part.observe(_USAGE)
        if event is None:
            if not triggers.is_unchanged():
                triggers.review()
            return
        # A limit may have been crossed on the way here. A start or a reading, though, tells how the
        # part already was, so it comes before any judgement.
        if event.type not in ("start", "vibration"):
            triggers.review()
        effect = self.cycles.take(event, self.meters.at, self.state.bookings)
        if event.type == "start":
            self._start(effect)
        elif effect.repeat:
            self._add_to_last_job(effect)
        else:
            self._apply(effect, event)
        triggers.review()

    def decided(self, decision: Event) -> bool:
        """Publish a person's decision, if the order is this component's."""
        if ours := self.book.publish_decision(decision):
            self.triggers.review()
        return ours

    def _start(self, effect: Effect) -> None:
        if effect.age is not None:
            self._fit_part(effect.age, "A start event stated the part's age.")
        elif self.meters.at[self.part.scale] == 0:
            self.state.assumed = False
        self.part.observe(effect.seen)
        if not self.state.failures and not self.state.cycle:
            self.part.begin_exposure()

    def _add_to_last_job(self, effect: Effect) -> None:
        """A second report can only add the age of a fitted part, or a defect of the one inspected."""
        part = self.part
        if effect.age is not None and abs(effect.age - part.age()) > TOLERANCE:
            self._fit_part(effect.age, "A second report stated the part's age.")
            part.begin_exposure(self.state.expected)
        if effect.seen.defect and "inspect" in self.state.cycles:
            part.observe(effect.seen, settles=part.moment().origin + part.age())

    def _apply(self, effect: Effect, event: Event) -> None:
        state, part, job = self.state, self.part, WORK.get(effect.seen.kind)
        state.failures += event.type == "failure"
        settles = self._settles("replace" if effect.renews else job)
        if job is not None and job in state.bookings:
            self._close(job, event, "the work was done")
        if not effect.renews:
            part.observe(effect.seen, settles)
            if job is not None:
                state.reached = {other: due for other, due in state.reached.items() if other != job}
            return
        state.expected += part.assess().expected_failures or 0.0
        if event.type == "maintenance":
            for action in list(state.bookings):
                self._close(action, event, "the part was replaced")
        elif "replace" in state.bookings:
            self._close("replace", event, "the part failed and was replaced")
        self.book.forget_decisions()
        self._fit_part(effect.age or 0.0, "The part was replaced.", settles)
        if effect.age:
            part.begin_exposure(state.expected)

    def _settles(self, job: Action | None) -> float | None:
        """The due point of a program's order that work done now meets, if it is within the lead."""
        booking = self.state.bookings.get(job) if job and self.component.program else None
        at = self.meters.at[self.part.scale]
        if booking is None or booking.due.value - at > self.component.lead + TOLERANCE:
            return None
        return self.part.on_program_meter(booking.due.value)

    def _close(self, action: Action, event: Event, cause: str) -> None:
        by = "person" if self.cycles.completed_order(event) else "maintenance"
        self.book.close(action, cause, "failure" if event.type == "failure" else by, event.note)

    def _fit_part(self, age: float, reason: str, settles: float | None = None) -> None:
        self.book.cancel_all(reason)
        self.state.reached = {}
        self.part.renew(age, settles)


def wake_of(trackers: list[ComponentTracker]) -> Point:
    """The first values at which any of these components must be looked at."""
    if len(trackers) == 1:
        return trackers[0].state.wake
    return tuple(map(min, NEVER, *[tracker.state.wake for tracker in trackers])) if trackers else NEVER
