"""Gives each event its point: in order, implausible readings set aside, missing ones estimated.

Placing A and then B gives the same as placing A and B together, or raises NeedsHistory.
"""

from bisect import bisect_left
from collections.abc import Sequence
from copy import copy
from itertools import accumulate, takewhile
from math import inf
from operator import attrgetter

from msgspec import Struct

from agent.events.event import METERS, Event
from agent.meters.ordering import TieKey, lead_reading, sort_dated, tie_key
from agent.meters.spikes import LEAP, TopReadings
from agent.meters.state import CORRECT_IT, MeterState
from agent.meters.swaps import SwappedMeter
from agent.meters.validator import ReadingValidator
from policies.points import CALENDAR, HOURS, NOWHERE, SCALES, UNKNOWN, NeedsHistory, Point, between, hours_of

_READERS = tuple(attrgetter(name) for name in METERS)
_ALL_SCALES = (1 << len(SCALES)) - 1
_MILESTONES = frozenset(("failure", "maintenance", "start"))
_SAMPLES = frozenset(("vibration", "inspection"))
# An event before the first reading is placed by the usage over at least this many hours after it.
_BACKFILL_SPAN = 24.0
# Below these hours, a leap from dated readings is not doubted.
_LEAST_TO_LEAP = 500.0

Column = list[float | None]


class Timeline(Struct, array_like=True):
    """What placing further events needs to know of the earlier ones. Masks hold a bit per scale."""

    at: Point = NOWHERE
    meters: tuple[MeterState | None, ...] = (None,) * len(METERS)
    last_time: float = UNKNOWN
    last_tie: TieKey | None = None
    """What an event at the same place must sort after; None where that cannot be told."""
    undated: int = 0
    """The scales by which events without a time were placed."""
    ends_undated: bool = False
    awaits_dated: int = 0
    """The scales on which the next dated reading revises an estimate."""
    awaits_any: int = 0
    backfills: int = 0
    """The scales on which events before the first reading still lack a usage rate."""
    leap: float = inf
    """The hours at which an undated reading, set aside as a leap, becomes credible."""
    top_readings: TopReadings = TopReadings()
    closed: bool = False
    """A retirement with only a time stands after all the undated events."""

    def offsets(self) -> Point:
        return (*[meter.offset if meter else 0.0 for meter in self.meters], 0.0)


class Placed(Struct):
    timeline: Timeline
    events: list[Event]
    points: list[Point]
    set_aside: dict[str, str]
    """Reasons by event id. An event here may still be among `events`, for its sound readings only."""
    offsets: dict[str, Point]
    """By the id of each meter change, what to subtract from a point to get the meters' readings."""


def place(past: Timeline, events: Sequence[Event], sample_scales: int) -> Placed:
    """`sample_scales` are those on which vibration readings and inspections need a value."""
    return _Placing(past, sample_scales).run(events)


class _Placing:
    def __init__(self, past: Timeline, sample_scales: int) -> None:
        self.past, self.line = past, copy(past)
        self.sample_scales = sample_scales
        self.fresh = past.last_time == UNKNOWN and not past.undated
        self.events: list[Event] = []
        self.columns: dict[int, Column] = {}
        self.set_aside: dict[str, str] = {}
        self.offsets: dict[str, Point] = {}
        self._swap_offsets: tuple[dict[str, float], ...] = ({}, {}, {}, {})

    def run(self, events: Sequence[Event]) -> Placed:
        undated = [event for event in events if event.time is None or event.by_meter]
        if len(undated) < len(events):
            self._place_dated(sort_dated([e for e in events if e.dated] if undated else events), undated)
        if undated:
            self._place_undated(undated)
        count = len(self.events)
        filled = [
            _running_top(self.columns[scale], start) if scale in self.columns else [start] * count
            for scale, start in enumerate(self.past.at)
        ]
        points: list[Point] = list(zip(*filled, strict=True))
        if points:
            self.line.at = points[-1]
        if self.line.at[HOURS] > self.past.leap:
            raise NeedsHistory
        return Placed(self.line, self.events, points, self.set_aside, self.offsets)

    def _wanted(self, event: Event) -> int:
        """The scales on which an event needs a true value, not just the last one known."""
        if event.type in _MILESTONES:
            return _ALL_SCALES
        return self.sample_scales if event.type in _SAMPLES else 0

    def _place_dated(self, events: list[Event], undated: list[Event]) -> None:
        past, line = self.past, self.line
        times = [event.time.timestamp() / 3600 for event in events]  # type: ignore[union-attr]
        self._note_ties(events, times)
        if past.ends_undated or past.awaits_any >> CALENDAR & 1:
            raise NeedsHistory
        meters = list(past.meters)
        faults: dict[int, str] = {}
        for scale, read in enumerate(_READERS):
            values: Column = list(map(read, events))
            if values[0] is None and values.count(None) == len(values):
                continue
            earlier = meters[scale]
            if (past.awaits_dated | past.awaits_any) >> scale & 1 or (past.undated and earlier is None):
                raise NeedsHistory
            meter = meters[scale] = copy(earlier) if earlier else MeterState()
            validator = ReadingValidator(meter, scale, values, self._swap_offsets[scale], undated)
            faults = validator.run(events, times) | faults
            if past.undated and earlier and meter.swapped != earlier.swapped:
                raise NeedsHistory
            self.columns[scale] = values
        line.meters = tuple(meters)
        self.events = events
        if faults:
            times = self._set_aside(faults, times)
        self.columns[CALENDAR] = list(times)
        special = [(position, event) for position, event in enumerate(self.events) if event.type != "usage"]
        if not special and not past.backfills:
            return
        self._note_swaps([event for _, event in special if event.type == "meter_change"])
        wanted = [(position, mask) for position, event in special if (mask := self._wanted(event))]
        if wanted or past.backfills:
            for scale in range(len(METERS)):
                self._estimate_by_time(scale, times, [i for i, mask in wanted if mask >> scale & 1])

    def _note_swaps(self, swaps: list[Event]) -> None:
        offsets = list(self.past.offsets())
        for event in swaps:
            for scale in range(len(METERS)):
                offsets[scale] = self._swap_offsets[scale].get(event.id, offsets[scale])
            self.offsets[event.id] = tuple(offsets)

    def _note_ties(self, events: list[Event], times: list[float]) -> None:
        past, first = self.past, events[0]
        if times[0] < past.last_time:
            raise NeedsHistory
        if times[0] == past.last_time:
            tied = events[: times.count(times[0])]
            if past.last_tie is None or not all(map(_ties_simply, tied)) or _tie_key(first) < past.last_tie:
                raise NeedsHistory
        simple = all(map(_ties_simply, events[bisect_left(times, times[-1]) :]))
        self.line.last_time, self.line.last_tie = times[-1], _tie_key(events[-1]) if simple else None

    def _set_aside(self, faults: dict[int, str], times: list[float]) -> list[float]:
        """An event with a faulty reading does nothing, but its other readings still count."""
        dropped = set()
        for position, reason in faults.items():
            event = self.events[position]
            self.set_aside[event.id] = reason
            if all(column[position] is None for column in self.columns.values()):
                dropped.add(position)
            else:
                self.events[position] = Event("usage", event.asset, event.time, event.hours, id=event.id)
        kept = [position for position in range(len(times)) if position not in dropped]
        self._select(kept)
        return [times[position] for position in kept]

    def _select(self, positions: list[int]) -> None:
        self.events = [self.events[position] for position in positions]
        self.columns = {scale: [column[i] for i in positions] for scale, column in self.columns.items()}

    def _estimate_by_time(self, scale: int, times: list[float], wanted: list[int]) -> None:
        """Fill the wanted positions from the dated readings on both sides."""
        column, bit = self.columns.get(scale), 1 << scale
        missing = [position for position in wanted if column is None or column[position] is None]
        if not missing and not self.past.backfills & bit:
            return
        earlier = self.past.meters[scale]
        known = [
            (position, times[position], value)
            for position, value in enumerate(column or ())
            if value is not None
        ]
        if earlier and earlier.first and (anchor := earlier.anchor):
            if self.past.backfills & bit and known and known[-1][1] >= earlier.first[0] + _BACKFILL_SPAN:
                raise NeedsHistory
            known.insert(0, (-1, *anchor))
        for position in missing:
            following = bisect_left(known, (position,))
            if column is None or following == len(known):
                self.line.awaits_dated |= bit
                continue
            start, end = known[following - 1], known[following]
            if following == 0:
                start = known[0]
                end = next((later for later in known if later[1] >= start[1] + _BACKFILL_SPAN), start)
                self.line.backfills |= bit if end is start else 0
            share = (times[position] - start[1]) / (end[1] - start[1]) if end[1] > start[1] else 0.0
            column[position] = max(between(start[2], end[2], share), 0.0)

    def _place_undated(self, events: list[Event]) -> None:
        past, line = self.past, self.line
        line.meters = tuple(copy(meter) for meter in line.meters)
        swapped = {
            scale: SwappedMeter(meter, scale, events)
            for scale, meter in enumerate(line.meters)
            if meter and meter.swapped
        }
        # Across a swap, each undated reading bears on the place of the others.
        if past.closed or (not self.fresh and any(meter and meter.changed for meter in line.meters)):
            raise NeedsHistory
        closing = [] if any(line.meters) else self._strand_dated()
        has_calendar = bool(self.events) or past.at[CALENDAR] != UNKNOWN
        groups: dict[int, list[tuple[TieKey, Event, dict[int, float]]]] = {}
        for event in events:
            scale, _ = lead_reading(event) or (0, 0.0)
            line.undated |= 1 << scale
            if values := self._locate(event, swapped):
                if event.time and has_calendar:
                    values[CALENDAR] = hours_of(event.time)
                groups.setdefault(scale, []).append((tie_key(values[scale], event), event, values))
        if HOURS in groups and not self._drop_leaps(groups[HOURS]):
            del groups[HOURS]
        if not self.fresh and line.undated.bit_count() > 1:
            raise NeedsHistory
        for scale, group in sorted(groups.items()):
            group.sort(key=lambda row: row[0])
            first = group[0][0]
            follows = past.last_time == UNKNOWN and past.last_tie is not None and first > past.last_tie
            if first[0] <= past.at[scale] and not follows:
                raise NeedsHistory
            if any(past.awaits_any >> other & 1 for _, _, values in group for other in values):
                raise NeedsHistory
            self._merge(scale, group)
            if line.last_time == UNKNOWN:
                line.last_tie = group[-1][0]
        if self.events:
            line.ends_undated = not self.events[-1].dated
        self._estimate_by_meter()
        if closing:
            line.closed = True
            self.events += closing
            for column in self.columns.values():
                column += [None] * len(closing)

    def _drop_leaps(self, group: list[tuple[TieKey, Event, dict[int, float]]]) -> int:
        """Believed, one would pin the meter above all the dated readings to come. Returns how many stay."""
        meter = self.line.meters[HOURS]
        group.sort(key=lambda row: row[0])
        if meter is None:
            self._drop_spike(group)
        if meter is None or meter.before is None or meter.last is None:
            return len(group)
        top = max(self.past.at[HOURS], meter.last[1] + meter.offset)
        for position, ((value, *_), _, _) in enumerate(group):
            credible = (value - meter.offset) / LEAP + meter.offset
            if _LEAST_TO_LEAP + meter.offset <= top <= credible:
                self.line.leap = min(self.line.leap, credible)
                for _, event, _ in group[position:]:
                    self.set_aside[event.id] = (
                        f"hours {event.hours:.10g} is at least {LEAP:g} times the asset's other readings; "
                        f"{CORRECT_IT} or, if it is right, give the event a time"
                    )
                del group[position:]
                break
            top = max(top, value)
        return len(group)

    def _drop_spike(self, group: list[tuple[TieKey, Event, dict[int, float]]]) -> None:
        top_readings = self.line.top_readings = self.past.top_readings.after([event for _, event, _ in group])
        while group and group[-1][1].hours == top_readings.spike:
            self.set_aside[group.pop()[1].id] = (
                f"hours {top_readings.spike:.10g} is at least {LEAP:g} times the asset's other readings, "
                f"like an extra digit; {CORRECT_IT} or, if it is right, send the next reading"
            )

    def _strand_dated(self) -> list[Event]:
        """With no reading that has both a time and a meter, the two kinds cannot be put in order.

        A start then comes first. A retirement and the starts after it come last, and are returned.
        """
        if self.past.last_time != UNKNOWN and not self.past.undated:
            raise NeedsHistory
        for event in self.events:
            if event.type not in ("start", "retire"):
                self.set_aside[event.id] = (
                    "no reading of this asset has a time, so an event with only a time has no place; "
                    "give it the meter's reading"
                )
        kept = [i for i, event in enumerate(self.events) if event.id not in self.set_aside]
        opening = list(takewhile(lambda i: self.events[i].type == "start", kept))
        closing = [self.events[i] for i in kept[len(opening) :]]
        self._select(opening)
        return closing

    def _locate(self, event: Event, swapped: dict[int, SwappedMeter]) -> dict[int, float] | None:
        values = {}
        for scale, read in enumerate(_READERS):
            if (value := read(event)) is not None:
                located = swapped[scale].locate(value, event) if scale in swapped else value
                if located is None:
                    self.set_aside[event.id] = (
                        f"{SCALES[scale]} {value:.10g} fits both the old meter and the new; "
                        "give the event a time"
                    )
                    return None
                values[scale] = located
        return values

    def _merge(self, scale: int, group: list[tuple[TieKey, Event, dict[int, float]]]) -> None:
        """Put each undated event where its reading falls."""
        count = len(self.events)
        marks = _running_top(self.columns.get(scale, [None] * count), self.past.at[scale])
        order: list[int] = []
        taken = 0
        for position, (mark, event) in enumerate(zip(marks, self.events, strict=True)):
            while taken < len(group) and group[taken][0] < tie_key(mark, event):
                order.append(count + taken)
                taken += 1
            order.append(position)
        order.extend(range(count + taken, count + len(group)))
        for other in {*self.columns, *(other for _, _, values in group for other in values)}:
            column = self.columns.setdefault(other, [None] * count)
            column.extend(values.get(other) for _, _, values in group)
        self.events = [*self.events, *(event for _, event, _ in group)]
        self._select(order)

    def _estimate_by_meter(self) -> None:
        """Fill what undated events lack, along the meter that placed them."""
        wanted = [(i, mask) for i, e in enumerate(self.events) if not e.dated and (mask := self._wanted(e))]
        axes = {
            s: _running_top(self.columns[s], self.past.at[s])
            for s in self.columns
            if self.line.undated >> s & 1
        }
        for scale, top in enumerate(self.past.at):
            column = self.columns.get(scale)
            if column is None:
                self.line.awaits_any |= 1 << scale if any(mask >> scale & 1 for _, mask in wanted) else 0
                continue
            missing = {i for i, mask in wanted if mask >> scale & 1 and column[i] is None}
            known = [position for position, value in enumerate(column) if value is not None]
            for position, (event, value) in enumerate(zip(self.events, column, strict=True)):
                if position in missing:
                    following = bisect_left(known, position)
                    if following == len(known):
                        self.line.awaits_any |= 1 << scale
                        continue
                    axis, _ = lead_reading(event) or (0, 0.0)
                    start = axes[axis][position - 1] if position else self.past.at[axis]
                    here, end = axes[axis][position], axes[axis][known[following]]
                    high = column[known[following]] or 0.0
                    if scale == CALENDAR and top == UNKNOWN:
                        # Before the first time, by as long as the running since then took at the least.
                        value = column[position] = high - (end - here if axis == HOURS else 0.0)
                    else:
                        value = column[position] = _along(top, high, start, here, end)
                elif value is not None and value < top - 1 and event.time is None and event.type == "usage":
                    self.set_aside[event.id] = (
                        f"{SCALES[scale]} {_READERS[scale](event):.10g} is less than an earlier reading; "
                        f"{CORRECT_IT} or, if the meter was swapped, add a meter_change event "
                        "and give the readings times"
                    )
                top = top if value is None else max(top, value)


def _along(low: float, high: float, start: float, here: float, end: float) -> float:
    """The value between `low` and `high` that goes with `here`, between `start` and `end`."""
    if low == UNKNOWN:
        low = start = 0.0
    return between(low, high, (here - start) / (end - start)) if end > start > UNKNOWN else low


def _running_top(values: Column, start: float) -> list[float]:
    """Carry the last value over gaps, and never go back."""
    if len(values) == 1:
        return [start if values[0] is None or values[0] < start else values[0]]
    known = [UNKNOWN if value is None else value for value in values]
    if known and known[0] >= start and known == sorted(known):
        return known
    return list(accumulate(known, max, initial=start))[1:]


def _ties_simply(event: Event) -> bool:
    return event.hours is not None and event.type != "meter_change"


def _tie_key(event: Event) -> TieKey:
    return tie_key(event.hours or 0.0, event)
