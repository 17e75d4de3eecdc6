"""Values as the templates show them."""

from datetime import datetime, tzinfo
from urllib.parse import urlencode

Moment = datetime | str | float
"""A time, its ISO text, or seconds since 1970."""


def url(path: str, **query: object) -> str:
    """Empty parameters are left out."""
    given = {key: value for key, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def local(moment: Moment, zone: tzinfo) -> datetime:
    if isinstance(moment, str):
        moment = datetime.fromisoformat(moment)
    try:
        if isinstance(moment, datetime):
            return moment.astimezone(zone)
        return datetime.fromtimestamp(moment, zone)
    except (OverflowError, ValueError):
        return datetime.max.replace(tzinfo=zone)


def day(moment: Moment, zone: tzinfo) -> str:
    time = local(moment, zone)
    return f"{time:%a} {time.day} {time:%b %Y}"


def minute(moment: Moment, zone: tzinfo) -> str:
    time = local(moment, zone)
    return f"{time.day} {time:%b %Y, %H:%M}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sentence(message: str) -> str:
    return message[:1].upper() + message[1:] + ("" if message.endswith((".", "?")) else ".")
