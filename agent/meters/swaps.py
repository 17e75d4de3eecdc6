"""Tells on which side of a meter swap the readings without a time lie.

Nothing but their values can tell. Readings that follow one another closely are taken to be from one meter.
"""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from math import inf

from agent.events.event import METERS, Event
from agent.meters.state import MeterSample, MeterState
from policies.points import hours_of

# How far past one reading the next is still taken to be from the same meter.
_REACH = 500.0
# Sparser readings belong together if the gap above them is this many times their spacing.
_CLEAR_GAP = 5.0


def last_of_old_meter(
    meter: MeterState, scale: int, swap: MeterSample, undated: Sequence[Event]
) -> float | None:
    """The highest reading of the meter that a swap takes out; None if it has none."""
    values: list[float] = sorted(
        value
        for event in undated
        if (value := getattr(event, METERS[scale])) is not None
        and (event.time is None or hours_of(event.time) < swap[0])
    )
    top = _end_of_run(swap[1], values)
    old = [value for value in values if not swap[1] < value <= top]
    if last := meter.last:
        possible = (one for one in old if not meter.fault(scale, last, (swap[0], one, swap[2], 0.0)))
        return max((last[1], *possible))
    if old and old[-1]:
        return old[-1]
    # One long run from the new meter's first reading is the old meter's whole record.
    return top if top > swap[1] + _REACH else None


class SwappedMeter:
    """Places the undated readings of a meter that has been swapped."""

    def __init__(self, meter: MeterState, scale: int, undated: Sequence[Event]) -> None:
        self._meter, first = meter, meter.swapped[0].first
        usage = (getattr(event, METERS[scale]) for event in undated if event.type == "usage")
        values = sorted(value for value in usage if value is not None)
        self._floor = -_end_of_run(-first, [-value for value in reversed(values)])
        """The first meter's record is unbroken from here up."""
        free = [value for value in values if meter.start < value and not self._floor <= value <= first]
        below = [meter.start, *(value for value in free if value < self._floor), self._floor]
        self._top = _end_of_run(max(meter.last[1] if meter.last else 0.0, _end_of_cluster(below)), free)
        """The present meter has come at least this far."""

    def locate(self, value: float, event: Event) -> float | None:
        """The continuous value of a reading; None if it may be from either of two meters."""
        meter = self._meter
        if event.time is not None:
            then = next((epoch for epoch in meter.swapped if hours_of(event.time) < epoch.until), meter)
            if value >= then.start:
                return value + then.offset
        offsets = [epoch.offset for epoch in meter.swapped if epoch.start <= value <= epoch.end]
        if value - _REACH > self._top:
            meter.doubt = min(meter.doubt, value - _REACH)
        elif value >= meter.start:
            offsets.append(meter.offset)
        if not offsets and value < meter.start:
            # Below all that the present meter has shown, so from an old one, after its last dated reading.
            old = max(
                (epoch for epoch in meter.swapped if epoch.end < value),
                key=lambda epoch: epoch.end,
                default=meter.swapped[0],
            )
            return old.end + old.offset
        if len(offsets) > 1 and value < self._floor and event.type != "maintenance":
            del offsets[0]
        if len(offsets) > 1:
            return None
        return value + (offsets[0] if offsets else meter.offset)


def _end_of_run(start: float, values: Sequence[float]) -> float:
    """How far the rising values lead from `start` without a gap."""
    for value in values[bisect_right(values, start) :]:
        if value - start > _REACH:
            break
        start = value
    return start


def _end_of_cluster(values: Sequence[float]) -> float:
    """The last of these rising values that has a clear gap above it, or else the first."""
    end, spacing = values[0], -inf
    for low, high in pairwise(values):
        if high - low > max(_REACH, _CLEAR_GAP * spacing):
            end = low
        spacing = max(spacing, high - low)
    return end
