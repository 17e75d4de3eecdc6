"""Derives an asset again after a person has corrected, withdrawn or restored one of its events."""

from agent.core.state import AssetState
from agent.events.event import Arrival, Event
from agent.ledger.rebuild import from_base, origin, stored_events
from agent.ledger.unit_of_work import LoadedAsset, UnitOfWork


def rederive(
    work: UnitOfWork, asset: LoadedAsset, old: Event | None, new: Arrival | None, cause: str
) -> None:
    """Without one event and with another."""
    name, horizon, store = asset.name, asset.horizon, work.store
    if asset.outdated:
        base, held, later = AssetState(name), list[Arrival](), stored_events(store, name)
    else:
        base, held, later = origin(store, name)
    gone = {old.id} if old else set()
    gone |= _drop_stale_ticks(work, [one for one, _ in (*held, *later) if one.id not in gone], new)
    if any(one.id in gone for one, _ in held) or (horizon and new and horizon.covers(new[0])):
        base, held, later = AssetState(name), [], [*held, *later]
    later = [one for one in later if one[0].id not in gone]
    rebuilt = from_base(base, held, later, [new] if new else [], asset.equipment, None)

    undone = {old.order or "", *store.records.orders_changed_by(name, old.id)} if old else set()
    work.add_rebuild(asset, rebuilt, {}, cause, undone)
    if old and not new:
        work.batch.restored += (row.key for row in store.set_aside(name) if row.event_id == old.id)


def _drop_stale_ticks(work: UnitOfWork, events: list[Event], new: Arrival | None) -> set[str]:
    """A tick from before every dated event came of a wrong date, and would start the calendar early."""
    reported = [one for one in (*events, *(new[:1] if new else ())) if one.type != "tick"]
    first = min((one.time for one in reported if one.time), default=None)
    ticks = [one for one in events if one.type == "tick" and one.time and (not first or one.time < first)]
    work.batch.stale_ticks += ((tick.asset, tick.id) for tick in ticks)
    return {tick.id for tick in ticks}
