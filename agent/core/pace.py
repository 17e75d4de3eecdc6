"""How hard an asset works: lately, and usually. Forecasts rest on these."""

from msgspec import Struct
from msgspec.structs import replace

from policies.points import CALENDAR, DAY_HOURS, HOURS, NOWHERE, UNKNOWN, Point

# The recent rate is taken over one to two of these: two weeks, or without times 250 hours.
_WINDOW = {CALENDAR: 336.0, HOURS: 250.0}
_WEEK = 168.0
_WEEKS_KEPT = 6
# Shares of the usual rate. Under the first a week is idle, and under the second the recent rate is not used.
_IDLE, _SLOW = 0.25, 0.8


class UsageMarks(Struct, frozen=True, array_like=True):
    """Earlier readings, from which rates of use are taken. Only a reading's own time counts here."""

    older: Point = NOWHERE
    newer: Point = NOWHERE
    """A window apart."""
    week: Point = NOWHERE
    """Where the present week began. It lasts until work is done, so any time parked makes one slow week."""
    weeks: tuple[tuple[float, Point], ...] = ()
    """The last weeks, each as its rate of work and what each scale gained."""
    usual: Point = NOWHERE
    """The week at the middle of those, by rate and weighted by the work done."""
    moves_at: float = UNKNOWN
    """No dated reading before this time changes anything."""

    def after_dated(self, before: Point, point: Point) -> "UsageMarks":
        """`before` is the last reading with a time."""
        marks, time = self, point[CALENDAR]
        if (
            not self.weeks
            and time - before[CALENDAR] >= _WEEK > before[CALENDAR] - self.week[CALENDAR] >= DAY_HOURS
        ):
            # A few days before a long gap are all that is known of its usual work.
            marks = self._with_week(before)
        if time - self.newer[CALENDAR] >= _WINDOW[CALENDAR]:
            marks = marks._moved(point)
        if time - marks.week[CALENDAR] >= _WEEK and not marks._is_idle(point):
            marks = marks._with_week(point)
        if marks is self:
            return self
        ends = marks.newer[CALENDAR] + _WINDOW[CALENDAR], marks.week[CALENDAR] + _WEEK
        return replace(marks, moves_at=min(ends))

    def after_undated(self, point: Point) -> "UsageMarks":
        if self.week == NOWHERE and (
            self.newer == NOWHERE or point[HOURS] - self.newer[HOURS] >= _WINDOW[HOURS]
        ):
            return self._moved((*point[:CALENDAR], UNKNOWN))
        return self

    def idle_since(self, dated: Point) -> float:
        """`dated` is the newest reading with a time. UNKNOWN for an asset at work."""
        since = self.week[CALENDAR]
        return since if dated[CALENDAR] - since >= _WEEK else UNKNOWN

    def pace(self, scale: int, per: int, read: Point, dated: Point) -> float | None:
        """Units of one scale per unit of another: the recent rate, or the usual one after a slow spell."""
        timed, usual = CALENDAR in (scale, per), self.usual
        end = dated if timed else read
        if end[scale] == UNKNOWN or end[per] == UNKNOWN:
            return None
        if usual[scale] != UNKNOWN and usual[per] > 0 and self._is_slow(dated):
            return usual[scale] / usual[per]
        for mark in (self.older, self.newer):
            if mark[scale] != UNKNOWN and end[per] > mark[per] > UNKNOWN:
                return _gain(mark, end, scale) / _gain(mark, end, per)
        return end[scale] / end[per] if not timed and end[per] > 0 else None

    def _moved(self, point: Point) -> "UsageMarks":
        return replace(self, older=point if self.newer == NOWHERE else self.newer, newer=point)

    def _with_week(self, point: Point) -> "UsageMarks":
        gains = [
            UNKNOWN if start == UNKNOWN else end - start for start, end in zip(self.week, point, strict=True)
        ]
        week = (*gains[:CALENDAR], _gain(self.week, point, CALENDAR))
        meter = _first_meter(week)
        if meter == CALENDAR or week[meter] <= 0:
            return replace(self, week=point)
        earlier = self.weeks[1 - _WEEKS_KEPT :] if _first_meter(self.usual) == meter else ()
        weeks = (*earlier, (week[meter] / week[CALENDAR], week))
        half = sum([one[meter] for _, one in weeks]) / 2
        for _, usual in sorted(weeks):
            if (half := half - usual[meter]) <= 0:
                break
        return replace(self, week=point, weeks=weeks, usual=usual)

    def _is_idle(self, point: Point) -> bool:
        meter, usual = _first_meter(self.usual), self.usual
        if meter == CALENDAR:
            return point[_first_meter(point)] == self.week[_first_meter(point)]
        return point[meter] - self.week[meter] < _IDLE * _WEEK * usual[meter] / usual[CALENDAR]

    def _is_slow(self, dated: Point) -> bool:
        meter, usual = _first_meter(self.usual), self.usual
        mark = self.older if self.older[CALENDAR] != UNKNOWN else self.newer
        expected = (dated[CALENDAR] - mark[CALENDAR]) * usual[meter] / usual[CALENDAR]
        return dated[meter] - mark[meter] < _SLOW * expected


def _gain(start: Point, end: Point, scale: int) -> float:
    """Rounded readings and dates without an hour can show more running than time. The time then gives way."""
    if start[scale] == UNKNOWN:
        return UNKNOWN
    gain = end[scale] - start[scale]
    return max(gain, _gain(start, end, HOURS)) if scale == CALENDAR else gain


def _first_meter(point: Point) -> int:
    """The one by which work is counted; CALENDAR if none is known."""
    for scale in range(CALENDAR):
        if point[scale] != UNKNOWN:
            return scale
    return CALENDAR
