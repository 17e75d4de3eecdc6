"""What stands before every page: the sign-in, the check of a form's token, and errors in HTML."""

from aiohttp import web
from aiohttp.typedefs import Handler

from agent.runtime.http.guard import Page, refuse_strangers
from agent.runtime.http.replies import HttpError, explained
from haulwatch.web.page.forms import read_form, see_other
from haulwatch.web.page.render import render
from haulwatch.web.page.sessions import begin_session, own_address
from haulwatch.web.page.site import PageContext
from haulwatch.web.page.wording import url

_TITLES = {403: "Refused", 404: "Not found", 500: "Something went wrong", 503: "Not available just now"}


def gated(site: PageContext, route: web.RouteDef, public: bool = False) -> web.RouteDef:
    """A `public` route needs no sign-in."""
    handler: Handler = route.handler

    async def admitted(request: web.Request) -> web.StreamResponse:
        session = begin_session(site, request)
        try:
            refuse_strangers(request, site.settings.token, links=True)
            posted = request.method == "POST"
            form = await read_form(request) if posted else {}
            if posted:
                session.here = own_address(form.get("back", "/"))
            if site.settings.token and not public and not session.signed_in:
                response: web.StreamResponse = see_other(
                    url("/sign-in", back=session.here, unsent="1" if posted else None)
                )
            elif posted and not session.sent(form.get("form_token", "")):
                raise HttpError(
                    403,
                    "this form is out of date, or came from another site, so nothing was changed; "
                    "allow cookies, load the page again and send it once more",
                )
            else:
                response = await handler(request)
        except web.HTTPException:
            raise
        except Exception as error:
            status, message = explained(request, error)
            title = _TITLES.get(status, "That cannot be done")
            response = render(request, "error.html", status, title=title, message=message)
        session.set_cookies(response)
        return response

    return web.RouteDef(route.method, route.path, Page(admitted).handle, route.kwargs)
