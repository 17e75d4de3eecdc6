"""The one thread that writes. Requests that wait together share a commit."""

import asyncio
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter
from typing import NamedTuple, TypeVar

from agent.events.event import Arrival, Rejection
from agent.ledger.ledger import Ledger
from agent.ledger.receipt import Receipt
from agent.runtime.http.replies import HttpError
from agent.runtime.metrics.intake import IntakeMetrics
from storage.errors import Unavailable

_Result = TypeVar("_Result")
_EVENTS_PER_COMMIT = 10_000
_MAX_WAITING = 300_000
_LINGER_SECONDS, _LULL_SECONDS, _ENOUGH_EVENTS = 0.02, 0.002, 100


class _Request(NamedTuple):
    items: Sequence[Arrival | Rejection]
    answer: asyncio.Future[Receipt]


class Writer:
    def __init__(self, ledger: Ledger, metrics: IntakeMetrics) -> None:
        self._ledger, self._metrics = ledger, metrics
        self._thread = ThreadPoolExecutor(1, "writer")
        self._waiting: deque[_Request] = deque()
        self._backlog = 0
        self._pump: asyncio.Task[None] | None = None

    async def record(self, items: Sequence[Arrival | Rejection]) -> Receipt:
        """Returns once the items are committed. They are committed even if the caller stops waiting."""
        if self._backlog >= _MAX_WAITING:
            raise HttpError(
                503, "events are arriving faster than they can be stored; send these again shortly"
            )
        request, start = _Request(items, asyncio.get_running_loop().create_future()), perf_counter()
        self._waiting.append(request)
        self._backlog += len(items)
        if self._pump is None or self._pump.done():
            self._pump = asyncio.create_task(self._empty_queue())
        receipt = await request.answer
        self._metrics.processing.observe(perf_counter() - start)
        return receipt

    async def run(self, job: Callable[[], _Result]) -> _Result:
        """Any other write takes its turn between two commits."""
        return await asyncio.get_running_loop().run_in_executor(self._thread, job)

    async def close(self) -> None:
        if self._pump:
            await self._pump
        await asyncio.to_thread(self._thread.shutdown)

    async def _empty_queue(self) -> None:
        while self._waiting:
            group = [self._waiting.popleft()]
            size = len(group[0].items)
            while self._waiting and size + len(self._waiting[0].items) <= _EVENTS_PER_COMMIT:
                group.append(self._waiting.popleft())
                size += len(group[-1].items)
            await self._answer(group)
            self._backlog -= size
            await self._linger()

    async def _linger(self) -> None:
        """A commit costs as much as ten lone events, so requests that keep coming get a moment to gather."""
        seen, until = 0, perf_counter() + _LINGER_SECONDS
        while seen < self._backlog < _ENOUGH_EVENTS and perf_counter() < until:
            seen = self._backlog
            await asyncio.sleep(_LULL_SECONDS)

    async def _answer(self, group: list[_Request]) -> None:
        try:
            receipts = await self.run(lambda: self._commit(group))
        except Exception as error:
            for request in group:
                if len(group) > 1 and not isinstance(error, Unavailable):
                    # One request's fault must not fail those that happened to arrive with it.
                    await self._answer([request])
                elif not request.answer.cancelled():
                    request.answer.set_exception(error)
        else:
            for request, receipt in zip(group, receipts, strict=True):
                if not request.answer.cancelled():
                    request.answer.set_result(receipt)

    def _commit(self, group: list[_Request]) -> list[Receipt]:
        items = [item for request in group for item in request.items]
        with self._metrics.commits.time():
            receipt = self._ledger.record(items)
        self._metrics.count(items, receipt)
        return [receipt] if len(group) == 1 else list(_shares(receipt, group))


def _shares(whole: Receipt, group: list[_Request]) -> Iterator[Receipt]:
    """For each request, the part of a receipt that is about its items and their assets."""
    by_asset: defaultdict[str | None, Receipt] = defaultdict(Receipt)
    for rejection in whole.overruled:
        by_asset[rejection.asset].overruled.append(rejection)
    for pair in whole.restored:
        by_asset[pair[0]].restored.append(pair)
    for change in whole.changes:
        by_asset[change.order.asset].changes.append(change)
    start = 0
    for items, _ in group:
        share = Receipt()
        for position in range(len(items)):
            if start + position in whole.duplicates:
                share.duplicates.add(position)
            elif rejected := whole.rejected.get(start + position):
                share.rejected[position] = rejected
        for asset in {item[0].asset: None for item in items if not isinstance(item, Rejection)}:
            if part := by_asset.get(asset):
                share.overruled += part.overruled
                share.restored += part.restored
                share.changes += part.changes
        start += len(items)
        yield share
