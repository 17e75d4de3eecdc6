"""The one thread that writes. Requests that wait together share a commit."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter
from typing import NamedTuple, TypeVar

from agent.events.event import Arrival, Rejection
from agent.ledger.draft import Receipt
from agent.ledger.ledger import Ledger
from agent.metrics.intake import IntakeMetrics
from agent.service.replies import Refusal
from storage.errors import Unavailable

_Result = TypeVar("_Result")
_EVENTS_PER_COMMIT = 10_000
_MAX_WAITING = 300_000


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
        """Returns once the items are committed."""
        if self._backlog >= _MAX_WAITING:
            raise Refusal(503, "events are arriving faster than they can be stored; send these again shortly")
        request, start = _Request(items, asyncio.get_running_loop().create_future()), perf_counter()
        self._waiting.append(request)
        self._backlog += len(items)
        if self._pump is None or self._pump.done():
            self._pump = asyncio.create_task(self._empty_queue())
        receipt = await asyncio.shield(request.answer)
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

    async def _answer(self, group: list[_Request]) -> None:
        try:
            receipts = await self.run(lambda: self._commit(group))
        except Exception as error:
            for request in group:
                if len(group) == 1 or isinstance(error, Unavailable):
                    request.answer.set_exception(error)
                else:
                    # One request's fault must not fail those that happened to arrive with it.
                    await self._answer([request])
        else:
            for request, receipt in zip(group, receipts, strict=True):
                request.answer.set_result(receipt)

    def _commit(self, group: list[_Request]) -> list[Receipt]:
        items = [item for request in group for item in request.items]
        with self._metrics.commits.time():
            receipt = self._ledger.record(items)
        self._metrics.count(items, receipt)
        shares, start = [], 0
        for request in group:
            shares.append(_share(receipt, request.items, start))
            start += len(request.items)
        return shares


def _share(whole: Receipt, items: Sequence[Arrival | Rejection], start: int) -> Receipt:
    """The part of a receipt that is about these items and their assets."""
    assets = {item[0].asset for item in items if not isinstance(item, Rejection)}
    positions = range(start, start + len(items))
    return Receipt(
        {position - start for position in positions if position in whole.duplicates},
        {position - start: whole.rejected[position] for position in positions if position in whole.rejected},
        [rejection for rejection in whole.overruled if rejection.asset in assets],
        [pair for pair in whole.restored if pair[0] in assets],
        [change for change in whole.changes if change.order.asset in assets],
    )
