"""Orders, statuses and findings as a planner reads them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from heapq import nsmallest
from math import inf
from typing import Any

from msgspec import convert

from agent.orders.order import LIVE, STATUSES, Order
from agent.orders.standing import (
    NextWork,
    Progress,
    Standing,
    hours_until,
    idle_in_words,
    reading_in_words,
    standing_of,
    unordered_standing,
)
from haulwatch.console.terminal import note, say, show
from haulwatch.dates import local_times
from policies.errors import quoted
from policies.findings import Findings, Listing
from policies.wording import amount, counted, number

_Statuses = Mapping[str, Mapping[str, Any]]
_HOUR = timedelta(hours=1)
_NAMES_SHOWN = 10


def order_listing(
    orders: Iterable[Order], standings: Mapping[str, Standing], with_ids: bool = False
) -> Listing:
    headers = ("Order", "Asset", "Component", "Action", "Status", "Due", "Due at", "Date", "Down", "Reason")
    rows = [
        (
            order.id if with_ids else "",
            order.asset,
            order.component,
            order.action,
            _status_in_words(order, standing := standings[order.id]),
            standing.due,
            _due_at(order),
            str(standing.due_date or ""),
            _down(order.asset, order.down, order.last_down, order.extra_cost),
            f"{standing.reason} {standing.doubt}".rstrip(),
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


def _status_in_words(order: Order, standing: Standing) -> str:
    if order.closed_by == "failure":
        return "failed first"
    return f"{order.status}, overdue" if standing.late else order.status


def most_urgent(assets: Iterable[tuple[str, Mapping[str, Any]]], today: datetime, count: int) -> _Statuses:
    """The assets that fill the first `count` rows of `status_listing`, in their given order."""

    def urgency(numbered: tuple[int, tuple[str, Mapping[str, Any]]]) -> float:
        parts = numbered[1][1]["components"].values()
        return min((_urgency(part, today) for part in parts), default=-inf)

    return dict(asset for _, asset in sorted(nsmallest(count, enumerate(assets), urgency)))


def status_listing(assets: _Statuses, orders: Iterable[Order], today: datetime) -> Listing:
    """One row per component, the closest to its due point first. Assets without any come before all."""
    live = {(one.asset, one.component, one.action): one for one in orders if one.status in LIVE}
    progress = {name: convert(status, Progress) for name, status in assets.items()}
    parts = [(asset, name, part) for asset in assets for name, part in assets[asset]["components"].items()]
    parts.sort(key=lambda row: _urgency(row[2], today))
    rows = [
        (name, "(none)", "", "", "", "", one["warning"]) for name, one in assets.items() if "warning" in one
    ]
    for asset, name, part in parts:
        known, age = progress[asset], part["age"]
        if order := live.get((asset, name, part["action"])):
            standing = standing_of(order, known, today)
        else:
            standing = unordered_standing(known.components[name], known, today)
        if part["meter"] == "calendar" and known.as_of:
            age += max(0.0, (today - known.as_of) / _HOUR)
        remarks = (
            standing.reason,
            standing.doubt or (part["due_time"] and idle_in_words(known, today.tzinfo)),
            part["silenced"] and f"Silenced {local_times(part['silenced'], today.tzinfo or UTC)}.",
        )
        down = _down(asset, part.get("down"), part.get("last_down"), part.get("extra_cost"))
        date, why = str(standing.due_date or ""), " ".join(filter(None, remarks))
        rows.append((asset, name, amount(age, part["meter"]), standing.due, date, down, why))
    return _without_blank_columns(("Asset", "Component", "Age", "Due", "Date", "Down", "Why"), rows)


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
        return reading_in_words(order.due_reading, order.limit)
    return reading_in_words(order.due_hours, "hours")


def _urgency(part: Mapping[str, Any], today: datetime) -> float:
    return inf if (left := hours_until(convert(part, NextWork), today)) is None else left


def _without_blank_columns(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> Listing:
    kept = [column for column in range(len(headers)) if not rows or any(row[column] for row in rows)]
    return Listing(tuple(headers[i] for i in kept), tuple(tuple(row[i] for i in kept) for row in rows))
