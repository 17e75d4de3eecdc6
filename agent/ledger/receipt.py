"""What became of each event of a batch: what was refused or set aside, and what no longer is."""

from collections.abc import Iterable, Mapping, Sequence
from hashlib import blake2b

import msgspec
from msgspec import Struct, field

from agent.events.event import Arrival, Item, Rejection, encode_event
from agent.orders.order import Change
from policies.points import DAY_SECONDS
from storage.rows import Batch, RejectionRow
from storage.store import Store
from storage.text import storable


class Receipt(Struct):
    """What became of a batch. Positions are those of its items; any not listed was accepted."""

    duplicates: set[int] = field(default_factory=set)
    rejected: dict[int, Rejection] = field(default_factory=dict)
    overruled: list[Rejection] = field(default_factory=list)
    """Earlier events that this batch has set aside."""
    restored: list[tuple[str, str]] = field(default_factory=list)
    """The asset and id of earlier events that no longer stand aside."""
    changes: list[Change] = field(default_factory=list)
    unlisted: set[int] = field(default_factory=set)
    """Those of `rejected` for which another stands: further readings behind a retention checkpoint."""


class RejectionWriter:
    """Notes each rejection twice: in the receipt for the sender, and in the batch for the store."""

    def __init__(self, store: Store, batch: Batch, receipt: Receipt, now: float) -> None:
        self._store, self._batch, self._receipt, self._now = store, batch, receipt, now
        self._skipping: set[str] = set()
        """The keys under which this batch has skipped pruned readings."""

    def reject(self, position: int | None, rejection: Rejection) -> None:
        """Without a position, it is an event of an earlier batch."""
        if position is None:
            self._receipt.overruled.append(rejection)
        else:
            self._receipt.rejected[position] = rejection
        asset, id = rejection.asset, rejection.event_id
        where, reason, text = map(storable, (rejection.where, rejection.reason, rejection.text))
        key = blake2b(msgspec.json.encode((asset, id) if id else (where, reason, text)), digest_size=12)
        self._batch.rejections.append(
            RejectionRow(key.hexdigest(), self._now, where, reason, text, asset, id)
        )

    def skip_pruned(self, position: int, rejection: Rejection) -> None:
        """List one such reading of an asset a day, since a topic read again brings all that was pruned."""
        self._receipt.rejected[position] = rejection
        key = f"pruned {rejection.asset}"
        listed = self._now if key in self._skipping else self._store.rejected_at(key)
        self._skipping.add(key)
        if listed is not None and self._now - listed < DAY_SECONDS:
            self._receipt.unlisted.add(position)
        else:
            where, reason, text = rejection.where, rejection.reason, rejection.text
            self._batch.rejections.append(
                RejectionRow(key, self._now, where, reason, text, rejection.asset, None)
            )

    def set_aside(
        self,
        reasons: Mapping[str, str],
        stepped: Iterable[Arrival],
        new: Mapping[int, Arrival],
        earlier: Iterable[RejectionRow] = (),
    ) -> None:
        """`reasons` go by event id. `earlier` has those of the events stepped that stood aside before."""
        rows = {row.event_id: row for row in earlier}
        positions = {event.id: position for position, (event, _) in new.items()}
        for event, source in stepped:
            reason, row = reasons.get(event.id), rows.get(event.id)
            if reason is None:
                if row is not None:
                    self._batch.restored.append(row.key)
                    self._receipt.restored.append((event.asset, event.id))
            elif row is None or row.reason != reason:
                rejection = Rejection(source, reason, encode_event(event).decode(), event.asset, event.id)
                self.reject(positions.get(event.id), rejection)

    def reject_again(self, items: Sequence[Item]) -> None:
        """A repeat of an event that stands aside gets its reason again. Nothing more is stored."""
        receipt, restored = self._receipt, set(self._receipt.restored)
        repeats = {at: item for at in sorted(receipt.duplicates) if isinstance(item := items[at], tuple)}
        names = {event.asset for event, _ in repeats.values()}
        rows = [*(row for name in names for row in self._store.set_aside(name)), *self._batch.rejections]
        judged = {(row.asset, row.event_id): row for row in rows}
        for position, (event, source) in repeats.items():
            row = judged.get((event.asset, event.id))
            if row is not None and (event.asset, event.id) not in restored:
                receipt.duplicates.remove(position)
                receipt.rejected[position] = Rejection(source, row.reason, row.text, event.asset, event.id)
