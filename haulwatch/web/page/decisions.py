"""The forms that acknowledge, complete and cancel an order."""

import asyncio
from functools import partial

from aiohttp import web

from agent.ledger.actions import FIELDS, NoSuchOrder, OrderClosed, act
from agent.ledger.views import standings
from agent.orders.order import Order, decode_order
from haulwatch.web.page.forms import done, is_confirmed, read_form, refuse_future, sent_back, values_of
from haulwatch.web.page.notices import with_effects
from haulwatch.web.page.render import render
from haulwatch.web.page.site import PageContext
from policies.errors import InputError, quoted

_OUTCOMES = {"acknowledge": "acknowledged", "complete": "done", "cancel": "cancelled"}


def decision_routes(site: PageContext) -> list[web.RouteDef]:
    return [web.post(f"/order/{verb}", partial(_post, site, verb)) for verb in FIELDS]


async def _post(site: PageContext, verb: str, request: web.Request) -> web.Response:
    form = await read_form(request)
    try:
        order, effects = await site.writer.run(lambda: _decide(site, verb, form))
    except NoSuchOrder:
        raise
    except InputError as error:
        order = await asyncio.to_thread(_order, site, form.get("id", ""))
        status = 409 if isinstance(error, OrderClosed) else 400
        due = await asyncio.to_thread(lambda: standings(site.ledger.store, [order], site.today())[order.id])
        shown = {"order": order, "due": due, "verb": verb, "entered": sent_back(form, error)}
        return render(request, "order.html", status, message=str(error), **shown)
    what = f"{order.asset}: the order to {order.action} {order.component}"
    if effects is not None:
        notice = f"{what} is {order.status}. {effects}".rstrip()
    else:
        since = "" if order.status == _OUTCOMES[verb] else f", and is now {order.status}"
        notice = f"{what} was already {_OUTCOMES[verb]}{since}. Nothing more was recorded."
    return done(request, notice, f"order-{order.id}" if verb == "acknowledge" else None)


def _decide(site: PageContext, verb: str, form: dict[str, str]) -> tuple[Order, str | None]:
    """The order and, if this form changed it, what else followed. A form knows its revision."""
    order, seen = _order(site, form.get("id", "")), form.get("revision", "")
    revision = int(seen[:9]) if seen.isdecimal() else order.revision
    changes = site.ledger.store.queries.changes(order.id)
    since = {decode_order(row.body).status for row in changes if row.revision > revision}
    if _OUTCOMES[verb] in since or order.status == _OUTCOMES[verb]:
        return order, None
    if verb == "acknowledge" and order.status == "cancelled" and "cancelled" in since:
        raise OrderClosed("this order was cancelled after your page was loaded")
    fields = values_of(form, FIELDS[verb])
    refuse_future(site, fields)
    settings, ask = site.settings, not is_confirmed(form)
    decide = partial(act, site.ledger, verb, order.id, fields, settings.wall_clock, settings.zone, ask)
    return with_effects(site.ledger.store, [order.asset], decide, but=order.id)


def _order(site: PageContext, id: str) -> Order:
    rows = site.ledger.store.orders([id]) if id.isalnum() else []
    if not rows:
        raise NoSuchOrder(f"no order has the id {quoted(id)}; load the orders again")
    return decode_order(rows[0].body)
