"""Turns a policy's limits into a due point on every scale."""

from math import inf

from msgspec import Struct

from agent.core.pace import UsageMarks
from policies.points import CALENDAR, HOURS, NOWHERE, SCALES, UNKNOWN, Point, between

# Absorbs rounding in sums of meter values; a third of a millisecond on the calendar.
TOLERANCE = 1e-7


class Due(Struct, frozen=True, array_like=True):
    scale: int
    point: Point
    """Exact on `scale`. On the others it is interpolated once reached, and a forecast before."""
    reached: bool

    @property
    def value(self) -> float:
        return self.point[self.scale]

    def rank(self, own: int) -> tuple[bool, float, float, bool]:
        """Sorts the limit that comes first to the front."""
        mine, time = self.point[own], self.point[CALENDAR]
        return (
            not self.reached,
            inf if mine == UNKNOWN else mine,
            inf if time == UNKNOWN else time,
            self.scale != own,
        )


class AssetMeters:
    """Where an asset is, where it came from, and how fast it has been going."""

    __slots__ = ("at", "before", "dated", "marks", "offsets", "read")

    def __init__(self, at: Point, read: Point, dated: Point, marks: UsageMarks, offsets: Point) -> None:
        self.at, self.read, self.dated, self.marks = at, read, dated, marks
        self.before = NOWHERE
        """The reading before the present event."""
        self.offsets = offsets
        """What earlier meters have added to the present ones."""

    def shown(self, point: Point, scale: int = HOURS) -> float | None:
        """A value as the meter shows it."""
        return None if point[scale] == UNKNOWN else round(point[scale] - self.offsets[scale], 9)

    def readings(self) -> dict[str, float]:
        """Of the meters that have been read, as they show now."""
        shown = ((SCALES[scale], self.shown(self.at, scale)) for scale in range(CALENDAR))
        return {name: value for name, value in shown if value is not None}

    def pace(self, scale: int, per: int) -> float | None:
        return self.marks.pace(scale, per, self.read, self.dated)

    def forecast(self, scale: int, value: float, on: int, since: Point = NOWHERE) -> float:
        """Where another scale will be when this one reaches the value.

        `since` is where the count towards the value began. With no reading there, its meters are stale.
        """
        start = self.read
        if (pace := self.marks.pace(on, scale, start, self.dated)) is None:
            return UNKNOWN
        if CALENDAR not in (scale, on):
            return start[on] + (value - start[scale]) * pace
        # None of these points was reached before its time, so the slowest forecast holds.
        starts = [self.dated, *(one for one in (start, since) if one[CALENDAR] > self.dated[CALENDAR])]
        found = [
            one[on] + (value - one[scale]) * pace for one in starts if UNKNOWN not in (one[on], one[scale])
        ]
        return max(found) if on == CALENDAR else max(min(found), self.read[on])

    def due(self, scale: int, value: float, since: Point = NOWHERE) -> Due:
        reached = self.at[scale] >= value - TOLERANCE
        point = self._crossing(scale, value) if reached else self._forecast(scale, value, since)
        point[scale], dated = value, self.dated
        if reached and scale == HOURS and UNKNOWN < dated[HOURS] < value:
            # Readings without a time leave the calendar behind, but their hours took time.
            point[CALENDAR] = max(point[CALENDAR], dated[CALENDAR] + value - dated[HOURS])
        return Due(scale, tuple(point), reached)

    def _crossing(self, scale: int, value: float) -> list[float]:
        at, before = self.at, self.before
        if before == NOWHERE:
            before = (0.0,) * CALENDAR + (UNKNOWN,)
        if not UNKNOWN < before[scale] < value < at[scale]:
            return list(at)
        share = (value - before[scale]) / (at[scale] - before[scale])
        return [
            end if UNKNOWN in (start, end) else between(start, end, share)
            for start, end in zip(before, at, strict=True)
        ]

    def _forecast(self, scale: int, value: float, since: Point) -> list[float]:
        point = list(NOWHERE)
        for other, reading in enumerate(self.read):
            if reading != UNKNOWN and other != scale:
                point[other] = self.forecast(scale, value, other, since)
        return point
