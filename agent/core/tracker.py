"""Follows one component through a run of events: what each does to its ages, its policy and its orders."""

from msgspec.structs import replace

from agent.core.booker import Booker
from agent.core.due import TOLERANCE
from agent.core.jobs import awaiting, is_reported_twice
from agent.core.state import Job
from agent.events.event import Event
from agent.events.points import CALENDAR, NEVER, SCALES, UNKNOWN, Point
from agent.orders.order import is_order_of
from policies.protocol import Action, Observation


class Tracker(Booker):
    def advance(self, event: Event | None, first: bool) -> None:
        """Move to the course's present point, and apply the event if there is one for this component."""
        state, at = self.state, self.course.at
        if state.origin[CALENDAR] == UNKNOWN and at[CALENDAR] != UNKNOWN:
            state.origin = (*state.origin[:CALENDAR], at[CALENDAR])
            state.dated = at[CALENDAR]
            self._assessed = None
        if first and at[CALENDAR] != UNKNOWN and (event is None or event.type != "failure"):
            self._begin_exposure()
        if self.policy.follows_usage and self.course.read is at:
            self.memory = self.policy.observe(self.memory, Observation("usage"), self.moment())
        if event is None:
            if not self._is_unchanged():
                self.review()
            return
        # A limit may have been crossed on the way here. A start or a reading, though, tells how the
        # part already was, so it comes before any judgement.
        if event.type not in ("start", "vibration"):
            self.review()
        self._apply(event)
        self.review()

    def _settles(self, action: Action | None) -> float | None:
        """The due point of a program's order that work done now meets, if it is within the lead."""
        booking = self.state.bookings.get(action) if action and self.component.program else None
        if (
            booking is None
            or booking.due.value - self.course.at[self.scale] > self.component.lead + TOLERANCE
        ):
            return None
        return self._on_program_meter(booking.due.value)

    def _apply(self, event: Event) -> None:
        state = self.state
        if event.type == "start":
            self._start(event)
            return
        if event.order and not is_order_of(event.order, event.asset, self.component.name):
            event = replace(event, order=None)
        action: Action | None = None
        if event.type == "maintenance":
            completes = "replace" in state.bookings and event.order == self._order_id("replace")
            action = "service" if event.action == "service" and not completes else "replace"
            if state.job and self._is_repeat(state.job, event, action):
                self._maintained_again(state.job, event)
                return
            state.job = self._job(event, action)
            seen = Observation("service" if action == "service" else "replace")
        elif event.type == "failure":
            state.failures += 1
            state.job = state.inspection = None
            seen = Observation("failure", downtime=event.downtime)
        elif event.type == "inspection":
            action, seen = "inspect", Observation("inspection", defect=bool(event.defect))
            if state.inspection and self._is_repeat(state.inspection, event, action):
                self._inspected_again(state.inspection, event, seen)
                return
            state.inspection = self._job(event, action)
        else:
            seen = Observation("vibration", rms=event.rms)
        stated = event.type == "failure" and event.action is not None
        renews = event.action == "replace" if stated else self.policy.renews(seen)
        settles = self._settles("replace" if renews else action)
        if action in state.bookings and action is not None:
            self._close(action, event, "the work was done")
        if renews:
            self._renew(event, settles)
        else:
            self.memory = self.policy.observe(self.memory, seen, self.moment(settles))
            if action is not None:
                state.cycles = {**state.cycles, action: event.id}
                state.reached = {other: due for other, due in state.reached.items() if other != action}

    def _job(self, event: Event, action: Action) -> Job:
        order = event.order or self._order_id(action)
        return Job(action, self.course.at, order, event.order is not None, hours=event.hours)

    def _inspected_again(self, first: Job, event: Event, seen: Observation) -> None:
        """A second report can only add a defect, and only to the part that was inspected."""
        state = self.state
        if seen.defect and "inspect" in state.cycles:
            now = self.moment()
            self.memory = self.policy.observe(self.memory, seen, replace(now, settles=now.origin + now.age))
        state.inspection = awaiting(first, event)

    def _is_repeat(self, job: Job, event: Event, action: Action) -> bool:
        at, program = self.course.at, self.component.program
        if action in self.state.bookings:
            return (
                job.at == at
                and is_reported_twice(job, event, action, at)
                and event.order != self._order_id(action)
            )
        ran = at[self.scale] - job.at[self.scale]
        if program and event.order != job.order and ran > program.downs.interval / 2:
            return False
        return is_reported_twice(job, event, action, at)

    def _maintained_again(self, first: Job, event: Event) -> None:
        """A second report can only add the age of the part that was fitted."""
        state, scale = self.state, self.scale
        if event.age and first.action == "replace":
            known = UNKNOWN not in (first.at[scale], self.course.at[scale])
            age = event.age + (self.course.at[scale] - first.at[scale] if known else 0.0)
            if abs(age - self.moment().age) > TOLERANCE:
                self._fit_part(age, "A second report stated the part's age.")
                self._begin_exposure(state.expected)
        state.job = awaiting(first, event)

    def _close(self, action: Action, event: Event, cause: str) -> None:
        self.desk.close(self.state.bookings.pop(action), event, cause)
        self._silenced.discard(action)

    def _renew(self, event: Event, settles: float | None) -> None:
        state = self.state
        state.expected += self.assess().expected_failures or 0.0
        if event.type == "maintenance":
            for action in list(state.bookings):
                self._close(action, event, "the part was replaced")
        elif "replace" in state.bookings:
            self._close("replace", event, "the part failed and was replaced")
        for booking in state.bookings.values():
            self.desk.state.decisions.pop(booking.order.id, None)
        self._fit_part(event.age or 0.0, "The part was replaced.", settles)
        state.cycle, state.cycles = event.id, {}
        if event.age:
            self._begin_exposure(state.expected)

    def _start(self, event: Event) -> None:
        if event.age is not None:
            self._fit_part(event.age, "A start event stated the part's age.")
        elif self.course.at[self.scale] == 0:
            self.state.assumed = False
        self.memory = self.policy.observe(self.memory, Observation("start"), self.moment())
        if not self.state.failures and not self.state.cycle:
            self._begin_exposure()

    def _fit_part(self, age: float, reason: str, settles: float | None = None) -> None:
        """Begin the life of a part that has `age` on its own meter, and the like on the others."""
        state, course = self.state, self.course
        for booking in state.bookings.values():
            self.desk.cancel(booking, reason)
        origin = [
            0.0 if value == UNKNOWN and scale != CALENDAR else value for scale, value in enumerate(course.at)
        ]
        if age:
            for scale in range(len(SCALES)):
                if scale == self.scale:
                    origin[scale] -= age
                elif scale != CALENDAR:
                    origin[scale] -= age * (course.pace(scale, self.scale) or 0.0)
        before = self.moment()
        state.origin, state.assumed, state.bookings, state.reached = tuple(origin), False, {}, {}
        self._silenced.clear()
        self._assessed = None
        self.memory = self.policy.renew(self.memory, before, self.moment(settles))

    def _begin_exposure(self, carried: float = 0.0) -> None:
        """Failures before the record began went unseen, so none are expected of that time."""
        self.state.expected = carried - (self.assess().expected_failures or 0.0)


def wake_of(trackers: list[Tracker]) -> Point:
    """The first values at which any of these components must be looked at."""
    if len(trackers) == 1:
        return trackers[0].state.wake
    return tuple(map(min, NEVER, *[tracker.state.wake for tracker in trackers])) if trackers else NEVER
