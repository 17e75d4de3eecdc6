"""Finds a table's header row, and which column holds which field."""

import re
from collections import defaultdict
from difflib import get_close_matches
from itertools import islice

from msgspec import Struct
from msgspec.structs import replace

from agent.events.event import METERS
from agent.intake.files.tables.headers import STATED, Meaning, Vocabulary, plain, usual_meaning
from agent.intake.files.tables.sheet import MAX_COLUMNS, Row, Sheet
from agent.intake.files.tables.units import UNITS
from policies.errors import InputError, quoted

_TITLE_ROWS = 100
_TITLE_CELLS = 2 * MAX_COLUMNS
_SAMPLE_ROWS = 200
_PLACES = {"time", *METERS}
_CLOCK = re.compile(
    r"\d{1,2}([:h]\d\d[\d:.,]*)\s*([ap]\.?m\.?)?\s*(z|utc|[+-][\d:]+)?|\d{1,2} ?[ap]m"
    r"|0([.,]\d+)?|[012]\d[0-5]\d|(1899-12-3[01]|1900-01-01)[t ].*"
)
_UNDER_A_HEADER = re.compile(r"-*|g|mm/s|m/s.?|%|\W|utc|[dmyhs]{2,4}([-/.: ][dmyhs]{2,4})+")


class NoTable(InputError):
    def __init__(self, message: str, recognised: int = 0) -> None:
        super().__init__(message)
        self.recognised = recognised


class Column(Struct, frozen=True):
    index: int
    header: str
    meaning: Meaning


class Layout(Struct, frozen=True):
    sheet: Sheet
    vocabulary: Vocabulary
    line: int
    headers: list[str]
    last_header_line: int
    columns: dict[str, Column]
    axes: list[Column]
    sample: list[Row]
    """The first rows under the header."""

    def unused(self) -> dict[int, str]:
        used = {column.index for column in (*self.columns.values(), *self.axes)}
        return {at: header for at, header in enumerate(self.headers) if header and at not in used}


def find_layout(readings: list[Sheet], vocabulary: Vocabulary) -> Layout:
    """`readings` are the ways to split one table. The one with the best header wins."""
    found = [(*best, sheet) for sheet in readings if (best := _best_row(sheet, vocabulary))]
    if not found:
        raise NoTable(f"{readings[0].label}: the table is empty")
    _, (line, cells), sheet = max(found, key=lambda each: each[0])
    headers = [cell.replace("\ufeff", "").strip() for cell in cells]
    if any(headers[MAX_COLUMNS:]):
        raise InputError(
            f"{sheet.label}:{line}: the table is over the limit of {MAX_COLUMNS:,} columns; export fewer"
        )
    fields = _fields(headers, vocabulary)
    if not _is_complete(fields, vocabulary):
        raise NoTable(f"{sheet.label}:{line}: {_lack(fields, headers, vocabulary)}", len(fields))
    sample = list(islice((row for row in sheet.rows() if row[0] > line and _filled(row)), _SAMPLE_ROWS))
    last, named = line, headers
    if sample and _holds_units(sample[0][1]):
        last, units = sample.pop(0)
        named = [
            _with_unit(header, unit)
            for header, unit in zip(headers, units + [""] * len(headers), strict=False)
        ]
    claims: dict[str, list[Column]] = defaultdict(list)
    for index, (header, with_unit) in enumerate(zip(headers, named, strict=True)):
        for meaning in vocabulary.meanings(header, with_unit):
            claims[meaning.field].append(Column(index, with_unit, meaning))
    _part_clocks(claims, sample)
    axes = claims.pop("axis", [])
    columns = {field: _surest(rivals, f"{sheet.label}:{line}") for field, rivals in claims.items() if rivals}
    if "rms" in columns and columns["rms"].meaning.rank == STATED:
        axes = []
    if (km := columns.get("km")) and km.meaning == Meaning("km") and "mileage" in plain(km.header):
        raise InputError(
            f"{sheet.label}:{line}: {quoted(km.header)} could be miles or km; "
            f"add --column {quoted('miles=' + km.header)} or --column {quoted('km=' + km.header)}"
        )
    if "type" not in columns and "action" in columns:
        columns["type"] = columns.pop("action")
    if not _is_complete(set(columns), vocabulary):
        raise NoTable(f"{sheet.label}:{line}: {_lack(set(columns), named, vocabulary)}", len(fields))
    return Layout(sheet, vocabulary, line, headers, last, columns, axes, sample)


def is_header(cells: list[str], vocabulary: Vocabulary) -> bool:
    if any(cell[:1].isdigit() for cell in cells):
        return False
    fields = _fields(cells, vocabulary)
    return len(fields) > 1 and _is_complete(fields, vocabulary)


def _best_row(sheet: Sheet, vocabulary: Vocabulary) -> tuple[tuple[bool, int, int], Row] | None:
    """The first row that can head a log, unless the next is better; else the likeliest, to complain of."""
    best, examined = None, 0
    for row in islice(filter(_filled, sheet.rows()), _TITLE_ROWS):
        cells = [cell.strip() for cell in row[1] if cell.strip()]
        fields = _fields(cells, vocabulary)
        # `Truck:, T07, Date:, 2026-03-01` above a table is not its header.
        labels = any(cell[0].isdigit() or cell.endswith(":") for cell in cells)
        score = (_is_complete(fields, vocabulary) and not labels, len(fields), len(cells))
        settled = best is not None and best[0][0]
        if best is None or score > best[0]:
            best = score, row
        if settled or (examined := examined + len(cells)) > _TITLE_CELLS:
            break
    return best


def _filled(row: Row) -> bool:
    return any(map(str.strip, row[1]))


def _fields(cells: list[str], vocabulary: Vocabulary) -> set[str]:
    return {meaning.field for cell in cells[:MAX_COLUMNS] for meaning in vocabulary.meanings(cell.strip())}


def _is_complete(fields: set[str], vocabulary: Vocabulary) -> bool:
    known = fields | {meaning.field for meaning, _ in vocabulary.fills}
    return bool(fields) and "asset" in known and bool(known & _PLACES)


def _lack(fields: set[str], headers: list[str], vocabulary: Vocabulary) -> str:
    known = fields | {meaning.field for meaning, _ in vocabulary.fills}
    lacks = [] if "asset" in known else [("the asset", "--column asset=HEADER")]
    if not known & _PLACES:
        lacks.append(("a time or a meter", "--column time=HEADER or --column hours=HEADER"))
    what, mend = (
        ", and none names ".join(lack[0] for lack in lacks),
        ", and ".join(lack[1] for lack in lacks),
    )
    text = f"no header names {what or 'a field'}; add {mend or '--column FIELD=HEADER'}"
    text += f" (--fill gives one value for all rows). The headers are {listed(headers)}"
    spelt = {plain(header): header for header in headers}
    for stated in vocabulary.stated_headers:
        if plain(stated) not in spelt and (near := get_close_matches(plain(stated), spelt, n=1)):
            text += f"; for {quoted(stated)}, did you mean {quoted(spelt[near[0]])}?"
    return text


def listed(headers: list[str]) -> str:
    names = [quoted(header) for header in headers if header]
    return ", ".join(names[:30]) + (f" and {len(names) - 30:,} more" if len(names) > 30 else "")


def _holds_units(cells: list[str]) -> bool:
    texts = [plain(cell).strip("()[]") for cell in cells]
    return all(text in UNITS or _UNDER_A_HEADER.fullmatch(text) for text in texts)


def _with_unit(header: str, unit: str) -> str:
    unit, own = unit.strip(" -()[]"), usual_meaning(header)
    repeated = own and own.unit and own.unit == UNITS.get(plain(unit))
    return f"{header} ({unit})" if unit and not repeated else header


def _part_clocks(claims: dict[str, list[Column]], sample: list[Row]) -> None:
    """`Time` is a time of day or a whole timestamp: only its cells tell."""
    for column in list(claims["time"]):
        cells = [plain(row[column.index]) for _, row in sample if "".join(row[column.index :][:1]).strip()]
        clocks = [cell for cell in cells if _CLOCK.fullmatch(cell)]
        beside_a_date = len(claims["time"]) > 1
        if 2 * len(clocks) > len(cells) and (beside_a_date or ":" in clocks[0]):
            claims["time"].remove(column)
            claims["clock"].append(replace(column, meaning=replace(column.meaning, field="clock")))
        elif not cells and beside_a_date and column.meaning.rank != STATED:
            claims["time"].remove(column)
    if not claims["time"]:
        claims["clock"] = []


def _surest(rivals: list[Column], where: str) -> Column:
    first, *others = sorted(rivals, key=lambda column: column.meaning.rank)
    if others and others[0].meaning.rank == first.meaning.rank and others[0].index != first.index:
        field = "event" if first.meaning.field == "type" else first.meaning.field
        same = plain(first.header) == plain(others[0].header)
        raise InputError(
            f"{where}: both {quoted(first.header)} and {quoted(others[0].header)} could be the {field}; "
            + ("rename one of them" if same else f"choose with --column {field}=HEADER")
        )
    return first
