"""One attempt at a batch: reads, decides, and gathers the rows to commit."""

from collections.abc import Collection, Sequence
from hashlib import blake2b

import msgspec
from msgspec import Struct, field

from agent.core.points import UNKNOWN, NeedsHistory
from agent.core.state import STATE_VERSION, AssetState, decode_state, encode_state
from agent.core.step import Outcome, Trace, booked_orders, step
from agent.errors import quoted
from agent.events.event import Arrival, Event, Rejection, content_id, decode_event, encode_event
from agent.fleet.fleet import Equipment, Fleet
from agent.ledger.horizon import READINGS, Horizon, decode_horizon
from agent.ledger.rebuild import Rebuilt, from_base, from_scratch, origin, rebuild, stored_events
from agent.ledger.revisions import Revisions
from agent.orders.order import Change
from storage.rows import AssetRow, Batch, EventRow, RejectionRow, StoredAsset
from storage.store import Store
from storage.text import storable

BY_HAND = "the page"
"""The source of what a person enters. It is no sign of life from the asset."""

_encode_json = msgspec.json.Encoder().encode
_DAY = 86_400
_OWN_TYPES = ("tick", "acknowledge", "cancel")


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


def terms_of(equipment: Equipment) -> str:
    return f"{STATE_VERSION}:{equipment.digest}"


def event_row(event: Event, source: str) -> EventRow:
    time = event.time.timestamp() if event.time else None
    return event.asset, event.id, event.type, time, event.hours, source, encode_event(event).decode()


class Draft:
    def __init__(self, store: Store, fleet: Fleet, now: float, trace: Trace | None, wary: bool) -> None:
        """Unless `wary`, an event later than all of its asset's is taken to be new without asking."""
        self.store, self.fleet, self.now, self.trace, self.wary = store, fleet, now, trace, wary
        self.batch, self.receipt = Batch(), Receipt()
        self._revisions = Revisions(now)
        self._plain_changes: list[Change] = []
        self._skipping: set[str] = set()
        self._names: list[str] = []
        self._read: dict[str, StoredAsset] = {}
        self._horizons: dict[str, Horizon] = {}

    def is_stale(self) -> bool:
        """Whether another writer has changed an asset since this read it."""
        return self.store.assets(self._names) != self._read

    def read(self, names: Sequence[str]) -> dict[str, StoredAsset]:
        """Call this before reading anything else of these assets: the commit checks their versions."""
        stored = self.store.assets(names)
        self._names += names
        self._read |= stored
        for name, body in self.store.horizon_bodies(list(stored)).items():
            if (horizon := decode_horizon(body)).is_drawn:
                self._horizons[name] = horizon
        return stored

    def horizon(self, name: str) -> Horizon | None:
        return self._horizons.get(name)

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
        stored = self.read(list(by_asset))
        for name, group in by_asset.items():
            self._take_asset(name, stored.get(name), group)
        if self.receipt.duplicates:
            self._reject_again(by_asset)
        if stored:
            ids = {change.order.id: None for change in self._plain_changes if change.order.asset in stored}
            self._revisions.know(self.store.orders(list(ids)))
        for change in self._plain_changes:
            self._revisions.record(change)
        self.finish()

    def finish(self) -> None:
        self._revisions.add_to(self.batch)
        self.receipt.changes = self._revisions.changes

    def amend(self, name: str, old: Event | None, new: Arrival | None, cause: str) -> None:
        """Derive an asset that has been `read` again, without one event and with another."""
        stored, equipment, horizon = self._read.get(name), self.fleet.equipment(name), self.horizon(name)
        replanned = stored is not None and stored.terms != terms_of(equipment)
        added = [new] if new else []
        if replanned:
            base, held, later = AssetState(name), list[Arrival](), stored_events(self.store, name)
        else:
            base, held, later = origin(self.store, name)
        gone = {old.id} if old else set()
        gone |= self._drop_stale_ticks([one for one, _ in (*held, *later) if one.id not in gone], new)
        if any(one.id in gone for one, _ in held) or (horizon and new and horizon.covers(new[0])):
            base, held, later = AssetState(name), [], [*held, *later]
        later = [one for one in later if one[0].id not in gone]
        rebuilt = from_base(base, held, later, added, equipment, None)
        if rebuilt.rederived and horizon:
            replanned = True
            self.batch.rederived.append(name)
        replanned = replanned or (stored is not None and stored.replanned)
        undone = {old.order or "", *self.store.records.orders_changed_by(name, old.id)} if old else set()
        self._reconcile(rebuilt, [one.id for one, _ in added], replanned, cause, undone)
        self._set_aside(name, rebuilt.outcome, rebuilt.arrivals, {}, True)
        if old and not new:
            self.batch.restored += (row.key for row in self.store.set_aside(name) if row.event_id == old.id)
        self._add_asset(rebuilt.outcome, stored, terms_of(equipment), replanned, ())
        if all(one.type in _OWN_TYPES for one, _ in (*held, *later, *added)):
            self._unlist(name)

    def _drop_stale_ticks(self, events: list[Event], new: Arrival | None) -> set[str]:
        """A tick from before every dated event came of a wrong date, and would start the calendar early."""
        reported = [one for one in (*events, *(new[:1] if new else ())) if one.type != "tick"]
        first = min((one.time for one in reported if one.time), default=None)
        ticks = [one for one in events if one.type == "tick" and one.time and (not first or one.time < first)]
        self.batch.stale_ticks += ((tick.asset, tick.id) for tick in ticks)
        return {tick.id for tick in ticks}

    def _unlist(self, name: str) -> None:
        """The asset last added has no events left, as when its name was mistyped."""
        self.batch.assets[-1] = self.batch.assets[-1]._replace(status="", next_tick=None)
        self.batch.components = [row for row in self.batch.components if row[0] != name]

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
        self._add_asset(outcome, stored, terms_of(equipment), ever_replanned, new)
        if replanned and rebuilt and all(event.type in _OWN_TYPES for event, _ in rebuilt.arrivals):
            self._unlist(name)

    def _unseen(
        self, name: str, stored: StoredAsset | None, group: list[tuple[int, Arrival]]
    ) -> tuple[dict[str, int], list[Arrival]]:
        """Add the events that the store lacks to the batch. Returns their positions by id, and them."""
        rows = []
        for _, (event, source) in group:
            if not event.id:
                event.id = content_id(event)
            # `event_row`, without the cost of a call for each event.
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
                if arrival[0].type in READINGS:
                    self._skip(position, Rejection(arrival[1], horizon.skipped(arrival[0]), body, name))
                else:
                    self._reject(position, Rejection(arrival[1], horizon.refusal(arrival[0]), body, name))
            elif id not in bodies:
                bodies[id], positions[id] = body, position
                new.append(arrival)
                self.batch.events.append(row)
            elif bodies[id] == body or self._is_version(arrival[0], bodies[id]):
                self.receipt.duplicates.add(position)
            else:
                reason = (
                    f"id {quoted(id)} belongs to another event of this asset; give each event its own id "
                    "or, to change the stored one, use `haulwatch correct`"
                )
                self._reject(position, Rejection(arrival[1], reason, body, name))
        return positions, new

    def _skip(self, position: int, rejection: Rejection) -> None:
        """List one such reading of an asset a day, since a topic read again brings all that was pruned."""
        self.receipt.rejected[position] = rejection
        key = f"pruned {rejection.asset}"
        listed = self.now if key in self._skipping else self.store.rejected_at(key)
        self._skipping.add(key)
        if listed is not None and self.now - listed < _DAY:
            self.receipt.unlisted.add(position)
        else:
            row = RejectionRow(
                key, self.now, rejection.where, rejection.reason, rejection.text, rejection.asset, None
            )
            self.batch.rejections.append(row)

    def _is_version(self, event: Event, body: str) -> bool:
        """Whether this is the stored event of that id, as it stands or as it stood before an amendment."""
        content = content_id(event)
        if content_id(decode_event(body)) == content:
            return True
        earlier = self.store.records.amendments(event.asset, [event.id])
        return any(row.before and content_id(decode_event(row.before)) == content for row in earlier)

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

    def _reconcile(
        self,
        rebuilt: Rebuilt,
        new: Collection[str],
        replanned: bool,
        cause: str,
        undone: Collection[str] = (),
    ) -> None:
        base = rebuilt.base
        later = self.store.orders_after(base.name, base.raised)
        derived = [*booked_orders(base), *rebuilt.outcome.changes]
        ids = {change.order.id for change in derived} - {row.id for row in later}
        self._revisions.know([*later, *self.store.orders(list(ids))])
        self._revisions.reconcile(derived, [row.id for row in later], new, replanned, cause, undone)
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

    def _is_live(self, stored: StoredAsset | None, new: Sequence[Arrival], heard: bool) -> bool:
        """Whether anything has happened to the asset beyond one load of its history."""
        if (heard and not self.batch.history) or any(source == BY_HAND for _, source in new):
            return True
        if stored is None or stored.live:
            return stored is not None
        if heard:
            # Some sites load an export every day, and have no other feed.
            return self.now - stored.received > _DAY / 2
        return any(
            one.type == "tick" and one.time and one.time.timestamp() > stored.received for one, _ in new
        )

    def _add_asset(
        self,
        outcome: Outcome,
        stored: StoredAsset | None,
        terms: str,
        replanned: bool,
        new: Sequence[Arrival],
    ) -> None:
        heard = any(
            event.type not in _OWN_TYPES and event.order is None and source != BY_HAND
            for event, source in new
        )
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
                state.ended,
                self._is_live(stored, new, heard),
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
