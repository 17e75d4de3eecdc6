"""Steps through an asset's stored events again, from a checkpoint where one serves."""

from collections.abc import Sequence
from contextlib import suppress

from msgspec import Struct

from agent.core.points import NeedsHistory
from agent.core.state import AssetState, decode_state, encode_state
from agent.core.step import DECISIONS, Outcome, Trace, step
from agent.events.event import Arrival, Event, decode_event
from agent.fleet.fleet import Equipment
from storage.rows import CheckpointRow
from storage.store import Store

# A new checkpoint stands this many events before the late one, since the next is likely near it.
_MARGIN = 16
# A shorter run of events is not worth a checkpoint.
_LEAST_GAIN = 32


class Rebuilt(Struct):
    outcome: Outcome
    base: AssetState
    """The state that it started from."""
    arrivals: list[Arrival]
    """All that it stepped through."""
    checkpoint: CheckpointRow | None


def rebuild(
    store: Store, head: AssetState, new: Sequence[Arrival], equipment: Equipment, trace: Trace | None
) -> Rebuilt:
    """Apply events that fall within the past of `head`."""
    checkpoint = store.checkpoint(head.name)
    if checkpoint is not None:
        base = decode_state(checkpoint.state)
        later = stored_events(store, head.name, checkpoint)
        # Any other count means that an event without a place, or an earlier one, has come since.
        if base.events + len(later) == head.events:
            with suppress(NeedsHistory):
                rebuilt = _run(base, later, new, equipment, trace)
                rebuilt.checkpoint = rebuilt.checkpoint or checkpoint
                return rebuilt
    return from_scratch(head.name, stored_events(store, head.name), new, equipment, trace)


def from_scratch(
    name: str, old: Sequence[Arrival], new: Sequence[Arrival], equipment: Equipment, trace: Trace | None
) -> Rebuilt:
    return _run(AssetState(name), old, new, equipment, trace)


def stored_events(store: Store, asset: str, after: CheckpointRow | None = None) -> list[Arrival]:
    return [(decode_event(body), source) for body, source in store.history(asset, after)]


def _run(
    base: AssetState,
    old: Sequence[Arrival],
    new: Sequence[Arrival],
    equipment: Equipment,
    trace: Trace | None,
) -> Rebuilt:
    arrivals = [*old, *new]
    events = [event for event, _ in arrivals]
    if trace is not None:
        fresh = {event.id for event, _ in new}
        outcome = step(
            base, events, equipment, lambda event, line: trace(event, line) if event.id in fresh else None
        )
        return Rebuilt(outcome, base, arrivals, None)
    if cut := _cut(events, [event for event, _ in new]):
        early: list[Event] = []
        late: list[Event] = []
        for event in events:
            (early if _precedes(event, cut) else late).append(event)
        with suppress(NeedsHistory):
            first = step(base, early, equipment)
            outcome = step(first.state, late, equipment)
            outcome.changes[:0] = first.changes
            outcome.set_aside.update(first.set_aside)
            time = cut.time.timestamp() if cut.time else None
            return Rebuilt(
                outcome, base, arrivals, CheckpointRow(base.name, time, cut.hours, encode_state(first.state))
            )
    return Rebuilt(step(base, events, equipment), base, arrivals, None)


def _cut(events: list[Event], new: list[Event]) -> Event | None:
    """The last event of a new checkpoint: best a plain reading, after which nothing is left to estimate."""
    if len(events) < _MARGIN + _LEAST_GAIN:
        return None
    dated = any(event.time for event in events)

    def places(among: list[Event]) -> list[tuple[float, Event]]:
        if dated:
            return [(event.time.timestamp(), event) for event in among if event.time]
        return [(event.hours, event) for event in among if event.hours is not None]

    earliest = min((value for value, _ in places(new)), default=float("inf"))
    before = sorted((pair for pair in places(events) if pair[0] < earliest), key=lambda pair: pair[0])
    candidates = [event for _, event in before[_LEAST_GAIN : max(0, len(before) - _MARGIN)]]
    readings = (event for event in reversed(candidates) if event.type == "usage" and event.hours is not None)
    return next(readings, candidates[-1] if candidates else None)


def _precedes(event: Event, cut: Event) -> bool:
    """The complement of what `Store.history` gives after a checkpoint."""
    if event.time is not None:
        return cut.time is not None and event.time <= cut.time
    if event.type in DECISIONS or event.hours is None:
        return True
    return cut.hours is not None and event.hours <= cut.hours
