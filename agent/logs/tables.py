"""Reads events from a table, by its headers."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from agent.errors import InputError
from agent.events.event import Arrival, Rejection
from agent.events.parser import FIELDS, KEPT_TEXT, EventParser, read_number

HOURS_PER = {"hours": 1.0, "days": 24.0, "minutes": 1 / 60, "seconds": 1 / 3600}
_HEADERS = {
    **{name: name for name in (*FIELDS, *HOURS_PER)},
    **dict.fromkeys(("unit", "truck", "equipment", "machine", "bearing", "vehicle", "asset_id"), "asset"),
    **dict.fromkeys(("date", "datetime", "timestamp"), "time"),
    "event": "type",
}


class Table:
    def __init__(self, name: str, headers: Sequence[str], parser: EventParser) -> None:
        self.name, self.parser = name, parser
        words = [re.sub(r"\W+", "_", header.strip().lower()) for header in headers]
        self.fields = [_HEADERS.get(word) for word in words]
        self._axes = {column: word for column, word in enumerate(words) if word.startswith("rms_")}
        self.unit = next((unit for unit in HOURS_PER if unit in self.fields), None)
        if "asset" not in self.fields or not (self.unit or {"time", "cycles", "km", "fuel"} & {*self.fields}):
            raise InputError(
                f"{name}:1: the headers must name an asset column, and a time or a meter such as hours"
            )

    def read(self, rows: Iterator[tuple[int, Sequence[str]]]) -> Iterator[Arrival | Rejection]:
        for line, cells in rows:
            if any(cell.strip() for cell in cells):
                where = f"{self.name}:{line}"
                try:
                    yield self.parser.from_fields(self._fields(cells)), where
                except InputError as error:
                    yield Rejection(where, str(error), ",".join(cells)[:KEPT_TEXT])

    def _fields(self, cells: Sequence[str]) -> dict[str, Any]:
        if any(cell.strip() for cell in cells[len(self.fields) :]):
            raise InputError("the row has more cells than the header; put quotes around values with commas")
        fields: dict[str, Any] = {
            f: cell.strip() for f, cell in zip(self.fields, cells, strict=False) if f and cell.strip()
        }
        if self.unit in fields:
            fields["hours"] = read_number(self.unit, fields.pop(self.unit)) * HOURS_PER[self.unit]
        if self._axes and "rms" not in fields and (level := self._level(cells)) is not None:
            fields["rms"] = level
        fields.setdefault("type", "vibration" if "rms" in fields else "usage")
        return fields

    def _level(self, cells: Sequence[str]) -> float | None:
        """The root of the squares of the `rms_*` columns; None if all are blank."""
        axes = {word: "".join(cells[column : column + 1]).strip() for column, word in self._axes.items()}
        if not any(axes.values()):
            return None
        for word, cell in axes.items():
            # The other axes alone would pass for a drop in the level.
            if not cell:
                raise InputError(f"{word} is blank; fill in every rms column, or give the level as rms")
        return math.hypot(*(read_number(word, cell) for word, cell in axes.items()))
