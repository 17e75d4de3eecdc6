"""The floor for `replay --db`: parses JSON Lines and inserts them into SQLite under a unique index.

It takes every short cut that leaves that true: one transaction, a cache that holds the whole index,
and no text of the event, no source and no computed id.
"""

import json
import sqlite3
import sys
from collections.abc import Iterator


def _rows(log: str) -> Iterator[tuple[object, ...]]:
    with open(log) as lines:  # noqa: PTH123 - importing pathlib would slow the floor
        for line in lines:
            event = json.loads(line)
            time = event["time"]
            yield (
                event["asset"],
                event.get("id", time),
                event["type"],
                time,
                event["hours"],
                event["cycles"],
                event.get("component", ""),
            )


def main(log: str, db: str) -> None:
    store = sqlite3.connect(db)
    store.execute("PRAGMA cache_size = -200000")
    store.execute("CREATE TABLE events (asset, key, type, time, hours, cycles, component)")
    store.execute("CREATE UNIQUE INDEX once ON events (asset, key)")
    with store:
        store.executemany("INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?, ?, ?)", _rows(log))
    store.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
