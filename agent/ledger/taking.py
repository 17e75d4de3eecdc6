"""Takes a batch of events into a draft: drops repeats, steps each asset, and rebuilds it for a late event."""

from collections.abc import Sequence

from agent.core.state import AssetState, decode_state
from agent.events.event import Arrival, Event, Item, Rejection, content_id, decode_event
from agent.events.points import NeedsHistory
from agent.ledger.checkpoints import is_beyond, step_and_save
from agent.ledger.draft import OWN_TYPES, Draft, event_rows, terms_of
from agent.ledger.horizon import READINGS
from agent.ledger.rebuild import Rebuilt, from_scratch, rebuild, stored_events
from agent.ledger.refusals import reject, reject_again, set_aside, skip_pruned
from policies.errors import quoted
from storage.store import Store

_Group = dict[int, Arrival]
"""One asset's events, by their position in the batch."""


def take(draft: Draft, items: Sequence[Item], also: Sequence[str] = ()) -> None:
    """`also` names assets to bring up to date with the fleet file, even without events."""
    by_asset: dict[str, _Group] = {name: {} for name in also}
    for position, item in enumerate(items):
        if not isinstance(item, tuple):
            reject(draft, position, item)
        elif (group := by_asset.get(item[0].asset)) is None:
            by_asset[item[0].asset] = {position: item}
        else:
            group[position] = item
    draft.read(list(by_asset))
    for name, group in by_asset.items():
        _take_asset(draft, name, group)
    if repeats := draft.receipt.duplicates:
        reject_again(
            draft, {at: one for group in by_asset.values() for at, one in group.items() if at in repeats}
        )
    draft.finish()


def _take_asset(draft: Draft, name: str, group: _Group) -> None:
    stored, equipment = draft.stored(name), draft.fleet.equipment(name)
    terms = terms_of(equipment)
    replanned = stored is not None and stored.terms != terms
    state = decode_state(stored.state) if stored and not replanned else AssetState(name)
    group = _unseen(draft, name, group, None if replanned or draft.wary else state)
    new = list(group.values())
    if replanned:
        rebuilt = from_scratch(name, stored_events(draft.store, name), new, equipment, draft.trace)
        _take_rebuilt(draft, rebuilt, group, "a change to the fleet file")
        if all(event.type in OWN_TYPES for event, _ in rebuilt.arrivals):
            draft.unlist(name)
    elif new:
        try:
            outcome, checkpoints = step_and_save(state, [event for event, _ in new], equipment, draft.trace)
        except NeedsHistory:
            rebuilt = rebuild(draft.store, state, new, equipment, draft.trace)
            _take_rebuilt(draft, rebuilt, group, "a late or revised event")
            return
        draft.changes += outcome.changes
        draft.batch.checkpoints += checkpoints
        if outcome.set_aside:
            set_aside(draft, outcome, new, _positions(group), False)
        draft.add_asset(outcome, stored, terms, stored is not None and stored.replanned, new)


def _take_rebuilt(draft: Draft, rebuilt: Rebuilt, group: _Group, cause: str) -> None:
    name, positions = rebuilt.base.name, _positions(group)
    stored, terms = draft.stored(name), terms_of(draft.fleet.equipment(name))
    replanned = draft.is_replanned(rebuilt)
    draft.reconcile(rebuilt, positions, replanned, cause)
    set_aside(draft, rebuilt.outcome, rebuilt.arrivals, positions, True)
    draft.add_asset(rebuilt.outcome, stored, terms, replanned, list(group.values()))


def _positions(group: _Group) -> dict[str, int]:
    return {event.id: position for position, (event, _) in group.items()}


def _unseen(draft: Draft, name: str, group: _Group, state: AssetState | None) -> _Group:
    """The events that the store lacks, which join the batch.

    Those beyond `state` are taken to be new without asking. If one is not, the commit fails.
    """
    rows, horizon, bodies = event_rows(group.values()), draft.horizon(name), {}
    if draft.stored(name):
        doubtful = [event.id for event, _ in group.values() if state is None or not is_beyond(event, state)]
        bodies = draft.store.event_bodies(name, doubtful) if doubtful else {}
    if not bodies and horizon is None and len({row[1] for row in rows}) == len(rows):
        draft.batch.events += rows
        return group
    new = {}
    for (position, (event, source)), row in zip(group.items(), rows, strict=True):
        id, body = row[1], row[6]
        if horizon is not None and id not in bodies and horizon.covers(event):
            if event.type in READINGS:
                skip_pruned(draft, position, Rejection(source, horizon.skipped(event), body, name))
            else:
                reject(draft, position, Rejection(source, horizon.refusal(event), body, name))
        elif id not in bodies:
            bodies[id], new[position] = body, (event, source)
            draft.batch.events.append(row)
        elif bodies[id] == body or _is_version(draft.store, event, bodies[id]):
            draft.receipt.duplicates.add(position)
        else:
            reason = (
                f"id {quoted(id)} belongs to another event of this asset; give each event its own id "
                "or, to change the stored one, use `haulwatch correct`"
            )
            reject(draft, position, Rejection(source, reason, body, name))
    return new


def _is_version(store: Store, event: Event, body: str) -> bool:
    """Whether this is the stored event of that id, as it stands or as it stood before an amendment."""
    content = content_id(event)
    if content_id(decode_event(body)) == content:
        return True
    earlier = store.records.amendments(event.asset, [event.id])
    return any(row.before and content_id(decode_event(row.before)) == content for row in earlier)
