"""The one decision step that replay, the service, the worker and the backtest share."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from agent.core.due import AssetMeters
from agent.core.orderbook import OrderBook, StepContext
from agent.core.state import AssetState
from agent.core.status import Status, asset_status, component_status
from agent.core.tracker import ComponentTracker, wake_of
from agent.events.event import Event
from agent.fleet.fleet import Equipment
from agent.meters.timeline import Placed, place
from agent.orders.order import Change
from policies.points import CALENDAR, HOURS, NOWHERE, UNKNOWN, NeedsHistory, Point, reaches

DECISIONS = frozenset(("acknowledge", "cancel"))
ASSET_WIDE = frozenset(("usage", "tick", "meter_change", "end"))

# The recent rate of use is taken over one to two of these: two weeks, or without times 250 hours.
RATE_WINDOW = {CALENDAR: 336.0, HOURS: 250.0}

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
    _count(state, events)
    events, decisions, targets, set_aside = route(events, equipment)

    context = StepContext(state)
    trackers = [ComponentTracker(part, context, equipment.programs) for part in equipment.components]
    for decision in sorted(decisions, key=decision_rank) if decisions else ():
        earlier = state.decisions.get(decision.order or "")
        if earlier is None or decision_rank(earlier) < decision_rank(decision):
            state.decisions[decision.order or ""], context.event_id = decision, decision.id
            if not fresh and not any(tracker.decided(decision) for tracker in trackers):
                raise NeedsHistory

    placed = place(state.timeline, events, equipment.sample_scales)
    walk(placed, targets, context, trackers, trace)

    meters = context.meters
    state.timeline, state.read, state.older, state.newer = (
        placed.timeline,
        meters.read,
        meters.older,
        meters.newer,
    )
    status = asset_status(context, trackers) if with_status else {}
    virtual_ages = {one.component.name: one.part.assess().virtual_age for one in trackers if with_status}
    state.components = {tracker.component.name: tracker.part.finished() for tracker in trackers}
    alarm = wake_of(trackers)[CALENDAR]
    next_tick = alarm if UNKNOWN < meters.at[CALENDAR] < alarm < 1e8 else None
    return StepResult(state, context.changes, set_aside | placed.set_aside, status, next_tick, virtual_ages)


class Routed(NamedTuple):
    events: Sequence[Event]
    """Those that take a place on the timeline."""
    decisions: list[Event]
    targets: dict[str, str]
    """By event id, the component that it is about."""
    set_aside: dict[str, str]
    """By event id, why it has none."""


def route(events: Sequence[Event], equipment: Equipment) -> Routed:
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
    return Routed(events, decisions, targets, set_aside)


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
    context = StepContext(state)
    for component in state.components.values():
        book = OrderBook(component.bookings, context)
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
    window = RATE_WINDOW[CALENDAR]
    for event, point in zip(placed.events, placed.points, strict=True):
        meters.before, meters.at = meters.read, point
        if not (event.hours is event.cycles is event.km is event.fuel is None):
            meters.read = point
            if not point[CALENDAR] - meters.newer[CALENDAR] < window:
                _move_rate_window(meters, point)
        kind = event.type
        if kind != "tick":
            state.heard = point[CALENDAR]
            if event.order is None:
                state.ended = kind == "end"
        if kind == "usage" and trace is None and not reaches(point, wake):
            continue
        context.event_id = event.id
        if kind == "meter_change":
            meters.offsets = placed.offsets[event.id]
        target = targets.get(event.id) if kind not in ASSET_WIDE else None
        for tracker in trackers:
            aimed = tracker.component.name == target or (kind == "start" and target is None)
            if aimed or kind == "meter_change" or reaches(point, tracker.state.wake):
                tracker.advance(event if aimed else None, first)
            if trace is not None and (aimed or target is None):
                place = {
                    "asset": state.name,
                    "component": tracker.component.name,
                    "hours": meters.shown(point),
                }
                trace(event, place | component_status(tracker))
        wake, first = wake_of(trackers), False


def _move_rate_window(meters: AssetMeters, point: Point) -> None:
    if meters.newer == NOWHERE:
        meters.older = meters.newer = point
    elif point[CALENDAR] != UNKNOWN or point[HOURS] - meters.newer[HOURS] >= RATE_WINDOW[HOURS]:
        meters.older, meters.newer = meters.newer, point


def decision_rank(decision: Event) -> tuple[float, str]:
    return decision.decided.timestamp() if decision.decided else 0.0, decision.id
