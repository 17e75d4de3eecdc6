"""Runs any set of routes: the port, the guard, the signals and the drain."""

import asyncio
import errno
import os
import socket
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.typedefs import Handler

from agent.runtime.http.guard import guard
from agent.runtime.http.replies import HttpError, errors_as_json
from agent.runtime.settings import RuntimeSettings
from policies.errors import InputError

_DRAIN_SECONDS = 25
_BACKLOG = 1_024


class _Traffic:
    """aiohttp's own shutdown stops reading bodies, so requests under way are awaited before it."""

    def __init__(self) -> None:
        self._active = 0
        self._draining = False

    @web.middleware
    async def counted(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if self._draining:
            raise HttpError(503, "the service is stopping; try again once it is back")
        self._active += 1
        try:
            return await handler(request)
        finally:
            self._active -= 1

    async def drain(self) -> None:
        self._draining = True
        for _ in range(_DRAIN_SECONDS * 50):
            if not self._active:
                return
            await asyncio.sleep(1 / 50)


@asynccontextmanager
async def listening(
    routes: Iterable[web.RouteDef], settings: RuntimeSettings, lost: Handler | None = None
) -> AsyncIterator[str]:
    """Yields the address. On leaving, requests under way are answered first.

    `lost` is the page for a browser that asks for no route.
    """
    traffic = _Traffic()
    app = web.Application(middlewares=[errors_as_json, guard(settings.token, lost), traffic.counted])
    app.add_routes(routes)
    runner = web.AppRunner(app, access_log=None, auto_decompress=False, shutdown_timeout=2)
    with _bound(settings.host, settings.port) as listener:
        host, port = listener.getsockname()[:2]
        await runner.setup()
        try:
            await web.SockSite(runner, listener, backlog=_BACKLOG).start()
            yield f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        finally:
            await traffic.drain()
            await runner.cleanup()


def _bound(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        if number == errno.EADDRINUSE:
            raise InputError(
                f"port {port} on {host} is in use; stop what holds it, or give another --port"
            ) from None
        cause = os.strerror(number) if number > 0 else "no such address"
        raise InputError(
            f"cannot listen on {host!r}, port {port}: {cause}; check --host and --port"
        ) from None
