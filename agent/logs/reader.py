"""Reads a log file as events."""

import csv
from collections.abc import Iterator
from pathlib import Path

from agent.errors import InputError
from agent.events.event import Arrival, Rejection
from agent.events.parser import EventParser
from agent.logs.tables import Table


class LogReader:
    def __init__(self, parser: EventParser) -> None:
        self.parser = parser
        self.units: set[str] = set()
        """The units in which the logs so far gave their operating time."""

    def read(self, name: str) -> Iterator[Arrival | Rejection]:
        """Raises InputError for a file that cannot be read at all."""
        try:
            with Path(name).open(encoding="utf-8-sig", newline="") as file:
                start = file.read(1024).lstrip()
                file.seek(0)
                if not start:
                    raise InputError(f"{name}: the file is empty")
                if start[0] == "{":
                    self.units.add("hours")
                    for number, line in enumerate(file, 1):
                        if line.strip():
                            yield self.parser.read(line.encode(), f"{name}:{number}")
                else:
                    rows = csv.reader(file)
                    table = Table(name, next(rows), self.parser)
                    self.units.add(table.unit or "hours")
                    yield from table.read((rows.line_num, cells) for cells in rows)
        except OSError as error:
            raise InputError(f"{name}: {error.strerror}") from None
        except (UnicodeDecodeError, csv.Error) as error:
            raise InputError(f"{name}: {error}; save it as CSV or JSON Lines in UTF-8") from None
