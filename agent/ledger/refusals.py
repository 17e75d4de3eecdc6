"""Notes in a draft what was refused or set aside, and what no longer is."""

from collections.abc import Mapping
from hashlib import blake2b

import msgspec

from agent.core.step import Outcome
from agent.events.event import Arrival, Rejection, encode_event
from agent.ledger.draft import Draft
from storage.rows import RejectionRow
from storage.text import storable

_encode_json = msgspec.json.Encoder().encode
_DAY = 86_400


def reject(draft: Draft, position: int | None, rejection: Rejection) -> None:
    """Without a position, it is an event of an earlier batch."""
    if position is None:
        draft.receipt.overruled.append(rejection)
    else:
        draft.receipt.rejected[position] = rejection
    asset, id = rejection.asset, rejection.event_id
    where, reason, text = map(storable, (rejection.where, rejection.reason, rejection.text))
    key = blake2b(_encode_json((asset, id) if id else (where, reason, text)), digest_size=12).hexdigest()
    draft.batch.rejections.append(RejectionRow(key, draft.now, where, reason, text, asset, id))


def skip_pruned(draft: Draft, position: int, rejection: Rejection) -> None:
    """List one such reading of an asset a day, since a topic read again brings all that was pruned."""
    draft.receipt.rejected[position] = rejection
    key = f"pruned {rejection.asset}"
    listed = draft.now if key in draft.skipping else draft.store.rejected_at(key)
    draft.skipping.add(key)
    if listed is not None and draft.now - listed < _DAY:
        draft.receipt.unlisted.add(position)
    else:
        row = RejectionRow(
            key, draft.now, rejection.where, rejection.reason, rejection.text, rejection.asset, None
        )
        draft.batch.rejections.append(row)


def set_aside(
    draft: Draft, outcome: Outcome, arrivals: list[Arrival], new: Mapping[str, int], rebuilt: bool
) -> None:
    name = outcome.state.name
    earlier = {row.event_id: row for row in draft.store.set_aside(name)} if rebuilt else {}
    for event, source in arrivals:
        reason, row = outcome.set_aside.get(event.id), earlier.get(event.id)
        if reason is None:
            if row is not None:
                draft.batch.restored.append(row.key)
                draft.receipt.restored.append((name, event.id))
        elif row is None or row.reason != reason:
            rejection = Rejection(source, reason, encode_event(event).decode(), name, event.id)
            reject(draft, new.get(event.id), rejection)


def reject_again(draft: Draft, repeats: Mapping[int, Arrival]) -> None:
    """A repeat of an event that stands aside gets its reason again. Nothing more is stored."""
    receipt, restored = draft.receipt, set(draft.receipt.restored)
    names = {event.asset for event, _ in repeats.values()}
    rows = [*(row for name in names for row in draft.store.set_aside(name)), *draft.batch.rejections]
    judged = {(row.asset, row.event_id): row for row in rows}
    for position, (event, source) in repeats.items():
        row = judged.get((event.asset, event.id))
        if row is not None and (event.asset, event.id) not in restored:
            receipt.duplicates.remove(position)
            receipt.rejected[position] = Rejection(source, row.reason, row.text, event.asset, event.id)
