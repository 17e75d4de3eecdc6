"""The one decision step that replay, the service, the worker and the backtest share."""

from collections.abc import Callable, Sequence
from copy import copy

from msgspec import Struct

from agent.core.desk import Desk
from agent.core.due import Course
from agent.core.state import AssetState
from agent.core.status import Status, asset_status, component_status
from agent.core.tracker import Tracker, wake_of
from agent.events.event import Event
from agent.events.points import CALENDAR, HOURS, NOWHERE, UNKNOWN, NeedsHistory, Point, reaches
from agent.fleet.fleet import Equipment
from agent.meters.timeline import Placed, place
from agent.orders.order import Change

DECISIONS = frozenset(("acknowledge", "cancel"))
ASSET_WIDE = frozenset(("usage", "tick", "meter_change", "end"))

# The recent rate of use is taken over one to two of these: two weeks, or without times 250 hours.
RATE_WINDOW = {CALENDAR: 336.0, HOURS: 250.0}

Trace = Callable[[Event, Status], None]


class Outcome(Struct):
    state: AssetState
    changes: list[Change]
    set_aside: dict[str, str]
    """Reasons, by event id."""
    status: Status
    next_tick: float | None
    """The calendar hour at which something falls due even if the asset sends nothing."""


def step(
    state: AssetState,
    events: Sequence[Event],
    equipment: Equipment,
    trace: Trace | None = None,
    *,
    with_status: bool = True,
) -> Outcome:
    """Apply new events of one asset, given in any order. The state passed in is left as it was.

    Any split of the same events into steps gives the same result. Where events would change what
    the state already holds, this raises NeedsHistory instead. The status decides nothing, so a
    caller that only follows the orders may go without it.
    """
    fresh = state.events == 0
    state = copy(state)
    _count(state, events)
    state.decisions = dict(state.decisions)
    decisions: list[Event] = []
    targets: dict[str, str] = {}
    set_aside: dict[str, str] = {}
    for event in events:
        if event.type in ASSET_WIDE:
            continue
        if event.type in DECISIONS:
            decisions.append(event)
        elif event.type != "start" or event.component is not None:
            try:
                targets[event.id] = equipment.target(event)
            except LookupError as error:
                set_aside[event.id] = str(error)
    if decisions or set_aside:
        events = [event for event in events if event.type not in DECISIONS and event.id not in set_aside]

    course = Course(state.timeline.at, state.read, state.older, state.newer)
    desk = Desk(state, course)
    trackers = [
        Tracker(part, state.components.get(part.name), desk, equipment.programs)
        for part in equipment.components
    ]
    for decision in sorted(decisions, key=decision_rank) if decisions else ():
        earlier = state.decisions.get(decision.order or "")
        if earlier is None or decision_rank(earlier) < decision_rank(decision):
            state.decisions[decision.order or ""], desk.event_id = decision, decision.id
            if not fresh and not any(tracker.decided(decision) for tracker in trackers):
                raise NeedsHistory

    placed = place(state.timeline, events, equipment.sample_scales)
    walk(placed, targets, desk, trackers, trace)
    state.timeline = placed.timeline
    state.read, state.older, state.newer = course.read, course.older, course.newer
    status = asset_status(desk, trackers) if with_status else {}
    state.components = {tracker.component.name: tracker.finished() for tracker in trackers}
    alarm = wake_of(trackers)[CALENDAR]
    next_tick = alarm if UNKNOWN < course.at[CALENDAR] < alarm < 1e8 else None
    return Outcome(state, desk.changes, set_aside | placed.set_aside, status, next_tick)


def _count(state: AssetState, events: Sequence[Event]) -> None:
    state.events += len(events)
    for event in events:
        if (time := event.time) is not None:
            if state.top_time is None or time > state.top_time:
                state.top_time = time
        elif event.hours is not None and (state.top_hours is None or event.hours > state.top_hours):
            state.top_hours = event.hours


def booked_orders(state: AssetState) -> list[Change]:
    """The orders that have grounds in this state, as they stand."""
    desk = Desk(state, Course(state.timeline.at, state.read, state.older, state.newer))
    for component in state.components.values():
        for booking in component.bookings.values():
            desk.publish(booking, "unchanged")
    return desk.changes


def walk(
    placed: Placed, targets: dict[str, str], desk: Desk, trackers: list[Tracker], trace: Trace | None
) -> None:
    state, course = desk.state, desk.course
    wake = wake_of(trackers)
    first = course.at == NOWHERE
    window = RATE_WINDOW[CALENDAR]
    for event, point in zip(placed.events, placed.points, strict=True):
        course.before, course.at = course.read, point
        if not (event.hours is event.cycles is event.km is event.fuel is None):
            course.read = point
            if not point[CALENDAR] - course.newer[CALENDAR] < window:
                _move_rate_window(course, point)
        kind = event.type
        if kind != "tick":
            state.heard = point[CALENDAR]
            if event.order is None:
                state.ended = kind == "end"
        if kind == "usage" and trace is None and not reaches(point, wake):
            continue
        desk.event_id = event.id
        if kind == "meter_change":
            desk.offsets = placed.offsets[event.id]
        target = targets.get(event.id) if kind not in ASSET_WIDE else None
        for tracker in trackers:
            aimed = tracker.component.name == target or (kind == "start" and target is None)
            if aimed or kind == "meter_change" or reaches(point, tracker.state.wake):
                tracker.advance(event if aimed else None, first)
            if trace is not None and (aimed or target is None):
                place = {"asset": state.name, "component": tracker.component.name, "hours": desk.shown(point)}
                trace(event, place | component_status(tracker))
        wake, first = wake_of(trackers), False


def _move_rate_window(course: Course, point: Point) -> None:
    if course.newer == NOWHERE:
        course.older = course.newer = point
    elif point[CALENDAR] != UNKNOWN or point[HOURS] - course.newer[HOURS] >= RATE_WINDOW[HOURS]:
        course.older, course.newer = course.newer, point


def decision_rank(decision: Event) -> tuple[float, str]:
    return decision.decided.timestamp() if decision.decided else 0.0, decision.id
