"""An asset's orders, newest first, each with its changes."""

import asyncio

from aiohttp import web
from msgspec import convert

from agent.events.event import decode_event
from agent.orders.order import decode_order
from agent.orders.standing import Progress, standing_of
from haulwatch.web.page.asset.requested import requested_asset
from haulwatch.web.page.render import render
from haulwatch.web.page.site import PageContext
from policies.errors import InputError, quoted
from storage.chronicle import latest_orders

_ORDERS = 20
# Of a long run of changes, the first and the latest are shown.
_CHANGES = 25


def history_routes(site: PageContext) -> list[web.RouteDef]:
    store = site.ledger.store

    def view(request: web.Request) -> web.Response:
        asset, page = requested_asset(store, request.query), request.query.get("page") or "1"
        if not (page.isascii() and page.isdigit() and len(page) < 7 and (number := int(page))):
            raise InputError(f"page {quoted(page)} will not do; give a whole number from 1")
        rows = latest_orders(store.database, asset.name, (number - 1) * _ORDERS, _ORDERS + 1)
        orders = []
        for row in rows[:_ORDERS]:
            changes = store.queries.changes(row.id)
            shown = [
                (change, decode_order(change.body)) for change in changes[:1] + changes[1:][1 - _CHANGES :]
            ]
            orders.append((decode_order(row.body), shown, len(changes)))
        named = {change.event_id for _, shown, _ in orders for change, _ in shown if change.event_id}
        bodies = store.event_bodies(asset.name, sorted(named))
        kept = {id for id, body in bodies.items() if decode_event(body).type != "tick"}
        today, progress = site.today(), convert(asset.status or {}, Progress)
        dues = {order.id: standing_of(order, progress, today) for order, _, _ in orders}
        return render(
            request,
            "asset_orders.html",
            asset=asset,
            orders=orders,
            dues=dues,
            kept=kept,
            page=number,
            more=len(rows) > _ORDERS,
        )

    async def handler(request: web.Request) -> web.Response:
        return await asyncio.to_thread(view, request)

    return [web.get("/asset/orders", handler)]
