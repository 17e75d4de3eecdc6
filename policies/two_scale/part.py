"""Simulated usage profiles, and parts that wear by them."""

from collections.abc import Mapping
from math import expm1, log1p
from random import Random

from policies.protocol import Part
from policies.settings import Meter
from policies.two_scale.settings import Profiles, TwoScaleModel


def draw_ratio(profiles: Profiles, random: Random) -> float:
    if profiles.shape is None or profiles.scale is None:
        return random.choices(profiles.listed, profiles.assets or None)[0]
    return ratio_at(profiles, random.random())


def ratio_at(profiles: Profiles, share: float) -> float:
    """The ratio that this share of the fleet stays at or below."""
    if profiles.shape is not None and profiles.scale is not None:
        low, high = profiles.hazard_span()
        return float(profiles.scale * (low - log1p(share * expm1(low - high))) ** (1 / profiles.shape))
    counts = profiles.assets or (1.0,) * len(profiles.listed)
    left = share * sum(counts)
    for ratio, count in sorted(zip(profiles.listed, counts, strict=True)):
        if (left := left - count) <= 0:
            return ratio
    return max(profiles.listed)


class LoadedPart(Part):
    """Fails at a Weibull equivalent age. A repair leaves its wear as it was."""

    def __init__(self, model: TwoScaleModel, second_meter: Meter, ratio: float, random: Random) -> None:
        self._model, self._second_meter, self._ratio, self._random = model, second_meter, ratio, random
        self._hazard = random.expovariate(1)

    def run_at(self, ratios: Mapping[Meter, float]) -> None:
        self._ratio = ratios[self._second_meter]

    def next_failure(self) -> float:
        model = self._model
        return float(model.scale * self._hazard ** (1 / model.shape) / (1 + model.weight * self._ratio))

    def hazard(self, age: float) -> float:
        return self._model.hazard(age * (1 + self._model.weight * self._ratio))

    def repair(self) -> None:
        self._hazard += self._random.expovariate(1)
