"""Signing in with the service's token, and out."""

from aiohttp import web

from haulwatch.web.page.forms import read_form, see_other
from haulwatch.web.page.render import render
from haulwatch.web.page.site import Site
from haulwatch.web.page.visits import own_address, visit_of


def sign_in_routes(site: Site) -> list[web.RouteDef]:
    async def form(request: web.Request) -> web.Response:
        back = own_address(request.query.get("back", "/"))
        if not site.settings.token or visit_of(request).signed_in:
            return see_other(back)
        return render(request, "sign_in.html", here=back, unsent="unsent" in request.query, wrong=False)

    async def sign_in(request: web.Request) -> web.Response:
        visit = visit_of(request)
        if not site.settings.token or visit.sign_in((await read_form(request)).get("token", "")):
            return see_other(visit.here)
        return render(request, "sign_in.html", 403, unsent=False, wrong=True)

    async def sign_out(request: web.Request) -> web.Response:
        visit_of(request).sign_out()
        visit_of(request).leave_notice("You are signed out.")
        return see_other("/sign-in")

    return [web.get("/sign-in", form), web.post("/sign-in", sign_in), web.post("/sign-out", sign_out)]
