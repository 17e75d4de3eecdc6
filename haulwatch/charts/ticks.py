"""The range of an axis, and round values along it."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from math import ceil, floor, log10
from typing import NamedTuple

from policies.explaining.chart import Axis
from policies.points import hours_of

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MONTH = 730.5
_MINUTES = (1, 5, 15, 30, 60, 180, 360, 720, 1440, 2880, 5760, 10080, 20160)
_MONTHS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000, 24000)
# The years 1 to 9999, less a margin for any zone.
_DATES = (-1.7e7, 7e7)


class Ruler(NamedTuple):
    low: float
    high: float
    ticks: list[tuple[float, str]]

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


def ruler(axis: Axis, values: Sequence[float], most: int, rounded: bool) -> Ruler:
    """About `most` ticks. An end that the axis leaves open clears the values, `rounded` up to a tick.

    >>> ruler(Axis("Age", low=0), [8779], 5, rounded=True).ticks[-2:]
    [(8000.0, '8,000'), (10000.0, '10,000')]
    """
    if axis.rows:
        return Ruler(len(axis.rows) - 0.5, -0.7, list(enumerate(axis.rows)))
    low = min(values, default=0.0) if axis.low is None else axis.low
    high = max(values, default=1.0) if axis.high is None else axis.high
    if high - low <= 1e-9 * max(abs(low), 1e-3):
        high = low + (24.0 if axis.zone else max(1.0, abs(low) / 100))
    margin = 0.03 * (high - low)
    low, high = low - margin * (axis.low is None), high + margin * (axis.high is None)
    if axis.zone:
        return Ruler(low, high, _dates(max(low, _DATES[0]), min(high, _DATES[1]), most, axis.zone))
    decade = 10.0 ** floor(log10((high - low) / most))
    step = next(size * decade for size in (1, 2, 5, 10) if (high - low) / (size * decade) <= most + 1)
    if rounded and axis.high is None:
        high = ceil(high / step) * step
    scale, unit = (100, "%") if axis.percent else (1, "")
    digits = max(0, -floor(log10(step * scale) + 1e-9))
    ticks = [count * step for count in range(ceil(low / step - 1e-9), floor(high / step + 1e-9) + 1)]
    return Ruler(low, high, [(tick, f"{tick * scale:,.{digits}f}{unit}") for tick in ticks])


def _dates(low: float, high: float, most: int, zone: tzinfo) -> list[tuple[float, str]]:
    start, end = ((_EPOCH + timedelta(hours=hours)).astimezone(zone) for hours in (low, high))
    if minutes := next((size for size in _MINUTES if (high - low) * 60 / size <= most), None):
        midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
        times = [midnight + timedelta(minutes=minutes * n) for n in range(1440 // minutes + most + 2)]
        form = "%b %H:%M" if minutes < 1440 else "%b %Y"
        labelled = [(time, f"{time.day} {time:{form}}") for time in times]
    else:
        months = next(size for size in _MONTHS if (high - low) / _MONTH / size <= most)
        counts = range(start.year * 12 // months * months, end.year * 12 + 12, months)
        times = [datetime(n // 12, n % 12 + 1, 1, tzinfo=zone) for n in counts if n >= 12]
        labelled = [(time, f"{time:%Y}" if months >= 12 else f"{time:%b %Y}") for time in times]
    return [(hours_of(time), label) for time, label in labelled if start <= time <= end]
