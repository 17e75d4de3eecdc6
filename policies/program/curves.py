"""A program's cost and availability against its interval, as plain data."""

from typing import NamedTuple

import numpy as np

from policies.program.search import Schedule, Search

_POINTS = 90


class IntervalCurve(NamedTuple):
    schedules: list[Schedule]
    """Shortest interval first, each with the counts that suit it."""
    meets_floor: list[bool]
    chosen: Schedule
    best: Schedule


def interval_curve(search: Search) -> IntervalCurve | None:
    if not search.renewals:
        return None
    chosen = search.chosen
    # Downs that cost nothing have no best interval.
    best = search.best if search.program.down_cost else chosen
    ends = chosen.interval, best.interval
    longest = max(min(2.2 * max(ends), search.program.max_interval or np.inf), *ends)
    found = {one.interval: one for one in search.schedules_at(np.geomspace(min(ends) / 3, longest, _POINTS))}
    found |= {best.interval: best, chosen.interval: chosen}
    schedules = [found[interval] for interval in sorted(found)]
    return IntervalCurve(schedules, [search.meets_floor(one) for one in schedules], chosen, best)
