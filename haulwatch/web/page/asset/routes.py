"""An asset's components and charts, and the routes of its history."""

import asyncio

from aiohttp import web
from msgspec import convert

from agent.core.state import decode_state
from agent.core.status import EARLY_RENEWALS
from agent.core.step import status_at
from agent.ledger.horizon import decode_horizon
from agent.ledger.views import stored_orders
from agent.orders.order import LIVE
from agent.orders.standing import Progress, idle_in_words, standing_of
from haulwatch.web.page.asset.chart_cache import AssetCharts, ChartCache
from haulwatch.web.page.asset.events import event_routes
from haulwatch.web.page.asset.history import history_routes
from haulwatch.web.page.asset.requested import RequestedAsset, requested_asset
from haulwatch.web.page.asset.summary import summarise
from haulwatch.web.page.render import render
from haulwatch.web.page.site import PageContext
from policies.points import CALENDAR, hours_of, time_of


def asset_routes(site: PageContext) -> list[web.RouteDef]:
    store, zone = site.ledger.store, site.settings.zone
    charts = ChartCache(site.ledger, zone)

    def view(
        request: web.Request, asset: RequestedAsset, drawn: AssetCharts | None, whole: bool
    ) -> web.Response:
        equipment = site.ledger.fleet.equipment(asset.name)
        foreign = not site.ledger.follows(asset.name, asset.stored.terms)
        state = None if foreign else decode_state(asset.stored.state)
        by_name = {part.name: part for part in equipment.components}
        by_policy = {part.policy_name: part for part in site.ledger.fleet.components}
        orders = stored_orders(store, LIVE, asset.name)
        today, now = site.today(), asset.status or {}
        if state and now:
            now = status_at(state, equipment, hours_of(today))
        progress, parts = convert(now, Progress), []
        for name, status in now.get("components", {}).items():
            part = by_policy.get(status["policy"]) if foreign else by_name.get(name)
            parts.append(summarise(name, status, orders, part, state, today))
        ended, retired = bool(state and state.ended), now.get("retired", False)
        row = store.horizon(asset.name)
        horizon = row and decode_horizon(row.body)
        return render(
            request,
            "asset.html",
            asset=asset,
            parts=sorted(parts, key=lambda part: part.badge.rank),
            dues={order.id: standing_of(order, progress, today) for order in orders},
            drawn=drawn,
            whole=whole,
            foreign=foreign,
            ended=ended,
            retired=retired,
            silent=not (ended or retired) and asset.stored.received <= site.silent_since,
            idle=idle_in_words(progress, zone),
            early=EARLY_RENEWALS,
            set_aside=len(store.set_aside(asset.name)),
            pruned=bool(horizon and horizon.is_drawn),
            pruned_until=horizon and time_of(horizon.line[CALENDAR]),
        )

    async def handler(request: web.Request) -> web.Response:
        asset, whole = (
            await asyncio.to_thread(requested_asset, store, request.query),
            request.query.get("span") == "all",
        )
        drawn = await charts.drawn(asset.name, asset.stored.version, whole)
        return await asyncio.to_thread(view, request, asset, drawn, whole)

    return [web.get("/asset", handler), *history_routes(site), *event_routes(site)]
