"""The runtime of `serve` and `worker`: the writer, metrics, delivery, ticks, pruning and background tasks."""

import asyncio
import logging
import signal
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from copy import copy
from functools import partial

from prometheus_client import CollectorRegistry, ProcessCollector

from agent.ledger.ledger import Ledger
from agent.ledger.retention import prune_some
from agent.runtime.delivery.destination import Destination
from agent.runtime.delivery.publisher import Publisher
from agent.runtime.interpreter import tuned_interpreter
from agent.runtime.metrics.delivery import DeliveryMetrics
from agent.runtime.metrics.intake import IntakeMetrics
from agent.runtime.outages import DATABASE, Outages
from agent.runtime.settings import RuntimeSettings
from agent.runtime.writer import Writer
from policies.errors import InputError
from storage.errors import Conflict, StoreError, Unavailable
from storage.outbox import Outbox

_log = logging.getLogger(__name__)
_DRAIN_SECONDS = 5


class TaskEnded(Exception):
    """A background task ended by itself. The log has the cause."""


class Runtime:
    """Within `running`, call `attach`, `start_delivery` and `prepare`, and then start the other tasks."""

    ledger: Ledger
    writer: Writer

    def __init__(self, settings: RuntimeSettings, destinations: Sequence[Destination] = ()) -> None:
        self.settings, self.destinations = settings, list(destinations)
        self.registry = CollectorRegistry()
        ProcessCollector(namespace="haulwatch", registry=self.registry)
        self.metrics, self.outages = IntakeMetrics(self.registry), Outages()
        self.stop = asyncio.Event()
        """Set by a signal, or by a task that has ended."""
        self.resources = AsyncExitStack()
        """Closed in reverse order, once the tasks have ended."""
        self._tasks: dict[asyncio.Task[None], bool] = {}
        """For each, whether it drains."""
        self._closing = asyncio.Event()
        self._failure: Exception | None = None

    def run_process(self, main: Coroutine[None, None, None]) -> None:
        """Run `main`, which returns after `stop`. Only the main thread can hear SIGTERM and Ctrl-C."""
        with tuned_interpreter(), asyncio.Runner() as runner:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGTERM, signal.SIGINT):
                    runner.get_loop().add_signal_handler(number, self.stop.set)
            try:
                runner.run(main)
            except TaskEnded:
                raise SystemExit(1) from None

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """On leaving, ends the tasks and closes the resources. Raises if a task had ended by itself."""
        async with self.resources:
            try:
                yield
            finally:
                await self._end_tasks()
        if self._failure:
            raise self._failure

    def start(self, name: str, work: Coroutine[None, None, None], drains: bool = False) -> None:
        """Every background task starts here. If it ends, however it does, the process stops.

        At a shutdown, one that `drains` has some seconds to return before it is cancelled.
        """
        task = asyncio.create_task(work, name=name)
        task.add_done_callback(self._on_task_end)
        self._tasks[task] = drains

    def attach(self, ledger: Ledger) -> None:
        """Apart from `__init__`, since a worker answers its probes while it waits for the store."""
        self.ledger, self.writer = ledger, Writer(ledger, self.metrics)
        self.resources.push_async_callback(self.writer.close)

    async def start_delivery(self) -> None:
        """Call before taking events, so that a new destination gets every change."""
        store, clock = self.ledger.store, self.ledger.clock
        metrics = DeliveryMetrics(self.registry, Outbox(store.database), clock)
        for destination in self.destinations:
            self.resources.push_async_callback(destination.close)
            publisher = Publisher(store, destination, metrics, clock)
            # A running publisher tries again, and says why.
            with suppress(Unavailable, Conflict):
                await asyncio.to_thread(publisher.report)
            self.start(f"delivery to {destination.name}", publisher.run(self._closing), drains=True)

    async def prepare(self, tick: bool = False) -> None:
        """Make the plans and take up the fleet file. Events that arrive meanwhile wait behind this."""

        def job() -> None:
            for component in self.ledger.fleet.components:
                _ = component.policy.plan
            for line in self.ledger.adopt_fleet().in_words():
                _log.warning("%s", line)
            if tick:
                self.ledger.tick()

        await self.writer.run(job)

    def start_ticks(
        self, watermark: Callable[[], float | None] | None = None, watch_store: bool = False
    ) -> None:
        """Calendar limits fall due by the `watermark`, if there is one, and otherwise by the clock.

        With `watch_store`, a store that does not answer is an outage, for which the ticks wait.
        """

        def tick() -> None:
            """Every process makes the same event of a limit, so all but the first find a duplicate."""
            if watermark is None:
                self.ledger.tick()
            elif (moment := watermark()) is not None:
                ledger = copy(self.ledger)
                ledger.clock = lambda: moment
                ledger.tick()

        async def check() -> None:
            if watch_store:
                await self.outages.retry(DATABASE, lambda: asyncio.to_thread(self.ledger.store.queries.ping))
            if self.settings.wall_clock:
                await self.writer.run(tick)

        self.start("ticks", _every_second(check, "calendar limits are not being checked"))

    def start_pruning(self) -> None:
        """Applies the retention, if there is one, a few assets at a time between commits."""
        if (hours := self.settings.retention) is not None:
            _log.info("pruning usage and vibration readings older than %g days", hours / 24)
            prune = partial(self.writer.run, partial(prune_some, self.ledger, hours))
            self.start("pruning", _every_second(prune, "old readings are not being pruned"))

    async def _end_tasks(self) -> None:
        self._closing.set()
        for task, drains in self._tasks.items():
            if not drains:
                task.cancel()
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.gather(*self._tasks, return_exceptions=True), _DRAIN_SECONDS)

    def _on_task_end(self, task: asyncio.Task[None]) -> None:
        error = None if task.cancelled() else task.exception()
        if self._closing.is_set() and error is None:
            return
        if isinstance(error, InputError | StoreError):
            # These name their own fix, and the command prints them.
            self._failure = self._failure or error
        else:
            _log.error("stopping, because the task '%s' ended unexpectedly", task.get_name(), exc_info=error)
            self._failure = self._failure or TaskEnded(task.get_name())
        self.stop.set()


async def _every_second(job: Callable[[], Awaitable[object]], complaint: str) -> None:
    """Outlives the job's errors, and logs the first of each run of them."""
    failing = False
    while True:
        await asyncio.sleep(1)
        try:
            await job()
        except Exception as error:
            if not failing:
                _log.error("%s: %s", complaint, error, exc_info=not isinstance(error, StoreError))
            failing = True
        else:
            failing = False
