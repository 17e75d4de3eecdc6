"""Where a program's downs fall on an asset's meter."""

from math import ceil, floor

from msgspec import Struct

# In intervals: the rounding of a reading, and how far from a down work still counts as done in it.
_ROUNDING = 1e-9
_NEAR = 0.25


class Downs(Struct, frozen=True):
    """Downs are numbered from 1. Readings run on across meter swaps.

    >>> downs = Downs(interval=100, first=30)
    >>> downs.reading(2), downs.last_by(229), downs.next_from(131), downs.counted(220)
    (130, 2, 3, 3)
    """

    interval: float
    first: float

    def reading(self, number: int) -> float:
        return self.first + (number - 1) * self.interval

    def last_by(self, reading: float) -> int:
        """The last down at or before a reading; under 1 if there is none."""
        return floor(self._place(reading) + _ROUNDING)

    def next_from(self, reading: float) -> int:
        return max(1, ceil(self._place(reading) - _ROUNDING))

    def counted(self, reading: float, due: float | None = None) -> int:
        """The down for which work at this reading counts. `due` is that of the order which it meets."""
        if due is not None and 0 < due - reading < self.interval * (1 - _ROUNDING):
            return round(self._place(due))
        return floor(self._place(reading) + _NEAR)

    def is_during(self, number: int, reading: float) -> bool:
        return abs(self._place(reading) - number) <= _NEAR

    def _place(self, reading: float) -> float:
        return max(-1e15, min((reading - self.first) / self.interval + 1, 1e15))
