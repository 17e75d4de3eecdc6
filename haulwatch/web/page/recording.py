"""The form for what happened outside any order: a failure, a replacement, a swapped meter and the like."""

import asyncio
import secrets
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import msgspec
from aiohttp import web

from agent.events.event import METERS
from agent.events.parser import read_name
from agent.ledger.entries import Entered, enter
from agent.ledger.views import progress_of
from haulwatch.web.page.forms import done, is_confirmed, read_form, refuse_future, sent_back, values_of
from haulwatch.web.page.notices import with_effects
from haulwatch.web.page.paging import chosen, typed
from haulwatch.web.page.render import render
from haulwatch.web.page.sessions import own_address
from haulwatch.web.page.site import PageContext
from haulwatch.web.page.wording import url
from policies.errors import InputError, near_names, quoted
from policies.wording import amount, counted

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
    "inspection": Kind(
        "Inspection", "the inspection", "inspection", ("component", "defect"),
        "A defect raises an order to replace the part, under any policy.",
    ),
    "age": Kind(
        "Age of a part", "the age", "start", ("component", "age"),
        "For a part whose fitting is not on record. Its limits then count from this age.",
    ),
    "meter": Kind(
        "Meter swap", "the meter swap", "meter_change", (),
        "Give the time of the swap and what the new meter showed then. Ages carry on.",
    ),
    "retire": Kind(
        "Retirement", "the retirement", "retire", (),
        "For an asset that is sold, scrapped or laid up. Its live orders are cancelled, and it gets "
        "no others, and no alerts, until you put it back in service.",
    ),
    "return": Kind(
        "Back in service", "the return to service", "start", (),
        "For a retired asset. Its parts keep their ages, and work that is due is ordered again.",
    ),
}  # fmt: skip
# Bookmarks and scripts may have this name.
_OTHER_NAMES = {"end": "retire"}


def recording_routes(site: PageContext) -> list[web.RouteDef]:
    return [web.get("/record", site.threaded(_blank)), web.post("/record", partial(_post, site))]


def _blank(site: PageContext, request: web.Request) -> web.Response:
    entered = {name: typed(request, name) for name in ("asset", "component")}
    kind = chosen(request, "kind", KINDS | _OTHER_NAMES, "failure")
    entered |= {"kind": _OTHER_NAMES.get(kind, kind), "back": request.query.get("back", "")}
    return _form(site, request, entered, None)


def _form(
    site: PageContext, request: web.Request, entered: dict[str, str], message: str | None
) -> web.Response:
    asset, fleet = entered.get("asset", ""), site.ledger.fleet
    parts = (asset and fleet.equipment(asset).components) or fleet.components
    known = progress_of(site.ledger.store, [asset]).get(asset) if asset.isprintable() else None
    names = site.overview.names("", _MOST_SUGGESTED + 1)
    return render(
        request,
        "record.html",
        400 if message else 200,
        here=own_address(entered["back"]) if entered.get("back") else "/record",
        entered=entered,
        message=message,
        kinds=KINDS,
        meters=known.meters if known else {},
        key=entered.get("key") or secrets.token_hex(8),
        components=list(dict.fromkeys(part.name for part in parts)),
        names=names if len(names) <= _MOST_SUGGESTED else [],
    )


async def _post(site: PageContext, request: web.Request) -> web.Response:
    form = await read_form(request)
    form["kind"] = _OTHER_NAMES.get(written := form.get("kind", ""), written)
    if form["kind"] not in KINDS:
        raise InputError("the form does not say what happened; load it again")
    try:
        asset, notice = await site.writer.run(lambda: _enter(site, KINDS[form["kind"]], form))
    except InputError as error:
        return await asyncio.to_thread(_form, site, request, sent_back(form, error), str(error))
    back = url("/asset", name=asset) if form.get("back", "/record") == "/record" else None
    return done(request, notice, back=back)


def _enter(site: PageContext, kind: Kind, form: dict[str, str]) -> tuple[str, str]:
    """The asset, and the notice."""
    asset = _known_asset(site, form.get("asset", ""))
    fields = values_of(form, ("time", *METERS, "note", *kind.fields)) | {"type": kind.type, "asset": asset}
    if "component" in kind.fields and "component" not in fields:
        raise InputError("the component is missing; choose one")
    if kind.type == "start" and "age" in kind.fields and "age" not in fields:
        raise InputError("the age is missing; give how long the part has run")
    if kind.type == "meter_change" and ("time" not in fields or fields.keys().isdisjoint(METERS)):
        raise InputError("a meter swap needs its time and the new meter's reading; give both")
    refuse_future(site, fields)
    settings, ask = site.settings, not is_confirmed(form)
    record = partial(enter, site.ledger, fields, form.get("key", ""), settings.wall_clock, settings.zone, ask)
    entered, effects = with_effects(site.ledger.store, [asset], record)
    what = f"{asset}: {kind.noun}" + (f" of {form['component']}" if "component" in kind.fields else "")
    if entered is None:
        return asset, f"{what} was already recorded."
    carried = entered.event.by_meter and "time" in fields and fields.keys().isdisjoint(METERS)
    sentences = (
        f"{what} is recorded.",
        "The asset's readings have no times, so it counts at the last of them." if carried else "",
        *_result(site, kind, entered),
        effects,
        *_other_events(entered),
    )
    return asset, " ".join(filter(None, sentences))


def _result(site: PageContext, kind: Kind, entered: Entered) -> Iterator[str]:
    """What now holds of the thing that the entry was to change."""
    event = entered.event
    status = msgspec.json.decode(site.ledger.store.queries.status(event.asset) or "")
    if event.type == "meter_change":
        shown = (amount(value, meter) for meter, value in status["meters"].items())
        yield f"Its meters now stand at {', '.join(shown)}."
    elif "age" in kind.fields or entered.sets_age:
        part = status["components"][site.ledger.fleet.equipment(event.asset).target(event)]
        age = amount(part["age"], part["meter"])
        if entered.sets_age:
            yield f"The part's age is now {age}."
        else:
            yield f"The part's age stays {age}: it counts from a later event, or another report of this job."
    if status["retired"] and event.type != "retire":
        yield "The asset is retired, so it gets no orders."


def _other_events(entered: Entered) -> Iterator[str]:
    if restored := entered.receipt.restored:
        yield f"It brought back {counted(len(restored), 'rejected event')}."
    if overruled := entered.receipt.overruled:
        yield f"It set aside {counted(len(overruled), 'other event')}."


def _known_asset(site: PageContext, written: str) -> str:
    """A slip of the finger must not make a new truck."""
    name = read_name("asset", written)
    if not name:
        raise InputError("the asset is missing; give its name")
    if site.ledger.store.queries.status(name) is None:
        near = site.overview.names(name, 3) or near_names(name, site.overview.names(""))
        mend = f"did you mean {' or '.join(map(quoted, near))}?" if near else "look it up under Fleet"
        raise InputError(f"no asset is named {quoted(name)}; {mend}")
    return name
