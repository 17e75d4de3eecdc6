"""A grid of cells, whatever file it came from."""

from collections.abc import Callable, Iterator

from msgspec import Struct

MAX_COLUMNS = 2_000

Row = tuple[int, list[str]]
"""The number of a line, and its cells."""
Cells = Callable[[], Iterator[tuple[int, str]]]
"""Goes through a column from its top: each line number and cell."""


class Number(str):
    """A cell that a workbook holds as a number, so that its point is a decimal point."""


class Unclosed(list[str]):
    """The cells of a line that opens a quote and never closes it."""


class Sheet(Struct, frozen=True):
    label: str
    """Stands before the line number in messages."""
    name: str
    """Of the sheet, or of the file without its folder and endings."""
    rows: Callable[[], Iterator[Row]]
    """Each call starts again from the top."""
    separator: str | None = None
    """None in a workbook."""
    hidden: bool = False
    blind: bool = False
    """Its format gives a cell with an error as blank."""


class Unsettled(Exception):
    """A whole column can be read in two ways. Unlike a fault in one row, this stops the run."""

    def __init__(self, line: int, complaint: str) -> None:
        super().__init__(complaint)
        self.line = line
