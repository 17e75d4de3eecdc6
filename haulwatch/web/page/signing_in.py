"""Signing in with the service's token, and out."""

from aiohttp import web

from haulwatch.web.page.forms import read_form, see_other
from haulwatch.web.page.render import render
from haulwatch.web.page.sessions import own_address, session_of
from haulwatch.web.page.site import PageContext


def sign_in_routes(site: PageContext) -> list[web.RouteDef]:
    async def form(request: web.Request) -> web.Response:
        back = own_address(request.query.get("back", "/"))
        if not site.settings.token or session_of(request).signed_in:
            return see_other(back)
        return render(request, "sign_in.html", here=back, unsent="unsent" in request.query, wrong=False)

    async def sign_in(request: web.Request) -> web.Response:
        session = session_of(request)
        if not site.settings.token or session.sign_in((await read_form(request)).get("token", "")):
            return see_other(session.here)
        return render(request, "sign_in.html", 403, unsent=False, wrong=True)

    async def sign_out(request: web.Request) -> web.Response:
        session_of(request).sign_out()
        session_of(request).leave_notice("You are signed out.")
        return see_other("/sign-in")

    return [web.get("/sign-in", form), web.post("/sign-in", sign_in), web.post("/sign-out", sign_out)]
