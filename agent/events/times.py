"""Times as users write them, brought to UTC."""

from bisect import bisect_left
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import msgspec

from policies.errors import InputError, quoted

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


def clock_change(value: object, zone: tzinfo) -> tuple[datetime, datetime] | None:
    """For a readable time in an hour that `zone` repeats or skips: when the clocks changed, and that time."""
    if isinstance(zone, timezone):
        return None
    local = value if isinstance(value, datetime) else _from_text(str(value).strip().upper())
    if local.tzinfo or not EARLIEST.year <= local.year < datetime.max.year:
        return None
    early, late = sorted(int(local.replace(tzinfo=zone, fold=fold).timestamp()) for fold in (0, 1))
    if early == late:
        return None

    def offset(second: int) -> timedelta | None:
        return datetime.fromtimestamp(second, zone).utcoffset()

    wait = bisect_left(range(early, late), True, key=lambda second: offset(second) != offset(early))
    return datetime.fromtimestamp(early + wait, UTC), local


def _from_text(text: str) -> datetime:
    time = datetime.fromisoformat(text)
    if "." in text:
        # Digits past the microsecond must round as in strict decoding, or one event would get two ids.
        with suppress(msgspec.ValidationError):
            return msgspec.convert(text, datetime)
    return time


def iso(time: datetime) -> str:
    return time.astimezone(UTC).isoformat(timespec="seconds").replace("+00:00", "Z")
