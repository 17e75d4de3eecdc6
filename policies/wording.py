"""Figures in a planner's words."""

from math import ceil, log10

from policies.findings import amount, number
from policies.settings import Meter

METER_NAMES: dict[Meter, str] = {
    "hours": "Running time",
    "cycles": "Load count",
    "km": "Distance",
    "fuel": "Fuel burnt",
    "calendar": "Time",
}
_ONE: dict[Meter, str] = {"hours": "hour", "cycles": "cycle", "km": "km", "fuel": "litre", "calendar": "day"}


def rate_in_words(rate: float, meter: Meter, like: float | None = None) -> str:
    """A cost rate over a round stretch of the meter that makes it, or the rate `like`, readable.

    >>> rate_in_words(1.9248e-4, "hours"), rate_in_words(0.5, "calendar")
    ('1.92 per 10,000 h', '12 per day')
    >>> rate_in_words(13.9, "hours"), rate_in_words(2, "cycles")
    ('13.9 per hour', '2 per cycle')
    """
    stretch, per = rate_unit(like or rate, meter)
    return f"{number(rate * stretch)} {per}"


def rate_unit(size: float, meter: Meter) -> tuple[float, str]:
    """The round stretch of the meter over which a rate of this size is readable, and its words."""
    unit = 24 if meter == "calendar" else 1
    stretch = unit * 10 ** max(0, ceil(-log10(size * unit))) if size > 0 else unit
    return stretch, f"per {_ONE[meter] if stretch == unit else amount(stretch, meter)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
