"""An open-loop HTTP client: it keeps to its schedule however slow the answers are."""

import asyncio
import re
from collections.abc import Sequence
from time import perf_counter
from typing import NamedTuple

_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)


class Post(NamedTuple):
    at: float
    """Seconds from the start. Latency counts from here, not from when it could be sent."""
    body: bytes
    orders: list[str]
    """The ids of those that it raises."""


class Load:
    """Opens another connection whenever all are busy. Plain streams leave the processor to the server."""

    def __init__(self, port: int) -> None:
        self._port = port
        self._idle: list[tuple[asyncio.StreamReader, asyncio.StreamWriter]] = []
        self.answered: list[float] = []
        self.visible: list[float] = []
        self.scrapes: list[float] = []
        self.failures = 0

    async def run(self, posts: Sequence[Post], scrape_every: float) -> None:
        async with asyncio.TaskGroup() as tasks:
            scraper, began = tasks.create_task(self._scrape(scrape_every)), perf_counter()
            for post in posts:
                await asyncio.sleep(began + post.at - perf_counter())
                tasks.create_task(self._post(post, began + post.at))
            scraper.cancel()
        for _, writer in self._idle:
            writer.close()

    async def _post(self, post: Post, scheduled: float) -> None:
        await self._ask("POST /v1/events", post.body)
        self.answered.append(perf_counter() - scheduled)
        for order in post.orders:
            await self._ask(f"GET /v1/orders/{order}")
            self.visible.append(perf_counter() - scheduled)

    async def _scrape(self, every: float) -> None:
        while True:
            began = perf_counter()
            await self._ask("GET /metrics")
            self.scrapes.append(perf_counter() - began)
            await asyncio.sleep(began + every - perf_counter())

    async def _ask(self, request: str, body: bytes = b"") -> None:
        connection = (
            self._idle.pop() if self._idle else await asyncio.open_connection("127.0.0.1", self._port)
        )
        reader, writer = connection
        writer.write(
            f"{request} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {len(body)}\r\n\r\n".encode() + body
        )
        head = await reader.readuntil(b"\r\n\r\n")
        await reader.readexactly(int(_LENGTH.findall(head)[0]))
        if not head.startswith(b"HTTP/1.1 200"):
            self.failures += 1
        self._idle.append(connection)
