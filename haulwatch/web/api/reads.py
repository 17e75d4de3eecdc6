"""The routes that read the store. Each runs in a thread, off the event loop."""

import asyncio
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

from aiohttp import web
from msgspec import Raw, Struct, json

from agent.events.times import iso
from agent.ledger.views import standings
from agent.orders.order import LIVE, STATUSES, decode_order
from agent.runtime.http.replies import HttpError, reply
from haulwatch.web.api.paging import PageQuery
from policies.errors import InputError, quoted, suggestion
from storage.store import Store


class KeptRejection(Struct):
    """`event_id` is set for a stored event that stands aside, and that a later event may yet explain."""

    received: str
    source: str
    reason: str
    text: str
    asset: str | None
    event_id: str | None


def read_routes(store: Store, today: Callable[[], datetime]) -> list[web.RouteDef]:
    async def answer(view: Callable[[Store, web.Request], object], request: web.Request) -> web.Response:
        return await asyncio.to_thread(lambda: reply(view(store, request)))

    return [
        web.get("/v1/assets", partial(answer, _assets)),
        web.get("/v1/assets/{asset:.+}", partial(answer, _asset)),
        web.get("/v1/orders", partial(answer, partial(_orders, today))),
        web.get("/v1/orders/{id}", partial(answer, partial(_order, today))),
        web.get("/v1/rejections", partial(answer, _rejections)),
    ]


def _assets(store: Store, request: web.Request) -> object:
    page = PageQuery(request, str)
    rows, cursor = page.cut(store.queries.statuses(page.after or "", page.fetch), lambda row: row[0])
    return {"assets": [Raw(status) for _, status in rows], "next": cursor}


def _asset(store: Store, request: web.Request) -> object:
    name = request.match_info["asset"]
    status = store.queries.status(name) if name.isprintable() else None
    if status is None:
        raise HttpError(404, f"no asset is named {quoted(name)}; /v1/assets lists them")
    return json.decode(status) | {"orders": [Raw(row.body) for row in store.queries.orders(LIVE, name)]}


def _orders(today: Callable[[], datetime], store: Store, request: web.Request) -> object:
    page = PageQuery(request, tuple[str, int, str], ("status", "asset", "component", "overdue"))
    query = request.query
    statuses: set[str] = set()
    for word in filter(None, ",".join(query.getall("status", ())).replace(" ", "").lower().split(",")):
        if word not in (*STATUSES, "live"):
            raise InputError(f"status {quoted(word)} is unknown; {suggestion(word, (*STATUSES, 'live'))}")
        statuses.update(LIVE if word == "live" else (word,))
    overdue = query.get("overdue", "").lower()
    if overdue not in ("", "true", "false"):
        raise InputError(f"overdue {quoted(overdue)} is neither true nor false")
    found = store.queries.orders(
        sorted(statuses),
        query.get("asset") or None,
        query.get("component") or None,
        page.after,
        page.fetch,
        overdue == "true" if overdue else None,
    )
    rows, cursor = page.cut(found, lambda row: (row.asset, row.sequence, row.id))
    standing = standings(store, [decode_order(row.body) for row in rows], today())
    return {"orders": [Raw(row.body) for row in rows], "standing": standing, "next": cursor}


def _order(today: Callable[[], datetime], store: Store, request: web.Request) -> object:
    id = request.match_info["id"]
    rows = store.orders([id]) if id.isalnum() else []
    if not rows:
        raise HttpError(404, f"no order has the id {quoted(id)}; /v1/orders lists them")
    changes = [
        {
            "revision": row.revision,
            "recorded": _time(row.recorded),
            "cause": row.cause,
            "event_id": row.event_id,
            "order": Raw(row.body),
        }
        for row in store.queries.changes(id)
    ]
    standing = standings(store, [decode_order(rows[0].body)], today())[id]
    return json.decode(rows[0].body) | {"standing": standing, "changes": changes}


def _rejections(store: Store, request: web.Request) -> object:
    page = PageQuery(request, tuple[float, str], ("asset",))
    found = store.queries.rejections(page.after, page.fetch, request.query.get("asset") or None)
    rows, cursor = page.cut(found, lambda row: (row.received, row.key))
    kept = [
        KeptRejection(_time(row.received), row.source, row.reason, row.text, row.asset, row.event_id)
        for row in rows
    ]
    return {"rejections": kept, "next": cursor}


def _time(seconds: float) -> str:
    return iso(datetime.fromtimestamp(seconds, UTC))
