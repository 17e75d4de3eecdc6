"""The intake of `serve --kafka`: events go to the topic, for the workers to judge."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from prometheus_client import Gauge

from agent.events.event import Arrival, Rejection, identified
from agent.intake.kafka.orders import OrdersTopic
from agent.intake.kafka.producer import BROKER, BrokerUnavailable, Producer
from agent.intake.kafka.settings import KafkaSettings
from agent.ledger.receipt import Receipt
from agent.runtime.http.replies import HttpError
from agent.runtime.runtime import Runtime
from storage.errors import Unavailable

_WATCH_SECONDS = 1
_UNAVAILABLE = "the broker is unavailable; try again, since repeating a request is safe"


class Forwarder:
    def __init__(self, settings: KafkaSettings, runtime: Runtime) -> None:
        self._producer = Producer(settings, [settings.events, settings.orders, settings.rejected])
        self._runtime, self._reached = runtime, False
        runtime.destinations.insert(0, OrdersTopic(settings))
        runtime.resources.push_async_callback(self._producer.close)
        gauge = Gauge("haulwatch_broker_up", "Whether the service reaches Kafka.", registry=runtime.registry)
        gauge.set_function(lambda: self._reached and BROKER not in runtime.outages.errors)

    def ready(self) -> bool:
        self._runtime.outages.refuse_if_any()
        return self._reached

    async def queue(self, items: Sequence[Arrival | Rejection]) -> Receipt:
        """Returns once the brokers hold the events. What could not be read also goes to the store."""
        rejected = {position: item for position, item in enumerate(items) if isinstance(item, Rejection)}
        events = await asyncio.to_thread(
            lambda: [identified(item[0]) for item in items if not isinstance(item, Rejection)]
        )
        try:
            await self._producer.send_events(events)
            if rejected:
                await self._producer.send_rejections(rejected.values())
        except BrokerUnavailable:
            raise HttpError(503, _UNAVAILABLE) from None
        if rejected:
            # The topic and the answer hold them, so intake goes on without the database.
            with suppress(Unavailable):
                await self._runtime.writer.record(list(rejected.values()))
        return Receipt(rejected=rejected)

    async def watch_broker(self) -> None:
        while True:
            await self._runtime.outages.retry(BROKER, self._producer.ping, BrokerUnavailable)
            self._reached = True
            await asyncio.sleep(_WATCH_SECONDS)
