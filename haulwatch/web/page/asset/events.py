"""An asset's stored events, and the forms that correct, withdraw or restore one."""

import asyncio
from collections.abc import Mapping
from functools import partial

from aiohttp import web
from aiohttp.typedefs import Handler

from agent.ledger.corrections import FIELDS, Amended, amend
from agent.ledger.records import TYPE_FILTERS, list_events, place_of, stored_event
from haulwatch.web.page.asset import event_fields
from haulwatch.web.page.asset.requested import requested_asset
from haulwatch.web.page.forms import done, is_confirmed, read_form, refuse_future, sent_back
from haulwatch.web.page.notices import with_effects
from haulwatch.web.page.render import render
from haulwatch.web.page.site import PageContext
from haulwatch.web.page.wording import url
from policies.errors import InputError
from policies.wording import counted

_EVENTS = 50
_DONE = {"correct": "corrected", "withdraw": "withdrawn", "restore": "restored"}


def event_routes(site: PageContext) -> list[web.RouteDef]:
    store, zone = site.ledger.store, site.settings.zone

    def listed(request: web.Request) -> web.Response:
        asset = requested_asset(store, request.query)
        filters = {key: request.query.get(key, "") for key in ("status", "type", "until")}
        after = request.query.get("after")
        place = place_of(store, asset.name, after) if after else None
        statuses = [filters["status"]] if filters["status"] else []
        found = list_events(
            store, asset.name, _EVENTS + 1, statuses, filters["type"], filters["until"], place, zone
        )
        return render(
            request,
            "asset_events.html",
            asset=asset,
            events=[event for _, event in found[:_EVENTS]],
            more=len(found) > _EVENTS,
            after=after,
            filters=filters,
            types=TYPE_FILTERS,
            words=event_fields,
        )

    def one(
        request: web.Request, given: Mapping[str, str], failed: str = "", mistake: str = ""
    ) -> web.Response:
        """After a `failed` verb, its form keeps what was entered."""
        asset = requested_asset(store, given)
        stored = stored_event(store, asset.name, given.get("id", ""))
        written = event_fields.written(stored.event, zone)
        return render(
            request,
            "asset_event.html",
            422 if failed else 200,
            asset=asset,
            stored=stored,
            written=written,
            entered=given,
            failed=failed,
            problem=mistake,
            words=event_fields,
            here=url("/asset/event", name=asset.name, id=stored.id),
        )

    async def events(request: web.Request) -> web.Response:
        return await asyncio.to_thread(listed, request)

    async def event(request: web.Request) -> web.Response:
        return await asyncio.to_thread(one, request, request.query)

    def handler_of(verb: str) -> Handler:
        async def handler(request: web.Request) -> web.Response:
            form = await read_form(request)
            given: dict[str, object] = {key: form.get(key) for key in ("by", "reason")}
            try:
                if verb == "correct":
                    given["set"] = edits = event_fields.changed(form)
                    refuse_future(site, {name: value for name, value in edits.items() if value})
                    given["new_asset"] = is_confirmed(form)
                name = form.get("name", "")
                mend = partial(
                    amend, site.ledger, verb, name, form.get("id", ""), given, zone, not is_confirmed(form)
                )
                assets = [one for one in (name, form.get("asset", "")) if one.isprintable()]
                amended, effects = await site.writer.run(lambda: with_effects(store, assets, mend))
            except InputError as error:
                return await asyncio.to_thread(one, request, sent_back(form, error), verb, str(error))
            return done(request, _outcome(verb, name, amended, effects))

        return handler

    return [
        web.get("/asset/events", events),
        web.get("/asset/event", event),
        *(web.post(f"/asset/event/{verb}", handler_of(verb)) for verb in FIELDS),
    ]


def _outcome(verb: str, asset: str, amended: Amended, effects: str) -> str:
    owner = amended.event.event.asset
    words = f"{asset}: The event is " + (_DONE[verb] if owner == asset else f"moved to {owner}")
    words += ", but it is set aside. " if amended.event.status == "set_aside" else ". "
    words += effects or "No live order changed."
    if amended.revised:
        words += f" The standing of {counted(len(amended.revised), 'other event')} changed."
    return words
