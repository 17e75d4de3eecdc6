"""The forms that acknowledge, complete and cancel an order."""

import asyncio
from functools import partial

from aiohttp import web

from agent.ledger.actions import FIELDS, NoSuchOrder, OrderClosed, act
from agent.orders.order import Order, decode_order
from haulwatch.web.page.forms import done, read_form, refuse_future, values_of
from haulwatch.web.page.render import render
from haulwatch.web.page.site import PageContext
from policies.errors import InputError, quoted

_OUTCOMES = {"acknowledge": "acknowledged", "complete": "done", "cancel": "cancelled"}


def decision_routes(site: PageContext) -> list[web.RouteDef]:
    return [web.post(f"/order/{verb}", partial(_post, site, verb)) for verb in FIELDS]


async def _post(site: PageContext, verb: str, request: web.Request) -> web.Response:
    form = await read_form(request)
    try:
        order, fresh = await site.writer.run(lambda: _decide(site, verb, form))
    except NoSuchOrder:
        raise
    except InputError as error:
        order = await asyncio.to_thread(_order, site, form.get("id", ""))
        status = 409 if isinstance(error, OrderClosed) else 400
        return render(request, "order.html", status, order=order, verb=verb, entered=form, message=str(error))
    what = f"{order.asset}: the order to {order.action} {order.component}"
    if fresh:
        notice = f"{what} is {order.status}."
    else:
        since = "" if order.status == _OUTCOMES[verb] else f", and is now {order.status}"
        notice = f"{what} was already {_OUTCOMES[verb]}{since}. Nothing more was recorded."
    return done(request, notice, f"order-{order.id}" if verb == "acknowledge" else None)


def _decide(site: PageContext, verb: str, form: dict[str, str]) -> tuple[Order, bool]:
    """The order, and whether this form changed it. A form knows the revision that its page showed."""
    order, seen = _order(site, form.get("id", "")), form.get("revision", "")
    revision = int(seen[:9]) if seen.isdecimal() else order.revision
    changes = site.ledger.store.queries.changes(order.id)
    since = {decode_order(row.body).status for row in changes if row.revision > revision}
    if _OUTCOMES[verb] in since or order.status == _OUTCOMES[verb]:
        return order, False
    if verb == "acknowledge" and order.status == "cancelled" and "cancelled" in since:
        raise OrderClosed("this order was cancelled after your page was loaded")
    fields = values_of(form, FIELDS[verb])
    refuse_future(site, fields)
    return act(site.ledger, verb, order.id, fields, site.settings.wall_clock, site.settings.zone), True


def _order(site: PageContext, id: str) -> Order:
    rows = site.ledger.store.orders([id]) if id.isalnum() else []
    if not rows:
        raise NoSuchOrder(f"no order has the id {quoted(id)}; load the orders again")
    return decode_order(rows[0].body)
