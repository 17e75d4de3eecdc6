"""Answers in JSON, errors included."""

import logging

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from agent.ledger.actions import NoSuchOrder, OrderClosed
from agent.ledger.corrections import EventRetired
from agent.ledger.records import NoSuchEvent
from policies.errors import InputError, quoted
from storage.errors import StoreError

_log = logging.getLogger(__name__)
_HEADERS = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}
_HEADERS_BY_STATUS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}


class Problem(msgspec.Struct):
    error: str


class HttpError(Exception):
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
    except web.HTTPMethodNotAllowed as error:
        response = _problem(405, f"use {' or '.join(sorted(error.allowed_methods))} on this route")
        response.headers["Allow"] = error.headers["Allow"]
        return response
    except web.HTTPNotFound:
        return _problem(404, f"there is no route {quoted(request.path)}; /openapi.json lists them")
    except web.HTTPException:
        raise
    except Exception as error:
        return _problem(*explained(request, error))


def explained(request: web.Request, error: Exception) -> tuple[int, str]:
    """The status and the message for the caller. What is not the caller's fault is logged."""
    if isinstance(error, HttpError):
        return error.status, str(error)
    if isinstance(error, NoSuchOrder | NoSuchEvent):
        return 404, str(error)
    if isinstance(error, OrderClosed | EventRetired):
        return 409, str(error)
    if isinstance(error, InputError):
        return 400, str(error)
    if isinstance(error, StoreError):
        _log.error("%s", error)
        return 503, "the store is unavailable; try again, since repeating a request is safe"
    _log.error("%s %s failed", request.method, quoted(request.path), exc_info=error)
    return 500, "a fault in haulwatch; the service's log has the details"


def _problem(status: int, message: str) -> web.Response:
    return reply(Problem(message.encode(errors="backslashreplace").decode()), status)
