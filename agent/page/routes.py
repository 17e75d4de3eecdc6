"""Every route of the page."""

from aiohttp import web

from agent.page.asset.routes import asset_routes
from agent.page.files import file_routes
from agent.page.gate import gated
from agent.page.site import Site


def page_routes(site: Site) -> list[web.RouteDef]:
    public = [*file_routes()]
    private = [*asset_routes(site)]
    return [
        *(gated(site, route, public=True) for route in public),
        *(gated(site, route) for route in private),
    ]
