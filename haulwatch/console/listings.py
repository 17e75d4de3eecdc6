"""Orders, statuses and findings as a planner reads them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from heapq import nsmallest
from math import inf
from typing import Any

from agent.orders.order import LIVE, STATUSES, Order
from haulwatch.console.terminal import note, say, show
from policies.errors import quoted
from policies.findings import Findings, Listing
from policies.settings import Meter
from policies.wording import amount, counted, number

_Statuses = Mapping[str, Mapping[str, Any]]
_HOUR = timedelta(hours=1)
_NAMES_SHOWN = 10


def order_listing(
    orders: Iterable[Order],
    with_ids: bool = False,
    assets: _Statuses | None = None,
    today: datetime | None = None,
) -> Listing:
    """`assets` tell how far off each live order is. Without `today`, the calendar stops at their events."""
    reason = "Reason (when last revised)"
    headers = ("Order", "Asset", "Component", "Action", "Status", "Due", "Due at", "Date", "Down", reason)
    rows = [
        (
            order.id if with_ids else "",
            order.asset,
            order.component,
            order.action,
            _status_in_words(order),
            _order_due_in(order, (assets or {}).get(order.asset), today),
            _due_at(order),
            f"{order.due_time:%Y-%m-%d}" if order.due_time else "",
            _down(order.asset, order.down, order.last_down, order.extra_cost),
            order.reason,
        )
        for order in _by_visit(orders)
    ]
    return _without_blank_columns(headers, rows)


def _by_visit(orders: Iterable[Order]) -> list[Order]:
    """In the given order, except that the orders of one down follow the first of them."""
    visits: dict[str | int, list[Order]] = {}
    for place, order in enumerate(orders):
        visits.setdefault(order.down or place, []).append(order)
    return [order for visit in visits.values() for order in visit]


def _down(asset: str, down: str | None, last_down: str | None, extra_cost: float | None) -> str:
    name = (down or last_down or "").removeprefix(f"{asset}/")
    if last_down is None:
        return name
    if extra_cost is None:
        return f"or {name}"
    return f"or {name} ({'-' if extra_cost < 0 else '+'}{number(abs(extra_cost))})"


def order_counts(orders: Iterable[Order]) -> str:
    counts, late = Counter[str](), 0
    for order in orders:
        counts[order.status] += 1
        late += order.closed_by == "failure"
    parts = ", ".join(f"{counts[status]:,} {status}" for status in STATUSES if counts[status])
    failed = f" The part failed first for {late:,} of those done." if late else ""
    return f"{counted(counts.total(), 'work order')}: {parts}.{failed}" if counts else "No work orders."


def _status_in_words(order: Order) -> str:
    if order.closed_by == "failure":
        return "failed first"
    return f"{order.status}, overdue" if order.overdue and order.status in LIVE else order.status


def most_urgent(assets: Iterable[tuple[str, Mapping[str, Any]]], today: datetime, count: int) -> _Statuses:
    """The assets that fill the first `count` rows of `status_listing`, in their given order."""

    def urgency(numbered: tuple[int, tuple[str, Mapping[str, Any]]]) -> float:
        parts = numbered[1][1]["components"].values()
        return min((_urgency(part, today) for part in parts), default=-inf)

    return dict(asset for _, asset in sorted(nsmallest(count, enumerate(assets), urgency)))


def status_listing(assets: _Statuses, today: datetime) -> Listing:
    """One row per component, the closest to its due point first. Assets without any come before all."""
    parts = [(asset, name, part) for asset in assets for name, part in assets[asset]["components"].items()]
    parts.sort(key=lambda row: _urgency(row[2], today))
    rows = [
        (name, "(none)", "", "", "", "", one["warning"]) for name, one in assets.items() if "warning" in one
    ]
    rows += [
        (
            asset,
            name,
            amount(part["age"], part["meter"]),
            _due_in(_hours_left(part, today), "calendar" if part["limit"] == "calendar" else "hours"),
            (part["due_time"] or "")[:10],
            _down(asset, part.get("down"), part.get("last_down"), part.get("extra_cost")),
            " ".join(filter(None, (part["reason"], part["silenced"] and f"Silenced {part['silenced']}."))),
        )
        for asset, name, part in parts
    ]
    headers = ("Asset", "Component", "Age", "Due", "Date", "Down", "Why (as of the last event)")
    return _without_blank_columns(headers, rows)


def show_first(listing: Listing, count: int, total: int, rest: str) -> None:
    """`rest` says how to see those of the `total` rows that are left out."""
    if listing.rows:
        show([Listing(listing.headers, listing.rows[:count])])
    if total > count:
        say(f"And {total - count:,} more: {rest}.")


def show_findings(title: str, findings: Findings) -> None:
    say(title, bold=True)
    show(findings.text)
    for warning in findings.warnings:
        note(f"Warning ({title}): {warning}")
    if not isinstance(findings.text[-1], Listing):
        say()


def findings_json(findings: Findings) -> dict[str, Any]:
    return {**findings.figures, "warnings": list(findings.warnings)}


def some_of(names: Iterable[str]) -> str:
    distinct = sorted(set(names))
    rest = f" and {len(distinct) - _NAMES_SHOWN:,} more" if len(distinct) > _NAMES_SHOWN else ""
    return ", ".join(map(quoted, distinct[:_NAMES_SHOWN])) + rest


def _due_at(order: Order) -> str:
    if order.due_reading is not None:
        return amount(order.due_reading, order.limit)
    return "" if order.due_hours is None else amount(order.due_hours, "hours")


def _urgency(part: Mapping[str, Any], today: datetime) -> float:
    return inf if (left := _hours_left(part, today)) is None else left


def _hours_left(part: Mapping[str, Any], today: datetime) -> float | None:
    """The calendar runs on after an asset's last event; its meters are not known to."""
    if part["limit"] == "calendar" and part["due_time"]:
        return (datetime.fromisoformat(part["due_time"]) - today) / _HOUR
    left: float | None = part["due_in"]
    return left


def _order_due_in(order: Order, status: Mapping[str, Any] | None, today: datetime | None) -> str:
    if status is None or order.status not in LIVE:
        return ""
    if order.limit == "calendar":
        now = today or (status["time"] and datetime.fromisoformat(status["time"]))
        return _due_in((order.due_time - now) / _HOUR, "calendar") if order.due_time and now else ""
    reading = status["meters"].get(order.limit)
    if reading is None or order.due_reading is None:
        return ""
    return _due_in(order.due_reading - reading, order.limit)


def _due_in(left: float | None, meter: Meter) -> str:
    if left is None:
        return ""
    if left == 0:
        return "now"
    stretch = amount(abs(left), meter)
    if meter == "calendar":
        if not (days := round(abs(left) / 24)):
            return "today"
        stretch = counted(days, "day")
    return f"in {stretch}" if left > 0 else f"{stretch} ago"


def _without_blank_columns(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> Listing:
    kept = [column for column in range(len(headers)) if not rows or any(row[column] for row in rows)]
    return Listing(tuple(headers[i] for i in kept), tuple(tuple(row[i] for i in kept) for row in rows))
