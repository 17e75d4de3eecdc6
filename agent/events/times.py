"""Times as users write them, brought to UTC."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo

import msgspec

from agent.errors import InputError, quoted

# Wide enough for a site that labels local time as UTC.
FUTURE_ALLOWANCE = timedelta(hours=24)
EARLIEST = datetime(1950, 1, 1, tzinfo=UTC)


def read_time(value: object, zone: tzinfo = UTC, field: str = "time") -> tuple[datetime, bool]:
    """The time in UTC, and whether only a date was given. `zone` covers times without an offset."""
    try:
        if isinstance(value, datetime):
            time, whole_day = value, False
        elif isinstance(value, str):
            text = value.strip().upper()
            time, whole_day = _from_text(text), len(text) <= len("2026-03-01")
        else:
            raise ValueError
        return (time if time.tzinfo else time.replace(tzinfo=zone)).astimezone(UTC), whole_day
    except (ValueError, OverflowError):
        raise InputError(f"{field} {quoted(value)} is not a time; write it as 2026-03-01T06:00:00Z") from None


def _from_text(text: str) -> datetime:
    time = datetime.fromisoformat(text)
    if "." in text:
        # Digits past the microsecond must round as in strict decoding, or one event would get two ids.
        with suppress(msgspec.ValidationError):
            return msgspec.convert(text, datetime)
    return time


def iso(time: datetime) -> str:
    return time.astimezone(UTC).isoformat(timespec="seconds").replace("+00:00", "Z")
