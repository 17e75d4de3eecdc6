"""The form for what happened outside any order: a failure, a replacement, a swapped meter and the like."""

import asyncio
import secrets
from functools import partial
from typing import NamedTuple

from aiohttp import web

from agent.events.event import METERS
from agent.events.parser import read_name
from agent.ledger.entries import enter
from agent.ledger.receipt import Receipt
from agent.orders.order import LIVE
from haulwatch.web.page.forms import done, read_form, refuse_future, values_of
from haulwatch.web.page.paging import chosen, typed
from haulwatch.web.page.render import render
from haulwatch.web.page.sessions import own_address
from haulwatch.web.page.site import PageContext
from haulwatch.web.page.wording import url
from policies.errors import InputError, quoted
from policies.wording import counted

_MOST_SUGGESTED = 500


class Kind(NamedTuple):
    label: str
    noun: str
    type: str
    fields: tuple[str, ...]
    """Besides the time, the meters and a note."""
    advice: str


KINDS = {
    "failure": Kind(
        "Failure", "the failure", "failure", ("component", "action", "downtime"),
        "If your maintenance system reports this failure too, leave it to that: both would count.",
    ),
    "replace": Kind(
        "Replacement", "the replacement", "replace", ("component", "age"),
        "A planned replacement. It renews the part and closes its live orders.",
    ),
    "service": Kind(
        "Service", "the service", "service", ("component",),
        "Work that leaves the part in place.",
    ),
    "age": Kind(
        "Age of a part", "the age", "start", ("component", "age"),
        "For a part whose fitting is not on record. Its limits then count from this age.",
    ),
    "meter": Kind(
        "Meter swap", "the meter swap", "meter_change", (),
        "Give the time of the swap and what the new meter showed then. Ages carry on.",
    ),
    "end": Kind(
        "Retirement", "the retirement", "end", (),
        "For an asset that is sold or parked. It raises no alerts until it reports again. "
        "Its live orders stay until you cancel them.",
    ),
}  # fmt: skip


def recording_routes(site: PageContext) -> list[web.RouteDef]:
    return [web.get("/record", site.threaded(_blank)), web.post("/record", partial(_post, site))]


def _blank(site: PageContext, request: web.Request) -> web.Response:
    entered = {name: typed(request, name) for name in ("asset", "component")}
    entered |= {"kind": chosen(request, "kind", KINDS, "failure"), "back": request.query.get("back", "")}
    return _form(site, request, entered, None)


def _form(
    site: PageContext, request: web.Request, entered: dict[str, str], message: str | None
) -> web.Response:
    asset, fleet = entered.get("asset", ""), site.ledger.fleet
    parts = (asset and fleet.equipment(asset).components) or fleet.components
    names = site.overview.names("", _MOST_SUGGESTED + 1)
    return render(
        request,
        "record.html",
        400 if message else 200,
        here=own_address(entered["back"]) if entered.get("back") else "/record",
        entered=entered,
        message=message,
        kinds=KINDS,
        key=entered.get("key") or secrets.token_hex(8),
        components=list(dict.fromkeys(part.name for part in parts)),
        names=names if len(names) <= _MOST_SUGGESTED else [],
    )


async def _post(site: PageContext, request: web.Request) -> web.Response:
    form = await read_form(request)
    if form.get("kind") not in KINDS:
        raise InputError("the form does not say what happened; load it again")
    kind = KINDS[form["kind"]]
    try:
        asset, receipt = await site.writer.run(lambda: _enter(site, kind, form))
    except InputError as error:
        return await asyncio.to_thread(_form, site, request, form, str(error))
    what = f"{asset}: {kind.noun}" + (f" of {form['component']}" if "component" in kind.fields else "")
    notice = f"{what} is recorded.{_effect(receipt)}" if receipt else f"{what} was already recorded."
    back = url("/asset", name=asset) if form.get("back", "/record") == "/record" else None
    return done(request, notice, back=back)


def _enter(site: PageContext, kind: Kind, form: dict[str, str]) -> tuple[str, Receipt | None]:
    asset = _known_asset(site, form.get("asset", ""))
    fields = values_of(form, ("time", *METERS, "note", *kind.fields)) | {"type": kind.type, "asset": asset}
    if "component" in kind.fields and "component" not in fields:
        raise InputError("the component is missing; choose one")
    if kind.type == "start" and "age" not in fields:
        raise InputError("the age is missing; give how long the part has run")
    if kind.type == "meter_change" and ("time" not in fields or fields.keys().isdisjoint(METERS)):
        raise InputError("a meter swap needs its time and the new meter's reading; give both")
    refuse_future(site, fields)
    return asset, enter(
        site.ledger, fields, form.get("key", ""), site.settings.wall_clock, site.settings.zone
    )


def _known_asset(site: PageContext, written: str) -> str:
    """A slip of the finger must not make a new truck."""
    name = read_name("asset", written)
    if not name:
        raise InputError("the asset is missing; give its name")
    if site.ledger.store.queries.status(name) is None:
        near = site.overview.names(name, 3)
        mend = f"did you mean {' or '.join(map(quoted, near))}?" if near else "look it up under Fleet"
        raise InputError(f"no asset is named {quoted(name)}; {mend}")
    return name


def _effect(receipt: Receipt) -> str:
    orders = {change.order.id: change.order for change in receipt.changes}.values()
    closed = sum(order.status not in LIVE for order in orders)
    opened = len({change.order.id for change in receipt.changes if change.cause == "opened"})
    effects = [f"{verb} {counted(n, 'order')}" for verb, n in (("closed", closed), ("opened", opened)) if n]
    if receipt.restored:
        effects.append(f"brought back {counted(len(receipt.restored), 'rejected event')}")
    if receipt.overruled:
        effects.append(f"set aside {counted(len(receipt.overruled), 'earlier event')}")
    return f" That {' and '.join(effects)}." if effects else ""
