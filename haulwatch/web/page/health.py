"""The data-health view: what may keep an order from being raised, each with its mend."""

from typing import Any

import msgspec
from aiohttp import web

from agent.core.state import decode_state
from agent.core.step import booked_orders
from agent.orders.order import Order, decode_order
from haulwatch.web.page.paging import Pager, chosen, typed
from haulwatch.web.page.render import render
from haulwatch.web.page.site import PageContext
from storage.overview import FleetFilter


def health_routes(site: PageContext) -> list[web.RouteDef]:
    return [web.get("/health", site.threaded(_health))]


def _health(site: PageContext, request: web.Request) -> web.Response:
    overview, queries, asset = site.overview, site.ledger.store.queries, typed(request, "asset")
    kinds = site.rejections(asset)
    counts = {name: overview.rejection_count(wanted) for name, wanted in kinds.items()} | {
        "silent": queries.silent_count(site.silent_since),
        "silenced": overview.component_count("silenced"),
        "assumed": overview.component_count("assumed"),
    }
    first = next((name for name in (kinds if asset else counts) if counts[name]), "rejected")
    show = chosen(request, "show", counts, first)
    span, older = chosen(request, "span", ("all",)), 0
    if show == "unreadable":
        ever = kinds[show]._replace(since=None)
        older = overview.rejection_count(ever) - counts[show]
        if span:
            kinds[show] = ever
    pager = Pager(request, overview.rejection_group_count(kinds[show]) if show in kinds else counts[show])
    rows: list[Any]
    listed: dict[str, str] = {}
    if show in kinds:
        rows = overview.rejection_groups(kinds[show], pager.offset, pager.size)
        listed = overview.statuses([row.asset for row, _ in rows if row.asset])
    elif show == "silent":
        rows = queries.silent_assets(site.silent_since, limit=pager.offset + pager.size)[pager.offset :]
    else:
        rows = _components(site, show, pager)
    return render(
        request,
        "health.html",
        counts=counts,
        show=show,
        pager=pager,
        rows=rows,
        asset=asset,
        listed=listed,
        span=span,
        older=older,
        unmatched=overview.fleet_count(FleetFilter(site.silent_since, trait="unmatched")),
    )


def _components(site: PageContext, doubt: str, pager: Pager) -> list[dict[str, Any]]:
    keys = site.overview.components(doubt, pager.offset, pager.size)
    names = list({asset for asset, _ in keys})
    parts = {
        name: msgspec.json.decode(text)["components"] for name, text in site.overview.statuses(names).items()
    }
    orders = _silenced_orders(site, names) if doubt == "silenced" else []
    return [
        parts[asset][name]
        | {
            "asset": asset,
            "name": name,
            "orders": [o for o in orders if (o.asset, o.component) == (asset, name)],
        }
        for asset, name in keys
        if name in parts.get(asset, ())
    ]


def _silenced_orders(site: PageContext, assets: list[str]) -> list[Order]:
    """Those that still have their grounds, so that acknowledging brings them back."""
    store = site.ledger.store
    states = (decode_state(stored.state) for stored in store.assets(assets).values())
    ids = [change.order.id for state in states for change in booked_orders(state)]
    return [decode_order(row.body) for row in store.orders(ids) if row.status == "cancelled"]
