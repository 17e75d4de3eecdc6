"""Figures in a planner's words."""

from datetime import date
from math import ceil, log10
from typing import NamedTuple

from policies.settings import Meter, Settings

UNITS: dict[Meter, str] = {"hours": "h", "cycles": "cycles", "km": "km", "fuel": "L", "calendar": "h"}
METER_NAMES: dict[Meter, str] = {
    "hours": "Running time",
    "cycles": "Load count",
    "km": "Distance",
    "fuel": "Fuel burnt",
    "calendar": "Time",
}
_ONE: dict[Meter, str] = {"hours": "hour", "cycles": "cycle", "km": "km", "fuel": "litre", "calendar": "day"}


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
    return f"{number(value)} {UNITS[meter]}"


def against_limit(what: str, value: float, limit: float, meter: Meter) -> str:
    """The usual reason of an order.

    >>> against_limit("Virtual age", 8610, 8779, "hours")
    'Virtual age is 8,610 h and reaches its limit of 8,779 h in 169 h.'
    """
    level, bound = amount(value, meter), amount(limit, meter)
    if value < limit:
        return f"{what} is {level} and reaches its limit of {bound} in {amount(limit - value, meter)}."
    return f"{what} is {level} and has reached its limit of {bound}."


def rate_in_words(rate: float, meter: Meter, like: float | None = None, currency: str | None = None) -> str:
    """A cost rate over a round stretch of the meter that makes it, or the rate `like`, readable.

    >>> rate_in_words(1.9248e-4, "hours"), rate_in_words(0.5, "calendar")
    ('1.92 per 10,000 h', '12 per day')
    >>> rate_in_words(13.9, "hours"), rate_in_words(2, "cycles", currency="AUD")
    ('13.9 per hour', '2 AUD per cycle')
    """
    stretch, per = rate_unit(like or rate, meter)
    return f"{number(rate * stretch)} {f'{currency} ' if currency else ''}{per}"


class RateUnit(NamedTuple):
    """Of cost rates: money, if it has a name, over a meter."""

    meter: Meter
    currency: str | None = None

    @classmethod
    def of(cls, settings: Settings) -> "RateUnit":
        return cls(settings.meter, settings.currency)

    def words(self, rate: float, like: float | None = None) -> str:
        return rate_in_words(rate, self.meter, like, self.currency)


def rate_unit(size: float, meter: Meter) -> tuple[float, str]:
    """The round stretch of the meter over which a rate of this size is readable, and its words."""
    unit = 24 if meter == "calendar" else 1
    stretch = unit * 10 ** max(0, ceil(-log10(size * unit))) if size > 0 else unit
    return stretch, f"per {_ONE[meter] if stretch == unit else amount(stretch, meter)}"


def cost_heading(per: str, currency: str | None) -> str:
    """Of a column or an axis. `per` is from `rate_unit`."""
    return f"Cost in {currency} {per}" if currency else f"Cost {per}"


def is_readable(rate: float) -> bool:
    """False for a rate that has overflowed, or all but."""
    return 1e-200 < rate < 1e200


def difference(saving: float) -> str:
    """A cost against another, from the share of that which it saves.

    >>> difference(0.254), difference(-0.02), difference(1e-5)
    ('25.4% less', '2.0% more', 'about the same')
    """
    return (
        "about the same" if abs(saving) < 0.0005 else f"{abs(saving):,.1%} {'less' if saving > 0 else 'more'}"
    )


def compared_with(saving: float) -> str:
    """Like `difference`, for a sentence that goes on to name the other cost."""
    if abs(saving) < 0.0005:
        return "the same as"
    return f"{abs(saving):.1%} {'less' if saving > 0 else 'more'} than"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def date_in_words(time: date) -> str:
    """Unmistakable, whichever way round a site writes its dates.

    >>> date_in_words(date(2026, 3, 1))
    '1 Mar 2026'
    """
    return f"{time.day} {time:%b %Y}"
