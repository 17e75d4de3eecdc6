"""Writes to the topics, and returns only once the brokers hold what was written."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from contextlib import asynccontextmanager

import msgspec
from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaConnectionError, KafkaError
from aiokafka.partitioner import murmur2

from agent.events.event import Event, Rejection, encode_event
from agent.intake.kafka.settings import KafkaSettings
from agent.intake.kafka.topics import ensure_topics
from policies.errors import InputError

BROKER = "the broker"
"""Its name among a process's outages."""
# Well under a broker's default limit of 1 MB.
MESSAGE_BYTES = 256 * 1024
_TIMEOUT_SECONDS = 15

Headers = list[tuple[str, bytes]]
KafkaMessage = tuple[bytes | None, bytes, Headers]
"""Key, value and headers. The key picks the partition."""


class BrokerUnavailable(Exception):
    """The brokers did not confirm, and may later. Part of what was sent may have arrived."""


class Producer:
    """Connects on first use, and again after a failure."""

    def __init__(self, settings: KafkaSettings, topics: Sequence[str]) -> None:
        self.settings, self._topics = settings, list(topics)
        self._client: AIOKafkaProducer | None = None
        self._connecting = asyncio.Lock()

    async def connect(self) -> AIOKafkaProducer:
        async with self._connecting:
            if self._client is None:
                client = AIOKafkaProducer(
                    **self.settings.client_options(), acks="all", request_timeout_ms=10_000
                )
                try:
                    async with asyncio.timeout(_TIMEOUT_SECONDS):
                        await ensure_topics(self.settings, self._topics)
                        await client.start()
                    self._client = client
                except (KafkaError, OSError) as error:
                    raise self._unavailable(error) from None
                except InputError as error:
                    # Too few brokers for the replicas may only mean that some are still starting.
                    raise BrokerUnavailable(str(error)) from None
                finally:
                    if self._client is None:
                        await client.stop()
            return self._client

    async def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            await asyncio.wait([asyncio.create_task(client.stop())], timeout=2)

    async def ping(self) -> None:
        async with self._request() as client:
            await client.client.fetch_all_metadata()

    async def send_events(self, events: Sequence[Event]) -> None:
        async with self._request() as client:
            partitions = len(await client.partitions_for(self.settings.events))
        await self.send(self.settings.events, pack(events, partitions))

    async def send_rejections(self, rejections: Iterable[Rejection]) -> None:
        await self.send(
            self.settings.rejected,
            [(one.asset.encode() if one.asset else None, _encode_rejection(one), []) for one in rejections],
        )

    async def send(self, topic: str, messages: Iterable[KafkaMessage]) -> None:
        """aiokafka keeps one request under way for each partition, so a retry keeps the order."""
        async with self._request() as client:
            sent = [await client.send(topic, value, key, headers=tags) for key, value, tags in messages]
            for outcome in await asyncio.gather(*sent, return_exceptions=True):
                if isinstance(outcome, Exception):
                    raise outcome

    @asynccontextmanager
    async def _request(self) -> AsyncIterator[AIOKafkaProducer]:
        """A client that fails or takes too long is dropped."""
        client = await self.connect()
        try:
            async with asyncio.timeout(_TIMEOUT_SECONDS):
                yield client
        except (KafkaError, OSError) as error:
            if self._client is client:
                await self.close()
            raise self._unavailable(error) from None

    def _unavailable(self, error: Exception) -> BrokerUnavailable:
        silent = isinstance(error, KafkaConnectionError | OSError) or type(error) is KafkaError
        cause = "does not answer" if silent else f"refused ({type(error).__name__})"
        return BrokerUnavailable(f"{self.settings.name} {cause}; check the address and the --kafka-* options")


def pack(events: Iterable[Event], partitions: int) -> Iterator[KafkaMessage]:
    """JSON Lines by partition, in the given order. Each message is keyed by the first of its assets."""
    homes: dict[str, int] = {}
    groups: defaultdict[int, list[Event]] = defaultdict(list)
    for event in events:
        if (home := homes.get(event.asset)) is None:
            # As Java's client does it.
            home = homes[event.asset] = (murmur2(event.asset.encode()) & 0x7FFFFFFF) % partitions
        groups[home].append(event)
    for group in groups.values():
        key, value = group[0].asset.encode(), bytearray()
        for event in group:
            line = encode_event(event)
            if value and len(value) + len(line) >= MESSAGE_BYTES:
                yield key, bytes(value), []
                key, value = event.asset.encode(), bytearray()
            value += line + b"\n"
        yield key, bytes(value), []


def _encode_rejection(rejection: Rejection) -> bytes:
    fields = msgspec.structs.asdict(rejection).items()
    return msgspec.json.encode(
        {name: text and text.encode(errors="replace").decode() for name, text in fields}
    )
