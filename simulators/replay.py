"""Runs logs through the agent."""

from msgspec import Struct

from agent.events.event import Rejection
from agent.intake.files.rejections import Rejections
from agent.intake.files.spool import Spool
from agent.ledger.ledger import Ledger
from storage.outbox import Outbox

_BATCH = 20_000


class ReplayCounts(Struct, frozen=True):
    events: int
    """Those that were new to the store, and accepted when they came."""
    duplicates: int
    rejected: Rejections


def replay(spool: Spool, ledger: Ledger) -> ReplayCounts:
    """The clock plays no part: a calendar limit falls due only when a later event shows that it has."""
    ledger.adopt_fleet(history=True)
    applied, duplicates, refused = 0, 0, Rejections()
    for unread in spool.rejections.batches():
        ledger.record(unread)
        refused.extend(unread)
    # Later events of the run can overrule or restore one that the core has judged.
    set_aside: dict[tuple[str | None, str], Rejection] = {}
    for batch in spool.batches(_BATCH):
        receipt = ledger.record(batch, history=True)
        duplicates += len(receipt.duplicates)
        for key in receipt.restored:
            set_aside.pop(key, None)
        for rejection in (*receipt.rejected.values(), *receipt.overruled):
            if rejection.event_id is None:
                refused.append(rejection)
            else:
                set_aside[rejection.asset, rejection.event_id] = rejection
        applied += len(batch) - len(receipt.duplicates) - len(receipt.rejected)
        # Assets come one after another, so only the last can still have a verdict changed.
        refused.extend(set_aside.pop(key) for key in list(set_aside) if key[0] != batch[-1][0].asset)
    refused.extend(set_aside.values())
    Outbox(ledger.store.database).release(ledger.clock())
    return ReplayCounts(applied, duplicates, refused)
