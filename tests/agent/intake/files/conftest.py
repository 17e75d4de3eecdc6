import io
from datetime import UTC, datetime

import openpyxl
import pytest

from agent.events.event import Rejection
from agent.events.parser import EventParser
from agent.intake.files.hints import Hints
from agent.intake.files.reader import LogReader


class Reading:
    def __init__(self, path, zone, hints):
        self.reader = LogReader(EventParser(datetime(2026, 12, 1, tzinfo=UTC), zone), Hints(**hints))
        items = [item for log in self.reader.logs(str(path)) for item in log]
        self.rejected = [item for item in items if isinstance(item, Rejection)]
        self.events = [item[0] for item in items if not isinstance(item, Rejection)]
        self.places = [item[1] for item in items if not isinstance(item, Rejection)]

    def column(self, field):
        assert not self.rejected
        return [getattr(event, field) for event in self.events]


@pytest.fixture(scope="session")
def read_log(tmp_path_factory):
    """Reads text or bytes from a file whose name tells nothing."""
    path = tmp_path_factory.mktemp("logs") / "log"

    def read(content, zone=UTC, **hints):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Reading(path, zone, hints)

    return read


@pytest.fixture(scope="session")
def workbook():
    """The bytes of an xlsx file with the given rows on each sheet."""

    def write(change=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if change:
            change(book)
        book.save(file := io.BytesIO())
        return file.getvalue()

    return write
