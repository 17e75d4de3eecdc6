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
    if any(one.id in gone for one, _ in held) or (horizon and new and horizon.covers(new[0])):
        base, held, later = AssetState(name), [], [*held, *later]
    later = [one for one in later if one[0].id not in gone]
    rebuilt = from_base(base, held, later, [new] if new else [], asset.equipment, None)

    undone = {old.order or "", *store.records.orders_changed_by(name, old.id)} if old else set()
    work.add_rebuild(asset, rebuilt, {}, cause, undone)
    if old and not new:
        work.batch.restored += (row.key for row in store.set_aside(name) if row.event_id == old.id)
