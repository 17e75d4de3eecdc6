"""An asset's components and charts, and the routes of its history."""

import asyncio

from aiohttp import web
from msgspec import convert

from agent.core.retrace import present
from agent.core.state import decode_state
from agent.events.points import CALENDAR, time_of
from agent.ledger.draft import terms_of
from agent.ledger.horizon import decode_horizon
from agent.ledger.views import stored_orders
from agent.orders.order import LIVE
from haulwatch.web.page import agenda
from haulwatch.web.page.asset.easel import Drawn, Easel
from haulwatch.web.page.asset.events import event_routes
from haulwatch.web.page.asset.history import history_routes
from haulwatch.web.page.asset.standing import standing
from haulwatch.web.page.asset.subject import Subject, subject_of
from haulwatch.web.page.render import render
from haulwatch.web.page.site import Site

_URGENCY = ("Overdue", "Work ordered", "Silenced", "Keep watch")


def asset_routes(site: Site) -> list[web.RouteDef]:
    store, zone = site.ledger.store, site.settings.zone
    easel = Easel(site.ledger, zone)

    def view(request: web.Request, asset: Subject, drawn: Drawn | None, whole: bool) -> web.Response:
        equipment, known = site.ledger.fleet.equipment(asset.name), {}
        foreign, ended = asset.stored.terms != terms_of(equipment), False
        if not foreign:
            state = decode_state(asset.stored.state)
            latest, ended = present(state, equipment), state.ended
            known = {part.name: (part, latest[part.name]) for part in equipment.components}
        orders = stored_orders(store, LIVE, asset.name)
        today, readings = site.today(), convert(asset.status or {}, agenda.Readings)
        statuses = asset.status["components"] if asset.status else {}
        parts = [standing(name, status, orders, known.get(name), today) for name, status in statuses.items()]
        parts.sort(key=lambda part: (*_URGENCY, part.verdict).index(part.verdict))
        row = store.horizon(asset.name)
        horizon = row and decode_horizon(row.body)
        return render(
            request,
            "asset.html",
            asset=asset,
            parts=parts,
            dues={order.id: agenda.standing(order, readings, today) for order in orders},
            drawn=drawn,
            whole=whole,
            foreign=foreign,
            ended=ended,
            set_aside=len(store.set_aside(asset.name)),
            pruned=bool(horizon and horizon.is_drawn),
            pruned_until=horizon and time_of(horizon.line[CALENDAR]),
        )

    async def handler(request: web.Request) -> web.Response:
        asset, whole = (
            await asyncio.to_thread(subject_of, store, request.query),
            request.query.get("span") == "all",
        )
        drawn = await easel.drawn(asset.name, asset.stored.version, whole)
        return await asyncio.to_thread(view, request, asset, drawn, whole)

    return [web.get("/asset", handler), *history_routes(site), *event_routes(site)]
