"""Derives an asset again after a person has corrected, withdrawn or restored one of its events."""

from agent.core.state import AssetState
from agent.events.event import Arrival, Event
from agent.ledger.draft import OWN_TYPES, Draft, terms_of
from agent.ledger.rebuild import from_base, origin, stored_events
from agent.ledger.refusals import set_aside


def rederive(draft: Draft, name: str, old: Event | None, new: Arrival | None, cause: str) -> None:
    """Without one event and with another. The draft must have `read` the asset."""
    stored, equipment, horizon = draft.stored(name), draft.fleet.equipment(name), draft.horizon(name)
    added = [new] if new else []
    if stored is not None and stored.terms != terms_of(equipment):
        base, held, later = AssetState(name), list[Arrival](), stored_events(draft.store, name)
    else:
        base, held, later = origin(draft.store, name)
    gone = {old.id} if old else set()
    gone |= _drop_stale_ticks(draft, [one for one, _ in (*held, *later) if one.id not in gone], new)
    if any(one.id in gone for one, _ in held) or (horizon and new and horizon.covers(new[0])):
        base, held, later = AssetState(name), [], [*held, *later]
    later = [one for one in later if one[0].id not in gone]
    rebuilt = from_base(base, held, later, added, equipment, None)
    replanned = draft.is_replanned(rebuilt)
    undone = {old.order or "", *draft.store.records.orders_changed_by(name, old.id)} if old else set()
    draft.reconcile(rebuilt, [one.id for one, _ in added], replanned, cause, undone)
    set_aside(draft, rebuilt.outcome, rebuilt.arrivals, {}, True)
    if old and not new:
        draft.batch.restored += (row.key for row in draft.store.set_aside(name) if row.event_id == old.id)
    draft.add_asset(rebuilt.outcome, stored, terms_of(equipment), replanned, ())
    if all(one.type in OWN_TYPES for one, _ in (*held, *later, *added)):
        draft.unlist(name)


def _drop_stale_ticks(draft: Draft, events: list[Event], new: Arrival | None) -> set[str]:
    """A tick from before every dated event came of a wrong date, and would start the calendar early."""
    reported = [one for one in (*events, *(new[:1] if new else ())) if one.type != "tick"]
    first = min((one.time for one in reported if one.time), default=None)
    ticks = [one for one in events if one.type == "tick" and one.time and (not first or one.time < first)]
    draft.batch.stale_ticks += ((tick.asset, tick.id) for tick in ticks)
    return {tick.id for tick in ticks}
