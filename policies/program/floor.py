"""The cheapest choice of counts whose repairs fit a budget of downtime: a multiple-choice knapsack."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.arrays import Floats

# Longer lists of trade-offs are thinned evenly; both ends stay, so a floor that can be met is met.
_MOST_OPTIONS = 40
_MOST_MIXES = 200


class CountOptions(NamedTuple):
    """A component's counts at one interval, from the cheapest to the one with the least downtime."""

    counts: NDArray[np.intp]
    cost: Floats
    downtime: Floats


def trade_offs(cost: Floats, downtime: Floats, cheapest: int) -> CountOptions:
    others = np.flatnonzero((downtime < downtime[cheapest]) & np.isfinite(cost))
    counts = np.append(cheapest, others[_front(cost[others], downtime[others], _MOST_OPTIONS)])
    return CountOptions(counts, cost[counts], downtime[counts])


def cheapest_within(parts: Sequence[CountOptions], budget: float, ceiling: float) -> list[int] | None:
    """A position in each part's options; None if every mix within the budget costs above `ceiling`."""
    # Costs and downtimes count from each part's least, so a partial mix can be ruled out early.
    budget -= sum(part.downtime[-1] for part in parts)
    ceiling -= sum(part.cost[0] for part in parts)
    cost = downtime = np.zeros(1)
    trail = []
    for part in parts:
        cost = np.add.outer(cost, part.cost - part.cost[0]).ravel()
        downtime = np.add.outer(downtime, part.downtime - part.downtime[-1]).ravel()
        kept = np.flatnonzero((downtime <= budget) & (cost <= ceiling))
        if not kept.size:
            return None
        kept = kept[_front(cost[kept], downtime[kept], _MOST_MIXES)]
        cost, downtime = cost[kept], downtime[kept]
        trail.append(kept)
    positions, mix = [], 0
    for part, kept in zip(reversed(parts), reversed(trail), strict=True):
        mix, position = divmod(int(kept[mix]), len(part.counts))
        positions.append(position)
    return positions[::-1]


def _front(cost: Floats, downtime: Floats, most: int) -> NDArray[np.intp]:
    """The points that no other beats on both cost and downtime, cheapest first."""
    order = np.argsort(cost)
    ordered = downtime[order]
    keep = np.ones(len(order), dtype=bool)
    keep[1:] = ordered[1:] < np.minimum.accumulate(ordered)[:-1]
    front = order[keep]
    return front if len(front) <= most else front[np.linspace(0, len(front) - 1, most).astype(int)]
