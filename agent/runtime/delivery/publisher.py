"""Delivers to one destination: claim, send, settle. A fault between the last two means a repeat."""

import asyncio
import logging
import random
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from msgspec import Struct

from agent.runtime.delivery.cloudevents import message_of
from agent.runtime.delivery.destination import UNTRIED, Destination, Message, Result
from agent.runtime.metrics.delivery import DeliveryMetrics
from storage.claims import Claims, Pending
from storage.errors import StoreError
from storage.outbox import Outbox
from storage.store import Store

_log = logging.getLogger(__name__)
_BATCH = 200
_REPORT_SECONDS = 3_600


class Timing(Struct, frozen=True):
    """In seconds."""

    poll: float = 0.25
    claim: float = 10
    send_limit: float = 120
    first_wait: float = 1
    order_cap: float = 300
    unavailable_cap: float = 60
    refusing_cap: float = 4
    """Short, since the next order may well be accepted."""
    retry_after_cap: float = 3_600

    def wait(self, failures: int, cap: float) -> float:
        return min(cap, self.first_wait * 2.0 ** min(failures, 30)) * random.uniform(0.5, 1)


class Publisher:
    def __init__(
        self,
        store: Store,
        destination: Destination,
        metrics: DeliveryMetrics,
        clock: Callable[[], float] = time.time,
        timing: Timing | None = None,
    ) -> None:
        self._destination, self._name, self._clock = destination, destination.name, clock
        self._outbox, self._claims = Outbox(store.database), Claims(store.database, self._name)
        self._timing, self._attempts = timing or Timing(), metrics.counters(self._name)
        self._reported, self._complaint = float("-inf"), ""

    async def run(self, stop: asyncio.Event) -> None:
        """Outlives any fault of the store or the destination. Finishes its round when stopped."""
        while not stop.is_set():
            pause = self._timing.poll
            try:
                if await self.deliver():
                    continue
            except Exception as error:
                self._complain(str(error), unforeseen=not isinstance(error, StoreError))
                pause = self._timing.first_wait
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), pause)

    def report(self) -> None:
        """Register the destination, or keep it registered."""
        now = self._clock()
        if now - self._reported >= _REPORT_SECONDS or not self._claims.is_registered():
            self._outbox.register(self._name, now)
            self._outbox.tidy(self._name, now)
            self._reported = now

    async def deliver(self) -> int:
        """One round. Returns how many changes it claimed."""
        rows, failures = await asyncio.to_thread(self._claim)
        if rows:
            results = await self._send_while_held([message_of(row) for row in rows])
            for outcome, counter in self._attempts.items():
                counter.inc(sum(result.outcome == outcome for result in results))
            await asyncio.to_thread(self._settle, list(zip(rows, results, strict=True)), failures)
        return len(rows)

    def _claim(self) -> tuple[list[Pending], int]:
        self.report()
        now = self._clock()
        return self._claims.claim(now, now + self._timing.claim, _BATCH)

    async def _send_while_held(self, messages: list[Message]) -> Sequence[Result]:
        # A process that froze since its claim must not send what another has delivered meanwhile.
        if not await self._renew():
            return [UNTRIED] * len(messages)
        sending = asyncio.create_task(self._send(messages))
        try:
            while not (await asyncio.wait([sending], timeout=self._timing.claim / 3))[0]:
                if not await self._renew():
                    return [UNTRIED] * len(messages)
            return sending.result()
        finally:
            sending.cancel()

    async def _renew(self) -> bool:
        return await asyncio.to_thread(lambda: self._claims.renew(self._clock() + self._timing.claim))

    async def _send(self, messages: list[Message]) -> Sequence[Result]:
        try:
            async with asyncio.timeout(self._timing.send_limit):
                return await self._destination.send(messages)
        except Exception as error:
            # Only its kind: the text of a client's error may quote a URL or a password.
            return [Result("unavailable", type(error).__name__)] * len(messages)

    def _settle(self, results: list[tuple[Pending, Result]], failures: int) -> None:
        now, timing = self._clock(), self._timing
        delivered = [row for row, result in results if result.outcome == "delivered"]
        failed = [(row, result) for row, result in results if result.outcome in ("refused", "unavailable")]
        retries = [(row, now + timing.wait(row.attempts, timing.order_cap)) for row, _ in failed]
        pause = min(max(result.retry_after for _, result in results), timing.retry_after_cap)
        if delivered:
            failures = 0
        elif failed:
            down = any(result.outcome == "unavailable" for _, result in failed)
            pause = max(pause, timing.wait(failures, timing.unavailable_cap if down else timing.refusing_cap))
            failures += 1
        self._claims.settle(delivered, retries, failures, now + pause if pause else 0)
        if failed:
            row, result = failed[0]
            which = f" for order {row.order_id}" if result.outcome == "refused" else ""
            self._complain(result.reason + which)
        elif delivered:
            self._complaint = ""

    def _complain(self, reason: str, unforeseen: bool = False) -> None:
        if reason != self._complaint:
            _log.warning("delivery to %s will be tried again: %s", self._name, reason, exc_info=unforeseen)
        self._complaint = reason
