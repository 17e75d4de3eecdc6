"""The order of an asset's events."""

from collections.abc import Iterable
from itertools import groupby, pairwise, starmap
from math import inf
from operator import attrgetter, eq

from agent.events.event import Event

_RANK = {
    "start": 0,
    "meter_change": 1,
    "usage": 2,
    "vibration": 3,
    "inspection": 4,
    "failure": 5,
    "maintenance": 6,
    "end": 7,
    "retire": 8,
}
_BY_HAND = len(_RANK)

TieKey = tuple[float, int, float, float, str]

_time = attrgetter("time")


def lead_reading(event: Event) -> tuple[int, float] | None:
    """The scale and value of the reading that places an event among its like."""
    for scale, value in enumerate((event.hours, event.cycles, event.km, event.fuel)):
        if value is not None:
            return scale, value
    return None


def tie_key(reading: float, event: Event) -> TieKey:
    """At one reading, what people entered comes last: by its date, then so that the newest word stands."""
    if event.decided is None or event.type == "meter_change":
        return reading, _RANK[event.type], 0.0, 0.0, event.id
    return reading, _BY_HAND, (event.time or event.decided).timestamp(), event.decided.timestamp(), event.id


def sort_dated(events: Iterable[Event]) -> list[Event]:
    ordered = sorted(events, key=_time)
    if len(ordered) < 2 or not any(starmap(eq, pairwise(map(_time, ordered)))):
        return ordered
    return [event for _, tied in groupby(ordered, _time) for event in _sort_tied(list(tied))]


def _sort_tied(events: list[Event]) -> list[Event]:
    """Events at one time go by their hours first: a log with dates only has a day's worth of them."""
    if len(events) == 1:
        return events
    swap = min(
        (event for event in events if event.type == "meter_change"), key=attrgetter("id"), default=None
    )
    new = lead_reading(swap) if swap else None

    def on_new_meter(event: Event) -> bool:
        reading = lead_reading(event)
        if new is None or reading is None or reading[0] != new[0]:
            return True
        return event.type == "meter_change" or new[1] <= reading[1] <= new[1] + 24

    top = max((event.hours for event in events if event.hours is not None and on_new_meter(event)), default=0)

    def key(event: Event) -> tuple[bool, TieKey]:
        hours = event.hours
        if hours is None:
            hours = (
                -inf if event.type == "meter_change" or (event.type == "start" and not event.decided) else top
            )
        return on_new_meter(event), tie_key(hours, event)

    return sorted(events, key=key)
