"""Runs a process's couriers beside its other work."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress

from prometheus_client import CollectorRegistry

from agent.runtime.delivery.courier import Courier
from agent.runtime.delivery.destination import Destination
from agent.runtime.metrics.delivery import DeliveryMetrics
from storage.errors import Conflict, Unavailable
from storage.outbox import Outbox
from storage.store import Store

_DRAIN_SECONDS = 5


@asynccontextmanager
async def delivering(
    store: Store,
    destinations: Sequence[Destination],
    registry: CollectorRegistry,
    clock: Callable[[], float] = time.time,
) -> AsyncIterator[None]:
    """Enter before taking events, so that a new destination gets every change. Closes the destinations."""
    metrics = DeliveryMetrics(registry, Outbox(store.database), clock)
    couriers = [Courier(store, destination, metrics, clock) for destination in destinations]
    for courier in couriers:
        # A running courier tries again, and says why.
        with suppress(Unavailable, Conflict):
            await asyncio.to_thread(courier.report)
    stop = asyncio.Event()
    tasks = [asyncio.create_task(courier.run(stop)) for courier in couriers]
    try:
        yield
    finally:
        stop.set()
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.gather(*tasks), _DRAIN_SECONDS)
        for destination in destinations:
            await destination.close()
