"""Whether the service's memory stays flat under a steady feed. SOAK_MINUTES sets for how long."""

import json
import os
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from urllib.request import Request, urlopen

from benchmarks.large_fleet import ASSETS, LargeFleet, look_at, resident
from benchmarks.row import Row, at_most
from benchmarks.server import Server, running
from tests.servers import wait_until

_RATE, _PER_REQUEST, _LOOK_SECONDS = 1_000, 200, 15


def rows() -> Iterator[Row]:
    minutes = float(os.environ.get("SOAK_MINUTES", "10"))
    with TemporaryDirectory() as name:
        site = LargeFleet(Path(name))
        site.replay(ASSETS)
        with running(site.folder, "serve", "--fleet", site.fleet, "--db", site.db) as server:
            wait_until(lambda: server.get("/readyz"), "the service")
            with ThreadPoolExecutor(1) as reader:
                end = time.monotonic() + 60 * minutes
                looking = reader.submit(_keep_looking, server, end)
                sizes, accepted = _feed(server, site.feed, end)
            peak = resident(server, peak=True)
    quarter = len(sizes) // 4
    early, late = median(sizes[quarter : 2 * quarter]), median(sizes[-quarter:])
    yield Row(
        f"Memory of `serve` at {ASSETS:,} assets, in the last quarter of {minutes:g} minutes",
        f"{late:,.0f} MB; peak {peak:,.0f} MB",
        f"in the second quarter, {early:,.0f} MB",
        late / early,
        at_most(1.1),
        looking.result() and accepted == len(sizes) * _PER_REQUEST,
        f"all {accepted:,} events accepted; /metrics and the pages answer",
    )


def _feed(server: Server, feed: Iterator[bytes], end: float) -> tuple[list[float], int]:
    """The memory after each request, and how many events were accepted."""
    sizes, accepted = list[float](), 0
    url, headers = f"http://127.0.0.1:{server.port}/v1/events", {"Content-Type": "application/x-ndjson"}
    while (began := time.monotonic()) < end:
        with urlopen(Request(url, b"\n".join(islice(feed, _PER_REQUEST)), headers), timeout=60) as answer:
            accepted += json.load(answer)["accepted"]
        sizes.append(resident(server))
        time.sleep(max(0.0, began + _PER_REQUEST / _RATE - time.monotonic()))
    return sizes, accepted


def _keep_looking(server: Server, end: float) -> bool:
    answered = True
    while time.monotonic() < end:
        answered &= look_at(server)
        time.sleep(max(0.0, min(_LOOK_SECONDS, end - time.monotonic())))
    return answered
