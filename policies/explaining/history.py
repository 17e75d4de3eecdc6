"""What an explainer is told of a part's past, and what the charts of that past share."""

from collections.abc import Callable, Mapping, Sequence
from datetime import tzinfo
from typing import Any, Literal, NamedTuple

from msgspec import Struct

from policies.explaining.chart import Axis, Reference, Series, Symbol, date_at
from policies.protocol import Action, Assessment, Moment
from policies.settings import Meter
from policies.wording import amount

Occurrence = Literal["repair", "breakdown", "replacement", "service", "inspection", "defect"]
"""What an event did to a part. A `repair` and a `breakdown` are failures; only the second renewed it."""
RENEWALS: tuple[Occurrence, ...] = ("breakdown", "replacement")

MOST_READINGS_RETRACED = 5_000
"""Of one life, which keeps a chart to a few seconds."""

# Failures come last, to be drawn on top.
_MARKS: dict[Occurrence, tuple[str, Symbol]] = {
    "replacement": ("Replaced", "triangle"),
    "service": ("Serviced", "box"),
    "inspection": ("Inspected, sound", "ring"),
    "defect": ("Defect found", "wedge"),
    "repair": ("Failed, repaired", "cross"),
    "breakdown": ("Failed, replaced", "crossed-box"),
}
_TITLES = {"hours": "Hour meter", "cycles": "Cycle counter", "km": "Odometer (km)", "fuel": "Fuel meter (L)"}
_WORK = {"replace": "Replacement due", "service": "Service due", "inspect": "Inspection due"}


class DuePoint(NamedTuple):
    """Where work is due: as its order has it, or else as the status does."""

    action: Action
    limit: Meter
    """The meter whose limit comes first."""
    at: Mapping[Meter, float]
    """On the asset's meters. Off `limit` it is a forecast, or missing."""

    def mark(self, x: float, y: float, place: str) -> Series:
        name = _WORK[self.action]
        return Series(name, [x], [y], "points", [f"{name}: {place}"], symbol="target")


class PartStatus(Struct, frozen=True):
    """A part at one point. Where something was done, the status of just before says what."""

    at: Mapping[Meter, float]
    """The asset's meters that have been read, counted on across swaps."""
    moment: Moment
    state: Any
    """The policy's own."""
    assessment: Assessment
    ordered_at: float | None
    """The part's age when its live order for a replacement was raised."""
    occurrence: Occurrence | None = None
    dues: Sequence[DuePoint] = ()

    def due_ages(self, meter: Meter) -> list[tuple[DuePoint, float]]:
        """The due points that have a place on this meter, with the part's age there."""
        if meter not in self.at or meter not in self.moment.ages:
            return []
        zero = self.at[meter] - self.moment.ages[meter]
        return [(due, due.at[meter] - zero) for due in self.dues if meter in due.at]


Height = Callable[[PartStatus], float | None]


class PartHistory(Struct, frozen=True, kw_only=True):
    """As much of one component's past as its charts show."""

    meter: Meter
    """Of the x axis."""
    statuses: Sequence[PartStatus]
    """The last is the present."""
    readings: Sequence[tuple[float, float]]
    """Of vibration: a place on the meter, and the level there."""
    swaps: Sequence[float]
    """Where the meter was swapped."""
    zone: tzinfo
    every_reading: bool
    """The present life has a status at each of its readings."""

    @property
    def now(self) -> PartStatus:
        return self.statuses[-1]

    @property
    def start(self) -> float:
        return self.statuses[0].at[self.meter]

    @property
    def end(self) -> float:
        return self.now.at[self.meter]

    @property
    def present_life(self) -> Sequence[PartStatus]:
        renewed = (place + 1 for place, one in enumerate(self.statuses) if one.occurrence in RENEWALS)
        return self.statuses[max(renewed, default=0) :]

    @property
    def dues(self) -> list[tuple[DuePoint, float]]:
        """Those that have a place on the x axis, with that place."""
        return [(due, due.at[self.meter]) for due in self.now.dues if self.meter in due.at]

    def axis(self, high: float | None = None) -> Axis:
        if self.meter == "calendar":
            return Axis("Date", self.start, high, zone=self.zone)
        return Axis(_TITLES[self.meter] + ", counted on across swaps" * bool(self.swaps), self.start, high)

    def ahead(self, value: float, span: float = 0.0) -> float | None:
        """The right end of the axis, if a point to come lies so far off that it would squash the past."""
        most = self.end + max(3 * (self.end - self.start), span)
        return most if value > most > self.end else None

    def line(self, name: str, height: Height) -> Series:
        return Series(name, [one.at[self.meter] for one in self.statuses], list(map(height, self.statuses)))

    def marks(self, height: Height) -> list[Series]:
        """The failures and jobs."""
        return [
            self._points(name, symbol, done, height)
            for kind, (name, symbol) in _MARKS.items()
            if (done := [one for one in self.statuses if one.occurrence == kind and height(one) is not None])
        ]

    def latest(self, height: Height) -> Series:
        return self._points("Latest", "diamond", [self.now], height)

    def swap_lines(self) -> list[Reference]:
        return [Reference("Meter swapped", "x", at) for at in self.swaps if at >= self.start]

    def place(self, value: float) -> str:
        return date_at(value, self.zone) if self.meter == "calendar" else amount(value, self.meter)

    def _points(self, name: str, symbol: Symbol, statuses: Sequence[PartStatus], height: Height) -> Series:
        def label(at: Mapping[Meter, float]) -> str:
            dated = self.meter != "calendar" and "calendar" in at
            day = f", {date_at(at['calendar'], self.zone)}" if dated else ""
            return f"{name}: {self.place(at[self.meter])}{day}"

        x, labels = [one.at[self.meter] for one in statuses], [label(one.at) for one in statuses]
        return Series(name, x, list(map(height, statuses)), "points", labels, symbol=symbol)
