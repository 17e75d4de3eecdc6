"""How hard one simulated truck works: its meters as a function of the clock, and back."""

from collections.abc import Collection, Iterable
from math import ceil, floor, inf
from random import Random
from zlib import crc32

from policies.points import CALENDAR, DAY_SECONDS, HOURS, SCALE_OF, SCALES, Point
from policies.protocol import Pace
from policies.settings import Meter

_HOURS_PER_DAY = (14.0, 19.0)
# Load cycles, kilometres and litres per operating hour.
_PER_HOUR = ((1.2, 2.4), (12.0, 22.0), (120.0, 220.0))
# A truck is up to this many days' work ahead of its average or behind it, so a day holds under 24 h.
_SLACK = 0.12


def longest_run(hours: float) -> float:
    """The most days that any truck takes to work these hours."""
    return hours / _HOURS_PER_DAY[0] + 1


def _follow(per_day: list[float], paces: Iterable[Pace]) -> None:
    """Change the daily work on each scale to match. Of two paces that conflict, the first holds."""
    settled = {CALENDAR}
    # The calendar cannot give way, and the hours do so only for the calendar: those pairs come first.
    for pace in sorted(paces, key=lambda pace: not {pace.meter, pace.per} <= {"hours", "calendar"}):
        free, held, ratio = SCALE_OF[pace.meter], SCALE_OF[pace.per], pace.ratio
        if free in settled or (free == HOURS and held not in settled):
            free, held, ratio = held, free, 1 / ratio
        if free not in settled:
            daily = min(per_day[held] * ratio, 24.0 if free == HOURS else inf)
            if free == HOURS:
                # A shorter day holds fewer loads too, and less distance and fuel.
                for other in set(range(CALENDAR)) - settled - {HOURS}:
                    per_day[other] *= daily / per_day[HOURS]
            per_day[free] = daily
            settled |= {free, held}


class Duty:
    """Seconds count from the truck's start. Any day can be looked up without those before it."""

    def __init__(self, random: Random, start: int, fine: Collection[int], paces: Iterable[Pace] = ()) -> None:
        """`start` is in seconds since 1970. Hours and the `fine` scales show three decimals."""
        hours = random.uniform(*_HOURS_PER_DAY)
        per_day = [hours, *(hours * random.uniform(*span) for span in _PER_HOUR), 24.0]
        _follow(per_day, paces)
        self._per_day = tuple(per_day[:CALENDAR])
        self._slack = min(_SLACK, (24 / per_day[HOURS] - 1) / 2)
        self._ticks = tuple(1000 if scale == HOURS or scale in fine else 1 for scale in range(CALENDAR))
        self._start, self._key = start, random.getrandbits(32)

    def ratios(self, scale: int) -> dict[Meter, float]:
        """How far each meter runs, on average, for one unit of this scale."""
        per_day = (*self._per_day, 24.0)
        return {meter: rate / per_day[scale] for meter, rate in zip(SCALES, per_day, strict=True)}

    def at(self, second: int) -> Point:
        """What the meters show, and the calendar."""
        day, rest = divmod(second, DAY_SECONDS)
        morning = self._worked(day)
        worked = morning + (self._worked(day + 1) - morning) * rest / DAY_SECONDS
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
        return ceil((day + (worked - morning) / (night - morning)) * DAY_SECONDS)

    def _worked(self, day: int) -> float:
        """Average days' work done by the morning of this day."""
        if day <= 0:
            return day
        # A checksum is linear in its input; squaring it scrambles neighbouring days.
        draw = (crc32(day.to_bytes(8), self._key) ** 2 >> 16 & 0xFFFF) / 0xFFFF
        return day + self._slack * (2 * draw - 1)
