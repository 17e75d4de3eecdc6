"""Values as the templates show them."""

from datetime import tzinfo
from urllib.parse import urlencode

from haulwatch.dates import local_times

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


def sentence(message: str) -> str:
    return message[:1].upper() + message[1:] + ("" if message.endswith((".", "?")) else ".")


def plain(message: str, zone: tzinfo) -> str:
    """A message that was worded for the API, in the terms of the forms."""
    for theirs, ours in _PAGE_WORDS.items():
        message = message.replace(theirs, ours)
    return sentence(local_times(message, zone))
