"""The fleet view: every asset with its next work, searched, filtered and paged in SQL."""

from datetime import datetime
from math import inf
from typing import Any, NamedTuple, cast

import msgspec
from aiohttp import web

from agent.orders.order import Order, decode_order
from agent.orders.standing import Progress, Standing, standing_of, unordered_standing
from haulwatch.web.page.paging import Pager, chosen, typed
from haulwatch.web.page.render import render
from haulwatch.web.page.site import PageContext
from storage.overview import FleetFilter, FleetRow, Trait


class _Work(NamedTuple):
    action: str
    name: str
    due_time: datetime | None
    standing: Standing


TRAITS: dict[Trait, str] = {
    "overdue": "With an overdue order",
    "ordered": "With a live order",
    "silent": "Silent",
    "silenced": "With a silenced component",
    "assumed": "With an assumed starting point",
    "unmatched": "Not in the fleet file",
}


def fleet_routes(site: PageContext) -> list[web.RouteDef]:
    return [web.get("/fleet", site.threaded(_fleet))]


def _fleet(site: PageContext, request: web.Request) -> web.Response:
    components = list(dict.fromkeys(part.name for part in site.ledger.fleet.components))
    trait = cast(Trait | None, chosen(request, "show", TRAITS) or None)
    wanted = FleetFilter(
        site.silent_since, typed(request, "q"), chosen(request, "component", components), trait
    )
    sort = chosen(request, "sort", ("name",))
    pager = Pager(request, site.overview.fleet_count(wanted))
    rows = site.overview.fleet(wanted, sort == "name", pager.offset, pager.size)
    orders: dict[str, list[Order]] = {row.name: [] for row in rows}
    for order in map(decode_order, site.overview.live_orders(list(orders))):
        orders[order.asset].append(order)
    today = site.today()
    return render(
        request,
        "fleet.html",
        wanted=wanted,
        sort=sort,
        pager=pager,
        traits=TRAITS,
        components=components,
        assets=[_line(row, wanted, orders[row.name], today) for row in rows],
    )


def _line(row: FleetRow, wanted: FleetFilter, orders: list[Order], today: datetime) -> dict[str, Any]:
    """With a component chosen, all of the line is about that one."""
    status = msgspec.json.decode(row.status)
    progress = msgspec.convert(status, Progress)
    parts = {name: part for name, part in status["components"].items() if wanted.component in ("", name)}
    # The status has a newer forecast, but a planner must find the same date here as on the order.
    ordered = [
        _Work(order.action, order.component, order.due_time, standing_of(order, progress, today))
        for order in orders
        if order.component in parts
    ]
    coming = (
        _Work(work.action, name, work.due_time, unordered_standing(work, progress, today))
        for name, work in progress.components.items()
        if work.action and name in parts
    )
    return {
        "row": row,
        "status": status,
        "next": min(ordered or coming, key=_urgency, default=None),
        "overdue": (overdue := sum(work.standing.late for work in ordered)),
        "orders": len(ordered) - overdue,
        "silent": not row.ended and row.received <= wanted.silent_since,
        "silenced": any(part["silenced"] for part in parts.values()),
        "assumed": not status.get("retired") and any(part["assumed_new"] for part in parts.values()),
    }


def _urgency(work: _Work) -> tuple[bool, float]:
    left = work.standing.hours_left
    return not work.standing.late, inf if left is None else left
