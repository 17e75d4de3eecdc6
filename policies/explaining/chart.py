"""What a chart shows, apart from how it is drawn. Every string is plain text."""

from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo
from typing import Literal, NamedTuple

from msgspec import Struct

from policies.settings import Meter
from policies.wording import date_in_words, rate_unit

Values = Sequence[float | None]
"""None leaves a gap."""
Symbol = Literal["dot", "ring", "cross", "crossed-box", "box", "triangle", "wedge", "diamond", "target"]


class Axis(Struct, frozen=True):
    title: str
    low: float | None = None
    high: float | None = None
    percent: bool = False
    """Values are shares, shown as percentages."""
    rows: Sequence[str] = ()
    """Names for the values 0, 1, …, from the top down."""
    zone: tzinfo | None = None
    """Values are hours since 1970, shown as dates in this zone."""


class Series(Struct, frozen=True):
    name: str
    x: Values
    y: Values
    kind: Literal["line", "steps", "points", "dotted_line", "projection", "chosen", "area"] = "line"
    """`dotted_line` joins its points, a `projection` has yet to happen, `chosen` stands out, and `area`
    fills the outline that it traces."""
    labels: Sequence[str] = ()
    """One per point, shown on hover."""
    captions: Sequence[str] = ()
    """One per point, always shown."""
    intervals: Sequence[tuple[float, float]] = ()
    """One per point, along x."""
    symbol: Symbol | None = None
    """For points that mean the same in every chart. Other series each get their own."""


class Reference(Struct, frozen=True):
    """A line across the whole chart, or a shaded range of x if it has an `until`."""

    name: str
    axis: Literal["x", "y"]
    at: float
    until: float | None = None
    faint: bool = False
    """For one of many."""
    caption: str = ""
    """Tells a line across x from others of its name. It is shown above the line, where there is room."""


class Chart(Struct, frozen=True, kw_only=True):
    title: str
    guide: str
    """How to read it, and what it leaves out."""
    x: Axis
    y: Axis
    series: Sequence[Series]
    references: Sequence[Reference] = ()


def band(name: str, x: Values, low: Values, high: Values) -> Series:
    return Series(name, [*x, *reversed(x)], [*high, *reversed(low)], "area")


class AxisScale(NamedTuple):
    size: float
    """One unit of the axis, in the values' own unit."""
    unit: str

    def of(self, values: Iterable[float | None]) -> list[float | None]:
        return [None if value is None else value / self.size for value in values]


def meter_scale(meter: Meter, typical: float) -> AxisScale:
    """For stretches of a meter about this long."""
    if meter == "calendar" and typical >= 48:
        return AxisScale(24, "days")
    if meter in ("hours", "calendar"):
        return AxisScale(1 / 60, "minutes") if typical < 2 else AxisScale(1, "hours")
    return AxisScale(1, "litres" if meter == "fuel" else meter)


def rate_scale(meter: Meter, typical: float) -> AxisScale:
    """For rates about this high, as the findings word them."""
    stretch, per = rate_unit(typical, meter)
    return AxisScale(1 / stretch, per)


def date_at(hours: float, zone: tzinfo) -> str:
    """Of so many hours since 1970."""
    try:
        return date_in_words(datetime.fromtimestamp(round(hours * 3600), zone))
    except (OverflowError, OSError, ValueError):
        return "no date"
