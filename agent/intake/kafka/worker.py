"""The worker: from the events topic into the store, acknowledged only after the commit."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from time import perf_counter

from aiokafka.errors import KafkaError
from faust.exceptions import ConsumerNotStarted

from agent.events.event import Item, Rejection
from agent.events.parser import EventParser
from agent.fleet.fleet import Fleet
from agent.intake.kafka.batches import read_messages, store_items
from agent.intake.kafka.buffer import FetchBuffer
from agent.intake.kafka.lag import LagCollector, Watermark
from agent.intake.kafka.orders import OrdersTopic
from agent.intake.kafka.producer import BROKER, BrokerUnavailable, Producer
from agent.intake.kafka.settings import KafkaSettings, Membership
from agent.intake.kafka.stream import EventStream
from agent.ledger.ledger import Ledger
from agent.runtime.http.listener import listening
from agent.runtime.http.probes import probe_routes
from agent.runtime.outages import DATABASE
from agent.runtime.runtime import Runtime

_log = logging.getLogger(__name__)
_WATCH_SECONDS = 1
_DRAIN_SECONDS = 10
_GROUP_ERRORS = (KafkaError, OSError, ConsumerNotStarted)


@dataclass(frozen=True)
class _ParsedMessages:
    items: list[Item]
    offsets: dict[int, int]
    """By partition, the next to read once the items are stored."""
    stream: EventStream | None
    """The membership that fetched them. The offsets mean nothing to another."""
    taken: float


class Worker:
    def __init__(
        self, runtime: Runtime, fleet: Fleet, db: str, kafka: KafkaSettings, membership: Membership
    ) -> None:
        self._runtime, self._outages = runtime, runtime.outages
        self._fleet, self._db, self._kafka, self._membership = fleet, db, kafka, membership
        self._lag, self._watermark, self._buffer = LagCollector(), Watermark(), FetchBuffer()
        runtime.registry.register(self._lag)
        runtime.destinations.insert(0, OrdersTopic(kafka))
        self._producer = Producer(kafka, [kafka.events, kafka.orders, kafka.rejected])
        self._stream: EventStream | None = None
        self._stored: dict[int, int] = {}
        """By partition, offsets that are safe and not yet acknowledged."""
        self._acknowledged: dict[int, int] = {}
        self._committing, self._acknowledging = asyncio.Lock(), asyncio.Lock()
        self._progress = asyncio.Event()

    async def run(self, on_listening: Callable[[str], None]) -> None:
        """The probes answer from before the store is opened until after it is closed."""
        runtime = self._runtime
        routes = probe_routes(None, runtime.registry, self._ready)
        async with listening(routes, runtime.settings) as address, runtime.running():
            on_listening(address)
            runtime.start("group membership", self._start())
            await runtime.stop.wait()
            _log.info("stopping after the commit under way")
            await self._drain()

    def _ready(self) -> bool:
        self._outages.refuse_if_any()
        return not self._runtime.stop.is_set() and self._stream is not None and self._stream.joined

    async def _start(self) -> None:
        """Itself a task, so that a stop cuts short the wait for the database or the broker."""
        runtime, group = self._runtime, self._membership.group
        store = runtime.resources.enter_context(await self._outages.open_store(self._db))
        _log.info("taking %s into %s as one of the group %s", self._kafka.events, store.database.name, group)
        runtime.attach(Ledger(store, self._fleet))
        runtime.resources.push_async_callback(self._disconnect)
        await self._outages.retry(BROKER, self._producer.connect, BrokerUnavailable)
        await runtime.start_delivery()
        await self._outages.retry(DATABASE, runtime.prepare)
        runtime.start("commits", self._commit_batches())
        runtime.start("acknowledgements", self._acknowledge_progress())
        runtime.start("broker watch", self._watch_broker())
        runtime.start_ticks(lambda: self._watermark.time, watch_store=True)
        runtime.start_pruning()
        await self._stay_in_group()

    async def _disconnect(self) -> None:
        if self._stream:
            await self._stream.close()
        await self._producer.close()

    async def _reach_broker(self) -> None:
        await self._outages.retry(BROKER, self._producer.ping, BrokerUnavailable)

    async def _stay_in_group(self) -> None:
        while True:
            self._stream = stream = EventStream(self._kafka, self._membership, self._buffer.put)
            try:
                await stream.run(lambda: BROKER in self._outages.errors)
            except _GROUP_ERRORS as error:
                _log.warning("joining the group %s again: %s", self._membership.group, error)
            self._stream = None
            await stream.close()
            # The topic may come back as a new one, in which these offsets would mean other messages.
            self._buffer.take()
            self._stored, self._acknowledged = {}, {}
            await asyncio.sleep(_WATCH_SECONDS)
            await self._reach_broker()

    async def _commit_batches(self) -> None:
        """Each batch is read while the database writes the one before, which leaves the interpreter idle."""
        batch = await self._next_batch()
        while True:
            decided = asyncio.Event()
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._commit(batch, decided))
                await decided.wait()
                batch = await self._next_batch()

    async def _next_batch(self) -> _ParsedMessages:
        await self._buffer.wait()
        taken, stream, records = perf_counter(), self._stream, self._buffer.take()
        parser = EventParser(self._runtime.ledger.now(), self._runtime.settings.zone)
        items = await asyncio.to_thread(read_messages, records, parser)
        offsets = {record.partition: record.offset + 1 for record in records}
        return _ParsedMessages(items, offsets, stream, taken)

    async def _commit(self, batch: _ParsedMessages, decided: asyncio.Event) -> None:
        """The order of a commit: the store, then the rejected topic, then the offsets."""
        loop, runtime = asyncio.get_running_loop(), self._runtime
        rejections: list[Rejection] = []

        def on_decided() -> None:
            loop.call_soon_threadsafe(decided.set)

        store = partial(store_items, runtime.ledger, runtime.metrics, batch.items, rejections, on_decided)
        async with self._committing:
            await self._outages.retry("a commit", lambda: runtime.writer.run(store))
            decided.set()
            if rejections:
                send = partial(self._producer.send_rejections, rejections)
                await self._outages.retry("the rejected topic", send, BrokerUnavailable)
            if batch.stream is not None and batch.stream is self._stream:
                self._stored.update(batch.offsets)
                self._progress.set()
        runtime.metrics.processing.observe(perf_counter() - batch.taken)

    async def _acknowledge_progress(self) -> None:
        while True:
            await self._progress.wait()
            self._progress.clear()
            if not await self._acknowledge():
                self._progress.set()
            await asyncio.sleep(0.1)

    async def _acknowledge(self) -> bool:
        """A refusal loses nothing: the messages are read again, and found to be duplicates."""
        async with self._acknowledging:
            offsets = dict(self._stored)
            if self._stream is None:
                return False
            try:
                await self._stream.acknowledge(offsets)
            except _GROUP_ERRORS:
                return False
            self._stored = dict(self._stored.items() - offsets.items())
            self._acknowledged |= offsets
            return True

    def _acknowledge_again(self) -> None:
        """A worker that wakes from a freeze can set back the offsets of partitions that it has lost."""
        for partition, at in self._lag.positions.items():
            if at.ours and at.acknowledged < self._acknowledged.get(partition, 0):
                self._stored.setdefault(partition, self._acknowledged[partition])
                self._progress.set()

    async def _drain(self) -> None:
        """Finish the commit under way and start no other. What is only fetched stays in the topic."""
        with suppress(TimeoutError):
            async with asyncio.timeout(0 if self._outages.errors else _DRAIN_SECONDS):
                await self._committing.acquire()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._acknowledge(), _DRAIN_SECONDS / 2)

    async def _watch_broker(self) -> None:
        share: list[int] | None = None
        while True:
            await self._reach_broker()
            if self._stream and self._stream.joined:
                with suppress(*_GROUP_ERRORS):
                    now = self._runtime.ledger.clock()
                    self._lag.positions = await self._stream.positions()
                    self._watermark.observe(now, self._lag.positions)
                    self._acknowledge_again()
                    if share != (ours := sorted(n for n, at in self._lag.positions.items() if at.ours)):
                        share = ours
                        _log.info(
                            "reading %d of %d partitions: %s", len(ours), len(self._lag.positions), ours
                        )
            else:
                self._lag.positions = {}
            await asyncio.sleep(_WATCH_SECONDS)
