"""Cross-fitted totals of every policy, and the same totals on resampled fleets."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from policies.arrays import Floats, Indices
from policies.fitting import CannotFit, Life
from simulators.backtest.history.learners import Learner, Lesson
from simulators.backtest.history.rules import FAILURES, JOBS, LENGTH, NEVER, SEEN

FOLDS = 5
_FOLD_PATHS = 4000
_RESAMPLE_PATHS = 600


class Totals(NamedTuple):
    """Sums over the fleet, by policy and row of a tally. The last policy is what the site did."""

    names: list[str]
    found: Floats
    resampled: Floats
    """With one more axis, the first."""
    assets: int
    folds: list[Lesson]


def cross_fit(
    lives: Sequence[Life], learner: Learner, resamples: int, seed: int, progress: Callable[[], None]
) -> Totals:
    random = np.random.default_rng(seed)
    owner = np.unique([life.asset for life in lives], return_inverse=True)[1]
    assets, whole = int(owner.max()) + 1, learner.whole
    names, rules = list(whole.rules), list(whole.rules.values())
    tally, weights = np.zeros((len(names), 4, len(lives))), np.zeros((len(names), 1, len(lives)))
    fold_of, folds = _deal(lives, owner, random)[owner], []
    for fold in range(fold_of.max() + 1):
        held = fold_of == fold
        folds.append(lesson := learner.learn(_picked(lives, np.flatnonzero(~held))))
        # A policy that sets no limit on the whole log is running to failure, whatever a fold finds.
        own = [NEVER if whole.rules[name] == NEVER else lesson.rules[name] for name in names]
        cycles = learner.cycles(
            _picked(lives, np.flatnonzero(held)), _FOLD_PATHS, int(random.integers(2**31))
        )
        tally[..., held] = cycles.tally(lesson.model, own)
        weights[:, 0, held] = [cycles.weights(lesson.model, rule) for rule in own]
        progress()
    weights /= weights.mean(axis=-1, keepdims=True)
    tally = np.concatenate((tally * weights, _actual(lives)[None]))

    cycles = learner.cycles(lives, _RESAMPLE_PATHS, int(random.integers(2**31)))
    fitted = cycles.tally(whole.model, rules) * weights
    resampled = np.empty((resamples, *tally.shape[:2]))
    for totals in resampled:
        counts = random.multinomial(assets, np.full(assets, 1 / assets))[owner]
        totals[:] = tally @ counts
        try:
            model = learner.refit(_picked(lives, np.repeat(np.arange(len(lives)), counts)), random)
        except CannotFit:  # No failure was drawn.
            model = whole.model
        # What the model fills in moves with the refit. The small term keeps an empty row as it is.
        moved = (cycles.tally(model, rules) * weights) @ counts
        totals[:-1] *= (moved + 1e-3) / (fitted @ counts + 1e-3)
        progress()
    return Totals([*names, "actual"], tally.sum(axis=-1), resampled, assets, folds)


def _deal(lives: Sequence[Life], owner: Indices, random: np.random.Generator) -> Indices:
    """Each asset's fold. Those with failures are dealt first, so that every fit has some."""
    failures = np.bincount(owner, [sum(age > life.entry for age in life.failures) for life in lives])
    order = np.lexsort((random.random(len(failures)), failures == 0))
    return np.asarray(np.argsort(order) % FOLDS)


def _picked(lives: Sequence[Life], places: Indices) -> list[Life]:
    return [lives[place] for place in places.tolist()]


def overhauled(life: Life) -> bool:
    """Whether a planned job ended it. A replacement on the heels of a failure is that failure's."""
    return life.ended_by == "replace" and not (life.failures and life.end <= 1.02 * life.failures[-1])


def _actual(lives: Sequence[Life]) -> Floats:
    tally = np.empty((4, len(lives)))
    tally[FAILURES] = [len(life.failures) for life in lives]
    tally[JOBS] = [overhauled(life) for life in lives]
    tally[LENGTH] = tally[SEEN] = [life.end - life.entry for life in lives]
    return tally
