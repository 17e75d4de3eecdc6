"""One attempt at a batch: reads, decides, and gathers the rows to commit."""

from collections.abc import Sequence
from hashlib import blake2b

import msgspec
from msgspec import Struct, field

from agent.core.points import UNKNOWN, NeedsHistory
from agent.core.state import STATE_VERSION, AssetState, decode_state, encode_state
from agent.core.step import Outcome, Trace, booked_orders, step
from agent.errors import quoted
from agent.events.event import Arrival, Rejection, content_id, decode_event, encode_event
from agent.fleet.fleet import Equipment, Fleet
from agent.ledger.horizon import READINGS, Horizon, decode_horizon
from agent.ledger.rebuild import Rebuilt, from_scratch, rebuild, stored_events
from agent.ledger.revisions import Revisions
from agent.orders.order import Change
from storage.rows import AssetRow, Batch, RejectionRow, StoredAsset
from storage.store import Store
from storage.text import storable

_encode_json = msgspec.json.Encoder().encode


class Receipt(Struct):
    """What became of a batch. Positions are those of its items; any not listed was accepted."""

    duplicates: set[int] = field(default_factory=set)
    rejected: dict[int, Rejection] = field(default_factory=dict)
    overruled: list[Rejection] = field(default_factory=list)
    """Earlier events that this batch has set aside."""
    restored: list[tuple[str, str]] = field(default_factory=list)
    """The asset and id of earlier events that no longer stand aside."""
    changes: list[Change] = field(default_factory=list)


def terms_of(equipment: Equipment) -> str:
    return f"{STATE_VERSION}:{equipment.digest}"


class Draft:
    def __init__(self, store: Store, fleet: Fleet, now: float, trace: Trace | None, wary: bool) -> None:
        """Unless `wary`, an event later than all of its asset's is taken to be new without asking."""
        self.store, self.fleet, self.now, self.trace, self.wary = store, fleet, now, trace, wary
        self.batch, self.receipt = Batch(), Receipt()
        self._revisions = Revisions(now)
        self._plain_changes: list[Change] = []
        self._read: dict[str, StoredAsset] = {}
        self._horizons: dict[str, Horizon] = {}

    def is_stale(self) -> bool:
        """Whether another writer has changed an asset since this read it."""
        return self.store.assets(list(self._read)) != self._read

    def take(self, items: Sequence[Arrival | Rejection], also: Sequence[str] = ()) -> None:
        """`also` names assets to bring up to date with the fleet file, even without events."""
        by_asset: dict[str, list[tuple[int, Arrival]]] = {name: [] for name in also}
        for position, item in enumerate(items):
            if isinstance(item, Rejection):
                self._reject(position, item)
            elif (group := by_asset.get(item[0].asset)) is None:
                by_asset[item[0].asset] = [(position, item)]
            else:
                group.append((position, item))
        stored = self._read = self.store.assets(list(by_asset))
        for name, body in self.store.horizon_bodies(list(stored)).items():
            if (horizon := decode_horizon(body)).is_drawn:
                self._horizons[name] = horizon
        for name, group in by_asset.items():
            self._take_asset(name, stored.get(name), group)
        if self.receipt.duplicates:
            self._reject_again(by_asset)
        if stored:
            ids = {change.order.id: None for change in self._plain_changes if change.order.asset in stored}
            self._revisions.know(self.store.orders(list(ids)))
        for change in self._plain_changes:
            self._revisions.record(change)
        self._revisions.add_to(self.batch)
        self.receipt.changes = self._revisions.changes

    def _take_asset(self, name: str, stored: StoredAsset | None, group: list[tuple[int, Arrival]]) -> None:
        equipment = self.fleet.equipment(name)
        replanned = stored is not None and stored.terms != terms_of(equipment)
        positions, new = self._unseen(name, stored, group)
        if not new and not replanned:
            return
        rebuilt = None
        if replanned:
            rebuilt = from_scratch(name, stored_events(self.store, name), new, equipment, self.trace)
        else:
            state = decode_state(stored.state) if stored else AssetState(name)
            try:
                outcome = step(state, [event for event, _ in new], equipment, self.trace)
                self._plain_changes += outcome.changes
            except NeedsHistory:
                rebuilt = rebuild(self.store, state, new, equipment, self.trace)
        ever_replanned = replanned or (stored is not None and stored.replanned)
        if rebuilt is not None and rebuilt.rederived and name in self._horizons:
            # The readings that are left cannot retell its closed orders.
            ever_replanned = True
            self.batch.rederived.append(name)
        if rebuilt is not None:
            outcome = rebuilt.outcome
            cause = "a change to the fleet file" if replanned else "a late or revised event"
            self._reconcile(rebuilt, positions, ever_replanned, cause)
        if outcome.set_aside or rebuilt:
            self._set_aside(
                name, outcome, rebuilt.arrivals if rebuilt else new, positions, rebuilt is not None
            )
        heard = stored is None or any(event.type not in ("tick", "acknowledge", "cancel") for event, _ in new)
        self._add_asset(outcome, stored, terms_of(equipment), ever_replanned, heard)

    def _unseen(
        self, name: str, stored: StoredAsset | None, group: list[tuple[int, Arrival]]
    ) -> tuple[dict[str, int], list[Arrival]]:
        """Add the events that the store lacks to the batch. Returns their positions by id, and them."""
        rows = []
        for _, (event, source) in group:
            if not event.id:
                event.id = content_id(event)
            time = event.time.timestamp() if event.time else None
            rows.append((name, event.id, event.type, time, event.hours, source, encode_event(event).decode()))
        bodies: dict[str, str] = {}
        if stored is not None:
            newest = None if self.wary else stored.last_time
            doubtful = [row[1] for row in rows if newest is None or row[3] is None or row[3] < newest + 1]
            bodies = self.store.event_bodies(name, doubtful)
        positions, new, horizon = {}, [], self._horizons.get(name)
        for (position, arrival), row in zip(group, rows, strict=True):
            id, body = row[1], row[6]
            if horizon is not None and id not in bodies and horizon.covers(arrival[0]):
                rejection = Rejection(arrival[1], horizon.refusal(arrival[0]), body, name)
                if arrival[0].type in READINGS:
                    # Stored, a topic consumed again would bring back all that was pruned.
                    self.receipt.rejected[position] = rejection
                else:
                    self._reject(position, rejection)
            elif id not in bodies:
                bodies[id], positions[id] = body, position
                new.append(arrival)
                self.batch.events.append(row)
            elif bodies[id] == body or content_id(decode_event(bodies[id])) == content_id(arrival[0]):
                self.receipt.duplicates.add(position)
            else:
                reason = f"id {quoted(id)} belongs to another event of this asset; give each event its own id"
                self._reject(position, Rejection(arrival[1], reason, body, name))
        return positions, new

    def _reject_again(self, by_asset: dict[str, list[tuple[int, Arrival]]]) -> None:
        """A repeat of an event that stands aside gets its reason again. Nothing more is stored."""
        receipt, restored = self.receipt, set(self.receipt.restored)
        judged = {(row.asset, row.event_id): row for row in self.batch.rejections}
        for name, group in by_asset.items():
            repeats = [pair for pair in group if pair[0] in receipt.duplicates]
            earlier = {row.event_id: row for row in self.store.set_aside(name)} if repeats else {}
            for position, (event, source) in repeats:
                row = judged.get((name, event.id)) or earlier.get(event.id)
                if row is not None and (name, event.id) not in restored:
                    receipt.duplicates.remove(position)
                    receipt.rejected[position] = Rejection(source, row.reason, row.text, name, event.id)

    def _reconcile(self, rebuilt: Rebuilt, new: dict[str, int], replanned: bool, cause: str) -> None:
        base = rebuilt.base
        later = self.store.orders_after(base.name, base.raised)
        derived = [*booked_orders(base), *rebuilt.outcome.changes]
        ids = {change.order.id for change in derived} - {row.id for row in later}
        self._revisions.know([*later, *self.store.orders(list(ids))])
        self._revisions.reconcile(derived, [row.id for row in later], new, replanned, cause)
        self.batch.rebuilt.append(base.name)
        if rebuilt.checkpoint:
            self.batch.checkpoints.append(rebuilt.checkpoint)

    def _set_aside(
        self, name: str, outcome: Outcome, arrivals: list[Arrival], new: dict[str, int], rebuilt: bool
    ) -> None:
        earlier = {row.event_id: row for row in self.store.set_aside(name)} if rebuilt else {}
        for event, source in arrivals:
            reason, row = outcome.set_aside.get(event.id), earlier.get(event.id)
            if reason is None:
                if row is not None:
                    self.batch.restored.append(row.key)
                    self.receipt.restored.append((name, event.id))
            elif row is None or row.reason != reason:
                rejection = Rejection(source, reason, encode_event(event).decode(), name, event.id)
                self._reject(new.get(event.id), rejection)

    def _reject(self, position: int | None, rejection: Rejection) -> None:
        if position is None:
            self.receipt.overruled.append(rejection)
        else:
            self.receipt.rejected[position] = rejection
        asset, id = rejection.asset, rejection.event_id
        where, reason, text = map(storable, (rejection.where, rejection.reason, rejection.text))
        key = blake2b(_encode_json((asset, id) if id else (where, reason, text)), digest_size=12).hexdigest()
        self.batch.rejections.append(RejectionRow(key, self.now, where, reason, text, asset, id))

    def _add_asset(
        self, outcome: Outcome, stored: StoredAsset | None, terms: str, replanned: bool, heard: bool
    ) -> None:
        state = outcome.state
        last_time = state.timeline.last_time
        self.batch.assets.append(
            AssetRow(
                state.name,
                stored.version + 1 if stored else 1,
                terms,
                replanned,
                stored.received if stored and not heard else self.now,
                None if last_time == UNKNOWN else last_time * 3600,
                None if outcome.next_tick is None else outcome.next_tick * 3600,
                encode_state(state),
                _encode_json(outcome.status).decode(),
            )
        )
        for name, part in outcome.status["components"].items():
            self.batch.components.append(
                (
                    state.name,
                    name,
                    part["age"],
                    part.get("virtual_age"),
                    part["due_in"],
                    part["failure_risk"],
                    part["failures"],
                    part["expected_failures"],
                    part["assumed_new"],
                    part["silenced"],
                )
            )
