"""The routes by which a person finds a stored event, and corrects, withdraws or restores it."""

import asyncio
from datetime import tzinfo
from functools import partial

from aiohttp import web

from agent.ledger.corrections import FIELDS, amend
from agent.ledger.ledger import Ledger
from agent.ledger.records import list_events, stored_event
from agent.runtime.http.replies import reply
from agent.runtime.writer import Writer
from haulwatch.web.api.decisions import read_fields
from haulwatch.web.api.paging import PageQuery

_EVENTS = "/v1/assets/{asset:[^/]+}/events"
_EVENT = _EVENTS + "/{id:[^/]+}"


def correction_routes(ledger: Ledger, writer: Writer, zone: tzinfo) -> list[web.RouteDef]:
    """These go before the route of one asset, which takes any path as a name."""

    async def events(request: web.Request) -> web.Response:
        page, query = PageQuery(request, tuple[float, float, str], ("status", "type", "until")), request.query
        statuses = filter(None, ",".join(query.getall("status", ())).split(","))
        filters = (statuses, query.get("type"), query.get("until"), page.after, zone)
        asset = request.match_info["asset"]
        found = await asyncio.to_thread(list_events, ledger.store, asset, page.fetch, *filters)
        rows, cursor = page.cut(found, lambda row: row[0])
        return reply({"events": [event for _, event in rows], "next": cursor})

    async def event(request: web.Request) -> web.Response:
        asset, id = request.match_info["asset"], request.match_info["id"]
        return reply(await asyncio.to_thread(stored_event, ledger.store, asset, id))

    async def change(verb: str, request: web.Request) -> web.Response:
        asset, id = request.match_info["asset"], request.match_info["id"]
        fields = await read_fields(request)
        return reply(await writer.run(lambda: amend(ledger, verb, asset, id, fields, zone)))

    return [
        web.get(_EVENTS, events),
        web.get(_EVENT, event),
        *(web.post(f"{_EVENT}/{verb}", partial(change, verb)) for verb in FIELDS),
    ]
