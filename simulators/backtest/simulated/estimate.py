"""Long-run rates from simulated spells, with errors that carry through to sums and paired differences."""

from collections.abc import Mapping, Sequence
from math import hypot, sqrt
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from policies.arrays import Floats
from simulators.backtest.result import Interval
from simulators.backtest.simulated.contender import World
from simulators.backtest.simulated.spell import Spell

_SPREAD = 2.0  # standard errors: the 95% point of Student's t for the fewest spells that are run
_FOLDS = 4
_JOBS = 2  # its place in `Rates`
_FAILURES_TO_LEARN = 40
# Relative errors that no scatter shows: meters are rounded, and profiles stand for a whole spread.
_ROUNDING, _PROFILES = 1e-4, 3e-4
_UNSEEN = 0.4  # in spells: what a kind of life too rare to have been drawn might add


class Figure(Struct, frozen=True):
    value: float
    errors: Mapping[str, Floats] = {}
    """By component: each spell's share in the error. Spells of one number had the same part."""
    doubt: float = 0.0
    """A further standard error, independent of all else."""

    def plus(self, other: "Figure") -> "Figure":
        errors = dict(self.errors)
        for name, theirs in other.errors.items():
            short, long = sorted((errors.get(name, theirs[:0]), theirs), key=len)
            errors[name] = long + np.pad(short, (0, len(long) - len(short)))
        return Figure(self.value + other.value, errors, hypot(self.doubt, other.doubt))

    def times(self, factor: float) -> "Figure":
        errors = {name: each * factor for name, each in self.errors.items()}
        return Figure(self.value * factor, errors, self.doubt * abs(factor))

    @property
    def margin(self) -> float:
        """Half the width of the 95% interval."""
        return _SPREAD * sqrt(sum(float(each @ each) for each in self.errors.values()) + self.doubt**2)

    @property
    def interval(self) -> Interval:
        return max(self.value - self.margin, 0.0), max(self.value + self.margin, 0.0)


class Rates(NamedTuple):
    cost: Figure
    failures: Figure
    jobs: Figure
    downtime: Figure


def saving(cost: Figure, against: Figure) -> tuple[float, Interval]:
    """As a share of `against`."""
    ratio = cost.value / against.value
    margin = cost.plus(against.times(-ratio)).margin / against.value
    return (
        (0.0, (0.0, 0.0)) if abs(1 - ratio) < 1e-12 else (1 - ratio, (1 - ratio - margin, 1 - ratio + margin))
    )


def estimate(name: str, spells: Sequence[Spell], world: World) -> Rates:
    """Spells take the world's profiles in turn, and each profile has as many."""
    kinds, failures = len(world.profiles), sum(spell.failures for spell in spells)
    learns = failures >= _FAILURES_TO_LEARN
    weights = np.array([[spell.weight] for spell in spells])
    totals = (weights * [spell.totals for spell in spells]).reshape(-1, kinds, 5)
    luck = np.array([(*spell.part_luck, *spell.failure_luck * learns) for spell in spells])
    if (weights != 1).any():
        luck = np.hstack((weights * luck, weights - 1))
    totals = _without_luck(totals, luck.reshape(len(totals), kinds, luck.shape[1]))
    running, amounts, each = totals[..., :1], totals[..., 1:], len(totals)
    rates = amounts.sum(axis=0) / running.sum(axis=0)
    shares = np.array([profile.share for profile in world.profiles])[:, None]
    errors = shares * (amounts - rates * running) / running.sum(axis=0) * sqrt(each / (each - 1))
    doubt = hypot(_ROUNDING, _PROFILES * (kinds > 1), _UNSEEN / max(len(spells), failures))
    if not any(spell.jobs for spell in spells):
        rates[:, _JOBS] = errors[..., _JOBS] = 0.0
    values = np.maximum((shares * rates).sum(axis=0), 0.0).tolist()
    return Rates(
        *(Figure(value, {name: errors[..., at].ravel()}, doubt * value) for at, value in enumerate(values))
    )


def _without_luck(totals: Floats, luck: Floats) -> Floats:
    """Control variates. A spell's weights are learned from other spells, so none hides its own error."""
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
