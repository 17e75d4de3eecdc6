"""Opens xlsx, xlsb, xls and ods workbooks.

Calamine holds a whole sheet as one dense grid, and ends the process if that does not fit in memory.
So it runs in a process of its own, with a limit, and leaves the rows in a file.
"""

import re
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec

from agent.intake.files.tables import workbook_cells
from agent.intake.files.tables.sheet import Number, Row, Sheet
from agent.intake.files.unpacking import opening, too_large, unpacked_limit
from policies.errors import InputError, quoted

MAX_WORKBOOK = 2**30
_MOST_SECONDS = 300
_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_CONTENTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_TOO_WIDE = re.compile(rb"memory allocation|MemoryError|Cell limit exceeded")
_DAMAGED = "the workbook is damaged or has a password; open it, and save it again as xlsx or CSV"

_decode_row = msgspec.json.Decoder(tuple[int, list[str | float]]).decode


def is_workbook(start: bytes) -> bool:
    return start.startswith((_ZIP, _COMPOUND_FILE))


@contextmanager
def workbook_sheets(path: Path, label: str) -> Iterator[list[Sheet]]:
    """Those that have any content."""
    if opening(path).startswith(_ZIP):
        _check_archive(path, label)
    with TemporaryDirectory() as folder:
        rows = Path(folder) / "rows"
        with path.open("rb") as book, rows.open("wb") as file:
            command = [sys.executable, "-P", workbook_cells.__file__]
            try:
                done = subprocess.run(
                    command, stdin=book, stdout=file, stderr=subprocess.PIPE, timeout=_MOST_SECONDS
                )
            except subprocess.TimeoutExpired:
                raise InputError(f"{label}: {_DAMAGED}") from None
        found = _index(rows)
        if done.returncode:
            if done.returncode != workbook_cells.TOO_WIDE and not _TOO_WIDE.search(done.stderr):
                raise InputError(f"{label}: {_DAMAGED}")
            raise InputError(
                f"{label}: {f'sheet {quoted(found[-1][0])}' if found else 'a sheet'} spans more than the "
                f"limit of {workbook_cells.MAX_CELLS:,} cells; delete any stray cell far from the table "
                "(Ctrl+End goes to the last one), or save it as CSV"
            )
        sheets = [
            Sheet(f"{label}[{name}]", name, partial(_rows, rows, offset), hidden=hidden, blind=blind)
            for name, hidden, blind, offset in found
        ]
        yield [sheet for sheet in sheets if next(sheet.rows(), None)]


def _check_archive(path: Path, label: str) -> None:
    limit = unpacked_limit(path, MAX_WORKBOOK)
    try:
        with zipfile.ZipFile(path) as archive:
            names = {name.lower().replace("\\", "/") for name in archive.namelist()}
            size = sum(part.file_size for part in archive.infolist())
            # The test also catches a part that is larger than it claims.
            damaged = size <= limit and archive.testzip() is not None
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise InputError(f"{label}: {_DAMAGED}") from None
    if size > limit:
        raise too_large(label, limit)
    if damaged:
        raise InputError(f"{label}: {_DAMAGED}")
    if not names & _CONTENTS:
        raise InputError(f"{label}: the file is a zip archive, not a workbook; unpack it")


def _index(rows: Path) -> list[tuple[str, bool, bool, int]]:
    """Each sheet's name, whether it is hidden and blind, and where its rows begin."""
    found, offset = [], 0
    with rows.open("rb") as file:
        for line in file:
            offset += len(line)
            if line.startswith(b"{") and line.endswith(b"\n"):
                heading = msgspec.json.decode(line)
                found.append((heading["sheet"], heading["hidden"], heading["blind"], offset))
    return found


def _rows(rows: Path, offset: int) -> Iterator[Row]:
    with rows.open("rb") as file:
        file.seek(offset)
        for line in takewhile(lambda line: line.startswith(b"["), file):
            number, cells = _decode_row(line)
            yield number, [cell if isinstance(cell, str) else _number(cell) for cell in cells]


def _number(value: float) -> Number:
    return Number(int(value) if value.is_integer() else value)
