"""A `[[program]]` table, and where its downs fall on an asset's meter."""

from math import ceil, floor
from typing import Annotated

from msgspec import Meta, Struct

from policies.settings import Duration, DurationOrZero, Meter, Name, NonNegative, Table

# In intervals: the rounding of a reading, and how far from a down work still counts as done in it.
_ROUNDING = 1e-9
_NEAR = 0.25


class ProgramSettings(Table, frozen=True, kw_only=True):
    """Stops of the whole asset, at a fixed interval on one meter."""

    name: Name = "main"
    meter: Meter = "hours"
    down_cost: NonNegative = 0.0
    """What one down costs, apart from the work done in it."""
    down_time: DurationOrZero = 0.0
    interval: Duration | None = None
    """Pins the interval between downs."""
    first_down: DurationOrZero | None = None
    """The meter reading of the first down; by default, one interval."""
    step: Duration | None = None
    """The planned interval is a multiple of this."""
    max_interval: Duration | None = None
    """The planned interval is no longer than this."""
    availability_floor: Annotated[float, Meta(ge=0, lt=1)] | None = None

    def __post_init__(self) -> None:
        if self.meter not in ("hours", "calendar") and (self.down_time or self.availability_floor):
            raise ValueError(
                f"availability is a share of time, but the meter is {self.meter}; "
                "use hours or calendar, or remove down_time and availability_floor"
            )
        if self.step and self.max_interval and self.step > self.max_interval:
            raise ValueError(
                f"step {self.step:g} is above max_interval {self.max_interval:g}; shorten the step"
            )
        for key, value in (("interval", self.interval), ("max_interval", self.max_interval)):
            if value is not None and value <= self.down_time:
                raise ValueError(
                    f"down_time {self.down_time:g} fills the whole {key} of {value:g}; shorten it"
                )
        if self.step and self.max_interval:
            longest = int(self.max_interval / self.step + 1e-9) * self.step
            if longest <= self.down_time:
                raise ValueError(
                    "no multiple of step lies between down_time and max_interval; shorten the step"
                )
        if self.interval is None and not self.down_cost:
            raise ValueError("planning the interval needs a down_cost above 0; give one, or pin `interval`")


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
