"""The fleet view: every asset with its next work, searched, filtered and paged in SQL."""

from datetime import datetime
from math import inf
from typing import Any, cast

import msgspec
from aiohttp import web

from agent.orders.order import Order, decode_order
from haulwatch.web.page.agenda import AssetProgress, countdown
from haulwatch.web.page.paging import Pager, chosen, typed
from haulwatch.web.page.render import render
from haulwatch.web.page.site import PageContext
from storage.overview import FleetFilter, FleetRow, Trait

_Orders = dict[tuple[str, str, str], Order]
"""By asset, component and action."""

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
    live = map(decode_order, site.overview.live_orders([row.name for row in rows]))
    orders: _Orders = {(order.asset, order.component, order.action): order for order in live}
    today = site.today()
    return render(
        request,
        "fleet.html",
        wanted=wanted,
        sort=sort,
        pager=pager,
        traits=TRAITS,
        components=components,
        assets=[_line(row, wanted, orders, today) for row in rows],
    )


def _line(row: FleetRow, wanted: FleetFilter, orders: _Orders, today: datetime) -> dict[str, Any]:
    status = msgspec.json.decode(row.status)
    parts = {name: part for name, part in status["components"].items() if wanted.component in ("", name)}
    due = [
        (inf if part["due_in"] is None else part["due_in"], name)
        for name, part in parts.items()
        if part["action"]
    ]
    work = parts[min(due)[1]] | {"name": min(due)[1]} if due else None
    # The status has a newer forecast, but a planner must find the same date here as on the order.
    order = orders.get((row.name, work["name"], work["action"])) if work else None
    return {
        "row": row,
        "status": status,
        "next": work,
        "order": order,
        "due": order and countdown(order, msgspec.convert(status, AssetProgress), today),
        "silent": not row.ended and row.received <= wanted.silent_since,
        "silenced": any(part["silenced"] for part in parts.values()),
        "assumed": any(part["assumed_new"] for part in parts.values()),
    }
