"""Holds any number of rejections in bounded memory."""

import tempfile
import weakref
from collections.abc import Iterable, Iterator

import msgspec

from agent.events.event import Rejection

_BLOCK = 1_000

_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(list[Rejection]).decode


class Rejections:
    """In the order in which they were added. Its file goes when it does, so it may outlive a spool."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - closed by the finalizer
        weakref.finalize(self, self._file.close)
        self._blocks: list[tuple[int, int]] = []
        self._held: list[Rejection] = []

    def append(self, rejection: Rejection) -> None:
        self._held.append(rejection)
        if len(self._held) == _BLOCK:
            self._blocks.append((self._file.seek(0, 2), self._file.write(_encode(self._held))))
            self._held = []

    def extend(self, rejections: Iterable[Rejection]) -> None:
        for rejection in rejections:
            self.append(rejection)

    def batches(self) -> Iterator[list[Rejection]]:
        for offset, size in self._blocks:
            self._file.seek(offset)
            yield _decode(self._file.read(size))
        if self._held:
            yield self._held

    def __iter__(self) -> Iterator[Rejection]:
        for batch in self.batches():
            yield from batch

    def __len__(self) -> int:
        return _BLOCK * len(self._blocks) + len(self._held)
