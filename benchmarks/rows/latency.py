"""From a posted event to its order being visible, under steady load and scrapes."""

import asyncio
import subprocess
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory

from agent.events.event import decode_event
from agent.ledger.views import stored_orders
from benchmarks.fleet_log import FLEET, lines
from benchmarks.load import Load, Post
from benchmarks.row import Row, at_most
from benchmarks.server import HAULWATCH, decisions, running
from benchmarks.timing import duration
from storage.store import Store
from tests.servers import wait_until

_HISTORY, _RATE, _SECONDS, _SCRAPE_SECONDS = 100_000, 1_000, 15, 1
_THREE_PARTS = f"""{FLEET}
[[component]]
name = "gearbox"
policy = "fixed"
limits = {{ hours = 6000 }}

[[component]]
name = "tray"
policy = "fixed"
limits = {{ hours = 9000, cycles = 8000 }}
"""


def rows() -> Iterator[Row]:
    yield from _rows(FLEET, "one component", sizes=(1,))
    yield from _rows(_THREE_PARTS, "three components", sizes=(1, 20))


def _rows(fleet: str, parts: str, sizes: Sequence[int]) -> Iterator[Row]:
    events = list(lines(_HISTORY + _RATE * _SECONDS))
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "fleet.toml").write_text(fleet)
        history, whole = _replayed(folder / "history", events[:_HISTORY]), _replayed(folder / "whole", events)
        for size in sizes:
            db = folder / f"served-{size}.db"
            db.write_bytes(history.read_bytes())
            posts = _schedule(events[_HISTORY:], size, whole)
            with running(folder, "serve", "--fleet", folder / "fleet.toml", "--db", db) as server:
                wait_until(lambda: server.get("/readyz"), "the service")
                load = Load(server.port)
                asyncio.run(load.run(posts, _SCRAPE_SECONDS))
            yield _row(f"{size} per request, {parts}", load, decisions(db) == decisions(whole))


def _row(case: str, load: Load, same: bool) -> Row:
    """Orders are few, so the figure is the worse of theirs and that of all posts."""
    visible, answered = _slowest_hundredth(load.visible), _slowest_hundredth(load.answered)
    return Row(
        f"Posted event to visible order at {_RATE:,} events a second, {case}, 99th percentile",
        f"{duration(visible)} over {len(load.visible):,} orders; median {duration(median(load.visible))}",
        f"the answer to any post, {duration(answered)}; a scrape, median {duration(median(load.scrapes))}",
        max(visible, answered) * 1000,
        at_most(250, " ms"),
        same and not load.failures,
        "every order found; statuses and live orders as replay's",
    )


def _slowest_hundredth(seconds: list[float]) -> float:
    return quantiles(seconds, n=100, method="inclusive")[98]


def _replayed(stem: Path, events: Sequence[bytes]) -> Path:
    log, db = stem.with_suffix(".jsonl"), stem.with_suffix(".db")
    log.write_bytes(b"\n".join(events))
    command = [*HAULWATCH, "replay", log, "--fleet", stem.with_name("fleet.toml"), "--db", db, "--json"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return db


def _schedule(events: Sequence[bytes], size: int, replayed: Path) -> list[Post]:
    """Replay tells which event raises which order."""
    raised = defaultdict(list)
    with Store(str(replayed), create=False) as store:
        for order in stored_orders(store):
            raised[order.asset, order.opened_time].append(order.id)
    posts = []
    for start in range(0, len(events), size):
        part = events[start : start + size]
        orders = [id for event in map(decode_event, part) for id in raised.pop((event.asset, event.time), ())]
        posts.append(Post(start / _RATE, b"\n".join(part), orders))
    return posts
