"""What a chart shows, apart from how it is drawn. Every string is plain text."""

from collections.abc import Sequence
from typing import Literal

from msgspec import Struct

Values = Sequence[float | None]
"""None leaves a gap."""


class Axis(Struct, frozen=True):
    title: str
    low: float | None = None
    high: float | None = None
    percent: bool = False
    """Values are shares, shown as percentages."""
    rows: Sequence[str] = ()
    """Names for the values 0, 1, …, from the top down."""


class Series(Struct, frozen=True):
    name: str
    x: Values
    y: Values
    kind: Literal["line", "steps", "points", "dotted_line", "chosen", "area"] = "line"
    """`dotted_line` joins its points, `chosen` stands out, and `area` fills the outline that it traces."""
    labels: Sequence[str] = ()
    """One per point, shown on hover."""
    captions: Sequence[str] = ()
    """One per point, always shown."""
    intervals: Sequence[tuple[float, float]] = ()
    """One per point, along x."""


class Rule(Struct, frozen=True):
    """A line across the whole chart, or a shaded stretch of x if it has an `until`."""

    name: str
    axis: Literal["x", "y"]
    at: float
    until: float | None = None


class Chart(Struct, frozen=True, kw_only=True):
    title: str
    reading: str
    """How to read it, and what it leaves out."""
    x: Axis
    y: Axis
    series: Sequence[Series]
    rules: Sequence[Rule] = ()


def band(name: str, x: Values, low: Values, high: Values) -> Series:
    return Series(name, [*x, *reversed(x)], [*high, *reversed(low)], "area")
