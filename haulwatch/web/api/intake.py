"""POST /v1/events."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from datetime import datetime, tzinfo
from itertools import islice

from aiohttp import web

from agent.events.event import Arrival, Rejection
from agent.events.messages import read_message
from agent.events.parser import EventParser
from agent.ledger.receipt import Receipt
from agent.runtime.http.replies import HttpError, reply
from haulwatch.web.api.bodies import read_body
from haulwatch.web.api.results import EventResult, IntakeReport
from policies.errors import InputError

MAX_EVENTS = 100_000
# Up to this many bytes, parsing is quicker than handing it to a thread.
_SMALL_BODY = 8_192

Sink = Callable[[Sequence[Arrival | Rejection]], Awaitable[Receipt]]
"""Returns only once the items are safe."""


def intake_routes(sink: Sink, now: Callable[[], datetime], queued: bool, zone: tzinfo) -> list[web.RouteDef]:
    """With `queued`, the sink only passes events on, so it cannot tell what becomes of them."""

    async def post_events(request: web.Request) -> web.Response:
        body = await read_body(request)
        parser = EventParser(now(), zone)
        if len(body) <= _SMALL_BODY:
            items = _read(body, parser)
            return _answer(items, await sink(items), queued)
        items = await asyncio.to_thread(_read, body, parser)
        return await asyncio.to_thread(_answer, items, await sink(items), queued)

    return [web.post("/v1/events", post_events)]


def _read(body: bytes, parser: EventParser) -> list[Arrival | Rejection]:
    if not body or body.isspace():
        raise InputError("the body is empty; send an event, an array of events or JSON Lines")
    if len(body) <= _SMALL_BODY and body.startswith(b"{") and body.count(b"{") == 1:
        with suppress(InputError):
            return [(parser.from_json(body), "HTTP line 1")]
    items = list(islice(read_message(body, "HTTP line ", parser), MAX_EVENTS + 1))
    if len(items) > MAX_EVENTS:
        raise HttpError(413, f"the body is over the limit of {MAX_EVENTS:,} events; send it in parts")
    return items


def _answer(items: Sequence[Arrival | Rejection], receipt: Receipt, queued: bool) -> web.Response:
    results = []
    for position, item in enumerate(items):
        if isinstance(item, Rejection):
            results.append(EventResult("rejected", item.asset, item.event_id, item.reason))
        elif rejection := receipt.rejected.get(position):
            results.append(EventResult("rejected", item[0].asset, item[0].id, rejection.reason))
        elif queued:
            results.append(EventResult("queued", item[0].asset, item[0].id))
        else:
            repeated = position in receipt.duplicates
            results.append(EventResult("duplicate" if repeated else "accepted", item[0].asset, item[0].id))
    revised = [EventResult("rejected", old.asset, old.event_id, old.reason) for old in receipt.overruled]
    revised += [EventResult("accepted", asset, id) for asset, id in receipt.restored]
    duplicates, rejected = len(receipt.duplicates), len(receipt.rejected)
    report = IntakeReport(len(items) - duplicates - rejected, duplicates, rejected, results, revised)
    if queued:
        report.accepted, report.queued = 0, report.accepted
    if items and rejected == len(items):
        report.error = f"every event was rejected; the first: {results[0].reason}"
    return reply(report, 422 if report.error else 202 if queued else 200)
