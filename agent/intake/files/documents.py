"""Reads a JSON or XML file as events."""

import io
import re
from collections.abc import Iterator
from typing import TextIO, cast

from agent.events.event import Arrival, Rejection
from agent.events.messages import is_xml
from agent.events.parser import EventParser
from agent.events.snapshot_xml import XmlSnapshot
from agent.events.walker import JsonWalker

_START = 2**16
_COMMENTS = re.compile(r"(?:\s*+(?:(?://|#)[^\r\n]*+|/\*.*?\*/))++(?=\s*+[\[{])", re.DOTALL)


def uncommented(start: str) -> str:
    """Without any comments above the JSON. Their line ends stay, so that places hold."""
    comments = _COMMENTS.match(start)
    return re.sub(r"[^\r\n]+", "", comments[0]) + start[comments.end() :] if comments else start


def read_documents(text: TextIO, name: str, parser: EventParser) -> Iterator[Arrival | Rejection]:
    """Raises InputError if the text cannot be read at all. `text` is read once, and need not seek."""
    start = uncommented(text.read(_START))
    whole = cast(TextIO, _Resumed(start, text))
    if is_xml(start):
        return XmlSnapshot(f"{name}:", parser).read(whole)
    return JsonWalker(whole, f"{name}:", parser).read()


class _Resumed:
    """A text with its start put back."""

    def __init__(self, start: str, rest: TextIO) -> None:
        self._start, self._rest = io.StringIO(start, newline=""), rest

    def read(self, size: int) -> str:
        return self._start.read(size) or self._rest.read(size)
