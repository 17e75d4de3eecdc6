"""The routes by which a person acknowledges, completes or cancels an order."""

from datetime import tzinfo
from functools import partial
from typing import Any

import msgspec
from aiohttp import web

from agent.ledger.actions import FIELDS, act
from agent.ledger.ledger import Ledger
from agent.runtime.http.replies import reply
from agent.runtime.writer import Writer
from haulwatch.web.api.bodies import read_body
from policies.errors import InputError

_MAX_BODY = 65_536


def decision_routes(ledger: Ledger, writer: Writer, wall_clock: bool, zone: tzinfo) -> list[web.RouteDef]:
    async def decide(verb: str, request: web.Request) -> web.Response:
        id, fields = request.match_info["id"], await read_fields(request)
        return reply(await writer.run(lambda: act(ledger, verb, id, fields, wall_clock, zone)))

    return [web.post(f"/v1/orders/{{id}}/{verb}", partial(decide, verb)) for verb in FIELDS]


async def read_fields(request: web.Request) -> dict[str, Any]:
    body = await read_body(request, _MAX_BODY)
    try:
        return msgspec.json.decode(body.removeprefix(b"\xef\xbb\xbf").strip() or b"{}", type=dict[str, Any])
    except (ValueError, RecursionError) as error:
        raise InputError(f"the body is not a JSON object ({error}); /openapi.json lists its fields") from None
