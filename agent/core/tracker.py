"""Follows one component through a run of events: what each does to its part and to its orders."""

from agent.core.cycles import OrderCycles
from agent.core.downs import own_down
from agent.core.due import TOLERANCE
from agent.core.orderbook import OrderBook, StepContext
from agent.core.part import FittedPart
from agent.core.state import Defect
from agent.core.triggers import Triggers
from agent.events.event import Event
from agent.fleet.fleet import Component
from policies.defects import is_unheeded
from policies.points import CALENDAR, NEVER, UNKNOWN, NeedsHistory, Point
from policies.protocol import Action, Observation, Program
from policies.renewals import WORK, Effect

_USAGE = Observation("usage")
# A planned renewal within this share of every limit may well have been a service.
_FAR_INSIDE = 1 / 3


class ComponentTracker:
    def __init__(self, component: Component, context: StepContext, programs: tuple[Program, ...]) -> None:
        asset, self.component, self.meters = context.state, component, context.meters
        self.part = FittedPart(component, asset.components.get(component.name), self.meters)
        self.state = self.part.state
        self.cycles = OrderCycles(asset.name, component.name, component.renewal_rule, self.state)
        self.book = OrderBook(self.state, context)
        self.triggers = Triggers(self.part, self.cycles, self.book, context, programs)
        context.components.append(self.state)

    def advance(self, event: Event | None, first: bool, afresh: bool = False) -> None:
        """Move to the meters' present point, and apply the event if there is one for this component.

        `afresh` says that more than the meters has changed.
        """
        part, triggers = self.part, self.triggers
        if self.meters.at[CALENDAR] != UNKNOWN:
            if self.state.origin[CALENDAR] == UNKNOWN:
                part.start_calendar()
            if first and (event is None or event.type != "failure"):
                part.begin_exposure()
        if part.sees_usage():
            part.observe(_USAGE)
        if event is None:
            if afresh or not triggers.is_unchanged():
                triggers.review()
            return
        # A limit may have been crossed on the way here. A start or a reading, though, tells how the
        # part already was, so it comes before any judgement.
        if event.type not in ("start", "vibration"):
            triggers.review()
        ordered = {job: booking.order.id for job, booking in self.state.bookings.items()}
        effect = self.cycles.take(event, self.meters.at, ordered)
        if event.type == "start":
            self._start(effect, event)
        elif effect.repeat:
            self._add_to_last_job(effect, event)
        else:
            self._apply(effect, event)
        if is_unheeded(effect.seen, part.policy):
            self._note_defect(event)
        triggers.review()

    def decided(self, decision: Event) -> bool:
        """Publish a person's decision, if the order is this component's."""
        if ours := self.book.publish_decision(decision):
            if self.state.defect_has_own_order:
                # Whether the order for a defect gave way to the planned one hangs on this.
                raise NeedsHistory
            self.triggers.review()
        return ours

    def _note_defect(self, event: Event) -> None:
        state, known = self.state, self.state.defect
        found = state.origin[self.part.scale] + self.part.age()
        state.defect = Defect(known.reading if known else found, event.id)
        if (booking := state.bookings.get("replace")) is None:
            if known is None:
                state.cycles = {**state.cycles, "replace": event.id}
        elif booking.due.reached and (needs := self.triggers.needs()[0]):
            self.book.restate("replace", needs[0].limits[0].reason)

    def _start(self, effect: Effect, event: Event) -> None:
        if effect.age is not None:
            self._set_age(effect.age, event, "A start event stated the part's age.")
        elif self.meters.at[self.part.scale] == 0:
            self.state.assumed = False
        self.part.observe(effect.seen)
        if not self.state.failures and not self.state.cycle:
            self.part.begin_exposure()

    def _add_to_last_job(self, effect: Effect, event: Event) -> None:
        """A second report can only add the age of a fitted part, or a defect of the one inspected."""
        part = self.part
        if effect.age is not None and abs(effect.age - part.age()) > TOLERANCE:
            self._set_age(effect.age, event, "A second report stated the part's age.")
            part.begin_exposure(self.state.expected)
        if effect.seen.defect and "inspect" in self.state.cycles:
            part.observe(effect.seen, settles=part.moment().origin + part.age())

    def _apply(self, effect: Effect, event: Event) -> None:
        state, part, job = self.state, self.part, WORK.get(effect.seen.kind)
        state.failures += event.type == "failure"
        settles = self._settles("replace" if effect.renews else job)
        if job is not None and (program := self.component.program):
            place = self.meters.at[part.scale] if settles is None else state.bookings[job].due.value
            state.down = (
                own_down(self.cycles.asset, program, place, state.dated).id if place != UNKNOWN else None
            )
        if effect.renews:
            state.early = state.early + 1 if self._is_far_too_early(event) else 0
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
        self.book.cancel_all("The part was replaced.")
        state.reached, state.defect = {}, None
        state.age_source, state.aged_at = event.id, self.meters.at
        part.renew(effect.age or 0.0, settles)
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
        self.book.close(action, cause, "failure" if event.type == "failure" else by, event)

    def _is_far_too_early(self, event: Event) -> bool:
        """Whether a log or a feed tells of a replacement that nothing called for."""
        state = self.state
        if event.type != "maintenance" or event.decided or state.assumed or "replace" in state.bookings:
            return False
        ages, needs = self.part.moment().ages, self.part.assess().needs
        limits = [limit for need in needs if need.action == "replace" for limit in need.limits]
        shares = [ages[limit.meter] / limit.age for limit in limits if limit.meter in ages and limit.age > 0]
        return 0 < max(shares, default=0.0) < _FAR_INSIDE

    def _set_age(self, age: float, event: Event, reason: str) -> None:
        """Unless it is said to be new, it is the same part: what was found on it stands, with its order."""
        state = self.state
        state.age_source, state.aged_at = event.id, self.meters.at
        if not age:
            state.forget_defect()
        if not self.part.restate(age):
            spared: Action | None = "replace" if state.defect else None
            self.book.cancel_all(reason, but=spared)
            state.reached = {job: due for job, due in state.reached.items() if job == spared}


def wake_of(trackers: list[ComponentTracker]) -> Point:
    """The first values at which any of these components must be looked at."""
    if len(trackers) == 1:
        return trackers[0].state.wake
    return tuple(map(min, NEVER, *[tracker.state.wake for tracker in trackers])) if trackers else NEVER
