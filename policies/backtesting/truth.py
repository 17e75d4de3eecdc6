"""A model that simulated parts follow. The defaults need only the `new_part` of its policy."""

from functools import cached_property
from math import exp, gamma, inf
from random import Random
from statistics import median
from typing import ClassVar

from policies.protocol import AnyPolicy, Pace, Part
from policies.settings import Cost, Meter, Settings

# A part that is never renewed is followed for this many typical lives, or so many repairs.
LIVES, REPAIRS = 4.0, 30
_DRAWS = 25


class Truth:
    general: ClassVar[bool] = False
    """Whether it plans rivals for any part, so that a policy with no model can be tried on it."""

    # These two, `luck` and `blind_hazard` only make a simulation quicker.
    delay: tuple[float, float] | None = None
    """The Weibull shape and scale of the time from a defect that a sensor shows to the failure."""
    healthy_ceiling: float = inf
    """No healthy part reads as high as this."""

    def __init__(self, policy: AnyPolicy) -> None:
        self.policy, self.settings = policy, policy.settings

    def draw(self, random: Random) -> Part:
        part = self.policy.new_part(random)
        assert part is not None
        return part

    @cached_property
    def reading_interval(self) -> float | None:
        return self.draw(Random(0)).reading_interval

    def life(self) -> float:
        """A typical age at the first failure."""
        return self._age_after(0)

    def settling(self) -> int | None:
        """If the failure rate of a part that is never renewed levels off: after how many failures."""
        return None

    def horizon(self) -> float:
        """How far to follow such a part otherwise."""
        return min(LIVES * self.life(), self._age_after(REPAIRS))

    def simplified(self, warnings: list[str]) -> "Truth":
        """As it is simulated, with a warning for each assumption."""
        return self

    def as_believed(self, own: "Truth | None") -> "Truth":
        """The model from which rivals are planned: the fleet file's own, if that is of this kind."""
        return own if isinstance(own, type(self)) else self

    def paces(self, own: Settings, meters: set[Meter]) -> tuple[dict[tuple[Pace, ...], float], set[Meter]]:
        """How many trucks keep which paces, and the meters that matter but whose pace is left open."""
        return {(): 1.0}, meters

    def rivals(self, own: Settings, cost: Cost, renews: bool) -> dict[str, AnyPolicy]:
        """The policies that this model supports, at their best limits, the most capable first."""
        return {}

    def ideal(self, name: str, own: Settings, cost: Cost, renews: bool) -> AnyPolicy | None:
        """What the policy `name` is held against when the truth is known. None to run to failure."""
        rivals = self.rivals(own, cost, renews)
        return rivals.get(name) or next(iter(rivals.values()), None)

    def luck(self, part: Part) -> tuple[float, ...]:
        """Control variates of a new part: figures with a mean of zero."""
        return ()

    def blind_hazard(self, age: float) -> float | None:
        """Cumulative, as known to a policy that reads no sensor, where that differs from the part's own."""
        return None

    def _age_after(self, repairs: int) -> float:
        parts = [self.draw(Random(seed)) for seed in range(_DRAWS)]
        for part in parts * repairs:
            if part.next_failure() < inf:
                part.repair()
        return median(part.next_failure() for part in parts)


def weibull_luck(age: float, shape: float, scale: float) -> tuple[float, ...]:
    hazard = (age / scale) ** shape
    faded = (exp(-fade * hazard) - 1 / (1 + fade) for fade in (1.0, 3.0, 9.0, 27.0))
    return (age / scale - gamma(1 + 1 / shape), *faded)
