"""Saves an asset's state every few dozen events, so that a late event need not go through them all."""

from collections.abc import Sequence

from agent.core.state import AssetState, encode_state
from agent.core.step import StepResult
from agent.events.event import Event
from agent.ledger.horizon import READINGS
from storage.rows import CheckpointRow

# No checkpoint can stand between events of one time. A prime does not always fall among those.
_SPACING = 31


def checkpoints_due(before: AssetState, events: Sequence[Event], result: StepResult) -> list[CheckpointRow]:
    """At the step's pause or, every so many events, at its start."""
    if result.paused:
        return [checkpoint_of(result.paused)]
    due = before.events and before.events // _SPACING < result.state.events // _SPACING
    return [checkpoint_of(before)] if due and all(is_beyond(event, before) for event in events) else []


def is_beyond(event: Event, state: AssetState) -> bool:
    """Whether its place alone shows that the state does not hold it."""
    if event.time is not None:
        return state.top_time is None or event.time > state.top_time
    return event.hours is not None and (state.top_hours is None or event.hours > state.top_hours)


def pause_near_end(events: Sequence[Event]) -> int:
    """For a long run, a place after a plain reading, where nothing is left to estimate. Otherwise zero."""
    if len(events) < 2 * _SPACING:
        return 0
    for cut in range(len(events) - _SPACING, len(events) - 2 * _SPACING, -1):
        last, following = events[cut - 1], events[cut]
        if last.type in READINGS and (last.time or last.hours) != (following.time or following.hours):
            return cut
    return 0


def checkpoint_of(state: AssetState) -> CheckpointRow:
    time = state.top_time.timestamp() if state.top_time else None
    return CheckpointRow(state.name, state.events, time, state.top_hours, encode_state(state))
