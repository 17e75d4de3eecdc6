"""Reads numbers with either decimal mark, thousands marks and units."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cached_property

from agent.intake.files.hints import DecimalMark
from agent.intake.files.tables.sheet import Cells, Number, Unsettled
from agent.intake.files.tables.units import UNITS, Unit
from policies.errors import InputError, quoted

_EXPONENT = r"(?:e[+-]?\d{1,3})?"
# Groups of two are India's: 1,23,456.
_SHAPES: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:,\d\d)*(?:[, '’]\d{{3}})+)(?:\.\d*)?{_EXPONENT}"),
    "comma": re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[. '’]\d{{3}})+)(?:,\d*)?{_EXPONENT}"),
}
_DIGITS = {"point": str.maketrans("", "", ", '’"), "comma": str.maketrans(",", ".", ". '’")}
_WITH_UNIT = re.compile(r"\+?(.*?\d[.,]?) ?((?:[a-z][a-z/ 2]*)?)\.?")
_ON_A_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")
_IN_WORDS = re.compile(r"(\d+) ?h(?:rs?)? ?([0-5]?\d) ?m(?:ins?)?(?: ?([0-5]?\d) ?s)?", re.IGNORECASE)
_LEVEL_UNITS = ("g", "mm/s", "m/s2", "in/s")
_ENOUGH_EVIDENCE = 1_000


class Numbers:
    """One column. A cell such as 1.234 is settled by the other cells, then by the other columns."""

    def __init__(
        self,
        header: str,
        meter: str | None,
        unit: Unit | None,
        stated: DecimalMark | None,
        usual: DecimalMark | None,
        columns: Sequence[Cells],
    ) -> None:
        """`columns` has this one first. `usual` applies where none of them tells."""
        self.header, self._meter, self._size = header, meter, unit.size if unit else 1.0
        self._stated, self._usual, self._columns = stated, usual, columns
        self._points = stated != "comma"
        self.mark: DecimalMark | None = None
        """The decimal mark that was stated or settled, once a cell has needed it."""
        self.commas = False
        """Whether any cell was read with a decimal comma."""

    def read(self, cell: str, line: int) -> float:
        if cell.isascii() and cell.replace(".", "", 1).isdigit():
            sure = self._points and (cell[-4:-3] != "." or cell[0] == "0" or self.mark == "point")
            if sure or "." not in cell:
                return float(cell) * self._size
        if isinstance(cell, Number) and cell[0] != "-":
            return float(cell) * self._size
        if self._meter == "hours" and (clock := _ON_A_CLOCK.fullmatch(cell) or _IN_WORDS.fullmatch(cell)):
            return float(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600
        digits, unit = _split(cell)
        values = _values(digits)
        if not values:
            raise InputError(f"{self.header} {quoted(cell)} is not a reading; give a number from 0 up")
        if len({*values.values()}) > 1 or (self._stated and len(values) == 1):
            mark = self.mark = self._stated or self._settled(cell, line)
        else:
            mark = next(iter(values))
        if mark not in values:
            raise InputError(
                f"{self.header} {quoted(cell)} is not a number with a decimal {mark}; correct it"
            )
        self.commas |= mark == "comma"
        return values[mark] * self._size_of(unit, cell)

    def in_unit(self, value: float, word: str) -> float:
        """A value from `read`, if another cell of its row states the unit."""
        return value / self._size * self._size_of(word.lower(), f"{value:g} {word}") if word else value

    def _size_of(self, word: str, cell: str) -> float:
        if not word or (word in _LEVEL_UNITS and self._meter == "rms"):
            return self._size
        unit = UNITS.get(word.replace(" ", ""))
        if unit is None or self._meter not in (None, unit.meter):
            raise InputError(f"{self.header} {quoted(cell)} has a unit that does not fit; give a bare number")
        return unit.size

    def _settled(self, cell: str, line: int) -> DecimalMark:
        if self._evident is None:
            values = _values(_split(cell)[0])
            raise Unsettled(
                line,
                f"{self.header} {quoted(cell)} is {values['point']:g} with a decimal point and "
                f"{values['comma']:g} with a decimal comma, and the other rows do not settle it; "
                "add --decimal point or --decimal comma",
            )
        return self._evident

    @cached_property
    def _evident(self) -> DecimalMark | None:
        for column in self._columns:
            seen: set[DecimalMark] = set()
            evidence = 0
            for _, cell in column():
                if not isinstance(cell, Number) and len(values := _values(_split(cell)[0])) == 1:
                    seen.update(values)
                    if (evidence := evidence + 1) == _ENOUGH_EVIDENCE:
                        break
            if seen:
                return seen.pop() if len(seen) == 1 else None
        return self._usual


def _split(cell: str) -> tuple[str, str]:
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    match = _WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", cell[:80]).lower())
    return (match[1], match[2]) if match and len(cell) < 80 else ("", "")


def _values(digits: str) -> dict[DecimalMark, float]:
    """The value under each decimal mark that the text allows."""
    try:
        return {
            mark: float(digits.translate(_DIGITS[mark]))
            for mark, shape in _SHAPES.items()
            if shape.fullmatch(digits)
        }
    except ValueError:
        return {}
