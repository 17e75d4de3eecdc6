"""The worker: from the events topic into the store, acknowledged only after the commit."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import partial
from time import perf_counter

from aiokafka.errors import KafkaError
from faust.exceptions import ConsumerNotStarted
from prometheus_client import CollectorRegistry, ProcessCollector

from agent.events.event import Item, Rejection
from agent.events.parser import EventParser
from agent.fleet.fleet import Fleet
from agent.intake.kafka.batches import read_messages, store_items
from agent.intake.kafka.health import Health
from agent.intake.kafka.inbox import Inbox
from agent.intake.kafka.lag import LagCollector, Watermark
from agent.intake.kafka.orders import OrdersTopic
from agent.intake.kafka.producer import Producer
from agent.intake.kafka.settings import KafkaSettings, check_name
from agent.intake.kafka.stream import EventStream
from agent.ledger.ledger import Ledger
from agent.runtime.delivery.destination import Destination
from agent.runtime.delivery.dispatch import delivering
from agent.runtime.http.listener import listening
from agent.runtime.http.probes import probe_routes
from agent.runtime.metrics.intake import IntakeMetrics
from agent.runtime.pruning import keep_pruning
from agent.runtime.settings import ServiceSettings
from agent.runtime.writer import Writer
from storage.errors import StoreError, Unavailable
from storage.store import Store

_log = logging.getLogger(__name__)
_WATCH_SECONDS = 1
_DRAIN_SECONDS = 10
_GROUP_ERRORS = (KafkaError, OSError, ConsumerNotStarted)


@dataclass(frozen=True)
class Membership:
    group: str
    session_timeout: float
    """Seconds of silence after which the others take over this worker's partitions."""

    def __post_init__(self) -> None:
        check_name("--group", self.group)


@dataclass(frozen=True)
class _Batch:
    items: list[Item]
    offsets: dict[int, int]
    """By partition, the next to read once the items are stored."""
    stream: EventStream | None
    """The membership that fetched them. The offsets mean nothing to another."""
    taken: float


class Worker:
    _ledger: Ledger
    _writer: Writer

    def __init__(
        self,
        fleet: Fleet,
        db: str,
        kafka: KafkaSettings,
        membership: Membership,
        service: ServiceSettings,
        webhooks: Sequence[Destination] = (),
    ) -> None:
        self._fleet, self._db, self._kafka = fleet, db, kafka
        self._membership, self._service = membership, service
        self._registry, self._lag = CollectorRegistry(), LagCollector()
        self._registry.register(self._lag)
        ProcessCollector(namespace="haulwatch", registry=self._registry)
        self._metrics = IntakeMetrics(self._registry)
        self._producer = Producer(kafka, [kafka.events, kafka.orders, kafka.rejected])
        self._destinations = [OrdersTopic(kafka), *webhooks]
        self._health, self._inbox = Health(), Inbox()
        self._watermark = Watermark()
        self._stream: EventStream | None = None
        self._stored: dict[int, int] = {}
        """By partition, offsets that are safe and not yet acknowledged."""
        self._committing, self._acknowledging = asyncio.Lock(), asyncio.Lock()
        self._progress = asyncio.Event()
        self._stopping = False

    async def run(self, stop: asyncio.Event, on_listening: Callable[[str], None]) -> None:
        async with listening(probe_routes(None, self._registry, self._ready), self._service) as address:
            on_listening(address)
            work, stopped = asyncio.create_task(self._work()), asyncio.create_task(stop.wait())
            await asyncio.wait([work, stopped], return_when=asyncio.FIRST_COMPLETED)
            self._stopping = True
            _log.info("stopping after the commit under way")
            await self._drain()
            work.cancel()
            stopped.cancel()
            try:
                with suppress(asyncio.CancelledError):
                    await work
            finally:
                if self._stream:
                    await self._stream.close()
                await self._producer.close()

    def _ready(self) -> bool:
        self._health.refuse_if_troubled()
        return not self._stopping and self._stream is not None and self._stream.joined

    async def _work(self) -> None:
        patiently = self._health.patiently
        store = await patiently("the database", lambda: asyncio.to_thread(Store, self._db), (Unavailable,))
        with store:
            _log.info(
                "taking %s into %s as one of the group %s",
                self._kafka.events,
                store.database.name,
                self._membership.group,
            )
            self._ledger = Ledger(store, self._fleet)
            self._writer = Writer(self._ledger, self._metrics)
            await patiently("the broker", self._producer.connect)
            async with delivering(store, self._destinations, self._registry):
                await patiently("the database", lambda: self._writer.run(self._prepare))
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(self._stay_in_group())
                    tasks.create_task(self._commit_batches())
                    tasks.create_task(self._acknowledge_progress())
                    tasks.create_task(self._watch_store())
                    tasks.create_task(self._watch_broker())
                    tasks.create_task(keep_pruning(self._ledger, self._writer, self._service.retention))

    def _prepare(self) -> None:
        for component in self._fleet.components:
            _ = component.policy.plan
        for line in self._ledger.adopt_fleet().in_words():
            _log.warning("%s", line)

    async def _stay_in_group(self) -> None:
        while True:
            group, timeout = self._membership.group, self._membership.session_timeout
            self._stream = stream = EventStream(self._kafka, group, timeout, self._inbox.put)
            try:
                await stream.run(lambda: "the broker" in self._health.troubles)
            except _GROUP_ERRORS as error:
                _log.warning("joining the group %s again: %s", group, error)
            self._stream = None
            await stream.close()
            # The topic may come back as a new one, in which these offsets would mean other messages.
            self._inbox.take()
            self._stored = {}
            await asyncio.sleep(_WATCH_SECONDS)
            await self._health.patiently("the broker", self._producer.ping)

    async def _commit_batches(self) -> None:
        """Each batch is read while the database writes the one before, which leaves the interpreter idle."""
        batch = await self._next_batch()
        while True:
            decided = asyncio.Event()
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._commit(batch, decided))
                await decided.wait()
                batch = await self._next_batch()

    async def _next_batch(self) -> _Batch:
        await self._inbox.wait()
        taken, stream, records = perf_counter(), self._stream, self._inbox.take()
        parser = EventParser(self._ledger.now(), self._service.zone)
        items = await asyncio.to_thread(read_messages, records, parser)
        return _Batch(items, {record.partition: record.offset + 1 for record in records}, stream, taken)

    async def _commit(self, batch: _Batch, decided: asyncio.Event) -> None:
        """The order of a commit: the store, then the rejected topic, then the offsets."""
        loop, patiently = asyncio.get_running_loop(), self._health.patiently
        told: list[Rejection] = []

        def on_decided() -> None:
            loop.call_soon_threadsafe(decided.set)

        store = partial(store_items, self._ledger, self._metrics, batch.items, told, on_decided)
        async with self._committing:
            await patiently("a commit", lambda: self._writer.run(store))
            decided.set()
            if told:
                await patiently("the rejected topic", lambda: self._producer.send_rejections(told))
            if batch.stream is not None and batch.stream is self._stream:
                self._stored.update(batch.offsets)
                self._progress.set()
        self._metrics.processing.observe(perf_counter() - batch.taken)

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
            return True

    async def _drain(self) -> None:
        """Finish the commit under way and start no other. What is only fetched stays in the topic."""
        with suppress(TimeoutError):
            async with asyncio.timeout(0 if self._health.troubles else _DRAIN_SECONDS):
                await self._committing.acquire()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._acknowledge(), _DRAIN_SECONDS / 2)

    async def _watch_store(self) -> None:
        failing, ping = False, self._ledger.store.queries.ping
        while True:
            await self._health.patiently("the database", lambda: asyncio.to_thread(ping))
            try:
                if self._service.wall_clock:
                    await self._writer.run(self._tick)
                failing = False
            except Exception as error:
                if not failing:
                    unforeseen = not isinstance(error, StoreError)
                    _log.error("calendar limits are not being checked: %s", error, exc_info=unforeseen)
                failing = True
            await asyncio.sleep(_WATCH_SECONDS)

    def _tick(self) -> None:
        """Every worker makes the same event of a limit, so all but the first find a duplicate."""
        if (moment := self._watermark.time) is not None:
            ledger = copy(self._ledger)
            ledger.clock = lambda: moment
            ledger.tick()

    async def _watch_broker(self) -> None:
        share: list[int] | None = None
        while True:
            await self._health.patiently("the broker", self._producer.ping)
            if self._stream and self._stream.joined:
                with suppress(*_GROUP_ERRORS):
                    now = self._ledger.clock()
                    self._lag.positions = await self._stream.positions()
                    self._watermark.observe(now, self._lag.positions)
                    if share != (ours := sorted(n for n, at in self._lag.positions.items() if at.ours)):
                        share = ours
                        _log.info(
                            "reading %d of %d partitions: %s", len(ours), len(self._lag.positions), ours
                        )
            else:
                self._lag.positions = {}
            await asyncio.sleep(_WATCH_SECONDS)
