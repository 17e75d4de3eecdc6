"""Saves an asset's state every few dozen events, so that a late event need not go through them all."""

from collections.abc import Sequence
from contextlib import suppress

from agent.core.state import AssetState, encode_state
from agent.core.step import Outcome, Trace, step
from agent.events.event import Event
from agent.events.points import NeedsHistory
from agent.fleet.fleet import Equipment
from agent.ledger.horizon import READINGS
from storage.rows import CheckpointRow

# No checkpoint can stand between events of one time. A prime does not always fall among those.
_SPACING = 31


def step_and_save(
    state: AssetState, events: Sequence[Event], equipment: Equipment, trace: Trace | None
) -> tuple[Outcome, list[CheckpointRow]]:
    """As `step`, with a checkpoint if one is due."""
    if trace is None and len(events) >= 2 * _SPACING and (cut := _cut_near_end(events)):
        with suppress(NeedsHistory):
            return step_in_two(state, events[:cut], events[cut:], equipment)
    outcome = step(state, events, equipment, trace)
    due = state.events and state.events // _SPACING < outcome.state.events // _SPACING
    return outcome, [_saved(state)] if due and all(is_beyond(event, state) for event in events) else []


def step_in_two(
    state: AssetState, early: Sequence[Event], late: Sequence[Event], equipment: Equipment
) -> tuple[Outcome, list[CheckpointRow]]:
    """As `step` over both, with a checkpoint between them."""
    first = step(state, early, equipment, with_status=False)
    outcome = step(first.state, late, equipment)
    outcome.changes[:0] = first.changes
    outcome.set_aside.update(first.set_aside)
    return outcome, [_saved(first.state)]


def is_beyond(event: Event, state: AssetState) -> bool:
    """Whether its place alone shows that the state does not hold it."""
    if event.time is not None:
        return state.top_time is None or event.time > state.top_time
    return event.hours is not None and (state.top_hours is None or event.hours > state.top_hours)


def _cut_near_end(events: Sequence[Event]) -> int | None:
    """After a plain reading, where nothing is left to estimate."""
    for cut in range(len(events) - _SPACING, len(events) - 2 * _SPACING, -1):
        last, following = events[cut - 1], events[cut]
        if last.type in READINGS and (last.time or last.hours) != (following.time or following.hours):
            return cut
    return None


def _saved(state: AssetState) -> CheckpointRow:
    time = state.top_time.timestamp() if state.top_time else None
    return CheckpointRow(state.name, state.events, time, state.top_hours, encode_state(state))
