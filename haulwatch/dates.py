"""Times as a site reads them, in its own zone."""

import re
from datetime import datetime, tzinfo

from policies.wording import date_in_words

Instant = datetime | str | float
"""A time, its ISO text, or seconds since 1970."""

_UTC_TIME = re.compile(r"(?<!as )\b\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ")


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


def local_times(text: str, zone: tzinfo) -> str:
    def shown(match: re.Match[str]) -> str:
        try:
            return minute(match[0], zone)
        except ValueError:
            return match[0]

    return _UTC_TIME.sub(shown, text)
