"""The result of a plan or a fit, once for programs and once for people."""

from collections.abc import Mapping
from typing import Any

from msgspec import Struct

from policies.settings import Meter

_UNITS: dict[Meter, str] = {"hours": "h", "cycles": "cycles", "km": "km", "fuel": "L", "calendar": "h"}


class Listing(Struct, frozen=True):
    """A short table, its cells already worded."""

    headers: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]

    def __str__(self) -> str:
        rows = (self.headers, *self.rows)
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


class Findings(Struct, frozen=True, kw_only=True):
    figures: Mapping[str, Any]
    """What `--json` prints: plain JSON values, never NaN or infinity."""
    text: tuple[str | Listing, ...]
    """What a planner reads, the conclusion first."""
    warnings: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "\n".join((*map(str, self.text), *(f"Warning: {warning}" for warning in self.warnings)))


def number(value: float) -> str:
    """A figure as a planner would write it.

    >>> number(8611.4), number(12.46), number(0.012345), number(0)
    ('8,611', '12.5', '0.0123', '0')
    """
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:.3g}"


def amount(value: float, meter: Meter) -> str:
    """A stretch of a meter, with its unit.

    >>> amount(8611.4, "hours"), amount(720, "calendar"), amount(0.05, "hours")
    ('8,611 h', '30 days', '3 min')
    """
    if meter == "calendar" and abs(value) >= 48:
        return f"{number(value / 24)} days"
    if meter in ("hours", "calendar") and 0 < abs(value) < 1:
        return f"{number(value * 60)} min"
    return f"{number(value)} {_UNITS[meter]}"


def against_limit(what: str, value: float, limit: float, meter: Meter) -> str:
    """The usual reason of an order.

    >>> against_limit("Virtual age", 8610, 8779, "hours")
    'Virtual age is 8,610 h and reaches its limit of 8,779 h in 169 h.'
    """
    level, bound = amount(value, meter), amount(limit, meter)
    if value < limit:
        return f"{what} is {level} and reaches its limit of {bound} in {amount(limit - value, meter)}."
    return f"{what} is {level} and has reached its limit of {bound}."
