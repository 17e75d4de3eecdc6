"""`replay --db` beside a loop that only parses and inserts, both as whole processes."""

import sqlite3
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.fleet_log import FLEET, lines
from benchmarks.row import Row, at_least
from benchmarks.timing import duration, in_turns

_EVENTS, _ASSETS = 300_000, 1_000
_FLOOR = Path(__file__).parents[1] / "beside" / "plain_insert.py"
_SAME_EVENTS = """
SELECT count(*), (SELECT count(*) FROM main.events), (SELECT count(*) FROM plain.events) FROM (
    SELECT asset, type, json_extract(body, '$.time'), json_extract(body, '$.hours'),
        json_extract(body, '$.cycles'), coalesce(json_extract(body, '$.component'), '') FROM main.events
    INTERSECT SELECT asset, type, time, hours, cycles, component FROM plain.events
)
"""


def rows() -> Iterator[Row]:
    for ids in (False, True):
        with TemporaryDirectory() as name:
            yield _row(Path(name), ids)


def _row(folder: Path, ids: bool) -> Row:
    log, fleet, db, plain = (folder / name for name in ("log.jsonl", "fleet.toml", "ours.db", "plain.db"))
    log.write_bytes(b"\n".join(lines(_EVENTS, _ASSETS, ids)))
    fleet.write_text(FLEET)
    ours, floor = in_turns(
        partial(_seconds, db, "-m", "haulwatch", "replay", log, "--fleet", fleet, "--db"),
        partial(_seconds, plain, _FLOOR, log),
        rounds=3,
    )
    with closing(sqlite3.connect(db)) as store:
        store.execute("ATTACH ? AS plain", (str(plain),))
        same = set(store.execute(_SAME_EVENTS).fetchone()) == {_EVENTS}
        (orders,) = store.execute("SELECT count(*) FROM orders").fetchone()
    return Row(
        f"`replay --db` of {_EVENTS:,} events {'with' if ids else 'without'} ids on {_ASSETS:,} assets",
        f"{duration(ours)}, {_EVENTS / ours:,.0f} a second",
        f"parsing and inserting only, {duration(floor)}",
        floor / ours,
        at_least(1 / 3),
        same and orders > 0,
        f"the same events stored; {orders:,} orders raised",
    )


def _seconds(db: Path, *words: str | Path) -> float:
    db.unlink(missing_ok=True)
    began = perf_counter()
    subprocess.run([sys.executable, *words, db], check=True, stdout=subprocess.DEVNULL)
    return perf_counter() - began
