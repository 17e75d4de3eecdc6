"""A program: a workbook on standard input becomes JSON Lines, a heading for each sheet and then its rows."""

import json
import math
import sys
from collections import defaultdict
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

MAX_CELLS = 20_000_000
TOO_WIDE = 3
_MOST_MEMORY = 2 * 2**30


def main() -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
    book = CalamineWorkbook.from_filelike(sys.stdin.buffer)
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            hidden = about.visible != SheetVisibleEnum.Visible
            print(json.dumps({"sheet": about.name, "hidden": hidden}), flush=True)
            sheet = book.get_sheet_by_name(about.name)
            if sheet.height * sheet.width > MAX_CELLS:
                sys.exit(TOO_WIDE)
            if sheet.start:
                _print_rows(sheet, sheet.start[1])


def _print_rows(sheet: "CalamineSheet", left: int) -> None:
    # Calamine gives midnight as a date. Among times of day, it is one of them.
    timed = {at for row in sheet.iter_rows() for at, cell in enumerate(row) if isinstance(cell, datetime)}
    # A cell merged down over several rows holds for each of them.
    merges = defaultdict(list)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top and 0 <= column - left < sheet.width:
            merges[top].append((column - left, bottom))
    carried: dict[int, tuple[int, str | float]] = {}
    for index, row in enumerate(sheet.iter_rows()):
        if row.count("") == len(row):
            continue
        cells = [_cell(cell, at in timed) for at, cell in enumerate(row)]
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
