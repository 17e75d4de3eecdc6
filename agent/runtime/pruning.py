"""Applies the retention, a few assets at a time, between commits."""

import asyncio
import logging

from agent.ledger.ledger import Ledger
from agent.ledger.retention import prune_some
from agent.runtime.writer import Writer
from storage.errors import StoreError

_log = logging.getLogger(__name__)
_PAUSE_SECONDS = 1


async def keep_pruning(ledger: Ledger, writer: Writer, hours: float | None) -> None:
    """Runs until cancelled. Without a retention it prunes nothing."""
    failing = False
    if hours is not None:
        _log.info("pruning usage and vibration readings older than %g days", hours / 24)
    while hours is not None:
        await asyncio.sleep(_PAUSE_SECONDS)
        try:
            await writer.run(lambda: prune_some(ledger, hours))
        except Exception as error:
            if not failing:
                unforeseen = not isinstance(error, StoreError)
                _log.error("old readings are not being pruned: %s", error, exc_info=unforeseen)
            failing = True
        else:
            failing = False
    await asyncio.Event().wait()
