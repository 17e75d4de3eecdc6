"""Tells the new events of a batch from those that the store has, or had."""

from collections.abc import Iterable

from agent.core.state import AssetState
from agent.events.event import Arrival, Event, Rejection, content_id, decode_event, encode_event
from agent.ledger.checkpoints import is_beyond
from agent.ledger.horizon import READINGS
from agent.ledger.unit_of_work import LoadedAsset, UnitOfWork
from policies.errors import quoted
from storage.rows import EventRow
from storage.store import Store


def drop_repeats(
    work: UnitOfWork, asset: LoadedAsset, state: AssetState, arrivals: dict[int, Arrival]
) -> dict[int, Arrival]:
    """The events that the store lacks, by their position. They join the batch.

    On a first attempt, those beyond the state are taken to be new without asking. If one is not, the
    commit fails.
    """
    name, horizon, rows, bodies = asset.name, asset.horizon, event_rows(arrivals.values()), {}
    if asset.stored:
        wary = work.retry or asset.outdated
        doubtful = [event.id for event, _ in arrivals.values() if wary or not is_beyond(event, state)]
        bodies = work.store.event_bodies(name, doubtful) if doubtful else {}
    if not bodies and horizon is None and len({row[1] for row in rows}) == len(rows):
        work.batch.events += rows
        return arrivals
    new = {}
    for (position, (event, source)), row in zip(arrivals.items(), rows, strict=True):
        id, body = row[1], row[6]
        if horizon is not None and id not in bodies and horizon.covers(event):
            if event.type in READINGS:
                work.rejections.skip_pruned(position, Rejection(source, horizon.skipped(event), body, name))
            else:
                work.rejections.reject(position, Rejection(source, horizon.refusal(event), body, name))
        elif id not in bodies:
            bodies[id], new[position] = body, (event, source)
            work.batch.events.append(row)
        elif bodies[id] == body or _is_version(work.store, event, bodies[id]):
            work.receipt.duplicates.add(position)
        else:
            reason = (
                f"id {quoted(id)} belongs to another event of this asset; give each event its own id "
                "or, to change the stored one, use `haulwatch correct`"
            )
            work.rejections.reject(position, Rejection(source, reason, body, name))
    return new


def event_rows(arrivals: Iterable[Arrival]) -> list[EventRow]:
    """An event without an id is given one."""
    rows: list[EventRow] = []
    for event, source in arrivals:
        if not event.id:
            event.id = content_id(event)
        time = event.time.timestamp() if event.time else None
        rows.append(
            (event.asset, event.id, event.type, time, event.hours, source, encode_event(event).decode())
        )
    return rows


def _is_version(store: Store, event: Event, body: str) -> bool:
    """Whether this is the stored event of that id, as it stands or as it stood before an amendment."""
    content = content_id(event)
    if content_id(decode_event(body)) == content:
        return True
    earlier = store.records.amendments(event.asset, [event.id])
    return any(row.before and content_id(decode_event(row.before)) == content for row in earlier)
