"""The one decision step that replay, the service, the worker and the backtest share."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from math import ceil
from operator import attrgetter
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from agent.core.orderbook import OrderBook, StepContext
from agent.core.state import AssetState
from agent.core.status import Status, asset_status, component_status
from agent.core.tracker import ComponentTracker, wake_of
from agent.events.event import Event
from agent.fleet.fleet import Equipment
from agent.meters.timeline import Placed, place
from agent.orders.order import Change
from policies.points import CALENDAR, NOWHERE, UNKNOWN, NeedsHistory, hours_of, reaches

DECISIONS = frozenset(("acknowledge", "cancel"))
UNPLACED = DECISIONS | {"tick"}
ASSET_WIDE = frozenset(("usage", "tick", "meter_change", "end", "retire"))
_WORK = frozenset(("maintenance", "inspection", "failure"))

Trace = Callable[[Event, Status], None]


class StepResult(Struct):
    state: AssetState
    changes: list[Change]
    set_aside: dict[str, str]
    """Reasons, by event id."""
    status: Status
    next_tick: float | None
    """The calendar hour at which something falls due even if the asset sends nothing."""
    virtual_ages: dict[str, float | None]
    """By component. Like the status, it is left empty if that is not asked for."""
    paused: AssetState | None = None
    """The state at the pause, if one was asked for and could be made."""


def step(
    state: AssetState,
    events: Sequence[Event],
    equipment: Equipment,
    trace: Trace | None = None,
    *,
    with_status: bool = True,
    pause: int = 0,
) -> StepResult:
    """Apply new events of one asset, given in any order. The state passed in is left as it was.

    Any split of the same events into steps gives the same result. Where events would change what
    the state already holds, this raises NeedsHistory instead. The status decides nothing, so a
    caller that only follows the orders may go without it. `pause` asks for the state after so many
    of the events too.
    """
    if pause and trace is None:
        with suppress(NeedsHistory):
            first = step(state, events[:pause], equipment, with_status=False)
            result = step(first.state, events[pause:], equipment, with_status=with_status)
            result.changes[:0], result.paused = first.changes, first.state
            result.set_aside.update(first.set_aside)
            return result
    fresh = state.events == 0
    state = replace(state, decisions=dict(state.decisions))
    count(state, events)
    events, decisions, tick, targets, set_aside = route(events, equipment)
    if events and state.looked != UNKNOWN:
        # The clock's alarms went by stale meters. What was reported takes their place.
        raise NeedsHistory

    context = StepContext(state)
    trackers = [ComponentTracker(part, context, equipment.programs) for part in equipment.components]
    for decision in sorted(decisions, key=decision_rank) if decisions else ():
        earlier = state.decisions.get(decision.order or "")
        if earlier is None or decision_rank(earlier) < decision_rank(decision):
            state.decisions[decision.order or ""], context.event_id = decision, decision.id
            ends = [hours_of(one.until_time) for one in (earlier, decision) if one and one.until_time]
            if any(end <= state.looked for end in ends) or not (
                fresh or any(tracker.decided(decision) for tracker in trackers)
            ):
                raise NeedsHistory

    placed = place(state.timeline, events, equipment.sample_scales)
    walk(placed, targets, context, trackers, trace)

    next_tick = _follow_clock(tick, context, trackers, trace)

    meters = context.meters
    state.timeline, state.read, state.dated, state.marks = (
        placed.timeline,
        meters.read,
        meters.dated,
        meters.marks,
    )
    status = asset_status(context, trackers) if with_status else {}
    virtual_ages = {one.component.name: one.part.assess().virtual_age for one in trackers if with_status}
    state.components = {tracker.component.name: tracker.part.finished() for tracker in trackers}
    return StepResult(state, context.changes, set_aside | placed.set_aside, status, next_tick, virtual_ages)


class Routed(NamedTuple):
    events: Sequence[Event]
    """Those that take a place on the timeline."""
    decisions: list[Event]
    tick: Event | None
    """The latest."""
    targets: dict[str, str]
    """By event id, the component that it is about."""
    set_aside: dict[str, str]
    """By event id, why it has none."""


def route(events: Sequence[Event], equipment: Equipment) -> Routed:
    decisions: list[Event] = []
    targets: dict[str, str] = {}
    set_aside: dict[str, str] = {}
    ticks: list[Event] = []
    for event in events:
        if event.type == "usage":
            continue
        if event.type in UNPLACED:
            (ticks if event.type == "tick" else decisions).append(event)
        elif event.type not in ASSET_WIDE and (event.type != "start" or event.component is not None):
            try:
                targets[event.id] = equipment.target(event)
            except LookupError as error:
                set_aside[event.id] = str(error)
    if decisions or ticks or set_aside:
        events = [event for event in events if event.type not in UNPLACED and event.id not in set_aside]
    return Routed(events, decisions, max(ticks, key=attrgetter("time"), default=None), targets, set_aside)


def _follow_clock(
    tick: Event | None, context: StepContext, trackers: list[ComponentTracker], trace: Trace | None
) -> float | None:
    """Look at the asset at each alarm between its last event and the clock. Returns the next alarm.

    A tick says only how far the clock has come, so it makes no difference which others were stored.
    """
    state, meters = context.state, context.meters
    if tick and tick.time:
        state.clock = max(state.clock, hours_of(tick.time))
    while UNKNOWN < meters.at[CALENDAR] < (alarm := wake_of(trackers)[CALENDAR]) < 1e8:
        if (time := ceil(alarm * 3600) / 3600) > state.clock:
            return alarm
        state.looked = max(time, alarm)
        point = (*meters.at[:CALENDAR], state.looked)
        stop = Placed(state.timeline, [tick or Event("tick", state.name)], [point], {}, {})
        walk(stop, {}, context, trackers, trace)
    return None


def count(state: AssetState, events: Sequence[Event]) -> None:
    """Note that the state holds these events."""
    state.events += len(events)
    for event in events:
        if event.decided is not None:
            state.entered = max(event.decided, state.entered or event.decided)
        if (time := event.time) is not None:
            if state.top_time is None or time > state.top_time:
                state.top_time = time
        elif event.hours is not None and (state.top_hours is None or event.hours > state.top_hours):
            state.top_hours = event.hours


def booked_orders(state: AssetState) -> list[Change]:
    """The orders that have grounds in this state, as they stand."""
    context = StepContext(state)
    for component in state.components.values():
        book = OrderBook(component, context)
        for action in component.bookings:
            book.publish(action, "unchanged")
    return context.changes


def walk(
    placed: Placed,
    targets: dict[str, str],
    context: StepContext,
    trackers: list[ComponentTracker],
    trace: Trace | None,
) -> None:
    state, meters = context.state, context.meters
    wake = wake_of(trackers)
    first = meters.at == NOWHERE
    for event, point in zip(placed.events, placed.points, strict=True):
        meters.before, meters.at = meters.read, point
        if not (event.hours is event.cycles is event.km is event.fuel is None):
            meters.read = point
            if event.time is None or event.by_meter:
                meters.marks = meters.marks.after_undated(point)
            else:
                if point[CALENDAR] >= meters.marks.moves_at:
                    meters.marks = meters.marks.after_dated(meters.dated, point)
                meters.dated = point
        kind = event.type
        if kind != "tick":
            state.heard = point[CALENDAR]
            if event.order is None:
                state.ended = kind == "end"
        if kind == "usage" and trace is None and not reaches(point, wake):
            continue
        context.event_id = event.id or None
        if kind == "meter_change":
            meters.offsets = placed.offsets[event.id]
        target = targets.get(event.id) if kind not in ASSET_WIDE else None
        # A start that states the age of one component says nothing of the asset's service.
        returns = kind == "start" and state.retired and (target is None or event.age is None)
        if turns := returns or kind == "retire":
            state.retired = not returns
        for tracker in trackers:
            aimed = tracker.component.name == target or (kind == "start" and target is None)
            if aimed and not (returns and event.age is None):
                tracker.advance(event, first)
            elif turns or kind == "meter_change" or reaches(point, tracker.state.wake):
                tracker.advance(None, first, afresh=turns)
            if trace is not None and (aimed or target is None):
                place = {
                    "asset": state.name,
                    "component": tracker.component.name,
                    "hours": meters.shown(point),
                }
                trace(event, place | component_status(tracker))
        if kind in _WORK and any(one.component.name == target and one.component.program for one in trackers):
            for tracker in trackers:
                # The down that another order is offered may now be over.
                if any(booking.order.last_down for booking in tracker.state.bookings.values()):
                    tracker.triggers.review()
        wake, first = wake_of(trackers), False


def decision_rank(decision: Event) -> tuple[float, str]:
    return decision.decided.timestamp() if decision.decided else 0.0, decision.id


def status_at(state: AssetState, equipment: Equipment, time: float) -> Status:
    """The status with the calendar run on to a time, in hours since 1970. The state is left as it was."""
    context = StepContext(state, time)
    return asset_status(
        context, [ComponentTracker(part, context, equipment.programs) for part in equipment.components]
    )
