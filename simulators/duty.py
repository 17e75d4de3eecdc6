"""How hard one simulated truck works: its meters as a function of the clock, and back."""

from collections.abc import Collection
from math import ceil, floor, inf
from random import Random
from zlib import crc32

from agent.core.points import CALENDAR, HOURS, Point

DAY = 86_400

_HOURS_PER_DAY = (14.0, 19.0)
# Load cycles, kilometres and litres per operating hour.
_PER_HOUR = ((1.2, 2.4), (12.0, 22.0), (120.0, 220.0))
# A truck is up to this many days' work ahead of its average or behind it, so a day holds under 24 h.
_SLACK = 0.12


def longest_run(hours: float) -> float:
    """The most days that any truck takes to work these hours."""
    return hours / _HOURS_PER_DAY[0] + 1


class Duty:
    """Seconds count from the truck's start. Any day can be looked up without those before it."""

    def __init__(self, random: Random, start: int, fine: Collection[int]) -> None:
        """`start` is in seconds since 1970. Hours and the `fine` scales show three decimals."""
        hours = random.uniform(*_HOURS_PER_DAY)
        self._per_day = (hours, *(hours * random.uniform(*span) for span in _PER_HOUR))
        self._ticks = tuple(1000 if scale == HOURS or scale in fine else 1 for scale in range(CALENDAR))
        self._start, self._key = start, random.getrandbits(32)

    def at(self, second: int) -> Point:
        """What the meters show, and the calendar."""
        day, rest = divmod(second, DAY)
        morning = self._worked(day)
        worked = morning + (self._worked(day + 1) - morning) * rest / DAY
        meters = [
            round(worked * rate * ticks) / ticks
            for rate, ticks in zip(self._per_day, self._ticks, strict=True)
        ]
        return (*meters, (self._start + second) / 3600)

    def when(self, scale: int, value: float) -> float:
        """The whole second by which a scale shows this value; infinity if it never will."""
        if value > 1e15:
            return inf
        if scale == CALENDAR:
            return ceil(value * 3600 - self._start - 1e-5)
        ticks = self._ticks[scale]
        worked = max(ceil(value * ticks - 1e-6), 0) / ticks / self._per_day[scale]
        day = floor(worked)
        if worked < self._worked(day):
            day -= 1
        elif worked >= self._worked(day + 1):
            day += 1
        morning, night = self._worked(day), self._worked(day + 1)
        return ceil((day + (worked - morning) / (night - morning)) * DAY)

    def _worked(self, day: int) -> float:
        """Average days' work done by the morning of this day."""
        if day <= 0:
            return day
        # A checksum is linear in its input; squaring it scrambles neighbouring days.
        draw = (crc32(day.to_bytes(8), self._key) ** 2 >> 16 & 0xFFFF) / 0xFFFF
        return day + _SLACK * (2 * draw - 1)
