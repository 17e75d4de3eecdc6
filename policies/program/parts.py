"""A simulated part of a program."""

from random import Random

from policies.protocol import Part


class DelayPart(Part):
    """Sound until `onset`. From there it fails by a Weibull hazard, which repairs leave as it is."""

    def __init__(self, shape: float, scale: float, onset: float, random: Random) -> None:
        self._shape, self._scale, self._onset, self._random = shape, scale, onset, random
        self._hazard = random.expovariate(1)

    def next_failure(self) -> float:
        return self._onset + self._scale * float(self._hazard ** (1 / self._shape))

    def hazard(self, age: float) -> float:
        return float((max(age - self._onset, 0.0) / self._scale) ** self._shape)

    @property
    def defect_age(self) -> float:
        return self._onset

    def repair(self) -> None:
        self._hazard += self._random.expovariate(1)

    def defective(self, age: float) -> bool:
        return age >= self._onset
