"""The one way into the store."""

import math
import random
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

from agent.core.state import AssetState, decode_state, settings_digest
from agent.core.step import Trace, step
from agent.events.event import Arrival, Event, Item
from agent.fleet.fleet import Fleet
from agent.ledger.adoption import Adoption, adoption_of
from agent.ledger.checkpoints import checkpoints_due, pause_near_end
from agent.ledger.rebuild import from_scratch, rebuild, stored_events
from agent.ledger.receipt import Receipt
from agent.ledger.repeats import drop_repeats
from agent.ledger.unit_of_work import UnitOfWork
from agent.orders.order import LIVE, Change
from policies.points import UNKNOWN, NeedsHistory
from storage.errors import Conflict, StoreError, Unavailable
from storage.store import Store

Clock = Callable[[], float]
"""Seconds since 1970."""

_ATTEMPTS = 20
_ASSETS_PER_BATCH = 200


class Ledger:
    def __init__(
        self, store: Store, fleet: Fleet, clock: Clock = time.time, trace: Trace | None = None
    ) -> None:
        self.store, self.fleet, self.clock, self.trace = store, fleet, clock, trace

    def now(self) -> datetime:
        return datetime.fromtimestamp(self.clock(), UTC)

    def record(
        self,
        items: Sequence[Item],
        also: Sequence[str] = (),
        history: bool = False,
        before_write: Callable[[], None] | None = None,
    ) -> Receipt:
        """Decide and commit a batch, whole. Once this returns, the sender may be answered.

        `also` names assets to bring up to date with the fleet file, even without events. `before_write`
        is told when only the database's work is left.
        """
        return self.transact(lambda work: self.take(work, items, also, before_write), history)

    def take(
        self,
        work: UnitOfWork,
        items: Sequence[Item],
        also: Sequence[str] = (),
        before_write: Callable[[], None] | None = None,
    ) -> Receipt:
        """The whole way of an event: load its asset, drop repeats, step, write."""
        by_asset = _by_asset(work, items, also)
        for asset in work.load(by_asset):
            name, equipment = asset.name, asset.equipment
            state = (
                decode_state(asset.stored.state) if asset.stored and not asset.outdated else AssetState(name)
            )
            new = drop_repeats(work, asset, state, by_asset[name])
            if asset.outdated:
                rebuilt = from_scratch(
                    name, stored_events(self.store, name), new.values(), equipment, self.trace
                )
                work.add_rebuild(asset, rebuilt, new, "a change to the fleet file")
            elif new:
                events = [event for event, _ in new.values()]
                try:
                    result = step(state, events, equipment, self.trace, pause=pause_near_end(events))
                except NeedsHistory:
                    rebuilt = rebuild(self.store, state, new.values(), equipment, self.trace)
                    cause = (
                        "a late or revised event" if state.looked == UNKNOWN else "an event after a silence"
                    )
                    work.add_rebuild(asset, rebuilt, new, cause)
                else:
                    work.batch.checkpoints += checkpoints_due(state, events, result)
                    work.add_step(asset, result, new)
        if work.receipt.duplicates:
            work.rejections.reject_again(items)
        return work.commit(before_write)

    def transact(self, attempt: Callable[[UnitOfWork], Receipt], history: bool = False) -> Receipt:
        """`attempt` fills a unit of work and commits it. It runs again if another writer gets in first."""
        for number in range(_ATTEMPTS):
            work = UnitOfWork(self.store, self.fleet, self.clock(), history, retry=number > 0)
            try:
                return attempt(work)
            except Conflict:
                time.sleep(random.uniform(0, 0.005 * number**2))
            except Exception as error:
                # Reads that straddle another writer's commit need not fit together.
                if isinstance(error, StoreError) or not work.is_stale():
                    raise
        raise Unavailable("other writers kept changing the same assets; try again")

    def follows(self, asset: str, digest: str) -> bool:
        """Whether a state that was stored with this digest came from the present settings and release."""
        return digest == settings_digest(self.fleet.equipment(asset))

    def adopt_fleet(self, history: bool = False) -> Adoption:
        """Evaluate again every asset whose state came from other settings, or from another release."""
        stale = [name for name, digest in self.store.terms() if not self.follows(name, digest)]
        were_live = {row.id for row in self.store.queries.orders(LIVE)} if stale else set()
        batches = (
            stale[start : start + _ASSETS_PER_BATCH] for start in range(0, len(stale), _ASSETS_PER_BATCH)
        )
        return adoption_of(
            self.fleet, len(stale), were_live, (self.record((), names, history) for names in batches)
        )

    def tick(self) -> list[Change]:
        """Tell the assets whose calendar limits have come, whether or not they have sent anything."""
        changes: list[Change] = []
        while due := self.store.due_ticks(self.clock() - 1, _ASSETS_PER_BATCH):
            # Stamped with the moment itself, so that every process makes the same event of it.
            ticks = [Event("tick", name, datetime.fromtimestamp(math.ceil(at), UTC)) for name, at in due]
            receipt = self.record([(tick, "clock") for tick in ticks])
            changes += receipt.changes
            if len(receipt.duplicates) + len(receipt.rejected) == len(ticks):
                break
        return changes


def _by_asset(work: UnitOfWork, items: Sequence[Item], also: Sequence[str]) -> dict[str, dict[int, Arrival]]:
    """Each asset's events, by their position in the batch. What could not be read is rejected."""
    by_asset: dict[str, dict[int, Arrival]] = {name: {} for name in also}
    for position, item in enumerate(items):
        if not isinstance(item, tuple):
            work.rejections.reject(position, item)
        elif (group := by_asset.get(item[0].asset)) is None:
            by_asset[item[0].asset] = {position: item}
        else:
            group[position] = item
    return by_asset
