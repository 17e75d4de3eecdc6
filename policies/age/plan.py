"""The long-run rate of changing a part out at failure or at an age: two scales, with a weight of 0."""

from functools import cached_property
from itertools import islice
from math import exp, inf, log

import numpy as np

from policies.roots import halvings
from policies.settings import Cost
from policies.two_scale.plan import Mix, Pair, Surface
from policies.two_scale.settings import TwoScaleModel

_WORTHWHILE = 0.001  # the least saving over running to failure for which a limit is advised
_SPAN = 200.0  # on the log scale, around the best interval


class AgeCurve:
    """The rate has one dip at most, and beyond it climbs back to that of running to failure.

    >>> round(AgeCurve(4.6208, 7233.4, Cost(preventive=1, failure=4)).best)
    4324
    """

    def __init__(self, shape: float, scale: float, cost: Cost) -> None:
        self._surface = Surface(TwoScaleModel(shape=shape, scale=scale), Mix(None), cost)

    def rate(self, interval: float | None) -> float:
        """With no interval, that of running to failure. Absurd units make it infinite, or zero."""
        with np.errstate(over="ignore", divide="ignore"):
            return self._surface.rate(Pair(interval or inf))

    @cached_property
    def best(self) -> float | None:
        """None if no limit pays."""
        age = self._surface.best_age
        return age if self.rate(age) < (1 - _WORTHWHILE) * self.rate(None) else None

    def near(self, best: float) -> tuple[float, float | None]:
        """The intervals that cost at most 1% more than the best. The upper is None if all later ones do."""
        allowed = 1.01 * self.rate(best)

        def edge(side: float) -> float:
            *_, (inside, _) = islice(halvings(lambda at: self.rate(exp(at)) <= allowed, log(best), side), 26)
            return exp(inside)

        return edge(log(best) - _SPAN), None if self.rate(None) <= allowed else edge(log(best) + _SPAN)
