"""Follows one component through a run of events: its ages, its policy's state and its orders."""

from copy import copy
from math import inf, isfinite

from msgspec.structs import replace

from agent.core.desk import Desk, silence_ends
from agent.core.due import TOLERANCE, Due
from agent.core.jobs import awaiting, is_reported_twice
from agent.core.points import CALENDAR, HOURS, NEVER, SCALE_OF, SCALES, UNKNOWN, Point
from agent.core.state import ComponentState, Job
from agent.core.visits import UNTIED, Tie, Visit, last_down, own_down
from agent.events.event import Event
from agent.fleet.fleet import Component
from agent.orders.order import is_order_of, order_id
from policies.program.schedule import Program
from policies.protocol import Action, Assessment, Moment, Need, Observation

# Wake values that every event reaches, and that every known value reaches.
_ALWAYS = UNKNOWN
_FIRST_READING = -1e9
_ASSUMED = "; with no renewal on record, the part is assumed new at {}."


class Tracker:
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
        self._silenced = {action for action, booking in self.state.bookings.items() if desk.silence(booking)}

    def finished(self) -> ComponentState:
        self.state.memory = self.component.encode_memory(self.memory)
        return self.state

    def moment(self, settles: float | None = None) -> Moment:
        ages = {
            name: value - origin
            for name, value, origin in zip(SCALES, self.course.at, self.state.origin, strict=True)
            if value != UNKNOWN and origin != UNKNOWN
        }
        own = self.state.origin[self.scale]
        return Moment(
            ages.get(self.component.meter, 0.0 if own == UNKNOWN else max(0.0, -own)),
            ages,
            time=None if self.course.at[CALENDAR] == UNKNOWN else self.course.at[CALENDAR],
            origin=self._on_program_meter(own),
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
            self.review()
            return
        # A limit may have been crossed on the way here. A start or a reading, though, tells how the
        # part already was, so it comes before any judgement.
        if event.type not in ("start", "vibration"):
            self.review()
        self._apply(event)
        self.review()

    def review(self) -> None:
        """Bring the orders in line with the policy's assessment."""
        state, assessment = self.state, self.assess()
        wake = list(NEVER)
        if not assessment.steady:
            wake[HOURS] = _ALWAYS
        if state.origin[CALENDAR] == UNKNOWN:
            wake[CALENDAR] = _FIRST_READING
        reached = {}
        for need in assessment.needs:
            if found := self._book(need, wake):
                reached[need.action] = found
        state.reached = reached
        if state.bookings:
            needed = {need.action for need in assessment.needs}
            for action in [action for action in state.bookings if action not in needed]:
                reason = assessment.advice or "The policy no longer calls for this work."
                self.desk.cancel(state.bookings.pop(action), reason)
            self._watch_bookings(wake)
        state.wake = tuple(wake)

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

    def _settles(self, action: Action | None) -> float | None:
        """The due point of a program's order that work done now meets, if it is within the lead."""
        booking = self.state.bookings.get(action) if action and self.component.program else None
        if (
            booking is None
            or booking.due.value - self.course.at[self.scale] > self.component.lead + TOLERANCE
        ):
            return None
        return self._on_program_meter(booking.due.value)

    def _book(self, need: Need, wake: list[float]) -> Due | None:
        """Open or revise the need's order. Returns its due point, once that is reached."""
        state, desk = self.state, self.desk
        dues = self.dues(need)
        if len(dues) < len(need.limits):
            for limit in need.limits:
                if self.course.at[scale := SCALE_OF[limit.meter]] == UNKNOWN:
                    wake[scale] = min(wake[scale], _FIRST_READING)
        if not dues:
            return None
        booking = state.bookings.get(need.action)
        lead = self.component.lead + max(limit.notice for limit in need.limits)
        close = [pair for pair in dues if self._within_lead(pair[0], lead, wake)]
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
        else:
            for coming, _ in dues:
                if self._takes_lead(coming.scale):
                    opens = coming.value - lead - TOLERANCE / 2
                    wake[coming.scale] = min(wake[coming.scale], opens)
        return due if due.reached else None

    def _takes_lead(self, scale: int) -> bool:
        """Whether the lead is in this scale's unit. On the others it takes a forecast."""
        return scale == self.scale or (scale == CALENDAR and self.scale == HOURS)

    def _within_lead(self, due: Due, lead: float, wake: list[float]) -> bool:
        """Also notes in `wake` where the due point is reached, or that its forecast needs watching."""
        if due.reached:
            return True
        at = self.course.at
        wake[due.scale] = min(wake[due.scale], due.value - TOLERANCE / 2)
        if self._takes_lead(due.scale):
            return due.value - at[due.scale] <= lead + TOLERANCE
        if lead:
            wake[HOURS] = _ALWAYS
        return (
            due.point[self.scale] != UNKNOWN and due.point[self.scale] - at[self.scale] <= lead and lead > 0
        )

    def _watch_bookings(self, wake: list[float]) -> None:
        for action, booking in self.state.bookings.items():
            if not booking.due.reached:
                wake[HOURS] = _ALWAYS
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
    return tuple(
        min(values, default=inf) for values in zip(NEVER, *(t.state.wake for t in trackers), strict=True)
    )
