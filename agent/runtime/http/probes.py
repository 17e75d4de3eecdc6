"""What every server offers to its supervisor: /healthz, /readyz and /metrics."""

import asyncio
from collections.abc import Callable

from aiohttp import web
from prometheus_client import CollectorRegistry

from agent.runtime.http.replies import HttpError, reply
from agent.runtime.metrics.exposition import expose
from storage.store import Store


def probe_routes(
    store: Store | None, registry: CollectorRegistry, ready: Callable[[], bool]
) -> list[web.RouteDef]:
    async def healthz(_: web.Request) -> web.Response:
        return reply({"status": "ok"})

    async def readyz(_: web.Request) -> web.Response:
        if not ready():
            raise HttpError(503, "starting or stopping")
        if store is not None:
            await asyncio.to_thread(store.queries.ping)
        return reply({"status": "ready"})

    async def metrics(request: web.Request) -> web.Response:
        body, content_type = await asyncio.to_thread(expose, registry, request.headers.get("Accept", ""))
        return web.Response(body=body, headers={"Content-Type": content_type})

    return [web.get("/healthz", healthz), web.get("/readyz", readyz), web.get("/metrics", metrics)]
