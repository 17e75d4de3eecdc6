"""Reads the rows of a table as events."""

import math
import unicodedata
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import dropwhile
from typing import Any

from agent.events.event import METERS, Arrival, Rejection
from agent.events.parser import KEPT_TEXT, EventParser
from agent.intake.files.hints import DecimalMark, Hints
from agent.intake.files.tables.account import Account, Source
from agent.intake.files.tables.cell_errors import cell_error, is_error
from agent.intake.files.tables.dates import Dates
from agent.intake.files.tables.furniture import is_furniture, is_furniture_name
from agent.intake.files.tables.headers import STATED, plain
from agent.intake.files.tables.kinds import IGNORE, Kinds, unknown_kind, usual_kind
from agent.intake.files.tables.layout import Column, Layout, NoTable, is_header, listed
from agent.intake.files.tables.numbers import Numbers
from agent.intake.files.tables.sheet import Number, Row, Unclosed, Unsettled
from agent.intake.files.tables.unit_columns import unit_columns
from policies.errors import InputError, quoted

# For each numeric field, the meter whose units its cells may carry. An age can be on any.
_NUMERIC = {**{meter: meter for meter in METERS}, "downtime": "hours", "age": None, "rms": "rms"}
_READINGS = frozenset((*METERS, "rms"))
_NO_VALUE = frozenset(("-", "--", "–", "—", "n/a", "na", "null", "none", "\\n"))
# An event is still the same event without these.
_DISPENSABLE = frozenset((*METERS, "downtime", "note"))
_SKIPPED = "skipped"


class TableReader:
    def __init__(self, layout: Layout, hints: Hints, parser: EventParser) -> None:
        self.layout, self.sheet, self.kinds = layout, layout.sheet, Kinds(hints.events)
        self._parser, self._hints = parser, hints
        self._where = f"{self.sheet.label}:{layout.line}"
        self._width = len(layout.headers)
        self._rows: Counter[str] = Counter()
        # By complaint, the first line and the number of rows.
        self._doubts: dict[str, tuple[int, int]] = {}
        # A filled value is read as one more cell at the end of each row.
        self._columns, self._fills = dict(layout.columns), list[str]()
        for meaning, value in layout.vocabulary.fills:
            if meaning.field not in self._columns:
                self._columns[meaning.field] = Column(self._width + len(self._fills), meaning.field, meaning)
                self._fills.append(value)
        columns = self._columns
        self._indexes = [(field, column.index) for field, column in columns.items()]
        self._numbers = {f: self._number_reader(columns[f], _NUMERIC[f]) for f in columns if f in _NUMERIC}
        self._axes = [(axis.index, self._number_reader(axis, "rms")) for axis in layout.axes]
        self._unit_columns = unit_columns(layout)
        self._dates = self._date_reader(columns["time"]) if "time" in columns else None
        self.dated = self._dates is not None
        unit = columns["hours"].meaning.unit if "hours" in columns else None
        self.unit = unit.name if unit else "hours"
        """Of its operating time."""
        self._kind = None if "type" in columns else self._kind_of_all()

    def read(self) -> Iterator[Arrival | Rejection]:
        label, rows, from_fields = self.sheet.label, self._rows, self._parser.from_fields
        for line, cells in self._body():
            if not (joined := "".join(cells)).strip():
                continue
            try:
                fields = self._fields(line, cells, "#" in joined)
                if isinstance(fields, str):
                    rows[fields] += 1
                    continue
                event = from_fields(fields)
            except Unsettled as doubt:
                raise InputError(f"{label}:{doubt.line}: {doubt}") from None
            except InputError as error:
                if self._is_no_event(line, cells):
                    rows[_SKIPPED] += 1
                else:
                    rows["rejected"] += 1
                    text = (self.sheet.separator or ",").join(cells)[:KEPT_TEXT]
                    yield Rejection(f"{label}:{line}", str(error), text)
            else:
                rows[fields["type"]] += 1
                yield event, f"{label}:{line}"

    def account(self) -> Account:
        """Once it has been read."""
        readers = {self._columns[field].index: numbers for field, numbers in self._numbers.items()}
        readers.update(self._axes)
        sources = []
        for field, column in (*self._columns.items(), *(("rms", axis) for axis in self.layout.axes)):
            ways = self._ways(field, column, readers.get(column.index))
            header = column.header if column.index < self._width else None
            sources.append(Source("event" if field == "type" else field, header, ", ".join(ways)))
        unused = [name for at, name in self.layout.unused().items() if at not in self._unit_columns.values()]
        return Account(self._where, sources, unused, dict(self._rows))

    def warnings(self) -> list[str]:
        """Once it has been read."""
        return [
            f"Warning: {self.sheet.label}:{line}{f' and {count - 1:,} more' * (count > 1)}: {complaint}"
            for complaint, (line, count) in self._doubts.items()
        ]

    def _doubt(self, line: int, complaint: str) -> None:
        first, count = self._doubts.get(complaint, (line, 0))
        self._doubts[complaint] = first, count + 1

    def _ways(self, field: str, column: Column, numbers: Numbers | None) -> list[str]:
        if field == "time" and self._dates:
            zone = [f"in {self._parser.zone}"] * self._dates.local
            return sorted(self._dates.ways) + zone
        unit = column.meaning.unit
        ways = [f"in {unit.name}"] if unit and unit.name != field else []
        if field in self._unit_columns:
            ways = [f"in the unit of {quoted(self.layout.headers[self._unit_columns[field]])}"]
        elif (
            field == "km" and unit is None and plain(column.header) != "km" and column.meaning.rank != STATED
        ):
            ways.append("taken as km; for miles, add --column miles=HEADER")
        if numbers and (numbers.commas or numbers.mark):
            ways.append("decimal comma" if numbers.commas else "decimal point")
        return ways

    def _body(self) -> Iterator[Row]:
        return dropwhile(lambda row: row[0] <= self.layout.last_header_line, self.sheet.rows())

    def _cells(self, index: int) -> Iterator[tuple[int, str]]:
        if index >= self._width:
            yield self.layout.line, self._fills[index - self._width]
            return
        for line, cells in self._body():
            if index < len(cells) and (cell := _trimmed(cells[index])):
                yield line, cell

    def _number_reader(self, column: Column, meter: str | None) -> Numbers:
        others = [c.index for f, c in self._columns.items() if f in _NUMERIC]
        order = dict.fromkeys((column.index, *others, *(axis.index for axis in self.layout.axes)))
        # Where the decimal mark is a comma, spreadsheets separate with something else.
        usual: DecimalMark | None = "point" if self.sheet.separator == "," else None
        cells = [partial(self._cells, index) for index in order]
        return Numbers(column.header, meter, column.meaning.unit, self._hints.decimal, usual, cells)

    def _date_reader(self, column: Column) -> Dates:
        utc = any(self._columns[f].meaning.utc for f in ("time", "clock") if f in self._columns)
        order = self._hints.date_order or column.meaning.date_order
        cells = partial(self._cells, column.index)
        return Dates(column.header, cells, order, self._parser.zone, utc, self.sheet.separator is None)

    def _kind_of_all(self) -> str | None:
        """None if the rows are readings. Failures must never pass for those."""
        has_readings = bool(self._axes or _READINGS & self._columns.keys())
        if kind := self.kinds.of_table(self.sheet.name, has_readings):
            return kind
        unused = self.layout.unused()
        if not (has_readings or "defect" in self._columns):
            raise NoTable(
                f"{self._where}: no header names the event or a meter; add --column event=HEADER or "
                "--column hours=HEADER, or say what all rows are, as in "
                f"--event {quoted(self.sheet.name + '=TYPE')} (failure, replace, ...). "
                f"The headers are {listed(self.layout.headers)}",
                len(self._columns),
            )
        for index, header in unused.items():
            values = [cells[index] for _, cells in self.layout.sample if "".join(cells[index:][:1]).strip()]
            events = [value for value in values if usual_kind(value)]
            if 2 * len(events) > len(values) and {*map(usual_kind, events)} != {"usage"}:
                raise InputError(
                    f"{self._where}: {quoted(header)} seems to hold events, such as {quoted(events[0])}; add "
                    f"--column {quoted('event=' + header)}, or --event '*=usage' if all rows are readings"
                )
        return None

    def _fields(self, line: int, cells: list[str], hashed: bool) -> dict[str, Any] | str:
        """The fields of the row's event, or the count that the row goes to instead."""
        if len(cells) != self._width or self._fills or isinstance(cells, Unclosed):
            cells = self._squared(cells)
        fields: dict[str, Any] = {f: cell for f, index in self._indexes if (cell := _trimmed(cells[index]))}
        value = fields.get("type")
        kind = self.kinds.of_value(value) if value else self._kind
        if "asset" in fields:
            fields["asset"] = _asset(fields["asset"], "time" in fields or bool(value))
            if fields["asset"] is None:
                return _SKIPPED
        if hashed and value and is_error(value) and not self.kinds.is_stated(value):
            raise cell_error(self._columns["type"].header, value)
        if kind == IGNORE:
            return "ignored"
        if hashed:
            self._drop_errors(fields, line, optional=kind not in (None, "usage"))
        if self.sheet.blind:
            self._note_blanks(fields, line)
        if value and kind is None:
            raise unknown_kind(self._columns["type"].header, value)
        if "component" in fields:
            fields["component"] = _name(fields["component"])
        self._read_values(fields, cells, line, optional=kind not in (None, "usage"))
        if kind is None and not _READINGS & fields.keys() and "defect" not in fields:
            kind = self.kinds.rest
            if kind == IGNORE:
                return "ignored"
            if kind is None:
                raise InputError("the row has no event and no reading; fill one in")
        fields["type"] = kind or (
            "vibration" if "rms" in fields else "inspection" if "defect" in fields else "usage"
        )
        return fields

    def _drop_errors(self, fields: dict[str, Any], line: int, optional: bool) -> None:
        """A job whose meter lookup failed still happened. Any other error may hide what the row says."""
        errors = {field: cell for field, cell in fields.items() if field != "type" and is_error(cell)}
        sound = fields.keys() - errors.keys()
        stands = bool(_READINGS & sound or self._axes) or (optional and "time" in sound)
        for field, cell in errors.items():
            if field not in _DISPENSABLE or not stands:
                raise cell_error(self._columns[field].header, cell)
        for field, cell in errors.items():
            self._doubt(line, f"read as blank: {cell_error(self._columns[field].header, cell)}")
            del fields[field]

    def _note_blanks(self, fields: dict[str, Any], line: int) -> None:
        if len(fields) < len(self._columns):
            self._doubt(
                line,
                "a cell is blank, or has an error such as #N/A; only xlsx and CSV tell them apart, "
                "so save it as one of those if it has formulas",
            )

    def _read_values(self, fields: dict[str, Any], cells: list[str], line: int, optional: bool) -> None:
        absent = None
        for field, numbers in self._numbers.items():
            if field in fields:
                try:
                    fields[field] = numbers.read(fields[field], line)
                except InputError as error:
                    if fields.pop(field).lower() not in _NO_VALUE:
                        raise
                    absent = error
        for field, index in self._unit_columns.items():
            if field in fields:
                fields[field] = self._numbers[field].in_unit(fields[field], cells[index].strip())
        if self._axes and "rms" not in fields and (level := self._level(cells, line)) is not None:
            fields["rms"] = level
        if absent and not (optional or _READINGS & fields.keys()):
            raise absent
        clock = fields.pop("clock", "")
        if self._dates and "time" in fields:
            fields["time"] = self._dates.read(fields["time"], clock)

    def _squared(self, cells: list[str]) -> list[str]:
        if isinstance(cells, Unclosed):
            raise InputError("a quote opens and never closes; remove it, or close it")
        if len(cells) > self._width and self.sheet.separator:
            # An unquoted 1,234 pushes the rest along, which a blank last cell would hide.
            split = self.sheet.separator == "," and any(
                cells[column.index].isdigit() and cells[column.index + 1][:1].isdigit()
                for field, column in self.layout.columns.items()
                if field in _NUMERIC
            )
            usual = split and all(len(row) > self._width for _, row in self.layout.sample)
            if "".join(cells[self._width :]).strip() or (split and not usual):
                raise InputError(
                    "the row has more cells than the header; put quotes around values with commas"
                )
        return cells[: self._width] + [""] * (self._width - len(cells)) + self._fills

    def _level(self, cells: list[str], line: int) -> float | None:
        """The root of the squares of the axes; None if all are blank."""
        axes = [(numbers, _trimmed(cells[index])) for index, numbers in self._axes]
        if not any(cell for _, cell in axes):
            return None
        for numbers, cell in axes:
            # The other axes alone would pass for a drop in the level.
            if not cell:
                raise InputError(
                    f"{numbers.header.lower()} is blank; fill in every rms column, or give the level as rms"
                )
        return math.hypot(*(numbers.read(cell, line) for numbers, cell in axes))

    def _is_no_event(self, line: int, cells: list[str]) -> bool:
        asset = "".join(cells[self._columns["asset"].index :][:1]).strip()
        # Such a row looks like a comment, but may be an event whose source was deleted.
        if all(is_error(cell) for cell in map(str.strip, cells) if cell):
            return False
        if is_furniture(cells, asset):
            return True
        if not is_header(cells, self.layout.vocabulary):
            return False
        if _spelt(cells) == _spelt(self.layout.headers):
            return True
        raise InputError(
            f"{self.sheet.label}:{line}: a second table with other headers begins here; "
            "put it in a file or sheet of its own"
        )


def _spelt(headers: list[str]) -> str:
    return "\n".join(plain(header).strip('"') for header in headers).rstrip()


def _trimmed(cell: str) -> str:
    return cell if type(cell) is Number else cell.strip()


@lru_cache(maxsize=4096)
def _name(cell: str) -> str:
    """Exports write ="007" to keep the zeros from a spreadsheet."""
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    return str(unicodedata.normalize("NFC", cell).strip("\ufeff\u200b\0"))


@lru_cache(maxsize=4096)
def _asset(cell: str, placed: bool) -> str | None:
    return None if is_furniture_name(cell, placed) else _name(cell)
