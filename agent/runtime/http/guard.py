"""Keeps out other web sites, and anyone without the token."""

import hmac
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from agent.runtime.http.replies import HttpError
from agent.runtime.settings import is_loopback
from policies.errors import quoted

OPEN_PATHS = ("/healthz", "/readyz")


class Page:
    """Its `handle` is a handler for browsers, which calls `refuse_strangers` and has its own sign-in."""

    def __init__(self, handler: Handler) -> None:
        self._handler = handler

    async def handle(self, request: web.Request) -> web.StreamResponse:
        return await self._handler(request)


def is_page(handler: object) -> bool:
    return isinstance(getattr(handler, "__self__", None), Page)


def guard(token: str | None, lost: Handler | None = None) -> Middleware:
    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        if lost and _is_lost_browser(request):
            return await lost(request)
        if not is_page(request.match_info.handler):
            refuse_strangers(request, token)
            if token and request.path not in OPEN_PATHS:
                _require_token(request, token)
        return await handler(request)

    return guarded


def refuse_strangers(request: web.Request, token: str | None, links: bool = False) -> None:
    """With `links`, another site may lead a person here, since it never sees the answer."""
    if not (links and _is_followed_link(request)):
        _refuse_other_sites(request)
    if not token:
        _refuse_other_names(request)


def _is_lost_browser(request: web.Request) -> bool:
    browses = request.method == "GET" and "text/html" in request.headers.get("Accept", "")
    return browses and request.match_info.http_exception is not None and not request.path.startswith("/v1/")


def _is_followed_link(request: web.Request) -> bool:
    """In a frame, the destination is not `document`."""
    how = request.headers.get("Sec-Fetch-Mode"), request.headers.get("Sec-Fetch-Dest")
    return request.method == "GET" and how == ("navigate", "document")


def _refuse_other_sites(request: web.Request) -> None:
    """Browsers set both headers themselves, and a page cannot change them."""
    origin = request.headers.get("Origin")
    foreign = origin is not None and origin.partition("://")[2].lower() != request.host.lower()
    if foreign or request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin"):
        raise HttpError(403, "requests from other web sites are refused; open the address directly")


def _refuse_other_names(request: web.Request) -> None:
    """A site that points its own name at this machine (DNS rebinding) still shows in the Host header."""
    host = request.headers.get("Host", "localhost")
    try:
        name = urlsplit(f"//{host}").hostname or ""
    except ValueError:
        name = ""
    if not is_loopback(name):
        raise HttpError(403, f"host {quoted(host)} is refused; use localhost, or give the service a token")


def _require_token(request: web.Request, token: str) -> None:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    matches = hmac.compare_digest(given.strip().encode(errors="surrogateescape"), token.encode())
    if not matches or scheme.lower() != "bearer":
        raise HttpError(401, "the token is missing or wrong; send it as `Authorization: Bearer TOKEN`")
