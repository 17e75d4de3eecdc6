"""Steps through an asset's stored events again, from a checkpoint where one serves."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from copy import copy

from msgspec import Struct

from agent.core.state import AssetState, decode_state
from agent.core.step import DECISIONS, StepResult, Trace, booked_orders, count, decision_rank, step
from agent.events.event import Arrival, Event, decode_event
from agent.fleet.fleet import Equipment
from agent.ledger.checkpoints import checkpoint_of, is_beyond
from agent.ledger.horizon import decode_checkpoint
from policies.points import NeedsHistory
from storage.rows import CheckpointRow
from storage.store import Store

# A new checkpoint stands this many events before the late one, since the next is likely near it.
_MARGIN = 16
# A shorter run of events is not worth a checkpoint.
_LEAST_GAIN = 32


class Rebuilt(Struct):
    result: StepResult
    base: AssetState
    """The state that it started from."""
    arrivals: list[Arrival]
    """All that it stepped through."""
    new: set[str]
    """The ids of those that the store did not have."""
    checkpoints: list[CheckpointRow]
    """All that hold now."""
    rederived: bool = False
    """It began from nothing, so it has not seen any pruned readings."""


def rebuild(
    store: Store, head: AssetState, new: Collection[Arrival], equipment: Equipment, trace: Trace | None
) -> Rebuilt:
    """Apply events that fall within the past of `head`."""
    saved = store.checkpoints(head.name)
    for number, checkpoint in enumerate(saved):
        base = decode_state(checkpoint.state)
        if not all(is_beyond(event, base) for event, _ in new if event.time or event.hours is not None):
            continue
        later = stored_events(store, head.name, checkpoint)
        # Any other count means that an event without a place, or an earlier one, has come since.
        if base.events + len(later) == head.events:
            with suppress(NeedsHistory):
                rebuilt = _run(base, later, new, equipment, trace)
                rebuilt.checkpoints += saved[number:]
                return rebuilt
    return from_origin(store, head.name, new, equipment, trace)


def from_origin(
    store: Store, name: str, new: Collection[Arrival], equipment: Equipment, trace: Trace | None
) -> Rebuilt:
    """From the retention checkpoint if there is one and it serves, or else from the stored events alone."""
    base, held, later = origin(store, name)
    fresh = {event.id for event, _ in new}
    return from_base(base, held, [one for one in later if one[0].id not in fresh], new, equipment, trace)


def from_base(
    base: AssetState,
    held: Sequence[Arrival],
    later: Sequence[Arrival],
    new: Collection[Arrival],
    equipment: Equipment,
    trace: Trace | None,
) -> Rebuilt:
    """Takes what `origin` gives."""
    if base.events:
        start, events = with_decisions(base, [event for event, _ in (*later, *new)])
        ids = {event.id for event in events}
        with suppress(NeedsHistory):
            old, fresh = ([one for one in each if one[0].id in ids] for each in (later, new))
            return _run(start, old, fresh, equipment, trace)
    return from_scratch(base.name, [*held, *later], new, equipment, trace)


def origin(store: Store, name: str) -> tuple[AssetState, list[Arrival], list[Arrival]]:
    """The earliest state that can be had exactly, the stored events that it holds, and the others."""
    row, arrivals = store.horizon(name), stored_events(store, name)
    if row is None or row.checkpoint is None:
        return AssetState(name), [], arrivals
    checkpoint = decode_checkpoint(row.checkpoint)
    held = [arrival for arrival in arrivals if arrival[0].id in checkpoint.held]
    later = [arrival for arrival in arrivals if arrival[0].id not in checkpoint.held]
    return decode_state(checkpoint.state), held, later


def with_decisions(base: AssetState, events: Sequence[Event]) -> tuple[AssetState, list[Event]]:
    """Put decisions on orders that are yet to open into the state, as a step from nothing would."""
    booked = {change.order.id for change in booked_orders(base)}
    state, rest = copy(base), []
    state.decisions = dict(base.decisions)
    for event in events:
        if event.type not in DECISIONS or event.order in booked or not base.events:
            rest.append(event)
            continue
        count(state, [event])
        order = event.order or ""
        state.decisions[order] = max(event, state.decisions.get(order, event), key=decision_rank)
    return state, rest


def from_scratch(
    name: str, old: Sequence[Arrival], new: Collection[Arrival], equipment: Equipment, trace: Trace | None
) -> Rebuilt:
    rebuilt = _run(AssetState(name), old, new, equipment, trace)
    rebuilt.rederived = True
    return rebuilt


def stored_events(store: Store, asset: str, after: CheckpointRow | None = None) -> list[Arrival]:
    return [(decode_event(body), source) for body, source in store.history(asset, after)]


def _run(
    base: AssetState,
    old: Sequence[Arrival],
    new: Collection[Arrival],
    equipment: Equipment,
    trace: Trace | None,
) -> Rebuilt:
    arrivals = [*old, *new]
    events = [event for event, _ in arrivals]
    fresh, pause = {event.id for event, _ in new}, 0
    if trace is None and (cut := _cut(events, [event for event, _ in new])):
        early: list[Event] = []
        late: list[Event] = []
        for event in events:
            (early if _precedes(event, cut) else late).append(event)
        events, pause = early + late, len(early)
    traced: Trace | None = trace and (lambda event, line: trace(event, line) if event.id in fresh else None)
    result = step(base, events, equipment, traced, pause=pause)
    return Rebuilt(result, base, arrivals, fresh, [checkpoint_of(result.paused)] if result.paused else [])


def _cut(events: list[Event], new: list[Event]) -> Event | None:
    """The last event of a new checkpoint: best a plain reading, after which nothing is left to estimate."""
    if len(events) < _MARGIN + _LEAST_GAIN:
        return None
    dated = any(event.dated and event.type != "tick" for event in events)

    def places(among: list[Event]) -> list[tuple[float, Event]]:
        if dated:
            return [(event.time.timestamp(), event) for event in among if event.time and event.type != "tick"]
        return [(event.hours, event) for event in among if event.hours is not None]

    earliest = min((value for value, _ in places(new)), default=float("inf"))
    before = sorted((pair for pair in places(events) if pair[0] < earliest), key=lambda pair: pair[0])
    candidates = [event for _, event in before[_LEAST_GAIN : max(0, len(before) - _MARGIN)]]
    readings = (event for event in reversed(candidates) if event.type == "usage" and event.hours is not None)
    return next(readings, candidates[-1] if candidates else None)


def _precedes(event: Event, cut: Event) -> bool:
    if event.time is not None and not event.by_meter:
        return cut.time is not None and event.time <= cut.time
    if event.type in DECISIONS or event.hours is None:
        return True
    return cut.hours is not None and event.hours <= cut.hours
