"""The stylesheets and the scripts, from the installed package."""

from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from haulwatch.charts.svg import STYLESHEET

_FOLDER = Path(__file__).parent / "static"
_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def file_routes() -> list[web.RouteDef]:
    def handler_of(path: Path) -> Handler:
        async def handler(_: web.Request) -> web.StreamResponse:
            headers = {
                "Content-Type": f"{_TYPES[path.suffix]}; charset=utf-8",
                "X-Content-Type-Options": "nosniff",
                "Cache-Control": "no-cache",
            }
            return web.FileResponse(path, headers=headers)

        return handler

    paths = sorted(path for path in _FOLDER.iterdir() if path.suffix in _TYPES)
    return [web.get(f"/static/{path.name}", handler_of(path)) for path in (*paths, STYLESHEET)]
