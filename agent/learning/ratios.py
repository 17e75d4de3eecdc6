"""How fast an asset's other meters ran against the one that its lives are counted on."""

from bisect import bisect_left
from collections.abc import Iterable

from agent.events.event import Event
from policies.points import CALENDAR, SCALES, UNKNOWN, Point, between
from policies.settings import Meter


class Ratios:
    def __init__(self, history: Iterable[tuple[Event, Point]], scale: int) -> None:
        """Uses the events that read both meters. All but the calendar are taken to have begun at zero."""
        self._curves: dict[Meter, tuple[list[float], list[float]]] = {}
        others = [(other, SCALES[other]) for other in range(len(SCALES)) if other != scale]
        for event, point in history if scale != CALENDAR else ():
            if getattr(event, SCALES[scale]) is None:
                continue
            for other, meter in others:
                read = event.time if other == CALENDAR else getattr(event, meter)
                if point[other] != UNKNOWN and read is not None:
                    first = (point[scale], point[other]) if other == CALENDAR else (0.0, 0.0)
                    own, values = self._curves.setdefault(meter, ([first[0]], [first[1]]))
                    if point[scale] > own[-1]:
                        own.append(point[scale])
                        values.append(point[other])
                    elif point[scale] == own[-1]:
                        values[-1] = point[other]

    def over(self, start: float, end: float) -> dict[Meter, float]:
        """Between two values of the own meter, as far as the readings reach."""
        found = {}
        for meter, (own, values) in self._curves.items():
            low, high = max(start, own[0]), min(end, own[-1])
            if low < high and (gain := _at(high, own, values) - _at(low, own, values)) >= 0:
                found[meter] = gain / (high - low)
        return found


def _at(value: float, own: list[float], values: list[float]) -> float:
    after = max(bisect_left(own, value), 1)
    return between(values[after - 1], values[after], (value - own[after - 1]) / (own[after] - own[after - 1]))
