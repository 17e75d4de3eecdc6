"""Failures under minimal repair, where a service removes the intensity gained since the last one.

Wear is age in Weibull scales, so stretches at different usage rates add up. With h(x) = βx^(β-1),
the intensity per unit of wear is h(wear) - h(wear at the last service).
"""

from collections.abc import Mapping
from math import inf
from random import Random

from policies.lease.settings import DowntimeLaw, LeaseModel
from policies.protocol import Part
from policies.roots import root
from policies.settings import Meter


def removed(shape: float, serviced: float) -> float:
    """The intensity that all services up to this wear took off. Without wear-out there is none to take."""
    return shape * serviced ** (shape - 1) if shape > 1 else 0.0


def failures_between(shape: float, start: float, end: float, serviced: float) -> float:
    """Expected over a stretch of wear with no service in it.

    >>> failures_between(2, 1, 3, serviced=1)
    4.0
    """
    return max(0.0, float(end**shape - start**shape) - removed(shape, serviced) * (end - start))


class LeasedPart(Part):
    def __init__(self, model: LeaseModel, rate: float, downtime: DowntimeLaw | None, random: Random) -> None:
        self._model, self._shape, self._downtime, self._random = model, model.shape, downtime, random
        self._serviced = self._hazard_at_service = 0.0
        self.run_at({"calendar": 1 / rate})
        self._draw(0.0)

    def run_at(self, ratios: Mapping[Meter, float]) -> None:
        rate = 1 / ratios["calendar"]
        self._life = rate * self._model.scale_at(rate)  # One Weibull scale, on the component's meter.

    def next_failure(self) -> float:
        return self._fails * self._life

    def repair(self) -> None:
        self._draw(self._fails)

    def hazard(self, age: float) -> float:
        since = self._serviced
        return self._hazard_at_service + failures_between(self._shape, since, age / self._life, since)

    def service(self, age: float) -> None:
        self._hazard_at_service = self.hazard(age)
        self._serviced = age / self._life
        self._draw(self._serviced)

    def downtime(self) -> float | None:
        law = self._downtime
        return None if law is None else self._random.weibullvariate(law.scale, law.shape)

    def _draw(self, start: float) -> None:
        wanted, low, high = self._random.expovariate(1), start, start + 1

        def excess(end: float) -> float:
            return failures_between(self._shape, start, end, self._serviced) - wanted

        while excess(high) < 0:
            low, high = high, 2 * high
            if high > 1e15:
                self._fails = inf
                return
        self._fails = root(excess, low, high)
