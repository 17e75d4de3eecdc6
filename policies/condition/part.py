"""A simulated part that runs healthy, gets a defect, shakes more and more, and fails."""

from collections.abc import Callable
from math import erfc, exp, expm1, log, log1p, sqrt
from random import Random

import numpy as np

from policies.arrays import Floats
from policies.condition.filtering import log_density, reading_scale
from policies.condition.hindsight import Sighting, defect_hazard
from policies.condition.model import DefectModel, Healthy, Onset, Readings
from policies.protocol import Part

ServiceFactors = Callable[[Random], tuple[float, float]]
"""Draws the age factor and the reading factor of one service."""

_HIGHEST = 1e12
# Healthy readings have a scale of at most this share of the onset level.
_MARGIN = 0.8
_MOST_HISTORY = 100
_GRID = 2000


class DegradingPart(Part):
    """Lives, readings and services have separate random streams, so taking a reading moves no failure."""

    _defect_at: float
    _fails_at: float
    _past: tuple[Floats, Floats]
    """Times since onset and levels, as the last service left them."""

    def __init__(
        self,
        model: DefectModel,
        onset: Onset,
        healthy: Healthy | None,
        readings: Readings,
        service_factors: ServiceFactors | None,
        random: Random,
    ) -> None:
        self._model, self._onset, self._healthy, self._readings = model, onset, healthy, readings
        self._service_factors = service_factors
        self._lives, self._noise, self._services = (Random(random.getrandbits(64)) for _ in range(3))
        self._read_at: float | None = None
        self._scores = (0.0, 0.0)
        self._seen: list[Sighting] | None = []
        self._healthy_score = 0.0
        self._begin(0.0)

    @property
    def reading_interval(self) -> float:
        return self._readings.interval or self._model.prior_scale / 7

    def next_failure(self) -> float:
        return self._fails_at

    def repair(self) -> None:
        """The model knows no repair: the defect is gone, and the wait for the next begins."""
        self._seen = None
        self._begin(self._fails_at)

    def destine(self, defect_at: float, fails_at: float) -> None:
        """Take these ages in place of the drawn ones, to carry on a life whose first part is on record."""
        self._defect_at, self._fails_at = defect_at, fails_at

    def defective(self, age: float) -> bool:
        return age >= self._defect_at

    @property
    def defect_age(self) -> float:
        return self._defect_at

    def hazard(self, age: float) -> float | None:
        """Known until the first service or repair."""
        if self._seen is None:
            return None
        return defect_hazard(self._model, self._seen, self._healthy_score, max(age - self._defect_at, 0.0))

    def vibration(self, age: float) -> float:
        kept = self._kept(age)
        score, raised_score = self._next_scores(age, kept)
        if self.defective(age):
            level = self._defect_reading(self._fails_at - age, _exceedance(score))
            if self._seen is not None:
                self._seen.append(Sighting(age - self._defect_at, level, kept))
            return level
        self._healthy_score = score
        if self._healthy is None:
            return self._quiet_reading(_exceedance(score))
        healthy, share = self._healthy, self._healthy.raised_share
        if healthy.run_in:
            share += max(healthy.run_in_share - share, 0.0) * exp(-(age - self._new_at) / healthy.run_in)
        if _exceedance(raised_score) < share:
            return _scaled(healthy.raised_level, healthy.raised_spread * score)
        return _scaled(healthy.level, log(-log(_exceedance(score))) / healthy.shape)

    def service(self, age: float) -> None:
        """The model rescales the history. The part keeps its rank among the lives that the history allows."""
        if self._service_factors is None or not self._defect_at < age < self._fails_at:
            return
        self._seen = None
        age_factor, reading_factor = self._service_factors(self._services)
        elapsed, left = age - self._defect_at, self._fails_at - age
        times, levels = self._history(elapsed)
        waits, chances = self._residual_life(elapsed, left, times, levels)
        rank = min(max(float(np.interp(left, waits, chances)), 1e-9), 1 - 1e-9)
        elapsed *= 1 - age_factor
        self._past = times * (1 - age_factor), levels * max(1 - reading_factor, 1e-9)
        waits, chances = self._residual_life(elapsed, left, *self._past)
        self._defect_at, self._fails_at = age - elapsed, age + float(np.interp(rank, chances, waits))

    def _begin(self, age: float) -> None:
        model, onset = self._model, self._onset
        self._new_at = age
        self._defect_at = age + self._lives.weibullvariate(onset.scale or 2 * model.prior_scale, onset.shape)
        self._fails_at = self._defect_at + self._lives.weibullvariate(model.prior_scale, model.prior_shape)
        self._past = np.empty(0), np.empty(0)

    def _kept(self, age: float) -> float:
        """The correlation between the noise of a reading at this age and that of the last."""
        if self._read_at is None or not self._readings.correlation_time:
            return 0.0
        return exp(-abs(age - self._read_at) / self._readings.correlation_time)

    def _next_scores(self, age: float, kept: float) -> tuple[float, float]:
        """Two standard normal AR(1) series: one for the level, one for whether it is raised."""
        level, raised = (kept * old + sqrt(1 - kept**2) * self._noise.gauss() for old in self._scores)
        self._read_at, self._scores = age, (level, raised)
        return self._scores

    def _defect_reading(self, before_failure: float, exceedance: float) -> float:
        model, power = self._model, -log(exceedance)
        if model.tail is not None:
            power = model.tail * expm1(min(power / model.tail, 600.0))
        scale = model.floor + model.rise * exp(-model.decay * max(before_failure, 0.0))
        return _scaled(scale, log(power) / model.reading_shape)

    def _quiet_reading(self, exceedance: float) -> float:
        """Weibull, cut off at the onset level."""
        shape, scale, level = self._model.reading_shape, self._model.floor, self._onset.level
        under = 1.0
        if level is not None:
            scale = min(scale, _MARGIN * level)
            under = -expm1(-exp(min(shape * log(level / scale), 50.0)))
        return _scaled(scale, log(-log1p(-(1 - exceedance) * under)) / shape)

    def _history(self, elapsed: float) -> tuple[Floats, Floats]:
        """Times since onset and levels of routine readings, drawn apart from those that were sent."""
        times, levels = self._past
        since = float(times[-1]) if len(times) else 0.0
        step = max(self.reading_interval, self._readings.correlation_time, (elapsed - since) / _MOST_HISTORY)
        later = np.arange(elapsed, since, -step)[::-1]
        delay = self._fails_at - self._defect_at
        drawn = [self._defect_reading(delay - time, _exceedance(self._services.gauss())) for time in later]
        return np.append(times, later)[-_MOST_HISTORY:], np.append(levels, drawn)[-_MOST_HISTORY:]

    def _residual_life(
        self, elapsed: float, left: float, times: Floats, levels: Floats
    ) -> tuple[Floats, Floats]:
        """Waits, and the chance of a failure within each, given this history."""
        model = self._model
        longest = max(model.prior_scale * 25 ** (1 / model.prior_shape), 2 * left)
        waits = np.geomspace(min(left / 2, model.prior_scale / 1e4), longest, _GRID)
        delays = elapsed + waits
        logs = np.log(waits / delays) + log_density(
            np.log(delays / model.prior_scale), model.prior_shape, None
        )
        ratios = levels[:, None] / reading_scale(model, delays - times[:, None])
        logs += log_density(np.log(ratios), model.reading_shape, model.tail).sum(axis=0)
        chances = np.cumsum(np.exp(logs - logs.max()))
        return waits, chances / chances[-1]


def _exceedance(score: float) -> float:
    """The chance that a standard normal is above this, kept inside (0, 1)."""
    return min(max(erfc(score / sqrt(2)) / 2, 1e-15), 1 - 1e-15)


def _scaled(scale: float, log_ratio: float) -> float:
    return min(scale * exp(min(log_ratio, 600.0)), _HIGHEST)
