"""Prunes old usage and vibration readings behind a durable checkpoint of the state."""

from collections.abc import Iterator
from contextlib import suppress

from msgspec.structs import replace

from agent.core.state import decode_state, encode_state
from agent.core.step import DECISIONS, UNPLACED, step
from agent.fleet.fleet import Equipment
from agent.ledger.anchors import spare_readings
from agent.ledger.horizon import READINGS, Checkpoint, Horizon, decode_horizon, encode
from agent.ledger.ledger import Ledger
from agent.ledger.rebuild import origin, with_decisions
from agent.meters.ordering import lead_reading
from agent.meters.timeline import Placed, Timeline, place
from policies.points import CALENDAR, DAY_HOURS, NOWHERE, NeedsHistory, Point, hours_of
from storage.errors import Conflict
from storage.retention import prune, unswept
from storage.rows import HorizonRow

# An asset is looked at this often in one retention period, and at least daily.
_SWEEPS = 8
# Intake waits while a call runs, so each does little.
_ASSETS_PER_CALL = 2
# The newest readings stay ahead of the line however old they are, since the next may overrule them.
_MARGIN = 3
_LINES_TO_TRY = 4


def prune_some(ledger: Ledger, hours: float) -> int:
    """Call this every second or so, with the retention. Returns how many readings it deleted."""
    since = ledger.clock() - min(hours / _SWEEPS, DAY_HOURS) * 3600
    deleted = 0
    for asset in unswept(ledger.store.database, since, _ASSETS_PER_CALL):
        with suppress(Conflict):
            deleted += _sweep(ledger, asset, hours)
    return deleted


def _sweep(ledger: Ledger, asset: str, hours: float) -> int:
    store, equipment, now = ledger.store, ledger.fleet.equipment(asset), ledger.clock()
    stored = store.assets([asset])[asset]
    row = store.horizon(asset) or HorizonRow(asset, now, encode(Horizon()), None)
    horizon, checkpoint, spare = decode_horizon(row.body), row.checkpoint, set[str]()
    # An asset that follows other settings is left to a process that has them.
    if ledger.follows(asset, stored.terms):
        limit = now - hours * 3600
        aged = [mark for mark in horizon.marks if mark[0] <= limit][-1:]
        try:
            if moved := _advance(ledger, asset, horizon, limit, aged[0][1] if aged else NOWHERE, equipment):
                horizon, checkpoint, spare = moved
        except Exception:
            if store.assets([asset])[asset].version != stored.version:
                raise Conflict from None
            raise
        young = (mark for mark in horizon.marks if mark[0] > limit)
        horizon = replace(horizon, marks=(*aged, *young, (now, decode_state(stored.state).timeline.at)))
    prune(store.database, HorizonRow(asset, now, encode(horizon), checkpoint), stored.version, sorted(spare))
    return len(spare)


def _advance(
    ledger: Ledger, asset: str, horizon: Horizon, limit: float, aged: Point, equipment: Equipment
) -> tuple[Horizon, bytes, set[str]] | None:
    """A later horizon, its checkpoint, and the ids to delete; None if nothing can go."""
    base, held, arrivals = origin(ledger.store, asset)
    later = [event for event, _ in arrivals]
    events = [*(event for event, _ in held), *later]
    placed = place(Timeline(), [one for one in events if one.type not in UNPLACED], equipment.sample_scales)
    for line in _lines(placed, horizon.line, limit, aged):
        moved = replace(horizon, line=line)
        early = [event for event in later if event.type in DECISIONS or moved.covers(event)]
        taken = {event.id for event in early}
        behind = [*(event for event, _ in held), *early]
        if not behind:
            return None
        aside = {row.event_id for row in ledger.store.set_aside(asset)}
        # An amended reading keeps its row, which is what stops the original from coming back.
        aside.update(row.event_id for row in ledger.store.records.amendments(asset))
        covered = {event.id for event in behind if moved.covers(event)}
        spare = spare_readings(placed, behind, aside, equipment) & covered
        if not spare:
            return None
        with suppress(NeedsHistory):
            state = step(*with_decisions(base, early), equipment).state
            step(state, [event for event in later if event.id not in taken], equipment)
            ids = frozenset(event.id for event in behind) - spare
            return moved, encode(Checkpoint(encode_state(state), ids)), spare
    return None


def _lines(placed: Placed, old: Point, limit: float, aged: Point) -> Iterator[Point]:
    """Lines through the newest readings that are old enough: by their time, or else by `aged`."""
    # After a swap, a reading alone does not tell on which side of the line it lies.
    swapped = any(event.type == "meter_change" for event in placed.events)
    readings = [pair for pair in zip(placed.events, placed.points, strict=True) if pair[0].type in READINGS]
    points = []
    for event, point in readings[:-_MARGIN]:
        if event.time is not None:
            if event.time.timestamp() > limit:
                break
            point = (*point[:CALENDAR], hours_of(event.time))
        elif (reading := lead_reading(event)) is None or point[reading[0]] > aged[reading[0]]:
            continue
        points.append((*NOWHERE[:CALENDAR], point[CALENDAR]) if swapped else point)
    for point in reversed(points[-_LINES_TO_TRY:]):
        yield tuple(map(max, old, point))
