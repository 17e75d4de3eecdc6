"""GET /asset?name=NAME."""

import asyncio

import msgspec
from aiohttp import web

from agent.errors import quoted
from agent.ledger.views import stored_orders
from agent.orders.order import LIVE
from agent.page.render import render
from agent.page.site import Site
from agent.service.replies import Refusal


def asset_routes(site: Site) -> list[web.RouteDef]:
    """Each is put behind the sign-in and the check of forms, and its errors are shown as a page."""

    def view(request: web.Request) -> web.Response:
        name, store = request.query.get("name", ""), site.ledger.store
        status = store.queries.status(name) if name.isprintable() else None
        if status is None:
            raise Refusal(404, f"no asset is named {quoted(name)}; search the fleet for it")
        orders = stored_orders(store, LIVE, name)
        return render(request, "asset.html", asset=msgspec.json.decode(status), orders=orders)

    async def handler(request: web.Request) -> web.Response:
        return await asyncio.to_thread(view, request)

    return [web.get("/asset", handler)]
