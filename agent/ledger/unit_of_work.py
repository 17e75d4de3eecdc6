"""One attempt at a batch: what it has read, and the rows that it will commit."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import msgspec

from agent.core.state import encode_state, settings_digest
from agent.core.step import StepResult, booked_orders
from agent.events.event import Arrival
from agent.fleet.fleet import Equipment, Fleet
from agent.ledger.horizon import Horizon, decode_horizon
from agent.ledger.rebuild import Rebuilt
from agent.ledger.receipt import Receipt, RejectionWriter
from agent.ledger.revisions import Revisions
from agent.orders.order import Change
from policies.points import DAY_SECONDS, UNKNOWN
from storage.rows import AssetRow, Batch, StoredAsset
from storage.store import Store

BY_HAND = "the page"
"""The source of what a person enters. It is no sign of life from the asset."""
OWN_TYPES = ("tick", "acknowledge", "cancel")

_encode_json = msgspec.json.Encoder().encode


class LoadedAsset(NamedTuple):
    name: str
    stored: StoredAsset | None
    horizon: Horizon | None
    equipment: Equipment
    outdated: bool
    """Its stored state came from other settings, or from another release."""


class UnitOfWork:
    def __init__(self, store: Store, fleet: Fleet, now: float, history: bool, retry: bool) -> None:
        self.store, self.now, self.retry, self._fleet = store, now, retry, fleet
        self.batch, self.receipt = Batch(), Receipt()
        self.batch.history = history
        self.rejections = RejectionWriter(store, self.batch, self.receipt, now)
        self._revisions = Revisions(now)
        self._changes: list[Change] = []
        """From steps that needed no rebuild."""
        self._loaded: dict[str, LoadedAsset] = {}

    def load(self, names: Collection[str]) -> list[LoadedAsset]:
        """Call this before reading anything else of these assets: the commit checks their versions."""
        unread = [name for name in names if name not in self._loaded]
        rows = self.store.assets(unread) if unread else {}
        bodies = self.store.horizon_bodies(list(rows)) if rows else {}
        for name in unread:
            stored, equipment = rows.get(name), self._fleet.equipment(name)
            horizon = decode_horizon(bodies[name]) if name in bodies else None
            outdated = stored is not None and stored.terms != settings_digest(equipment)
            drawn = horizon if horizon and horizon.is_drawn else None
            self._loaded[name] = LoadedAsset(name, stored, drawn, equipment, outdated)
        return [self._loaded[name] for name in names]

    def is_stale(self) -> bool:
        """Whether another writer has changed an asset since this loaded it."""
        read = {name: asset.stored for name, asset in self._loaded.items() if asset.stored}
        return self.store.assets(list(self._loaded)) != read

    def add_step(self, asset: LoadedAsset, result: StepResult, new: Mapping[int, Arrival]) -> None:
        """`new` has the events of this batch, by their position in it."""
        self._changes += result.changes
        if result.set_aside:
            self.rejections.set_aside(result.set_aside, new.values(), new)
        self._add_asset(asset, result, asset.stored is not None and asset.stored.replanned, new.values())

    def add_rebuild(
        self,
        asset: LoadedAsset,
        rebuilt: Rebuilt,
        new: Mapping[int, Arrival],
        cause: str,
        undone: Collection[str] = (),
    ) -> None:
        """`undone` has the orders that an event, since amended, had a hand in."""
        name, result, base = asset.name, rebuilt.result, rebuilt.base
        blind = rebuilt.rederived and asset.horizon is not None
        # Closed orders must stand if other settings or pruned readings had raised them.
        replanned = asset.stored is not None and (asset.stored.replanned or asset.outdated or blind)
        later = self.store.orders_after(name, base.raised)
        derived = [*booked_orders(base), *result.changes]
        ids = {change.order.id for change in derived} - {row.id for row in later}
        self._revisions.know([*later, *self.store.orders(list(ids))])
        self._revisions.reconcile(derived, [row.id for row in later], rebuilt.new, replanned, cause, undone)
        self.batch.rebuilt.append(name)
        self.batch.checkpoints += rebuilt.checkpoints
        if blind:
            self.batch.rederived.append(name)
        self.rejections.set_aside(result.set_aside, rebuilt.arrivals, new, self.store.set_aside(name))
        self._add_asset(asset, result, replanned, new.values())
        if not base.events and all(event.type in OWN_TYPES for event, _ in rebuilt.arrivals):
            # It has no events left, as when its name was mistyped.
            self.batch.assets[-1] = self.batch.assets[-1]._replace(status="", next_tick=None)
            self.batch.components = [row for row in self.batch.components if row[0] != name]

    def commit(self, before_write: Callable[[], None] | None = None) -> Receipt:
        """Number the changes to orders, and write all or nothing. Raises Conflict if another writer won."""
        ids = {change.order.id: None for change in self._changes if self._loaded[change.order.asset].stored}
        self._revisions.know(self.store.orders(list(ids)))
        for change in self._changes:
            self._revisions.record(change)
        self._revisions.add_to(self.batch)
        self.receipt.changes = self._revisions.changes
        if before_write:
            before_write()
        self.store.commit(self.batch)
        return self.receipt

    def _add_asset(
        self, asset: LoadedAsset, result: StepResult, replanned: bool, new: Collection[Arrival]
    ) -> None:
        heard = any(map(_is_sign_of_life, new))
        state, stored, last_time = result.state, asset.stored, result.state.timeline.last_time
        self.batch.assets.append(
            AssetRow(
                state.name,
                stored.version + 1 if stored else 1,
                settings_digest(asset.equipment),
                replanned,
                stored.received if stored and not heard else self.now,
                None if last_time == UNKNOWN else last_time * 3600,
                None if result.next_tick is None else result.next_tick * 3600,
                encode_state(state),
                _encode_json(result.status).decode(),
                state.ended or state.retired,
                self._is_live(stored, new, heard),
            )
        )
        for name, part in result.status["components"].items():
            self.batch.components.append(
                (
                    state.name,
                    name,
                    part["age"],
                    result.virtual_ages[name],
                    part["due_in"],
                    part["failure_risk"],
                    part["failures"],
                    part["expected_failures"],
                    part["assumed_new"] and not state.retired,
                    part["silenced"],
                )
            )

    def _is_live(self, stored: StoredAsset | None, new: Collection[Arrival], heard: bool) -> bool:
        """Whether anything has happened to the asset beyond one load of its history."""
        if (heard and not self.batch.history) or any(source == BY_HAND for _, source in new):
            return True
        if stored is None or stored.live:
            return stored is not None
        if heard:
            # Some sites load an export every day, and have no other feed.
            return self.now - stored.received > DAY_SECONDS / 2
        return any(
            one.type == "tick" and one.time and one.time.timestamp() > stored.received for one, _ in new
        )


def _is_sign_of_life(arrival: Arrival) -> bool:
    event, source = arrival
    return event.type not in OWN_TYPES and event.order is None and source != BY_HAND
