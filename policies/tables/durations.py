"""Durations: hours, or text with a unit."""

import math
import re

from policies.errors import InputError, quoted

_SPELLINGS = {
    1 / 3600: "s sec secs second seconds",
    1 / 60: "min mins minute minutes",
    1.0: "h hr hrs hour hours",
    24.0: "d day days",
    168.0: "w wk wks week weeks",
    730.5: "month months",
    8766.0: "y yr yrs year years",
}
HOURS_PER = {word: hours for hours, words in _SPELLINGS.items() for word in words.split()}


def read_duration(text: str) -> float:
    """In hours. A bare number is hours."""
    match = re.fullmatch(r"((?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)\s*([a-z]*)", text.strip().lower())
    unit = HOURS_PER.get(match[2] or "h") if match else None
    if match is None or unit is None or not math.isfinite(hours := float(match[1]) * unit):
        raise InputError(
            f'{quoted(text)} is not a duration; write hours, or text such as "30 s" or "6 weeks"'
        )
    return hours
