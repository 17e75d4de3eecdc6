"""The part of one component's past that its charts show, and what those charts share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import tzinfo

from agent.core.retrace import Deed, Sample
from agent.events.points import CALENDAR, SCALES, UNKNOWN, Point, time_of
from haulwatch.charts.svg import Marks
from haulwatch.charts.ticks import DateAxis
from policies.explaining.chart import Axis, Rule, Series
from policies.wording import amount, date_in_words

Height = Callable[[Sample], float | None]

# Failures come last, to be drawn on top.
_DEEDS: dict[Deed, tuple[str, str]] = {
    "replacement": ("Replaced", "triangle"),
    "service": ("Serviced", "box"),
    "inspection": ("Inspected, sound", "ring"),
    "defect": ("Defect found", "wedge"),
    "repair": ("Failed, repaired", "cross"),
    "breakdown": ("Failed, replaced", "crossed-box"),
}
_TITLES = ("Hour meter", "Cycle counter", "Odometer (km)", "Fuel meter (L)")


@dataclass(frozen=True)
class Stretch:
    scale: int
    """Of the x axis."""
    samples: Sequence[Sample]
    """The last is the present."""
    swaps: Sequence[float]
    """Where this scale's meter was swapped."""
    offset: float
    """How much less the present meter shows."""
    zone: tzinfo

    @property
    def now(self) -> Sample:
        return self.samples[-1]

    @property
    def start(self) -> float:
        return self.samples[0].point[self.scale]

    @property
    def end(self) -> float:
        return self.now.point[self.scale]

    def axis(self, high: float | None = None) -> Axis:
        if self.scale == CALENDAR:
            return DateAxis("Date", self.start, high, zone=self.zone)
        return Axis(_TITLES[self.scale] + ", counted on across swaps" * bool(self.swaps), self.start, high)

    def ahead(self, value: float, span: float = 0.0) -> float | None:
        """The right end of the axis, if a point to come lies so far off that it would squash the past."""
        most = self.end + max(3 * (self.end - self.start), span)
        return most if value > most > self.end else None

    def line(self, name: str, height: Height) -> Series:
        return Series(name, [one.point[self.scale] for one in self.samples], list(map(height, self.samples)))

    def marks(self, height: Height) -> list[Series]:
        found: list[Series] = []
        for deed, (name, symbol) in _DEEDS.items():
            if done := [one for one in self.samples if one.deed == deed and height(one) is not None]:
                x, labels = (
                    [one.point[self.scale] for one in done],
                    [self.label(name, one.point) for one in done],
                )
                found.append(Marks(name, x, list(map(height, done)), "points", labels, symbol=symbol))
        return found

    def present(self, height: float | None) -> Series:
        return Marks(
            "Latest", [self.end], [height], "points", [self.label("Latest", self.now.point)], symbol="diamond"
        )

    def rules(self) -> list[Rule]:
        return [Rule("Meter swapped", "x", at) for at in self.swaps if at >= self.start]

    def label(self, name: str, point: Point) -> str:
        dated = self.scale != CALENDAR and point[CALENDAR] != UNKNOWN
        return f"{name}: {self.place(point[self.scale])}" + (
            f", {self.day(point[CALENDAR])}" if dated else ""
        )

    def place(self, value: float) -> str:
        return self.day(value) if self.scale == CALENDAR else amount(value, SCALES[self.scale])

    def day(self, hours: float) -> str:
        if (time := time_of(hours)) is None:
            return "no date"
        time = time.astimezone(self.zone)
        return date_in_words(time)
