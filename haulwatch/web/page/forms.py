"""Reads a posted form, and answers one that has done its work."""

import re
from collections.abc import Iterable, Mapping
from datetime import timedelta
from hashlib import blake2b
from urllib.parse import parse_qsl

from aiohttp import web

from agent.events.event import METERS
from agent.events.times import read_time
from agent.ledger.by_hand import Unconfirmed
from haulwatch.dates import minute
from haulwatch.web.api.bodies import read_body
from haulwatch.web.page.render import HEADERS
from haulwatch.web.page.sessions import own_address, session_of
from haulwatch.web.page.site import PageContext
from policies.errors import InputError
from storage.text import storable

_MAX_BODY = 65_536
_FORM = web.RequestKey[dict[str, str]]("form")
_CLOCK_SLACK = timedelta(minutes=10)
_READINGS = {*METERS, "until_hours", "age", "downtime"}
_READING = re.compile(r"((?:[1-9]\d{0,2}(?:[, ]\d{3})+|\d+)(?:\.\d+)?)(?: ?h)?")


async def read_form(request: web.Request) -> dict[str, str]:
    """The fields, stripped. By the time a page's handler runs, the form's token has been checked."""
    if _FORM not in request:
        body = (await read_body(request, _MAX_BODY)).decode(errors="replace")
        request[_FORM] = {key: value.strip() for key, value in parse_qsl(body, keep_blank_values=True)}
    return dict(request[_FORM])


def see_other(address: str) -> web.Response:
    return web.Response(status=303, headers=HEADERS | {"Location": own_address(address)})


def done(
    request: web.Request, notice: str, anchor: str | None = None, back: str | None = None
) -> web.Response:
    """Back to the page that held the form, which shows the notice once."""
    session = session_of(request)
    session.leave_notice(notice)
    return see_other((back or session.here) + (f"#{anchor}" if anchor else ""))


def values_of(form: Mapping[str, str], names: Iterable[str]) -> dict[str, str]:
    """Those that are filled in. A reading may be typed as the page shows it, such as 10,432.5 h."""
    values = {name: storable(form[name]) for name in names if form.get(name)}
    for name in values.keys() & _READINGS:
        if match := _READING.fullmatch(values[name]):
            values[name] = re.sub("[, ]", "", match[1])
    return values


def refuse_future(site: PageContext, values: Mapping[str, str]) -> None:
    """A feed's clock may be a day ahead; a person's entry that is ahead is a slip."""
    zone = site.settings.zone
    if "time" in values and read_time(values["time"], zone)[0] > site.ledger.now() + _CLOCK_SLACK:
        raise InputError(f"that time is still to come; it is now {minute(site.ledger.now(), zone)} ({zone})")


def is_confirmed(form: Mapping[str, str]) -> bool:
    """Whether the form was questioned, and has come back with the values that were in doubt."""
    return form.get("confirmed") == _doubted(form)


def sent_back(form: Mapping[str, str], error: InputError) -> dict[str, str]:
    """The fields of a form that is shown again. After a question, they carry the answer."""
    return {**form, "confirmed": _doubted(form) if isinstance(error, Unconfirmed) else ""}


def _doubted(form: Mapping[str, str]) -> str:
    values = [form.get(name, "") for name in ("asset", "time", "age", "until_hours", *METERS)]
    return blake2b(ascii(values).encode(), digest_size=6).hexdigest()
