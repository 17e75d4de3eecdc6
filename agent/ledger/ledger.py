"""The one way into the store."""

import math
import random
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

from agent.core.step import Trace
from agent.events.event import Arrival, Event, Rejection
from agent.fleet.fleet import Fleet
from agent.ledger.adoption import Adoption, adoption_of
from agent.ledger.draft import Draft, Receipt, terms_of
from agent.ledger.taking import take
from agent.orders.order import LIVE, Change
from storage.errors import Conflict, Unavailable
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
        items: Sequence[Arrival | Rejection],
        also: Sequence[str] = (),
        history: bool = False,
        check: Callable[[], None] | None = None,
    ) -> Receipt:
        """Decide and commit a batch, whole. Once this returns, the sender may be answered.

        `check` may raise to call it off. What it reads of the batch's assets still holds at the commit.
        """
        return self.transact(lambda draft: take(draft, items, also), history, check)

    def transact(
        self, fill: Callable[[Draft], None], history: bool = False, check: Callable[[], None] | None = None
    ) -> Receipt:
        """Commit what `fill` puts in a draft. It runs again if another writer gets in first."""
        for attempt in range(_ATTEMPTS):
            draft = Draft(self.store, self.fleet, self.clock(), self.trace, wary=attempt > 0)
            draft.batch.history = history
            try:
                fill(draft)
            except Exception:
                # Reads that straddle another writer's commit need not fit together.
                if draft.is_stale():
                    continue
                raise
            if check:
                check()
            try:
                self.store.commit(draft.batch)
            except Conflict:
                time.sleep(random.uniform(0, 0.005 * attempt**2))
            else:
                return draft.receipt
        raise Unavailable("other writers kept changing the same assets; try again")

    def adopt_fleet(self, history: bool = False) -> Adoption:
        """Evaluate again every asset whose state came from other settings, or from another release."""
        stale = [name for name, terms in self.store.terms() if terms != terms_of(self.fleet.equipment(name))]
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
