"""Time zones as users name them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from difflib import get_close_matches
from zoneinfo import ZoneInfo, available_timezones

from policies.errors import InputError, quoted

_OFFSET = re.compile(r"(?:utc|gmt)?_?([+-])([0-9]{1,2})(?::?([0-5][0-9]))?")
_WIDEST = timedelta(hours=14)
_EXAMPLE = "give a name such as Australia/Perth, or an offset such as +08:00"


def read_zone(text: str) -> tzinfo:
    """An IANA name in any case, or an offset. `UTC+8` is ahead of UTC, as people mean it."""
    word = text.strip().lower().replace(" ", "_").replace("−", "-")
    if word in ("utc", "z", "gmt"):
        return UTC
    if match := _OFFSET.fullmatch(word):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        if offset > _WIDEST:
            raise InputError(f"no place is {quoted(text)} from UTC; {_EXAMPLE}")
        return timezone(-offset if match[1] == "-" else offset) if offset else UTC
    names = {name.lower(): name for name in sorted(available_timezones())}
    if word in names:
        return ZoneInfo(names[word])
    cities = {key.rpartition("/")[2]: name for key, name in names.items() if "/" in key}
    spellings = cities | names
    nearest = get_close_matches(word[:100], spellings, n=1, cutoff=0.75)
    mend = f"did you mean {spellings[nearest[0]]!r}?" if nearest else _EXAMPLE
    raise InputError(f"time zone {quoted(text)} is unknown; {mend}")
