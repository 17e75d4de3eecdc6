"""A point in an asset's life: its four meters and the calendar."""

from datetime import UTC, datetime
from math import inf

from policies.settings import Meter

SCALES: tuple[Meter, ...] = ("hours", "cycles", "km", "fuel", "calendar")
SCALE_OF = {name: index for index, name in enumerate(SCALES)}
HOURS, CALENDAR = 0, 4
DAY_HOURS = 24.0
DAY_SECONDS = 86_400

Point = tuple[float, ...]
"""One value per scale. Meters run on across a swap, and the calendar is in hours since 1970."""

# Below every reading, so that comparisons and running maxima need no special case.
UNKNOWN = -inf
NOWHERE: Point = (UNKNOWN,) * len(SCALES)
NEVER: Point = (inf,) * len(SCALES)

_LAST_HOUR = datetime(9000, 1, 1, tzinfo=UTC).timestamp() / 3600


class NeedsHistory(Exception):
    """These events change the past of this state: step through them again from an earlier one."""


def hours_of(time: datetime) -> float:
    return time.timestamp() / 3600


def time_of(hours: float) -> datetime | None:
    if not -1e6 < hours < _LAST_HOUR:
        return None
    return datetime.fromtimestamp(round(hours * 3600), UTC)


def reaches(point: Point, bounds: Point) -> bool:
    """On any scale. Spelt out, since it runs for every event."""
    return (
        point[0] >= bounds[0]
        or point[1] >= bounds[1]
        or point[2] >= bounds[2]
        or point[3] >= bounds[3]
        or point[4] >= bounds[4]
    )


def takes_lead(scale: int, own: int) -> bool:
    """Whether a lead on the part's own scale is in this scale's unit. On the others it takes a forecast."""
    return scale == own or (scale == CALENDAR and own == HOURS)


def between(start: float, end: float, share: float) -> float:
    return start + (end - start) * share
