"""Sorts live orders by urgency, and gathers those of one down."""

from collections.abc import Container, Iterable, Mapping
from datetime import datetime, time, timedelta
from math import inf, isclose
from typing import NamedTuple

from msgspec import Struct

from agent.orders.order import Order
from policies.wording import amount, counted

SECTIONS = ("overdue", "week", "undated", "later")
WEEK = timedelta(days=7)
_HOUR = timedelta(hours=1)


class NextWork(Struct, frozen=True):
    action: str | None
    due_hours: float | None
    due_time: datetime | None
    reason: str | None


class AssetProgress(Struct, frozen=True):
    """The part of an asset's status that tells how far off its orders are."""

    meters: dict[str, float] = {}
    components: dict[str, NextWork] = {}


class Visit(NamedTuple):
    """One trip to the workshop: the orders of a down, or one order alone."""

    down: str | None
    orders: list[Order]

    @property
    def title(self) -> str:
        program, _, number = (self.down or "").removeprefix(f"{self.orders[0].asset}/").rpartition("/")
        return f"Down {number} of {program}"


class Countdown(NamedTuple):
    late: bool
    words: str
    reason: str
    doubt: str = ""
    dated: bool = False
    """The reason's figures are from when the order became overdue, and the asset has moved on."""
    hours: float | None = None
    """The newest reading of the hour meter."""


def week_end(today: datetime) -> datetime:
    """The end of the seventh day from today, on the site's calendar."""
    return datetime.combine(today.date() + WEEK, time.max, today.tzinfo)


def is_late(order: Order, today: datetime) -> bool:
    """The calendar runs on after an asset's last event; its meters are not known to."""
    return order.overdue or (order.limit == "calendar" and bool(order.due_time and order.due_time <= today))


def agenda(
    orders: Iterable[Order], undated: Mapping[str, AssetProgress], today: datetime, ended: Container[str]
) -> dict[str, list[Visit]]:
    """Visits by section, the most urgent first, and those of `ended` assets after the rest.

    `undated` covers the assets of orders without a date.
    """
    end = week_end(today)
    ranked = sorted(
        ((*_urgency(order, undated, today, end), order.asset, order.component, order.id), order)
        for order in orders
    )
    downs = {order.down for _, order in ranked if order.down}
    sections: dict[str, list[Visit]] = {name: [] for name in SECTIONS}
    visits: dict[str, Visit] = {}
    for (section, *_), order in ranked:
        down = order.down or (order.last_down if order.last_down in downs else None)
        if (down or order.id) not in visits:
            visits[down or order.id] = visit = Visit(down, [])
            sections[SECTIONS[section]].append(visit)
        visits[down or order.id].orders.append(order)
    return {
        name: sorted(some, key=lambda visit: visit.orders[0].asset in ended)
        for name, some in sections.items()
    }


def _urgency(
    order: Order, undated: Mapping[str, AssetProgress], today: datetime, end: datetime
) -> tuple[int, float]:
    """The section, and the hours that are left. Without a date, the asset may run round the clock."""
    if order.due_time:
        left, soon = (order.due_time - today) / _HOUR, order.due_time <= end
    else:
        hours = undated.get(order.asset, AssetProgress()).meters.get("hours")
        left = inf if hours is None or order.due_hours is None else order.due_hours - hours
        soon = left <= WEEK / _HOUR
    section = (
        "overdue" if is_late(order, today) else "week" if soon else "undated" if left == inf else "later"
    )
    return SECTIONS.index(section), left


def countdown(order: Order, readings: AssetProgress, today: datetime) -> Countdown:
    """How far off an order is at the newest reading."""
    late, reason = is_late(order, today), _newest_reason(order, readings)
    if order.limit == "calendar" and order.due_time:
        days = round(abs(order.due_time - today) / timedelta(days=1))
        gap = counted(days, "day") if days else "" if late else "under a day"
    elif order.due_reading is not None and order.limit in readings.meters:
        left = order.due_reading - readings.meters[order.limit]
        gap = amount(abs(left), order.limit) if left and (left < 0) == late else ""
    else:
        gap = ""
    hours, part = readings.meters.get("hours"), readings.components.get(order.component)
    if late:
        dated = order.overdue and part is not None and part.reason != reason
        return Countdown(True, f"{gap} overdue" if gap else "due now", reason, "", dated, hours)
    passed = order.due_time is not None and order.due_time < today - timedelta(days=1)
    doubt = "The forecast date has passed, but no reading shows the limit reached. Check the meter."
    return Countdown(False, f"{gap} left" if gap else "", reason, doubt if passed else "", False, hours)


def _newest_reason(order: Order, readings: AssetProgress) -> str:
    """An order keeps the figures of its last revision. The status has newer ones for the same due point."""
    part = readings.components.get(order.component)
    if part is None or part.action != order.action or not part.reason:
        return order.reason
    if order.limit == "calendar":
        same = part.due_time == order.due_time
    else:
        same = (
            part.due_hours is not None
            and order.due_hours is not None
            and isclose(part.due_hours, order.due_hours)
        )
    return part.reason if same else order.reason
