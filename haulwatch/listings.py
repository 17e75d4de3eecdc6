"""Orders, statuses and findings as a planner reads them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from math import inf
from typing import Any

from agent.orders.order import LIVE, STATUSES, Order
from haulwatch.terminal import note, say, show
from policies.findings import Findings, Listing, amount


def order_listing(orders: Iterable[Order], with_ids: bool = False) -> Listing:
    headers = ("Order", "Asset", "Component", "Action", "Status", "Due at", "Date", "Reason")
    rows = [
        (
            order.id if with_ids else "",
            order.asset,
            order.component,
            order.action,
            f"{order.status}, overdue" if order.overdue and order.status in LIVE else order.status,
            _due_at(order),
            f"{order.due_time:%Y-%m-%d}" if order.due_time else "",
            order.reason,
        )
        for order in orders
    ]
    return _without_blank_columns(headers, rows)


def order_counts(orders: Sequence[Order]) -> str:
    counts = Counter(order.status for order in orders)
    parts = ", ".join(f"{counts[status]:,} {status}" for status in STATUSES if counts[status])
    return f"{counted(len(orders), 'work order')}: {parts}." if orders else "No work orders."


def status_listing(assets: Mapping[str, Mapping[str, Any]]) -> Listing:
    """One row per component, the closest to its due point first."""
    parts = [(asset, name, part) for asset in assets for name, part in assets[asset]["components"].items()]
    parts.sort(key=lambda row: inf if row[2]["due_in"] is None else row[2]["due_in"])
    rows = [
        (
            asset,
            name,
            amount(part["age"], part["meter"]),
            _due_in(part["due_in"]),
            (part["due_time"] or "")[:10],
            " ".join(filter(None, (part["reason"], part["silenced"] and f"Silenced {part['silenced']}."))),
        )
        for asset, name, part in parts
    ]
    return _without_blank_columns(("Asset", "Component", "Age", "Due", "Date", "Why"), rows)


def show_first(listing: Listing, count: int, rest: str) -> None:
    """`rest` says how to see the rows that are left out."""
    if listing.rows:
        show([Listing(listing.headers, listing.rows[:count])])
    if len(listing.rows) > count:
        say(f"And {len(listing.rows) - count:,} more: {rest}.")


def show_findings(title: str, findings: Findings) -> None:
    say(title, bold=True)
    show(findings.text)
    for warning in findings.warnings:
        note(f"Warning ({title}): {warning}")
    if not isinstance(findings.text[-1], Listing):
        say()


def findings_json(findings: Findings) -> dict[str, Any]:
    return {**findings.figures, "warnings": list(findings.warnings)}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _due_at(order: Order) -> str:
    if order.due_reading is not None:
        return amount(order.due_reading, order.limit)
    return "" if order.due_hours is None else amount(order.due_hours, "hours")


def _due_in(hours: float | None) -> str:
    if hours is None:
        return ""
    if hours == 0:
        return "now"
    return f"in {amount(hours, 'hours')}" if hours > 0 else f"{amount(-hours, 'hours')} ago"


def _without_blank_columns(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> Listing:
    kept = [column for column in range(len(headers)) if not rows or any(row[column] for row in rows)]
    return Listing(tuple(headers[i] for i in kept), tuple(tuple(row[i] for i in kept) for row in rows))
