"""Every route of the page."""

from aiohttp import web
from aiohttp.typedefs import Handler

from agent.runtime.http.replies import HttpError
from haulwatch.web.page.asset.routes import asset_routes
from haulwatch.web.page.board import board_routes
from haulwatch.web.page.decisions import decision_routes
from haulwatch.web.page.files import file_routes
from haulwatch.web.page.fleet import fleet_routes
from haulwatch.web.page.gate import gated
from haulwatch.web.page.health import health_routes
from haulwatch.web.page.recording import recording_routes
from haulwatch.web.page.signing_in import sign_in_routes
from haulwatch.web.page.site import PageContext
from policies.errors import quoted


def page_routes(site: PageContext) -> list[web.RouteDef]:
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


def lost_page(site: PageContext) -> Handler:
    """What a browser is shown at an address that has no route."""

    async def lost(request: web.Request) -> web.Response:
        raise HttpError(404, f"there is no page at {quoted(request.path)}; check the address")

    return gated(site, web.get("/", lost)).handler
