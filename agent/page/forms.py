"""Reads a posted form, and answers one that has done its work."""

from urllib.parse import parse_qsl

from aiohttp import web

from agent.page.render import HEADERS
from agent.page.visits import own_address, visit_of
from agent.service.bodies import read_body

_MAX_BODY = 65_536


async def read_form(request: web.Request) -> dict[str, str]:
    """The fields, stripped. By the time a page's handler runs, the form's token has been checked."""
    if "form" not in request:
        body = (await read_body(request, _MAX_BODY)).decode(errors="replace")
        request["form"] = {key: value.strip() for key, value in parse_qsl(body, keep_blank_values=True)}
    return dict(request["form"])


def see_other(address: str) -> web.Response:
    return web.Response(status=303, headers=HEADERS | {"Location": own_address(address)})


def done(request: web.Request, notice: str) -> web.Response:
    """Back to the page that held the form, which shows the notice once."""
    visit_of(request).leave_notice(notice)
    return see_other(request["form"].get("back", "/"))
