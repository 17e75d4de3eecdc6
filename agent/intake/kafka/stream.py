"""The Faust app: joins the group, and hands on what it fetches.

Faust's own acknowledgements are off. It acknowledges the messages that it skips during a rebalance,
counts a failed offset commit as done, and crashes on most others. Here every run of messages starts at
the group's offset and is stored in order, so the offset after the last stored message is always safe.
"""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import faust
from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError, UnknownTopicOrPartitionError
from faust.transport.drivers import aiokafka as driver

from agent.intake.kafka.lag import PartitionOffsets
from agent.intake.kafka.settings import KafkaSettings, Membership

_Result = TypeVar("_Result")
_MESSAGES_PER_FETCH = 5_000
_QUEUED_FETCHES = 8
_STOP_SECONDS = 10


@dataclass(frozen=True)
class Fetch:
    """Consecutive messages of one partition."""

    records: list[ConsumerRecord]


class _Thread(driver.AIOKafkaConsumerThread):
    async def on_thread_stop(self) -> None:
        """Without a broker, aiokafka's `stop` lets a fetch's cancellation escape, which kills the thread."""
        try:
            await super().on_thread_stop()
        except (asyncio.CancelledError, KafkaError):
            if self._consumer is not None:
                await self._consumer._client.close()


class _Consumer(driver.Consumer):
    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def _getmany(self, active_partitions: Any, timeout: float) -> Any:
        """Faust spends more on a message than the core on an event, so a fetch travels as one message."""
        fetched = await super()._getmany(active_partitions, timeout)
        for partition in fetched:
            # Faust would discard all below the last offset it saw, even in a topic that was made anew.
            self._read_offset.pop(partition, None)
        return {
            partition: [replace(records[-1], key=None, value=Fetch(records))]
            for partition, records in fetched.items()
            if records
        }

    async def perform_seek(self) -> None:
        """Faust drops what it fetches during a rebalance, and rewinds only partitions that have an offset."""
        await super().perform_seek()
        fresh = [tp for tp in self.assignment() if (self._read_offset.get(tp) or 0) <= 0]
        if fresh:
            await self._thread.seek_to_beginning(*(TopicPartition(*tp) for tp in fresh))

    def on_buffer_full(self, tp: Any) -> None:
        """The full queue holds the fetcher back. Pausing partitions as well makes it sleep for a second."""


class _Transport(driver.Transport):
    Consumer = _Consumer


class _App(faust.App):
    def _create_directories(self) -> None:
        """There are no tables to keep."""


class EventStream:
    """One membership of the group. After a crash, make another."""

    def __init__(
        self, settings: KafkaSettings, membership: Membership, take: Callable[[Fetch], Awaitable[None]]
    ) -> None:
        self._topic, session_timeout = settings.events, membership.session_timeout
        self._app = app = _App(
            membership.group,
            loop=asyncio.get_running_loop(),
            broker=[f"kafka://{server}" for server in settings.servers],
            broker_client_id="haulwatch",
            broker_credentials=_credentials(settings),
            broker_session_timeout=session_timeout,
            broker_heartbeat_interval=min(session_timeout / 4, 3),
            broker_rebalance_timeout=session_timeout,
            broker_request_timeout=session_timeout + 10,
            broker_max_poll_records=_MESSAGES_PER_FETCH,
            consumer_auto_offset_reset="earliest",
            key_serializer="raw",
            value_serializer="raw",
            stream_buffer_maxsize=_QUEUED_FETCHES,
            stream_recovery_delay=0,
            stream_wait_empty=False,
            table_standby_replicas=0,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
        )
        app.transport = _Transport(app.conf.broker_consumer, app, loop=app.loop)

        async def events(stream: Any) -> None:
            async for fetch in stream:
                await take(fetch)

        app.agent(app.topic(self._topic, acks=False), name="haulwatch.events")(events)

    @property
    def joined(self) -> bool:
        app: Any = self._app
        return bool(app.tables.recovery.completed.is_set() and not app.rebalancing and not app.should_stop)

    async def run(self, broken: Callable[[], bool]) -> None:
        """Ends only by raising: when Faust crashes, or `broken` says that the brokers were lost."""
        starting = asyncio.create_task(self._app.start())
        try:
            while not (self._app.crashed or self._app.should_stop):
                if broken():
                    raise ConnectionError("the brokers were out of reach")
                if starting.done() and (error := starting.exception()):
                    raise ConnectionError(f"Faust did not start ({type(error).__name__})")
                await asyncio.sleep(0.05)
        finally:
            starting.cancel()
        raise ConnectionError(f"Faust stopped ({type(self._app.crash_reason).__name__})")

    async def close(self) -> None:
        """Leave the group, so that the others take over without waiting for the session to end."""
        stopping = asyncio.create_task(self._app.stop())
        await asyncio.wait([stopping], timeout=_STOP_SECONDS)

    async def acknowledge(self, offsets: Mapping[int, int]) -> None:
        """By partition, the next offset to read. Partitions that have gone to another worker are left out."""

        async def commit(client: Any) -> None:
            ours = {tp: offsets[tp.partition] for tp in client.assignment() if tp.partition in offsets}
            if ours:
                await client.commit(ours)

        await self._ask(commit)

    async def positions(self) -> dict[int, PartitionOffsets]:
        """Of every partition, whichever worker reads it."""

        async def measure(client: Any) -> dict[int, PartitionOffsets]:
            every = [TopicPartition(self._topic, n) for n in client.partitions_for_topic(self._topic) or ()]
            if not every:
                raise UnknownTopicOrPartitionError
            first, end = await asyncio.gather(client.beginning_offsets(every), client.end_offsets(every))
            done = await asyncio.gather(*(client.committed(tp) for tp in every))
            ours = client.assignment()
            return {
                tp.partition: PartitionOffsets(max(first[tp], offset or 0), end[tp], tp in ours)
                for tp, offset in zip(every, done, strict=True)
            }

        return await self._ask(measure)

    async def _ask(self, question: Callable[[Any], Coroutine[Any, Any, _Result]]) -> _Result:
        """aiokafka lives on Faust's consumer thread, where heartbeats go on whatever the store does."""
        consumer: Any = self._app.consumer
        thread = consumer._thread
        answer = asyncio.run_coroutine_threadsafe(question(thread._ensure_consumer()), thread.thread_loop)
        try:
            return await asyncio.wait_for(asyncio.wrap_future(answer), _STOP_SECONDS)
        except asyncio.CancelledError:
            # A thread that stops cancels its questions, which must not end the task that asked.
            if (task := asyncio.current_task()) and task.cancelling():
                raise
            raise ConnectionError("Faust's consumer stopped") from None


def _credentials(settings: KafkaSettings) -> Any:
    security = settings.security
    if security.sasl:
        return faust.SASLCredentials(
            username=security.username,
            password=security.password,
            mechanism=security.mechanism,
            ssl_context=security.context(),
        )
    return faust.SSLCredentials(security.context()) if security.tls else None
