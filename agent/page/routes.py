"""Every route of the page."""

from aiohttp import web
from aiohttp.typedefs import Handler

from agent.page.asset.routes import asset_routes
from agent.page.board import board_routes
from agent.page.decisions import decision_routes
from agent.page.files import file_routes
from agent.page.fleet import fleet_routes
from agent.page.gate import gated
from agent.page.health import health_routes
from agent.page.recording import recording_routes
from agent.page.signing_in import sign_in_routes
from agent.page.site import Site
from agent.service.replies import Refusal
from policies.errors import quoted


def page_routes(site: Site) -> list[web.RouteDef]:
    public = [*file_routes(), *sign_in_routes(site)]
    private = [
        *board_routes(site),
        *decision_routes(site),
        *recording_routes(site),
        *fleet_routes(site),
        *health_routes(site),
        *asset_routes(site),
    ]
    return [
        *(gated(site, route, public=True) for route in public),
        *(gated(site, route) for route in private),
    ]


def lost_page(site: Site) -> Handler:
    """What a browser is shown at an address that has no route."""

    async def lost(request: web.Request) -> web.Response:
        raise Refusal(404, f"there is no page at {quoted(request.path)}; check the address")

    return gated(site, web.get("/", lost)).handler
