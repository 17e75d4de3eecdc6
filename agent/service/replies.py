"""Answers in JSON, errors included."""

import logging

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from agent.errors import InputError, quoted
from agent.ledger.actions import NoSuchOrder, OrderClosed
from agent.ledger.corrections import EventRetired
from agent.ledger.records import NoSuchEvent
from storage.errors import StoreError

_log = logging.getLogger(__name__)
_HEADERS = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}
_HEADERS_BY_STATUS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}


class Problem(msgspec.Struct):
    error: str


class Refusal(Exception):
    """A request that is not served. The message names the mend."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def reply(value: object, status: int = 200) -> web.Response:
    return web.Response(
        body=msgspec.json.encode(value) + b"\n",
        status=status,
        content_type="application/json",
        headers=_HEADERS | _HEADERS_BY_STATUS.get(status, {}),
    )


@web.middleware
async def errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except Refusal as error:
        return _problem(error.status, str(error))
    except (NoSuchOrder, NoSuchEvent) as error:
        return _problem(404, str(error))
    except (OrderClosed, EventRetired) as error:
        return _problem(409, str(error))
    except InputError as error:
        return _problem(400, str(error))
    except StoreError as error:
        _log.error("%s", error)
        return _problem(503, "the store is unavailable; try again, since repeating a request is safe")
    except web.HTTPMethodNotAllowed as error:
        response = _problem(405, f"use {' or '.join(sorted(error.allowed_methods))} on this route")
        response.headers["Allow"] = error.headers["Allow"]
        return response
    except web.HTTPNotFound:
        return _problem(404, f"there is no route {quoted(request.path)}; /openapi.json lists them")
    except web.HTTPException:
        raise
    except Exception:
        _log.exception("%s %s failed", request.method, quoted(request.path))
        return _problem(500, "a fault in haulwatch; the service's log has the details")


def _problem(status: int, message: str) -> web.Response:
    return reply(Problem(message.encode(errors="backslashreplace").decode()), status)
