"""One attempt at a batch: what it has read, and the rows that it will commit."""

from collections.abc import Collection, Iterable, Sequence

import msgspec
from msgspec import Struct, field

from agent.core.state import STATE_VERSION, encode_state
from agent.core.step import Outcome, Trace, booked_orders
from agent.events.event import Arrival, Rejection, content_id, encode_event
from agent.events.points import UNKNOWN
from agent.fleet.fleet import Equipment, Fleet
from agent.ledger.horizon import Horizon, decode_horizon
from agent.ledger.rebuild import Rebuilt
from agent.ledger.revisions import Revisions
from agent.orders.order import Change
from storage.rows import AssetRow, Batch, EventRow, StoredAsset
from storage.store import Store

BY_HAND = "the page"
"""The source of what a person enters. It is no sign of life from the asset."""

_encode_json = msgspec.json.Encoder().encode
_DAY = 86_400
OWN_TYPES = ("tick", "acknowledge", "cancel")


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


def _is_sign_of_life(arrival: Arrival) -> bool:
    event, source = arrival
    return event.type not in OWN_TYPES and event.order is None and source != BY_HAND


class Draft:
    def __init__(self, store: Store, fleet: Fleet, now: float, trace: Trace | None, wary: bool) -> None:
        """Unless `wary`, an event later than all of its asset's is taken to be new without asking."""
        self.store, self.fleet, self.now, self.trace, self.wary = store, fleet, now, trace, wary
        self.batch, self.receipt = Batch(), Receipt()
        self._revisions = Revisions(now)
        self.changes: list[Change] = []
        """From steps that needed no rebuild. `finish` numbers them."""
        self.skipping: set[str] = set()
        """The keys under which this batch has skipped pruned readings."""
        self._names: list[str] = []
        self._read: dict[str, StoredAsset] = {}
        self._horizons: dict[str, Horizon] = {}

    def is_stale(self) -> bool:
        """Whether another writer has changed an asset since this read it."""
        return self.store.assets(self._names) != self._read

    def read(self, names: Sequence[str]) -> None:
        """Call this before reading anything else of these assets: the commit checks their versions."""
        stored = self.store.assets(names)
        self._names += names
        self._read |= stored
        for name, body in self.store.horizon_bodies(list(stored)).items():
            if (horizon := decode_horizon(body)).is_drawn:
                self._horizons[name] = horizon

    def horizon(self, name: str) -> Horizon | None:
        return self._horizons.get(name)

    def stored(self, name: str) -> StoredAsset | None:
        return self._read.get(name)

    def finish(self) -> None:
        ids = {change.order.id: None for change in self.changes if change.order.asset in self._read}
        self._revisions.know(self.store.orders(list(ids)))
        for change in self.changes:
            self._revisions.record(change)
        self._revisions.add_to(self.batch)
        self.receipt.changes = self._revisions.changes

    def is_replanned(self, rebuilt: Rebuilt) -> bool:
        """Whether its closed orders must stand, since other settings or pruned readings had raised them."""
        name = rebuilt.base.name
        stored = self._read.get(name)
        return stored is not None and (
            stored.replanned
            or stored.terms != terms_of(self.fleet.equipment(name))
            or (rebuilt.rederived and name in self._horizons)
        )

    def reconcile(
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
        self.batch.checkpoints += rebuilt.checkpoints
        if rebuilt.rederived and base.name in self._horizons:
            self.batch.rederived.append(base.name)

    def add_asset(
        self,
        outcome: Outcome,
        stored: StoredAsset | None,
        terms: str,
        replanned: bool,
        new: Sequence[Arrival],
    ) -> None:
        heard = any(map(_is_sign_of_life, new))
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

    def unlist(self, name: str) -> None:
        """The asset last added has no events left, as when its name was mistyped."""
        self.batch.assets[-1] = self.batch.assets[-1]._replace(status="", next_tick=None)
        self.batch.components = [row for row in self.batch.components if row[0] != name]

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
