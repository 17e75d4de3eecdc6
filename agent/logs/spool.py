"""Holds logs of any length in bounded memory, and gives them back by asset and in order."""

import heapq
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Self

import msgspec

from agent.events.event import Arrival, Event, Rejection, content_id
from agent.logs.rejections import Rejections

_RUN = 50_000
_BLOCK = 500

_Row = tuple[float, float, Event, str, int]
"""Two sort keys, the event, its source, and the number of its log."""

_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(list[_Row]).decode


def _place(row: _Row) -> tuple[float, float]:
    return row[0], row[1]


class Spool:
    """All logs are read before any is used, so a file that cannot be read changes nothing."""

    def __init__(self) -> None:
        self.rejections = Rejections()
        self.count = 0
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - closed on exit
        self._held: dict[str, list[_Row]] = defaultdict(list)
        # For each asset its sorted runs on disk, each a list of blocks: offset and size.
        self._runs: dict[str, list[list[tuple[int, int]]]] = defaultdict(list)
        self._logs = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, log: Iterable[Arrival | Rejection]) -> None:
        self._logs += 1
        held, number = self._held, self._logs
        for item in log:
            if isinstance(item, Rejection):
                self.rejections.append(item)
                continue
            event, source = item
            time = event.time.timestamp() if event.time else -1e18
            reading = (
                event.hours if event.hours is not None else event.cycles or event.km or event.fuel or 0.0
            )
            held[event.asset].append((time, reading, event, source, number))
            self.count += 1
            if not self.count % _RUN:
                self._spill()

    def assets(self) -> Iterator[Iterator[Arrival]]:
        """Each asset's events, with their ids. Use one up before taking the next."""
        for name in sorted(self._held.keys() | self._runs.keys()):
            held, runs = sorted(self._held.get(name, ()), key=_place), self._runs.get(name, [])
            if all(len(run) == 1 for run in runs):
                rows: Iterable[_Row] = sorted(
                    [row for run in runs for row in self._read(run)] + held, key=_place
                )
            else:
                rows = heapq.merge(*map(self._read, runs), held, key=_place)
            yield _identified(rows)

    def batches(self, size: int) -> Iterator[list[Arrival]]:
        """An asset's events stay in one batch unless they are more than `size`."""
        batch: list[Arrival] = []
        for arrivals in self.assets():
            while part := list(islice(arrivals, size)):
                if batch and len(batch) + len(part) > size:
                    yield batch
                    batch = []
                batch += part
        if batch:
            yield batch

    def _spill(self) -> None:
        self._file.seek(0, 2)
        for name, rows in self._held.items():
            rows.sort(key=_place)
            blocks = [_encode(rows[start : start + _BLOCK]) for start in range(0, len(rows), _BLOCK)]
            self._runs[name].append([(self._file.tell(), self._file.write(block)) for block in blocks])
        self._held.clear()

    def _read(self, run: list[tuple[int, int]]) -> Iterator[_Row]:
        for offset, size in run:
            self._file.seek(offset)
            yield from _decode(self._file.read(size))


def _identified(rows: Iterable[_Row]) -> Iterator[Arrival]:
    """Identical rows of one log are separate occurrences; in two logs, they are the same event."""
    last_time = last_reading = None
    seen: dict[tuple[str, int], int] = {}
    for time, reading, event, source, log in rows:
        if not event.id:
            if time != last_time or reading != last_reading:
                last_time, last_reading, seen = time, reading, {}
            id = content_id(event)
            occurrence = seen[id, log] = seen.get((id, log), 0) + 1
            event.id = id if occurrence == 1 else f"{id}-{occurrence}"
        yield event, source
