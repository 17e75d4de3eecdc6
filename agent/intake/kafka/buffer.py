"""Holds fetched messages while a commit is under way: batches grow with load, and never wait to fill."""

import asyncio

from aiokafka import ConsumerRecord

from agent.intake.kafka.stream import Fetch

# About 15,000 plain readings.
_BATCH_BYTES = 2_000_000
_MESSAGE_OVERHEAD = 50


class FetchBuffer:
    def __init__(self) -> None:
        self._records: list[ConsumerRecord] = []
        self._bytes = 0
        self._filled, self._room = asyncio.Event(), asyncio.Event()

    async def put(self, fetch: Fetch) -> None:
        while self._bytes >= _BATCH_BYTES:
            self._room.clear()
            await self._room.wait()
        self._records += fetch.records
        self._bytes += sum(len(record.value or b"") + _MESSAGE_OVERHEAD for record in fetch.records)
        self._filled.set()

    async def wait(self) -> None:
        await self._filled.wait()

    def take(self) -> list[ConsumerRecord]:
        records, self._records, self._bytes = self._records, [], 0
        self._filled.clear()
        self._room.set()
        return records
