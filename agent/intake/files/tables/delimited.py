"""Splits text into rows and cells."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TextIO

from agent.intake.files.encoding import Encoding
from agent.intake.files.tables.sheet import Row, Sheet, Unclosed
from policies.errors import InputError

# Below the csv module's limit on one cell.
MAX_LINE = 100_000
_MOST_LINES_IN_A_ROW = 200
_SEPARATORS = ",;\t|"
_HINT = re.compile(r'"?sep=([^"\w\n])"?[,;\t]*\s*', re.IGNORECASE)


def delimited_sheets(path: Path, encoding: Encoding, label: str) -> list[Sheet]:
    """The text as each separator would split it. The headers then show which is right."""
    with encoding.open(path) as text:
        hint = _HINT.fullmatch(text.readline(100))
    name = re.sub(r"(\.[A-Za-z]{2,4}){1,2}$", "", Path(label).name)
    return [
        Sheet(label, name, partial(_rows, path, encoding, label, separator), separator)
        for separator in dict.fromkeys((hint[1] if hint else "") + _SEPARATORS)
    ]


def _rows(path: Path, encoding: Encoding, label: str, separator: str) -> Iterator[Row]:
    dialect = csv.reader((), delimiter=separator, skipinitialspace=True).dialect
    with encoding.open(path) as text:
        lines = _lines(text, label)
        ahead: deque[str] = deque()
        number = width = 0
        while line := ahead.popleft() if ahead else next(lines, ""):
            number += 1
            if '"' not in line:
                cells = line.rstrip("\n").split(separator)
            else:
                cells = next(csv.reader((line.rstrip("\n") + "\n",), dialect))
                if cells[-1].endswith("\n"):
                    cells, more = _across_lines(line, ahead, lines, separator, width)
                    yield number, cells
                    number += more
                    continue
            if len(cells) > width:
                width = len(cells)
            yield number, cells


def _lines(text: TextIO, label: str) -> Iterator[str]:
    for number, line in enumerate(iter(partial(text.readline, MAX_LINE + 2), ""), 1):
        if len(line) > MAX_LINE and len(line.rstrip("\n")) > MAX_LINE:
            raise InputError(
                f"{label}:{number}: the line is over the limit of {MAX_LINE:,} characters; "
                "a table has one event on each line"
            )
        yield line


def _across_lines(
    first: str, ahead: deque[str], lines: Iterator[str], separator: str, width: int
) -> tuple[list[str], int]:
    """A row with a line break in a cell, and how many more lines it took.

    A stray quote must not swallow the rows after it, so those are left in `ahead`.
    """
    taken = [first]

    def feed() -> Iterator[str]:
        yield first
        size = len(first)
        while len(taken) < _MOST_LINES_IN_A_ROW and size <= MAX_LINE:
            if not (line := ahead.popleft() if ahead else next(lines, "")):
                return
            taken.append(line)
            size += len(line)
            yield line

    try:
        cells = next(csv.reader(feed(), delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        pass
    else:
        whole_rows = width > 1 and all(line.count(separator) >= width - 1 for line in taken if line.strip())
        if not whole_rows or sum(bool(line.strip('"\n ')) for line in taken) < 2:
            return cells, len(taken) - 1
    ahead.extendleft(reversed(taken[1:]))
    return Unclosed(first.rstrip("\n").split(separator)), 0
