"""An asset's stored events, as a planner sees them when looking for the one to mend."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Literal, get_args

from msgspec import Struct, convert

from agent.events.event import Event, decode_event
from agent.events.parser import TYPES
from agent.events.times import read_time
from policies.errors import InputError, quoted, suggestion
from storage.records import EventRecord, Place
from storage.store import Store

EventStatus = Literal["applied", "set_aside", "withdrawn", "moved"]
AmendmentAction = Literal["corrected", "withdrawn", "restored", "moved"]
STATUS_FILTERS = (*get_args(EventStatus), "amended")
TYPE_FILTERS = (*sorted(TYPES), "acknowledge", "cancel")


class NoSuchEvent(InputError):
    pass


class Amendment(Struct, frozen=True):
    """One thing that a person did to an event. `before` or `after` is null where it did not count."""

    action: AmendmentAction
    recorded: datetime
    by: str | None
    reason: str | None
    before: Event | None
    after: Event | None


class StoredEvent(Struct, frozen=True):
    """`reason` tells why it is set aside. `amendments` are oldest first, so the first has the original."""

    id: str
    status: EventStatus
    reason: str | None
    source: str
    event: Event
    amendments: list[Amendment]


def list_events(
    store: Store,
    asset: str,
    limit: int,
    statuses: Iterable[str] = (),
    type: str | None = None,
    until: str | None = None,
    after: Place | None = None,
    zone: tzinfo = UTC,
) -> list[tuple[Place, StoredEvent]]:
    """Newest first, each with the place to give as `after` for those that follow it."""
    _require_asset(store, asset)
    wanted = {_one_of("status", word, STATUS_FILTERS) for word in statuses}
    last = None
    if until:
        time, whole_day = read_time(until, zone, "until")
        last = time.timestamp() + (timedelta(days=1).total_seconds() - 0.001 if whole_day else 0)
    kind = _one_of("type", type, TYPE_FILTERS) if type else None
    rows = store.records.events(asset, wanted, kind, last, after, limit)
    return list(zip((row[:3] for row in rows), _described(store, asset, rows), strict=True))


def stored_event(store: Store, asset: str, id: str) -> StoredEvent:
    return _described(store, asset, [_record(store, asset, id)])[0]


def place_of(store: Store, asset: str, id: str) -> Place:
    return _record(store, asset, id)[:3]


def _record(store: Store, asset: str, id: str) -> EventRecord:
    row = store.records.event(asset, id)
    if row is None or row.status == "alias":
        _require_asset(store, asset)
        pruned = "; a reading that retention has pruned cannot be changed" if store.horizon(asset) else ""
        raise NoSuchEvent(
            f"{quoted(asset)} has no event with the id {quoted(id)}; list its events to find it{pruned}"
        )
    return row


def _require_asset(store: Store, asset: str) -> None:
    if not store.assets([asset]):
        raise NoSuchEvent(f"no asset is named {quoted(asset)}; list the assets to find it (case matters)")


def _described(store: Store, asset: str, rows: Sequence[EventRecord]) -> list[StoredEvent]:
    story: dict[str, list[Amendment]] = {row.id: [] for row in rows}
    for row in store.records.amendments(asset):
        if row.event_id in story:
            before, after = (decode_event(body) if body else None for body in (row.before, row.after))
            recorded = datetime.fromtimestamp(int(row.recorded), UTC)
            story[row.event_id].append(
                Amendment(
                    convert(row.action, AmendmentAction), recorded, row.author, row.reason, before, after
                )
            )
    return [
        StoredEvent(
            row.id,
            convert(row.status, EventStatus),
            row.reason,
            row.source,
            decode_event(row.body),
            story[row.id],
        )
        for row in rows
    ]


def _one_of(name: str, word: str, valid: Sequence[str]) -> str:
    found = word.strip().lower().replace("-", "_")
    if found not in valid:
        raise InputError(f"{name} {quoted(word)} is unknown; {suggestion(word, valid)}")
    return found
