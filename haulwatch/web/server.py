"""The embedded service: intake, API, page, metrics, delivery and the clock, in one process."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from typing import TYPE_CHECKING

from aiohttp import web
from prometheus_client import CollectorRegistry, ProcessCollector

from agent.ledger.ledger import Ledger
from agent.runtime.delivery.destination import Destination
from agent.runtime.delivery.dispatch import delivering
from agent.runtime.http.listener import listening, stop_requested
from agent.runtime.http.probes import probe_routes
from agent.runtime.interpreter import tuned_interpreter
from agent.runtime.metrics.fleet import FleetCollector
from agent.runtime.metrics.intake import IntakeMetrics
from agent.runtime.metrics.troubles import TroubleGauges
from agent.runtime.pruning import keep_pruning
from agent.runtime.settings import ServiceSettings
from agent.runtime.writer import Writer
from haulwatch.web.api.corrections import correction_routes
from haulwatch.web.api.decisions import decision_routes
from haulwatch.web.api.intake import intake_routes
from haulwatch.web.api.openapi import openapi_routes
from haulwatch.web.api.reads import read_routes
from haulwatch.web.page.routes import lost_page, page_routes
from haulwatch.web.page.site import Site
from storage.errors import StoreError

if TYPE_CHECKING:
    from agent.intake.kafka.relay import Relay

__all__ = ["Service", "ServiceSettings", "serve"]

_log = logging.getLogger(__name__)
_TICK_SECONDS = 1


def serve(
    ledger: Ledger,
    settings: ServiceSettings,
    on_ready: Callable[[str], None] | None = None,
    destinations: Sequence[Destination] = (),
    relay: "Relay | None" = None,
) -> None:
    """Serve until SIGTERM or Ctrl-C. `on_ready` gets the address, in a thread, so it may call the service."""

    async def until_stopped() -> None:
        await Service(ledger, settings, destinations, relay).run(stop_requested(), on_ready)

    with tuned_interpreter():
        asyncio.run(until_stopped())


class Service:
    def __init__(
        self,
        ledger: Ledger,
        settings: ServiceSettings,
        destinations: Sequence[Destination] = (),
        relay: "Relay | None" = None,
    ) -> None:
        """With a relay, events go to Kafka, and the workers keep the time."""
        self._relay, self._ticks = relay, settings.wall_clock and relay is None
        self._ledger, self._settings, self._destinations = ledger, settings, destinations
        self._ready = False
        self._registry = CollectorRegistry()
        cap = settings.max_asset_gauges
        troubles = TroubleGauges(ledger.store, cap, settings.silent_after, ledger.clock)
        self._registry.register(FleetCollector(ledger.store.queries, ledger.fleet, cap, troubles))
        if relay:
            relay.report_to(self._registry)
        ProcessCollector(namespace="haulwatch", registry=self._registry)
        self._writer = Writer(ledger, IntakeMetrics(self._registry))

    def routes(self) -> list[web.RouteDef]:
        ledger, relay, record = self._ledger, self._relay, self._writer.record
        return [
            *intake_routes(
                partial(relay.queue, keep=record) if relay else record,
                ledger.now,
                bool(relay),
                self._settings.zone,
            ),
            *correction_routes(ledger, self._writer, self._settings.zone),
            *read_routes(ledger.store),
            *decision_routes(ledger, self._writer, self._settings.wall_clock, self._settings.zone),
            *probe_routes(ledger.store, self._registry, lambda: self._ready and (not relay or relay.ready())),
            *openapi_routes(),
        ]

    async def run(self, stop: asyncio.Event, on_ready: Callable[[str], None] | None = None) -> None:
        clock = pruning = None
        site = Site(self._ledger, self._writer, self._settings)
        try:
            async with (
                delivering(self._ledger.store, self._destinations, self._registry, self._ledger.clock),
                self._relay.connected() if self._relay else nullcontext(),
                listening([*self.routes(), *page_routes(site)], self._settings, lost_page(site)) as address,
            ):
                # Events that arrive meanwhile wait behind this on the writer's thread.
                await self._writer.run(self._prepare)
                if self._ticks:
                    clock = asyncio.create_task(self._keep_time())
                pruning = asyncio.create_task(
                    keep_pruning(self._ledger, self._writer, self._settings.retention)
                )
                self._ready = True
                if on_ready:
                    await asyncio.to_thread(on_ready, address)
                await stop.wait()
        finally:
            if pruning:
                pruning.cancel()
            if clock:
                clock.cancel()
            await self._writer.close()

    def _prepare(self) -> None:
        for component in self._ledger.fleet.components:
            _ = component.policy.plan
        for line in self._ledger.adopt_fleet().in_words():
            _log.warning("%s", line)
        if self._ticks:
            self._ledger.tick()

    async def _keep_time(self) -> None:
        failing = False
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            try:
                await self._writer.run(self._ledger.tick)
            except Exception as error:
                if not failing:
                    unforeseen = not isinstance(error, StoreError)
                    _log.error("calendar limits are not being checked: %s", error, exc_info=unforeseen)
                failing = True
            else:
                failing = False
