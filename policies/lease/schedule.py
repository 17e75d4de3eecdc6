"""The cheapest number of services, and their interval, for a phase or for the rest of one."""

from functools import cache
from math import gamma
from typing import NamedTuple

import numpy as np

from policies.arrays import Floats
from policies.lease.settings import DowntimeLaw, LeaseSettings, Phase
from policies.lease.wear import failures_between, removed

MOST_SERVICES = 2000

# A grid is priced at once, so a schedule takes 0.9 ms, against 1.7 ms by SciPy's bounded Brent search.
_GRID = np.linspace(0, 1, 33)
_ZOOMS = 6  # Each narrows the interval sixteenfold.


class Stretch(NamedTuple):
    """What is left of a phase. Times are calendar hours."""

    phase: int
    rate: float
    left: float
    wear: float = 0.0
    serviced: float = 0.0
    """The wear at the last service."""
    waited: float = 0.0
    """The part of the first interval that has already passed."""


class Schedule(NamedTuple):
    services: int
    interval: float
    first: float
    """From the start of the stretch."""
    failures: float
    cost: float
    """Of repairs, services and penalties."""


def beyond_target(law: DowntimeLaw) -> tuple[float, float]:
    """The mean hours by which one downtime passes its target, and by which it stays under it."""
    from scipy.special import gammaincc

    mean = law.scale * gamma(1 + 1 / law.shape)
    over = mean * float(gammaincc(1 / law.shape, min(law.target / law.scale, 1e15) ** law.shape))
    return over, max(0.0, law.target - mean + over)


def penalty_per_failure(phase: Phase) -> float:
    return phase.penalty * beyond_target(phase.downtime)[0] if phase.downtime and phase.penalty else 0.0


class Costing:
    def __init__(self, settings: LeaseSettings, stretch: Stretch) -> None:
        self._settings = settings
        self._stretch, self._cost, self._shape = stretch, settings.cost, settings.model.shape
        self._scale = settings.model.scale_at(stretch.rate)
        self._failure = settings.cost.repair + penalty_per_failure(settings.phase[stretch.phase])
        self._end = stretch.wear + stretch.left / self._scale
        failures = failures_between(self._shape, stretch.wear, self._end, stretch.serviced)
        self.unserviced = Schedule(0, 0.0, 0.0, failures, failures * self._failure)

    def best(self) -> Schedule:
        if self._shape <= 1 or self._stretch.left <= 0:
            return self.unserviced
        best_of = cache(self._best_interval)
        # From one service up the cost has a single valley. None at all can still be cheaper.
        low = high = 1
        while high < MOST_SERVICES and best_of(high + 1).cost < best_of(high).cost:
            low, high = high + 1, min(2 * high, MOST_SERVICES)
        while low < high:
            middle = (low + high) // 2
            if best_of(middle + 1).cost < best_of(middle).cost:
                low = middle + 1
            else:
                high = middle
        return min(self.unserviced, best_of(low), key=lambda schedule: schedule.cost)

    def with_services(self, services: int) -> Schedule:
        """The cheapest schedule with just this many services."""
        return self._best_interval(services) if services else self.unserviced

    def with_first(self, wait: float) -> float:
        """The least cost of the stretch if its first service comes after this wait."""
        stretch, shape = self._stretch, self._shape
        wait = min(wait, stretch.left)
        wear = stretch.wear + wait / self._scale
        failures = failures_between(shape, stretch.wear, wear, stretch.serviced)
        cut = (removed(shape, wear) - removed(shape, stretch.serviced)) / self._scale
        rest = Costing(self._settings, Stretch(stretch.phase, stretch.rate, stretch.left - wait, wear, wear))
        return self._failure * failures + self._cost.visit + self._cost.degree * cut + rest.best().cost

    def _best_interval(self, services: int) -> Schedule:
        stretch = self._stretch
        low, high = 0.0, (stretch.left + stretch.waited) / services
        for _ in range(_ZOOMS):
            intervals = low + (high - low) * _GRID
            failures, costs = self._outcomes(services, intervals)
            at = int(costs.argmin())
            low, high = intervals[max(at - 1, 0)], intervals[min(at + 1, len(_GRID) - 1)]
        interval = float(intervals[at])
        first = max(interval - stretch.waited, 0.0)
        return Schedule(services, interval, first, float(failures[at]), float(costs[at]))

    def _outcomes(self, services: int, intervals: Floats) -> tuple[Floats, Floats]:
        """Expected failures and cost at each interval."""
        stretch, shape = self._stretch, self._shape
        times = np.maximum(intervals - stretch.waited, 0)[:, None] + intervals[:, None] * np.arange(services)
        wear = stretch.wear + np.minimum(times, stretch.left) / self._scale
        cuts = np.diff(shape * wear ** (shape - 1), axis=1, prepend=removed(shape, stretch.serviced))
        failures = np.maximum(self.unserviced.failures - (cuts * (self._end - wear)).sum(axis=1), 0)
        servicing = self._cost.visit * services + self._cost.degree * cuts.sum(axis=1) / self._scale
        return failures, self._failure * failures + servicing
