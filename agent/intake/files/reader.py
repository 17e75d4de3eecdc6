"""Reads a log file as events. Its content decides the format, never its name."""

import re
from collections.abc import Iterator
from pathlib import Path

from agent.events.event import Arrival, Rejection
from agent.events.parser import EventParser
from agent.intake.files.documents import read_documents, uncommented
from agent.intake.files.encoding import find_encoding
from agent.intake.files.hints import Hints
from agent.intake.files.tables.account import Account
from agent.intake.files.tables.delimited import delimited_sheets
from agent.intake.files.tables.headers import Vocabulary, plain
from agent.intake.files.tables.layout import NoTable, find_layout
from agent.intake.files.tables.sheet import Sheet
from agent.intake.files.tables.table import TableReader
from agent.intake.files.tables.workbook import is_workbook, workbook_sheets
from agent.intake.files.unpacking import STANDARD_INPUT, opening, unpacked
from policies.errors import InputError, quoted

Log = Iterator[Arrival | Rejection]

_PM = (
    "PM was taken for a replacement: the part is as new after it. If it is a service that leaves the part "
    "in place, such as an oil change, add --event pm=service."
)
_DOCUMENT = re.compile(r"\{|\[\s*([\[\]{]|$)|<[?!A-Za-z]")
_WEB_PAGE = re.compile(r"<(!doctype html|html|table)\b|urn:schemas-microsoft-com:office", re.IGNORECASE)


class LogReader:
    def __init__(self, parser: EventParser, hints: Hints | None = None) -> None:
        self.parser, self.hints = parser, hints or Hints()
        self.units: set[str] = set()
        """The units in which the logs so far gave their operating time."""
        self.accounts: list[Account] = []
        """How each table so far was read."""
        self.remarks: list[str] = []
        """What was guessed or passed over in whole files."""
        self.pm_assumed = False
        self._vocabulary = Vocabulary(self.hints.columns, self.hints.fills)
        self._headers: set[str] = set()
        self._values: set[str] = set()
        self._sheets: set[str] = set()

    def logs(self, name: str) -> Iterator[Log]:
        """A log for each sheet. Use one up before taking the next. An unreadable file raises InputError."""
        label = "stdin" if name == STANDARD_INPUT else name.encode(errors="replace").decode()
        try:
            with unpacked(name, label) as path:
                read = self._workbook if is_workbook(opening(path)) else self._text
                for log in read(path, label):
                    yield _guarded(log, label)
        except (OSError, UnicodeError) as error:
            raise _unreadable(label, error) from None

    def check_hints(self) -> None:
        """After the last log: a slip in an option must not pass for a log without that column."""
        for field, header in self.hints.columns:
            if header and plain(header) not in self._headers:
                raise InputError(f"--column {field}={header}: no table has the header {quoted(header)}")
        for sheet in self.hints.sheets:
            if plain(sheet) not in self._sheets:
                raise InputError(f"--sheet: no workbook has the sheet {quoted(sheet)}")
        for value, kind in self.hints.events:
            if value != "*" and plain(value) not in self._values:
                self.remarks.append(f"Warning: --event {value}={kind} matched no row of a table")

    def _text(self, path: Path, label: str) -> Iterator[Log]:
        encoding = find_encoding(path, label, self.hints.encoding)
        if encoding.doubt:
            self.remarks.append(f"{label}: {encoding.doubt}")
        with encoding.open(path) as text:
            start = text.read(2**16).lstrip()
        if not start and path.stat().st_size < 2**16:
            raise InputError(f"{label}: the file is empty")
        if start.startswith("<") and _WEB_PAGE.search(start[:2000]):
            raise InputError(f"{label}: the file is a web page or Excel XML; open it, and save it as xlsx")
        if _DOCUMENT.match(uncommented(start).lstrip()):
            self.units.add("hours")
            with encoding.open(path) as text:
                yield read_documents(text, label, self.parser)
        else:
            yield self._rows(self._table(delimited_sheets(path, encoding, label)))

    def _workbook(self, path: Path, label: str) -> Iterator[Log]:
        wanted = set(map(plain, self.hints.sheets))
        with workbook_sheets(path, label) as sheets:
            tables, faults = [], []
            for sheet in sheets:
                self._sheets.add(plain(sheet.name))
                if plain(sheet.name) not in wanted and (wanted or sheet.hidden):
                    self.remarks.append(f"{sheet.label}: passed over, as no --sheet names it")
                    continue
                try:
                    tables.append(self._table([sheet]))
                except NoTable as fault:
                    if wanted:
                        raise
                    faults.append(fault)
                    self.remarks.append(f"Warning: a sheet is passed over. {fault}")
            if faults and not tables:
                raise max(faults, key=lambda fault: fault.recognised)
            if not tables:
                names = ", ".join(quoted(sheet.name) for sheet in sheets[:20]) or "none with content"
                raise InputError(f"{label}: no sheet to read; name one with --sheet (it has {names})")
            undated = [table.sheet.name for table in tables if not table.dated]
            if not wanted and 0 < len(undated) < len(tables):
                raise InputError(
                    f"{label}: sheet {quoted(undated[0])} has no times, unlike others, and may be a summary; "
                    "name each sheet to read with --sheet"
                )
            yield from map(self._rows, tables)

    def _table(self, readings: list[Sheet]) -> TableReader:
        return TableReader(find_layout(readings, self._vocabulary), self.hints, self.parser)

    def _rows(self, table: TableReader) -> Log:
        yield from table.read()
        self.units.add(table.unit)
        self.accounts.append(table.account())
        self.remarks += table.warnings()
        self._headers.update(map(plain, table.layout.headers))
        if table.kinds.pm_assumed and not self.pm_assumed:
            self.pm_assumed = True
            self.remarks.append(_PM)
        self._values |= table.kinds.matched


def _guarded(log: Log, label: str) -> Log:
    try:
        yield from log
    except (OSError, UnicodeError) as error:
        raise _unreadable(label, error) from None


def _unreadable(label: str, error: OSError | UnicodeError) -> InputError:
    if isinstance(error, OSError):
        return InputError(f"{label}: {error.strerror or error}")
    return InputError(
        f"{label}: the text is not {getattr(error, 'encoding', 'in one encoding')} throughout; "
        "name its encoding with --encoding, or save it as UTF-8"
    )
