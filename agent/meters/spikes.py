"""Tells an extra digit from a sparse log, where no reading of the hours has a time."""

from collections.abc import Sequence

from msgspec import Struct

from agent.events.event import Event
from policies.points import NeedsHistory

# An extra digit gives ten times the true value, which may lie a little below the highest reading.
LEAP = 8.0
_RUN = 3
# A run spans at most this share of its top, so a leap is over 50 times the run's mean spacing.
_CLOSE = 0.25


class TopReadings(Struct, frozen=True, array_like=True):
    """The top of an asset's undated hours."""

    run: tuple[float, ...] = ()
    """The highest distinct readings that are believed, rising."""
    spike: float | None = None
    """A lone reading far above them, which is not."""

    def after(self, events: Sequence[Event]) -> "TopReadings":
        """With further events, sorted by hours. Raises NeedsHistory if they bear out the spike."""
        values = set(self.run) if self.spike is None else {*self.run, self.spike}
        highest: set[float] = set()
        for event in reversed(events):
            highest.add(event.hours or 0.0)
            if len(highest) > _RUN:
                break
        *run, top = sorted(values | highest)[-_RUN - 1 :]
        lone = (
            len(run) == _RUN
            and top >= LEAP * run[-1]
            and run[-1] - run[0] <= _CLOSE * run[-1]
            and top not in self.run
            and all(event.type == "usage" for event in events if event.hours == top)
        )
        if self.spike is not None and not (lone and top == self.spike):
            raise NeedsHistory
        return TopReadings(tuple(run), top) if lone else TopReadings((*run, top)[-_RUN:])
