"""A program: a workbook on standard input becomes JSON Lines, a heading for each sheet and then its rows."""

import io
import json
import math
import re
import sys
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import chain, repeat
from typing import IO, TYPE_CHECKING
from xml.etree.ElementTree import Element

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

MAX_CELLS = 20_000_000
TOO_WIDE = 3
UNCALCULATED = "#FORMULA!"
"""Stands for a formula whose result was never saved."""
_MOST_MEMORY = 2 * 2**30
_MAY_HAVE_ERRORS = re.compile(rb"""t\s*=\s*["']e["']|[<:]f[\s/>]""")

Errors = dict[int, dict[int, str]]
"""By row and column, from zero."""


def main() -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
    content = io.BytesIO(sys.stdin.buffer.read())
    book = CalamineWorkbook.from_filelike(content)
    archive = zipfile.ZipFile(content) if content.getvalue().startswith(b"PK") else None
    parts = _sheet_parts(archive) if archive else {}
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            hidden = about.visible != SheetVisibleEnum.Visible
            part = parts.get(about.name)
            print(json.dumps({"sheet": about.name, "hidden": hidden, "blind": not part}), flush=True)
            sheet = book.get_sheet_by_name(about.name)
            if sheet.height * sheet.width > MAX_CELLS:
                sys.exit(TOO_WIDE)
            if sheet.start:
                _print_rows(sheet, sheet.start[1], _errors(archive, part) if archive and part else {})


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The file of each sheet of an xlsx workbook, by its name."""
    files = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    book, links = files.get("xl/workbook.xml"), files.get("xl/_rels/workbook.xml.rels")
    if not (book and links):
        return {}
    targets = {
        link.get("Id"): link.get("Target", "").lower().lstrip("/").removeprefix("xl/")
        for link in _elements(archive.open(links), "Relationship")
    }
    return {
        sheet.get("name", ""): part
        for sheet in _elements(archive.open(book), "sheet")
        for key, id in sheet.items()
        if key.endswith("}id") and (part := files.get(f"xl/{targets.get(id)}"))
    }


def _errors(archive: zipfile.ZipFile, part: str) -> Errors:
    """Calamine gives these cells as blank, which would turn a failure into a plain reading."""
    errors: Errors = defaultdict(dict)
    with archive.open(part) as file:
        tail = b""
        while not _MAY_HAVE_ERRORS.search(tail):
            if not (chunk := file.read(2**20)):
                return errors
            tail = tail[-16:] + chunk
    line = 0
    for row in _elements(archive.open(part), "row"):
        line, column = int(row.get("r", line + 1)), 0
        space = row.tag.removesuffix("row")
        for cell in row:
            column = _column_number(cell.get("r", "")) or column + 1
            kind, value = cell.get("t"), cell.findtext(f"{space}v")
            if kind == "e":
                errors[line - 1][column - 1] = value if value and value.endswith(("!", "?")) else "#N/A"
            elif not value and kind not in ("str", "inlineStr") and cell.find(f"{space}f") is not None:
                errors[line - 1][column - 1] = UNCALCULATED
    return errors


def _elements(file: IO[bytes], name: str) -> Iterator[Element]:
    """Each is emptied once the next is asked for."""
    from defusedxml.ElementTree import iterparse

    with file:
        for _, element in iterparse(file):
            if element.tag.rpartition("}")[2] == name:
                yield element
                element.clear()


def _column_number(reference: str) -> int:
    number = 0
    for letter in reference.rstrip("0123456789").upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _print_rows(sheet: "CalamineSheet", left: int, errors: Errors) -> None:
    # Formulas with no result may lie outside the rectangle that calamine sees as filled.
    margin = left - min([left, *map(min, errors.values())])
    below = max(errors, default=0) - (sheet.end or (0, 0))[0]
    left -= margin
    # Calamine gives midnight as a date. Among times of day, it is one of them.
    timed = {
        at for row in sheet.iter_rows() for at, cell in enumerate(row, margin) if isinstance(cell, datetime)
    }
    # A cell merged down over several rows holds for each of them.
    merges = defaultdict(list)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top and 0 <= column - left < margin + sheet.width:
            merges[top].append((column - left, bottom))
    carried: dict[int, tuple[int, str | float]] = {}
    rows: Iterator[Sequence[object]] = chain(sheet.iter_rows(), repeat([""] * sheet.width, below))
    for index, row in enumerate(rows):
        if row.count("") == len(row) and index not in errors:
            continue
        cells: list[str | float] = [""] * margin
        cells += [_cell(cell, at in timed) for at, cell in enumerate(row, margin)]
        for column, error in errors.get(index, {}).items():
            cells += [""] * (column - left + 1 - len(cells))
            cells[column - left] = error
        for at, (bottom, value) in carried.items():
            if index <= bottom:
                cells[at] = value
        carried.update({at: (bottom, cells[at]) for at, bottom in merges.get(index, ())})
        while cells and cells[-1] == "":
            cells.pop()
        print(json.dumps([index + 1, cells]))


def _cell(value: object, timed: bool) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, date):
        return value.isoformat() + "T00:00:00" * timed
    return str(value)


if __name__ == "__main__":
    main()
