"""What every page works with."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from aiohttp import web
from aiohttp.typedefs import Handler

from agent.ledger.ledger import Ledger
from agent.runtime.settings import RuntimeSettings
from agent.runtime.writer import Writer
from haulwatch.dates import local
from storage.overview import Overview, RejectionFilter

_RECENT_SECONDS = 7 * 86_400


@dataclass(frozen=True)
class PageContext:
    ledger: Ledger
    writer: Writer
    """Forms write to the store also under Kafka, so that they can tell what became of an entry."""
    settings: RuntimeSettings

    @property
    def overview(self) -> Overview:
        return Overview(self.ledger.store.database)

    @property
    def silent_since(self) -> float:
        return self.ledger.clock() - self.settings.silent_after * 3600

    def today(self) -> datetime:
        """On the events' clock, the time of the newest event."""
        newest = None if self.settings.wall_clock else self.ledger.store.queries.fleet_totals()[2]
        return local(newest or self.ledger.clock(), self.settings.zone)

    def rejections(self, asset: str = "") -> dict[str, RejectionFilter]:
        """Nothing clears an unreadable event, so only recent ones count as trouble."""
        return {
            "rejected": RejectionFilter(True, None, asset),
            "unreadable": RejectionFilter(False, self.ledger.clock() - _RECENT_SECONDS, asset),
        }

    def threaded(self, view: Callable[["PageContext", web.Request], web.Response]) -> Handler:
        """A view reads the store, which must not hold up the event loop."""

        async def handler(request: web.Request) -> web.Response:
            return await asyncio.to_thread(view, self, request)

        return handler
