"""The Retry-After header, as a webhook's receiver or a vendor's feed sends it."""

from datetime import UTC
from email.utils import parsedate_to_datetime


def asked_pause(header: str, now: float) -> float:
    """In seconds, or zero if unreadable. The header holds seconds or a date; `now` is seconds since 1970."""
    try:
        if header.strip().replace(".", "", 1).isdecimal():
            return min(float(header), 1e9)
        moment = parsedate_to_datetime(header)
        return max(0.0, moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - now)
    except (ValueError, OverflowError):
        return 0.0
