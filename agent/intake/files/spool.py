"""Holds logs of any length in bounded memory, and gives them back by asset and in order."""

import heapq
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from operator import lt
from typing import IO, Self

import msgspec

from agent.events.event import Arrival, Event, Rejection, content_id
from agent.intake.files.rejections import Rejections

_RUN = 100_000
_BLOCK = 400

_Row = tuple[Event, str, int]
"""The event, its source, and the number of its log."""
_Piece = list[_Row]
"""Of one asset, and at most a block long."""

_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(list[_Piece]).decode


class Spool:
    """All logs are read before any is used, so a file that cannot be read changes nothing."""

    def __init__(self) -> None:
        self.rejections = Rejections()
        self.count = 0
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - closed on exit
        self._held: dict[str, list[_Row]] = defaultdict(list)
        # Each run on disk is sorted by asset, and is a list of blocks: offset and size.
        self._runs: list[list[tuple[int, int]]] = []
        self._logs = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, log: Iterable[Arrival | Rejection]) -> None:
        self._logs += 1
        held, number = self._held, self._logs
        for item in log:
            if not isinstance(item, tuple):
                self.rejections.append(item)
                continue
            event, source = item
            held[event.asset].append((event, source, number))
            self.count += 1
            if not self.count % _RUN:
                self._spill()

    def assets(self) -> Iterator[Iterator[Arrival]]:
        """Each asset's events, with their ids. Use one up before taking the next."""
        runs = [_SortedRun(_read(self._file, blocks)) for blocks in self._runs]
        runs.append(_SortedRun(_pieces(self._held)))
        waiting = sorted((run.asset, number) for number, run in enumerate(runs) if run.piece)
        while waiting:
            name, numbers = waiting[0][0], []
            while waiting and waiting[0][0] == name:
                numbers.append(heapq.heappop(waiting)[1])
            yield _merged(name, [runs[number] for number in numbers])
            for number in numbers:
                run = runs[number]
                while run.piece and run.asset == name:
                    run.take()
                if run.piece:
                    heapq.heappush(waiting, (run.asset, number))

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
        self._runs.append(
            [(self._file.tell(), self._file.write(_encode(one))) for one in _blocks(self._held)]
        )
        self._held.clear()


class _SortedRun:
    """A place in a run. `piece` comes next, and is empty at the end."""

    def __init__(self, pieces: Iterator[_Piece]) -> None:
        self._pieces, self.piece, self.asset = pieces, _Piece(), ""
        self.take()

    def take(self) -> _Piece:
        taken, self.piece = self.piece, next(self._pieces, [])
        if self.piece:
            self.asset = self.piece[0][0].asset
        return taken

    def rows(self, asset: str) -> Iterator[_Row]:
        while self.piece and self.asset == asset:
            yield from sorted(self.take(), key=_place)


def _pieces(held: dict[str, list[_Row]]) -> Iterator[_Piece]:
    """The pieces of an asset follow each other in order. Within a lone piece, sorting can wait."""
    for name in sorted(held):
        rows = held[name]
        if len(rows) <= _BLOCK:
            yield rows
        else:
            rows = rows if _rise(rows) else sorted(rows, key=_place)
            yield from (rows[start : start + _BLOCK] for start in range(0, len(rows), _BLOCK))


def _blocks(held: dict[str, list[_Row]]) -> Iterator[list[_Piece]]:
    block, size = [], 0
    for piece in _pieces(held):
        block.append(piece)
        size += len(piece)
        if size >= _BLOCK:
            yield block
            block, size = [], 0
    yield block


def _read(file: IO[bytes], blocks: list[tuple[int, int]]) -> Iterator[_Piece]:
    for offset, size in blocks:
        file.seek(offset)
        yield from _decode(file.read(size))


def _merged(asset: str, runs: list[_SortedRun]) -> Iterator[Arrival]:
    """In one go if the asset's rows fit in memory, and otherwise as they are asked for."""
    taken: list[list[_Row]] = []
    room = _RUN
    for run in runs:
        taken.append([])
        while room > 0 and run.piece and run.asset == asset:
            room -= len(run.piece)
            taken[-1] += run.take()
    if room <= 0:
        sources = (
            chain(sorted(rows, key=_place), run.rows(asset)) for rows, run in zip(taken, runs, strict=True)
        )
        return _identified(heapq.merge(*sources, key=_place))
    rows = list(chain.from_iterable(taken))
    if not _rise(rows):
        return _identified(sorted(rows, key=_place))
    for event, _, _ in rows:
        event.id = event.id or content_id(event)
    return iter([(event, source) for event, source, _ in rows])


def _rise(rows: list[_Row]) -> bool:
    """Whether each is later than the one before, as in most logs. Then no two are alike."""
    times = [time for event, _, _ in rows if (time := event.time)]
    return len(times) == len(rows) and all(map(lt, times, times[1:]))


def _place(row: _Row) -> tuple[float, float]:
    event = row[0]
    reading = event.hours if event.hours is not None else event.cycles or event.km or event.fuel or 0.0
    return event.time.timestamp() if event.time else -1e18, reading


def _identified(rows: Iterable[_Row]) -> Iterator[Arrival]:
    """Identical rows of one log are separate occurrences; in two logs, they are the same event."""
    last = None
    seen: dict[tuple[str, int], int] = {}
    for row in rows:
        event, source, log = row
        if not event.id:
            if (place := _place(row)) != last:
                last, seen = place, {}
            id = content_id(event)
            occurrence = seen[id, log] = seen.get((id, log), 0) + 1
            event.id = id if occurrence == 1 else f"{id}-{occurrence}"
        yield event, source
