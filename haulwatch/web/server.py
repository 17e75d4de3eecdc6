"""The server of `serve` and `demo`: intake, the API and the page, on the shared runtime."""

import asyncio
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from aiohttp import web

from agent.ledger.ledger import Ledger
from agent.runtime.delivery.destination import Destination
from agent.runtime.http.listener import listening
from agent.runtime.http.probes import probe_routes
from agent.runtime.metrics.fleet import FleetCollector
from agent.runtime.runtime import Runtime
from agent.runtime.settings import RuntimeSettings
from haulwatch.web.api.corrections import correction_routes
from haulwatch.web.api.decisions import decision_routes
from haulwatch.web.api.intake import intake_routes
from haulwatch.web.api.openapi import openapi_routes
from haulwatch.web.api.reads import read_routes
from haulwatch.web.page.routes import lost_page, page_routes
from haulwatch.web.page.site import PageContext

if TYPE_CHECKING:
    from agent.intake.kafka.settings import KafkaSettings


class Server:
    def __init__(
        self,
        ledger: Ledger,
        settings: RuntimeSettings,
        webhooks: Sequence[Destination] = (),
        kafka: "KafkaSettings | None" = None,
    ) -> None:
        """With Kafka, events go to its topic, and the workers keep the time."""
        self.runtime = runtime = Runtime(settings, webhooks)
        runtime.attach(ledger)
        runtime.registry.register(FleetCollector(ledger, settings.max_asset_gauges, settings.silent_after))
        self._site = PageContext(ledger, runtime.writer, settings)
        self._forwarder, self._prepared = None, False
        if kafka:
            from agent.intake.kafka.forwarder import Forwarder

            self._forwarder = Forwarder(kafka, runtime)

    def routes(self) -> list[web.RouteDef]:
        runtime, forwarder = self.runtime, self._forwarder
        ledger, writer, settings = runtime.ledger, runtime.writer, runtime.settings
        record = forwarder.queue if forwarder else writer.record
        return [
            *intake_routes(record, ledger.now, bool(forwarder), settings.zone),
            *correction_routes(ledger, writer, settings.zone),
            *read_routes(ledger.store, self._site.today),
            *decision_routes(ledger, writer, settings.wall_clock, settings.zone),
            *probe_routes(ledger.store, runtime.registry, self._ready),
            *openapi_routes(),
        ]

    def serve(self, on_ready: Callable[[str], None]) -> None:
        """Until SIGTERM or Ctrl-C. `on_ready` gets the address, in a thread, so it may call the server."""
        self.runtime.run_process(self.run(on_ready))

    async def run(self, on_ready: Callable[[str], None]) -> None:
        """Requests under way are answered before the runtime ends."""
        runtime, forwarder = self.runtime, self._forwarder
        routes = [*self.routes(), *page_routes(self._site)]
        async with runtime.running():
            await runtime.start_delivery()
            if forwarder:
                runtime.start("broker watch", forwarder.watch_broker())
            async with listening(routes, runtime.settings, lost_page(self._site)) as address:
                ticks = runtime.settings.wall_clock and not forwarder
                await runtime.prepare(tick=ticks)
                await runtime.writer.run(
                    lambda: runtime.ledger.store.set_zone_name(str(runtime.settings.zone))
                )
                if ticks:
                    runtime.start_ticks()
                runtime.start_pruning()
                self._prepared = True
                await asyncio.to_thread(on_ready, address)
                await runtime.stop.wait()

    def _ready(self) -> bool:
        return self._prepared and (not self._forwarder or self._forwarder.ready())
