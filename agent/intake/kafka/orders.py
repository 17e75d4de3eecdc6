"""The orders topic, as a destination of the outbox."""

from collections.abc import Sequence

from agent.intake.kafka.producer import BrokerUnavailable, Producer
from agent.intake.kafka.settings import KafkaSettings
from agent.runtime.delivery.destination import CONTENT_TYPE, DELIVERED, Message, Result

_HEADERS = [("content-type", CONTENT_TYPE.encode())]


class OrdersTopic:
    """Keyed by asset, so that an order's changes stay in one partition, in order."""

    def __init__(self, settings: KafkaSettings) -> None:
        # Not the brokers: processes may know one cluster by different addresses.
        self.name = settings.orders
        self._producer = Producer(settings, [settings.orders])

    async def send(self, messages: Sequence[Message]) -> Sequence[Result]:
        try:
            await self._producer.send(
                self.name, [(one.asset.encode(), one.body, _HEADERS) for one in messages]
            )
        except BrokerUnavailable as error:
            return [Result("unavailable", str(error))] * len(messages)
        return [DELIVERED] * len(messages)

    async def close(self) -> None:
        await self._producer.close()
