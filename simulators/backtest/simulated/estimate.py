"""Long-run rates from simulated lives, with errors that carry through to sums and paired differences."""

from collections.abc import Mapping, Sequence
from math import hypot, sqrt
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from policies.arrays import Floats
from policies.backtesting.world import World
from simulators.backtest.result import Bounded
from simulators.backtest.simulated.life import SimulatedLife

_SPREAD = 2.0  # standard errors: the 95% point of Student's t for the fewest lives that are run
_FOLDS = 4
_JOBS = 2  # its place in `SampledRates`
_FAILURES_TO_LEARN = 40
# Relative errors that no scatter shows: meters are rounded, and profiles stand for a whole spread.
_ROUNDING, _PROFILES = 1e-4, 3e-4
_UNSEEN = 0.4  # in lives: what a kind of life too rare to have been drawn might add


class SampledRate(Struct, frozen=True):
    value: float
    errors: Mapping[str, Floats] = {}
    """By component: each life's share in the error. Lives of one number had the same part."""
    extra_error: float = 0.0
    """A further standard error, independent of all else."""

    def plus(self, other: "SampledRate") -> "SampledRate":
        errors = dict(self.errors)
        for name, theirs in other.errors.items():
            short, long = sorted((errors.get(name, theirs[:0]), theirs), key=len)
            errors[name] = long + np.pad(short, (0, len(long) - len(short)))
        return SampledRate(self.value + other.value, errors, hypot(self.extra_error, other.extra_error))

    def times(self, factor: float) -> "SampledRate":
        errors = {name: each * factor for name, each in self.errors.items()}
        return SampledRate(self.value * factor, errors, self.extra_error * abs(factor))

    @property
    def margin(self) -> float:
        """Half the width of the 95% interval."""
        return _SPREAD * sqrt(sum(float(each @ each) for each in self.errors.values()) + self.extra_error**2)

    @property
    def bounded(self) -> Bounded:
        return self.value, (max(self.value - self.margin, 0.0), max(self.value + self.margin, 0.0))


class SampledRates(NamedTuple):
    cost: SampledRate
    failures: SampledRate
    jobs: SampledRate
    downtime: SampledRate

    def plus(self, other: "SampledRates") -> "SampledRates":
        return SampledRates(*map(SampledRate.plus, self, other))


def saving(cost: SampledRate, against: SampledRate) -> Bounded:
    """As a share of `against`."""
    ratio = cost.value / against.value
    margin = cost.plus(against.times(-ratio)).margin / against.value
    if abs(1 - ratio) < 1e-12:
        return 0.0, (0.0, 0.0)
    return 1 - ratio, (1 - ratio - margin, 1 - ratio + margin)


def estimate(name: str, lives: Sequence[SimulatedLife], world: World) -> SampledRates:
    """Lives take the world's profiles in turn, and each profile has as many."""
    kinds, failures = len(world.profiles), sum(life.failures for life in lives)
    learns = failures >= _FAILURES_TO_LEARN
    weights = np.array([[life.weight] for life in lives])
    totals = (weights * [life.totals for life in lives]).reshape(-1, kinds, 5)
    luck = np.array([(*life.part_luck, *life.failure_luck * learns) for life in lives])
    if (weights != 1).any():
        luck = np.hstack((weights * luck, weights - 1))
    totals = _without_luck(totals, luck.reshape(len(totals), kinds, luck.shape[1]))
    running, amounts, each = totals[..., :1], totals[..., 1:], len(totals)
    rates = amounts.sum(axis=0) / running.sum(axis=0)
    shares = np.array([profile.share for profile in world.profiles])[:, None]
    errors = shares * (amounts - rates * running) / running.sum(axis=0) * sqrt(each / (each - 1))
    unseen = hypot(_ROUNDING, _PROFILES * (kinds > 1), _UNSEEN / max(len(lives), failures))
    if not any(life.jobs for life in lives):
        rates[:, _JOBS] = errors[..., _JOBS] = 0.0
    values = np.maximum((shares * rates).sum(axis=0), 0.0).tolist()
    found = (SampledRate(one, {name: errors[..., at].ravel()}, unseen * one) for at, one in enumerate(values))
    return SampledRates(*found)


def _without_luck(totals: Floats, luck: Floats) -> Floats:
    """Control variates. A life's weights are learned from other lives, so none hides its own error."""
    count, kinds, width = luck.shape
    if not width or count * kinds < 5 * width:
        return totals
    size = totals[..., :1].mean(axis=0)
    # Profiles differ in how long a life is, much more than in what it costs.
    units = np.concatenate((size / size.mean(), np.ones((kinds, totals.shape[2] - 1))), axis=1)
    scaled, luck = totals / units, luck / (luck.std(axis=(0, 1)) + 1e-12)
    adjusted, fold = totals.copy(), np.arange(count) % _FOLDS
    for held in range(_FOLDS):
        rest = luck[fold != held], scaled[fold != held]
        causes, effects = (values - values.mean(axis=0) for values in rest)
        weights = np.linalg.lstsq(
            causes.reshape(-1, width), effects.reshape(-1, totals.shape[2]), rcond=3e-3
        )[0]
        adjusted[fold == held] -= luck[fold == held] @ weights * units
    return adjusted
