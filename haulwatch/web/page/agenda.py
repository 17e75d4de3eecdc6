"""Sorts live orders by urgency, and gathers those of one down."""

from collections.abc import Container, Iterable, Mapping
from datetime import datetime, time, timedelta
from math import inf
from typing import NamedTuple

from agent.orders.order import Order
from agent.orders.standing import Progress, is_late

SECTIONS = ("overdue", "week", "undated", "later")
WEEK = timedelta(days=7)
_HOUR = timedelta(hours=1)


class Visit(NamedTuple):
    """One trip to the workshop: the orders of a down, or one order alone."""

    down: str | None
    orders: list[Order]

    @property
    def title(self) -> str:
        program, _, number = (self.down or "").removeprefix(f"{self.orders[0].asset}/").rpartition("/")
        return f"Down {number} of {program}"


def week_end(today: datetime) -> datetime:
    """The end of the seventh day from today, on the site's calendar."""
    return datetime.combine(today.date() + WEEK, time.max, today.tzinfo)


def agenda(
    orders: Iterable[Order], undated: Mapping[str, Progress], today: datetime, ended: Container[str]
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
    order: Order, undated: Mapping[str, Progress], today: datetime, end: datetime
) -> tuple[int, float]:
    """The section, and the hours that are left. Without a date, the asset may run round the clock."""
    if order.due_time:
        left, soon = (order.due_time - today) / _HOUR, order.due_time <= end
    else:
        hours = undated.get(order.asset, Progress()).meters.get("hours")
        left = inf if hours is None or order.due_hours is None else order.due_hours - hours
        soon = left <= WEEK / _HOUR
    section = (
        "overdue" if is_late(order, today) else "week" if soon else "undated" if left == inf else "later"
    )
    return SECTIONS.index(section), left
