"""POST /v1/events."""

import asyncio
import re
from collections.abc import Awaitable, Callable, Sequence
from datetime import datetime
from itertools import islice, pairwise

from aiohttp import web

from agent.errors import InputError
from agent.events.event import Arrival, Rejection
from agent.events.parser import EventParser, split_json
from agent.ledger.draft import Receipt
from agent.service.bodies import read_body
from agent.service.replies import Refusal, reply
from agent.service.results import EventResult, IntakeReport

MAX_EVENTS = 100_000
# Up to this many bytes, parsing is quicker than handing it to a thread.
_SMALL_BODY = 8_192
_TOUCHING = re.compile(rb"\}[ \t]*\{")
_STRING_OR_SEAM = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|(\})(?=[ \t]*\{)')

Sink = Callable[[Sequence[Arrival | Rejection]], Awaitable[Receipt]]
"""Returns only once the items are safe."""


def intake_routes(sink: Sink, now: Callable[[], datetime], queued: bool = False) -> list[web.RouteDef]:
    """With `queued`, the sink only passes events on, so it cannot tell what becomes of them."""

    async def post_events(request: web.Request) -> web.Response:
        body = await read_body(request)
        if len(body) <= _SMALL_BODY:
            items = _read(body, now())
            return _answer(items, await sink(items), queued)
        items = await asyncio.to_thread(_read, body, now())
        return await asyncio.to_thread(_answer, items, await sink(items), queued)

    return [web.post("/v1/events", post_events)]


def _read(body: bytes, now: datetime) -> list[Arrival | Rejection]:
    if not body or body.isspace():
        raise InputError("the body is empty; send an event, an array of events or JSON Lines")
    texts = split_json(body)
    if len(texts) == 1:
        texts = _unjoined(texts[0])
    if len(texts) > MAX_EVENTS:
        raise Refusal(413, f"the body is over the limit of {MAX_EVENTS:,} events; send it in parts")
    parser = EventParser(now)
    return [parser.read(text, f"HTTP event {number}") for number, text in enumerate(texts, 1)]


def _unjoined(text: bytes) -> list[bytes]:
    """`curl -d @FILE` drops the line breaks of JSON Lines, which leaves the objects end to end."""
    if not _TOUCHING.search(text):
        return [text]
    seams = (match.end() for match in _STRING_OR_SEAM.finditer(text) if match[1])
    return [text[start:end] for start, end in pairwise([0, *islice(seams, MAX_EVENTS), len(text)])]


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
