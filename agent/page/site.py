"""What every page works with."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from aiohttp import web
from aiohttp.typedefs import Handler

from agent.ledger.ledger import Ledger
from agent.service.settings import ServiceSettings
from agent.service.writer import Writer
from storage.overview import Overview


@dataclass(frozen=True)
class Site:
    ledger: Ledger
    writer: Writer
    """Forms write to the store also under Kafka, so that they can tell what became of an entry."""
    settings: ServiceSettings

    @property
    def overview(self) -> Overview:
        return Overview(self.ledger.store.database)

    @property
    def silent_since(self) -> float:
        return self.ledger.clock() - self.settings.silent_after * 3600

    def threaded(self, view: Callable[["Site", web.Request], web.Response]) -> Handler:
        """A view reads the store, which must not hold up the event loop."""

        async def handler(request: web.Request) -> web.Response:
            return await asyncio.to_thread(view, self, request)

        return handler
