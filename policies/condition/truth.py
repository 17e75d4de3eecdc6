"""The defect model as the truth of a simulation, and the rivals that it supports."""

from math import floor, gamma, inf, log
from random import Random

import numpy as np
from msgspec.structs import replace
from numpy.lib.stride_tricks import sliding_window_view

from policies.arrays import Floats
from policies.backtesting.truth import Truth, weibull_luck
from policies.condition.plan import best_fixed_age
from policies.condition.settings import ConditionSettings
from policies.condition.tracker import Condition
from policies.protocol import AnyPolicy, Part
from policies.registry import rival
from policies.settings import Cost, Settings
from policies.wording import amount

_LIVES, _FEWEST_LIVES, _READINGS = 4000, 200, 60_000
_LEVELS, _RUNS = 60, (1, 2, 3)
_READINGS_PER_LIFE, _READINGS_PER_DEFECT = 150, 60
# Cumulative hazards that cover a Weibull law, with the chance of each.
_NODES = np.exp(np.linspace(-14.0, 3.4, 600))
_CHANCES = _NODES * np.exp(-_NODES) / (_NODES * np.exp(-_NODES)).sum()


class DefectTruth(Truth):
    general = True
    delay: tuple[float, float]

    def __init__(self, policy: AnyPolicy) -> None:
        super().__init__(policy)
        model, onset = self.settings.model, self.settings.onset
        self.delay = model.prior_shape, model.prior_scale
        self._onset: tuple[float, float] = onset.shape, onset.scale or 2 * model.prior_scale
        self.healthy_ceiling = inf if self.settings.healthy else onset.level or inf

    def life(self) -> float:
        return self._onset[1] + self.delay[1]

    def simplified(self, warnings: list[str]) -> Truth:
        """A sensor that reads every few seconds would leave time for only a handful of lives."""
        real, (shape, scale) = self.settings, self.delay
        delay, usual = scale * gamma(1 + 1 / shape), real.readings.interval or scale / 7
        least = delay / _READINGS_PER_DEFECT
        if self.healthy_ceiling == inf:
            least = max(least, min(self.life() / _READINGS_PER_LIFE, delay / 10))
        step = usual if usual > least / 2 else least
        apart, onset = amount(step, real.meter), amount(self._onset[1], real.meter)
        if real.onset.scale is None:
            warnings.append(f"Defects are taken to start at about {onset}; give `onset.scale`.")
        if real.readings.interval is None:
            warnings.append(f"Readings are assumed to come every {apart}; give `readings.interval`.")
        elif step > usual:
            warnings.append(f"To be quick, the simulation takes a reading only every {apart}.")
        return _read_every(step, self)

    def as_believed(self, own: Truth | None) -> Truth:
        return _read_every(self.settings.readings.interval, super().as_believed(own))

    def rivals(self, own: Settings, cost: Cost, renews: bool) -> dict[str, AnyPolicy]:
        found = {"condition": condition} if (condition := self._condition(own, cost)) else {}
        level, run = _best_alarm(self, cost, own.lead)
        found["alarm"] = rival("alarm", own, level=level, consecutive=run)
        if age := best_fixed_age(self.settings.model, self.settings.onset, cost)[0]:
            found["fixed"] = rival("fixed", own, on_failure="replace", interval=age)
        return found

    def ideal(self, name: str, own: Settings, cost: Cost, renews: bool) -> AnyPolicy | None:
        return self._condition(own, cost) or super().ideal(name, own, cost, renews)

    def luck(self, part: Part) -> tuple[float, ...]:
        onset = part.defect_age or 0.0
        return *weibull_luck(onset, *self._onset), *weibull_luck(part.next_failure() - onset, *self.delay)

    def blind_hazard(self, age: float) -> float:
        """Of onset plus delay. Summing over the narrower of the two keeps the terms smooth."""
        (narrow_shape, narrow_scale), (shape, scale) = sorted((self._onset, self.delay), key=_variance)
        rest = np.maximum(age - narrow_scale * _NODES ** (1 / narrow_shape), 0.0)
        with np.errstate(over="ignore"):
            return -log(max(float(_CHANCES @ np.exp(-((rest / scale) ** shape))), 1e-300))

    def _condition(self, own: Settings, cost: Cost) -> AnyPolicy | None:
        """None if the model lacks what either filter needs."""
        real = self.settings
        if not (real.onset.scale if real.healthy else real.onset.level):
            return None
        sensor = {key: getattr(real, key) for key in ("model", "onset", "healthy", "readings")}
        if isinstance(own, ConditionSettings):
            return Condition(replace(own, **sensor))
        return rival("condition", own, **sensor, cost=cost)


def _read_every(interval: float, truth: Truth) -> DefectTruth:
    readings = replace(truth.settings.readings, interval=interval)
    return DefectTruth(type(truth.policy)(replace(truth.settings, readings=readings)))


def _variance(weibull: tuple[float, float]) -> float:
    shape, scale = weibull
    return scale**2 * (gamma(1 + 2 / shape) - gamma(1 + 1 / shape) ** 2)


def _best_alarm(truth: Truth, cost: Cost, lead: float) -> tuple[float, int]:
    """The level, and how many readings in a row must reach it, found on parts that no comparison meets."""
    random, quiet, count = Random("alarm"), truth.healthy_ceiling, 0
    lives: list[tuple[float, Floats, Floats]] = []
    while len(lives) < _FEWEST_LIVES or (len(lives) < _LIVES and count < _READINGS):
        part = truth.draw(random)
        assert part.reading_interval and part.defect_age is not None
        step, end = part.reading_interval, part.next_failure()
        first = floor(part.defect_age / step) if quiet < inf else 0
        ages = np.arange((first + 1) * step, end, step)
        lives.append((end, ages, np.array([part.vibration(age) for age in ages.tolist()], dtype=float)))
        count += len(ages)
    seen = np.concatenate([readings for *_, readings in lives] + [[truth.settings.model.floor]])
    low = quiet if quiet < inf else float(np.quantile(seen, 0.25))
    spread = np.geomspace(low, max(float(seen.max()), low), _LEVELS)
    levels = np.array([low if level <= low else max(low, float(f"{level:.3g}")) for level in spread])
    paid, run = np.zeros((2, len(_RUNS), _LEVELS))
    for end, ages, readings in lives:
        for row, needed in enumerate(_RUNS):
            done = np.full(_LEVELS, inf)
            if len(ages) >= needed:
                held = np.maximum.accumulate(sliding_window_view(readings, needed).min(axis=1))
                done = np.append(ages[needed - 1 :] + lead, inf)[np.searchsorted(held, levels)]
            paid[row] += np.where(done < end, cost.preventive, cost.failure)
            run[row] += np.minimum(done, end)
    best, column = divmod(int((paid / run).argmin()), _LEVELS)
    return float(levels[column]), _RUNS[best]
