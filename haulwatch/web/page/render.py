"""From a template to a response, under the content security policy."""

from datetime import datetime
from typing import Any

from aiohttp import web
from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from jinja2.runtime import Context

from agent.orders.standing import reading_in_words
from haulwatch import dates
from haulwatch.web.page import wording
from haulwatch.web.page.sessions import session_of
from policies.wording import amount, counted, number

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data: blob:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    # With no-referrer, browsers would post forms with `Origin: null`.
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@pass_context
def _day(context: Context, moment: dates.Instant) -> str:
    return dates.day(moment, context["zone"])


@pass_context
def _minute(context: Context, moment: dates.Instant) -> str:
    return dates.minute(moment, context["zone"])


_TEMPLATES = Environment(
    loader=PackageLoader("haulwatch.web.page"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(
    day=_day, minute=_minute, amount=amount, number=number, counted=counted, sentence=wording.sentence
)
_TEMPLATES.globals.update(url=wording.url, zip=zip)
_TEMPLATES.filters.update(plain=wording.plain, local_times=dates.local_times, reading=reading_in_words)


def render(request: web.Request, template: str, status: int = 200, **values: Any) -> web.Response:
    """Safe to call in a thread.

    Templates also get `session`, `zone`, `now`, and `here`: the address to come back to after a form.
    """
    session = session_of(request)
    text = _TEMPLATES.get_template(template).render(
        {
            "session": session,
            "zone": session.site.settings.zone,
            "now": datetime.fromtimestamp(session.site.ledger.clock(), session.site.settings.zone),
            "here": session.here,
        }
        | values
    )
    return web.Response(
        body=text.encode(errors="backslashreplace"),
        status=status,
        content_type="text/html",
        charset="utf-8",
        headers=HEADERS,
    )
