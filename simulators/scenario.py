"""What to simulate."""

from datetime import UTC, datetime, timedelta

from msgspec import Struct

from agent.events.times import EARLIEST
from simulators.duty import longest_run

_USUAL_START = datetime(2020, 1, 1, tzinfo=UTC)
_LATEST_END = datetime(2025, 1, 1, tzinfo=UTC)


class Scenario(Struct, frozen=True, kw_only=True):
    hours: float
    """Each truck stops after this many operating hours."""
    start: datetime | None
    """When the trucks are new. With None, events carry no times."""
    days: float | None = None
    """Each truck also stops this long after the start."""
    seed: int = 0
    every: float | None = 24.0
    """Operating hours between routine readings; None for no routine readings."""
    preventive: bool = True
    """Whether the workshop carries orders out."""


def default_start(hours: float) -> datetime | None:
    """A start that never changes and keeps every event in the past; None if no valid date is that early.

    >>> default_start(10_000).year, default_start(100_000).year, default_start(1e6)
    (2020, 2005, None)
    """
    days = longest_run(hours)
    if days > (_LATEST_END - EARLIEST).days:
        return None
    return min(_USUAL_START, datetime((_LATEST_END - timedelta(days)).year, 1, 1, tzinfo=UTC))
