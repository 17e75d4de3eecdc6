"""One place on a simulated truck, and the true parts that fill it in turn."""

from math import floor, inf
from random import Random

from agent.fleet.fleet import Component
from policies.points import SCALE_OF, Point
from policies.protocol import FAILURE, Action, AnyPolicy
from simulators.duty import Duty


def part_random(seed: str, life: int) -> Random:
    """A stream per life: whatever a policy did to earlier parts, the next one is the same."""
    return Random(f"{seed}/{life}")


class Position:
    def __init__(self, component: Component, truth: AnyPolicy, duty: Duty, seed: str) -> None:
        """Parts follow the model of `truth`; what is done to them follows the component's own policy."""
        self.component = component
        self._truth, self._duty, self._seed = truth, duty, seed
        self._scale = SCALE_OF[truth.settings.meter]
        self._lives = self._readings = 0
        self._fit(duty.at(0))

    def fail(self, at: Point) -> bool:
        """Mend the failure that is due. Returns whether the part was replaced."""
        renews = self.component.policy.renews(FAILURE)
        if renews:
            self._fit(at)
        elif self._part is not None:
            self._part.repair()
            self._foresee()
        return renews

    def work(self, action: Action, at: Point) -> None:
        if action == "replace":
            self._fit(at)
        elif action == "service" and self._part is not None:
            self._part.service(at[self._scale] - self._origin)
            self._foresee()

    def downtime(self) -> float | None:
        hours = None if self._part is None else self._part.downtime()
        return None if hours is None else round(hours, 3)

    def defective(self, at: Point) -> bool:
        return self._part is not None and self._part.defective(at[self._scale] - self._origin)

    def read(self, at: Point) -> float | None:
        """Take the vibration reading that is due, to a sensor's five digits."""
        age = at[self._scale] - self._origin
        level = None if self._part is None else self._part.vibration(age)
        self._schedule_reading(age)
        return None if level is None else float(f"{level:.5g}")

    def _schedule_reading(self, age: float) -> None:
        """At multiples of the interval in the part's own age, so a life reads the same under any policy."""
        interval = None if self._part is None else self._part.reading_interval
        self.reads_at = inf
        if interval:
            self._readings = max(self._readings, floor(age / interval)) + 1
            self.reads_at = self._duty.when(self._scale, self._origin + self._readings * interval)

    def _fit(self, at: Point) -> None:
        self._part = self._truth.new_part(part_random(self._seed, self._lives))
        if self._part is not None:
            self._part.run_at(self._duty.ratios(self._scale))
        self._origin = at[self._scale]
        self._lives += 1
        self._readings = 0
        self._schedule_reading(0.0)
        self._foresee()

    def _foresee(self) -> None:
        age = inf if self._part is None else self._part.next_failure()
        self.fails_at = self._duty.when(self._scale, self._origin + age)
