"""Values as the templates show them."""

import re
from datetime import datetime, tzinfo
from urllib.parse import urlencode

from policies.wording import date_in_words

Instant = datetime | str | float
"""A time, its ISO text, or seconds since 1970."""

_UTC_TIME = re.compile(r"(?<!as )\b\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ")
_PAGE_WORDS = {
    "give until_hours": "give an hour meter reading",
    "until_hours": "the reading",
    "until_time": "the date",
    " (once stored, with `haulwatch correct`)": "",
    "give a number from 0 to 1e+15": "give a number such as 10432.5",
    "send a maintenance event": "record it without the order",
    "add a meter_change event": "record a meter swap",
}


def url(path: str, **query: object) -> str:
    """Empty parameters are left out."""
    given = {key: value for key, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def local(moment: Instant, zone: tzinfo) -> datetime:
    if isinstance(moment, str):
        moment = datetime.fromisoformat(moment)
    try:
        if isinstance(moment, datetime):
            return moment.astimezone(zone)
        return datetime.fromtimestamp(moment, zone)
    except (OverflowError, ValueError):
        return datetime.max.replace(tzinfo=zone)


def day(moment: Instant, zone: tzinfo) -> str:
    time = local(moment, zone)
    return f"{time:%a} {date_in_words(time)}"


def minute(moment: Instant, zone: tzinfo) -> str:
    time = local(moment, zone)
    return f"{date_in_words(time)}, {time:%H:%M}"


def sentence(message: str) -> str:
    return message[:1].upper() + message[1:] + ("" if message.endswith((".", "?")) else ".")


def local_times(text: str, zone: tzinfo) -> str:
    def shown(match: re.Match[str]) -> str:
        try:
            return minute(match[0], zone)
        except ValueError:
            return match[0]

    return _UTC_TIME.sub(shown, text)


def plain(message: str, zone: tzinfo) -> str:
    """A message that was worded for the API, in the terms of the forms."""
    for theirs, ours in _PAGE_WORDS.items():
        message = message.replace(theirs, ours)
    return sentence(local_times(message, zone))
