"""Finds the events in a JSON text: lines, objects end to end, arrays, and arrays under a key."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TextIO

import msgspec

from agent.events.event import MAX_NESTING, MAX_OTHER_VALUES, METERS, Item, Rejection
from agent.events.parser import TOO_DEEP, UNREADABLE, EventParser, decode_json, kept
from agent.events.snapshot import HEADER, SnapshotReader, plain_keys, plain_name
from agent.events.window import STRING, Window
from policies.errors import InputError

_LISTS_OF_EVENTS = frozenset(("events", "equipment", "data", "items", "records", "results", "value"))
# Room for an envelope around each event.
_OTHER_VALUES_PER_EVENT = 50
_KEY = re.compile(rf"{STRING}\s*+:")
_SCALAR = re.compile(rf'{STRING}|.[^,"{{}}\[\]\n]*+')
_REST_OF_LINE = re.compile(r".*+")
_LINE_AND_INDENTED = re.compile(r".*+(?:\n[ \t]++[^{\n].*+)*+")
_FIRST_SIGN = re.compile(r'"(?:asset|samples|equipment_?header)"\s*+:|(:\s*+\[\s*+(?:\{|\Z))', re.IGNORECASE)


@dataclass
class _Level:
    closer: str
    lists_events: bool
    """Whether whatever stands here is meant as an event. If not, as among links, it may be passed over."""


class JsonWalker:
    """A broken event is rejected alone, and reading goes on with the next."""

    def __init__(self, source: TextIO, prefix: str, parser: EventParser) -> None:
        self._window, self._parser = Window(source, prefix), parser
        self._levels: list[_Level] = []
        self._snapshots = SnapshotReader(parser)
        self._last_line = self._on_line = 0
        self._found = self._broken = False
        self._allowance = MAX_OTHER_VALUES

    def read(self) -> Iterator[Item]:
        window, from_json = self._window, self._parser.from_json
        while window.peek():
            if not self._levels and window.starts_line:
                # Clean JSON Lines never leave this loop but for more text.
                text, at, line, prefix = window.text, window.at, window.line, window.prefix
                try:
                    while (end := text.find("\n", at)) > at:
                        yield from_json(text[at:end].encode()), f"{prefix}{line}"
                        at, line = end + 1, line + 1
                except (InputError, UnicodeError):
                    pass
                if at > window.at:
                    window.at, window.line = at, line
                    continue
            self._allowance -= 1
            if self._allowance < 0:
                raise InputError(
                    f"{window.prefix}{window.line}: the JSON is over the limit of {MAX_OTHER_VALUES:,} "
                    "values that are no events; give only the events"
                )
            for item in self._step():
                self._allowance += _OTHER_VALUES_PER_EVENT
                yield item
        if self._levels and not self._broken:
            yield Rejection(
                f"{window.prefix}{window.line}",
                f"the JSON ends before its closing {self._levels[-1].closer}, so events may be missing; "
                "export or send it again in full",
            )

    def _step(self) -> Iterator[Item]:
        window, levels = self._window, self._levels
        mark, key = window.peek(), None
        if mark in "]}" and levels:
            window.take(window.at + 1)
            if levels.pop().closer == "}" and not levels and not self._found:
                yield Rejection(self._place(), 'the JSON holds no events; give each an "asset" and a "type"')
            return
        if levels and levels[-1].closer == "}":
            key = window.match(_KEY).rstrip(": \t\n").strip('"').lower()
            mark = window.peek()
            if not key and mark != '"':
                levels.clear()
                key = None
        if not levels:
            self._snapshots, self._found = SnapshotReader(self._parser), False
        expected = not levels or (levels[-1].lists_events if key is None else key in _LISTS_OF_EVENTS)
        if mark == "{":
            yield from self._object(expected, key is None)
        elif mark == "[":
            yield from self._enter(_Level("]", expected))
        elif not levels:
            place, text = self._place(), window.match(_LINE_AND_INDENTED)
            if not self._broken or text.strip("]}, \n"):
                yield self._event(text, place)
        elif key is None and expected:
            place = self._place()
            yield self._event(window.match(_SCALAR), place)
        elif mark not in "]}":
            value = window.match(_SCALAR)
            if plain_name(key or "") == "snapshottime" and value.startswith('"'):
                self._snapshots.time = value.strip('"')

    def _enter(self, level: _Level) -> Iterator[Item]:
        window = self._window
        if len(self._levels) >= MAX_NESTING:
            self._levels.clear()
            self._broken = True
            yield Rejection(self._place(), TOO_DEEP, kept(_encoded(window.match(_REST_OF_LINE))))
            return
        self._found |= level.closer == "]" and level.lists_events
        self._levels.append(level)
        window.take(window.at + 1)

    def _object(self, expected: bool, listed: bool) -> Iterator[Item]:
        window = self._window
        while (end := window.object_end()) is None:
            if self._seems_a_wrapper(len(window.text)) or not window.widen():
                end = len(window.text)
                break
        text = _encoded(window.text[window.at : end])
        item = self._parser.read(text, "")
        fields = _decoded(text) if isinstance(item, Rejection) else None
        if isinstance(item, Rejection) and (self._seems_a_wrapper(end) if fields is None else _wraps(fields)):
            if listed:
                self._snapshots = SnapshotReader(self._parser)
            self._snapshots.time = (fields or {}).get("snapshottime", self._snapshots.time)
            yield from self._enter(_Level("}", False))
            return
        signs = ("asset", HEADER, *METERS, *(["time"] if listed else []))
        meant = expected or fields is None or not fields.keys().isdisjoint(signs)
        place = self._place() if meant else ""
        window.take(end)
        if not meant:
            return
        self._found, self._broken = True, isinstance(item, Rejection) and fields is None
        if self._levels and listed:
            self._levels[-1].lists_events = True
        if fields is not None and HEADER in fields:
            self._allowance += _OTHER_VALUES_PER_EVENT
            yield from self._snapshots.read(fields, place)
        elif isinstance(item, Rejection):
            yield msgspec.structs.replace(item, where=place)
        else:
            yield item[0], place

    def _seems_a_wrapper(self, end: int) -> bool:
        """For an object that cannot be decoded: whether a list of objects comes before an event's field."""
        sign = _FIRST_SIGN.search(self._window.text, self._window.at, end)
        return bool(sign and sign[1])

    def _event(self, text: str, place: str) -> Item:
        self._broken = True
        return self._parser.read(_encoded(text), place)

    def _place(self) -> str:
        line = self._window.line
        self._on_line = self._on_line + 1 if line == self._last_line else 1
        self._last_line = line
        return f"{self._window.prefix}{line}" + (f" item {self._on_line}" if self._on_line > 1 else "")


def _encoded(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


def _decoded(text: bytes) -> dict[str, Any] | None:
    try:
        return plain_keys(decode_json(text))
    except UNREADABLE:
        return None


def _wraps(fields: dict[str, Any], depth: int = 0) -> bool:
    """Whether this is no event or machine itself, but holds them."""
    if "asset" in fields or HEADER in fields or depth > MAX_NESTING:
        return False
    for key, value in fields.items():
        if key in _LISTS_OF_EVENTS and isinstance(value, list):
            return True
        for member in value if isinstance(value, list) else [value]:
            inner = plain_keys(member)
            if inner and ("asset" in inner or HEADER in inner or _wraps(inner, depth + 1)):
                return True
    return False
