"""The form that corrects or withdraws an event which stands aside."""

import asyncio
from functools import partial

from aiohttp import web

from agent.errors import InputError
from agent.events.event import METERS, Event
from agent.ledger.corrections import amend
from agent.ledger.records import NoSuchEvent, stored_event
from agent.page.forms import done, read_form, values_of
from agent.page.render import render
from agent.page.site import Site
from agent.page.visits import own_address
from agent.page.wording import local

_FIELDS = ("asset", "component", "time", *METERS, "rms", "age")


def mending_routes(site: Site) -> list[web.RouteDef]:
    return [
        web.get("/event", site.threaded(_opened)),
        *(web.post(f"/event/{verb}", partial(_post, site, verb)) for verb in ("correct", "withdraw")),
    ]


def _opened(site: Site, request: web.Request) -> web.Response:
    query = request.query
    entered = {"of": query.get("asset", ""), "id": query.get("id", ""), "back": query.get("back", "/health")}
    return _form(site, request, entered, None)


def _form(site: Site, request: web.Request, entered: dict[str, str], message: str | None) -> web.Response:
    stored = stored_event(site.ledger.store, entered.get("of", ""), entered.get("id", ""))
    return render(
        request,
        "event.html",
        400 if message else 200,
        here=own_address(entered.get("back", "/health")),
        stored=stored,
        entered=_as_shown(site, stored.event) | entered,
        message=message,
    )


def _as_shown(site: Site, event: Event) -> dict[str, str]:
    shown = {}
    for name in _FIELDS:
        value = getattr(event, name)
        if name == "time" and value:
            value = local(value, site.settings.zone).replace(tzinfo=None).isoformat(timespec="minutes")
        shown[name] = repr(value).removesuffix(".0") if isinstance(value, float) else value or ""
    return shown


async def _post(site: Site, verb: str, request: web.Request) -> web.Response:
    form = await read_form(request)
    try:
        return done(request, await site.writer.run(lambda: _mend(site, verb, form)))
    except NoSuchEvent:
        raise
    except InputError as error:
        return await asyncio.to_thread(_form, site, request, form, str(error))


def _mend(site: Site, verb: str, form: dict[str, str]) -> str:
    asset, id = form.get("of", ""), form.get("id", "")
    stored = stored_event(site.ledger.store, asset, id)
    given: dict[str, object] = {"reason": form.get("reason")}
    if verb == "correct":
        # Only what was edited is set, since the form shows a time without its seconds.
        shown, values = _as_shown(site, stored.event), values_of(form, _FIELDS)
        edited = {name: values.get(name) for name in _FIELDS if name in form and form[name] != shown[name]}
        if not edited and not stored.amendments:
            raise InputError("every value is as it was; change the one that is wrong")
        given["set"] = edited or {"asset": asset}
    now = amend(site.ledger, verb, asset, id, given, site.settings.zone).event
    what = f"{now.event.asset}: the {now.event.type.replace('_', ' ')} event"
    if verb == "withdraw":
        return f"{what} is withdrawn."
    return f"{what} is corrected, " + (
        f"but is still set aside: {now.reason}" if now.reason else "and now counts."
    )
