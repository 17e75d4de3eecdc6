"""The intake of `serve --kafka`: events go to the topic, for the workers to judge."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress

from prometheus_client import CollectorRegistry, Gauge

from agent.events.event import Arrival, Rejection, identified
from agent.intake.kafka.health import Health
from agent.intake.kafka.producer import BrokerUnavailable, Producer
from agent.intake.kafka.settings import KafkaSettings
from agent.ledger.draft import Receipt
from agent.runtime.http.replies import Refusal
from agent.runtime.writer import Sink
from storage.errors import Unavailable
from storage.store import Store

_WATCH_SECONDS = 1
_UNAVAILABLE = "the broker is unavailable; try again, since repeating a request is safe"


def await_store(location: str) -> Store:
    """A cluster's processes start in any order, so its database may not be up yet."""
    return asyncio.run(
        Health().patiently("the database", lambda: asyncio.to_thread(Store, location), (Unavailable,))
    )


class Relay:
    def __init__(self, settings: KafkaSettings) -> None:
        self._producer = Producer(settings, [settings.events, settings.orders, settings.rejected])
        self._health = Health()
        self._reached = False

    @asynccontextmanager
    async def connected(self) -> AsyncIterator[None]:
        watch = asyncio.create_task(self._watch())
        try:
            yield
        finally:
            watch.cancel()
            await self._producer.close()

    def ready(self) -> bool:
        self._health.refuse_if_troubled()
        return self._reached

    def report_to(self, registry: CollectorRegistry) -> None:
        gauge = Gauge("haulwatch_broker_up", "Whether the service reaches Kafka.", registry=registry)
        gauge.set_function(lambda: self._reached and not self._health.troubles)

    async def queue(self, items: Sequence[Arrival | Rejection], keep: Sink) -> Receipt:
        """Returns once the brokers hold the events. What could not be read also goes to `keep`."""
        rejected = {position: item for position, item in enumerate(items) if isinstance(item, Rejection)}
        events = await asyncio.to_thread(
            lambda: [identified(item[0]) for item in items if not isinstance(item, Rejection)]
        )
        try:
            await self._producer.send_events(events)
            if rejected:
                await self._producer.send_rejections(rejected.values())
        except BrokerUnavailable:
            raise Refusal(503, _UNAVAILABLE) from None
        if rejected:
            # The topic and the answer hold them, so intake goes on without the database.
            with suppress(Unavailable):
                await keep(list(rejected.values()))
        return Receipt(rejected=rejected)

    async def _watch(self) -> None:
        while True:
            await self._health.patiently("the broker", self._producer.ping)
            self._reached = True
            await asyncio.sleep(_WATCH_SECONDS)
