"""Keeps out other web sites, and anyone without the token."""

import hmac
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from agent.errors import quoted
from agent.service.replies import Refusal
from agent.service.settings import is_loopback

OPEN_PATHS = ("/healthz", "/readyz")


def guard(token: str | None) -> Middleware:
    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        _refuse_other_sites(request)
        if not token:
            _refuse_other_names(request)
        elif request.path not in OPEN_PATHS:
            _require_token(request, token)
        return await handler(request)

    return guarded


def _refuse_other_sites(request: web.Request) -> None:
    """Browsers set both headers themselves, and a page cannot change them."""
    origin = request.headers.get("Origin")
    foreign = origin is not None and origin.partition("://")[2].lower() != request.host.lower()
    if foreign or request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin"):
        raise Refusal(403, "requests from other web sites are refused; open the address directly")


def _refuse_other_names(request: web.Request) -> None:
    """A site that points its own name at this machine (DNS rebinding) still shows in the Host header."""
    host = request.headers.get("Host", "localhost")
    try:
        name = urlsplit(f"//{host}").hostname or ""
    except ValueError:
        name = ""
    if not is_loopback(name):
        raise Refusal(403, f"host {quoted(host)} is refused; use localhost, or give the service a token")


def _require_token(request: web.Request, token: str) -> None:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    matches = hmac.compare_digest(given.strip().encode(errors="surrogateescape"), token.encode())
    if not matches or scheme.lower() != "bearer":
        raise Refusal(401, "the token is missing or wrong; send it as `Authorization: Bearer TOKEN`")
