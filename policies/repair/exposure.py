"""Lives as flat arrays: the stretches of running time between one repair and the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from math import ceil

import numpy as np

from policies.arrays import Floats, Indices
from policies.fitting import CannotFit, Life

_NEARLY_NEW = 0.1  # A part that expects fewer failures than this before its record is taken to have had none.
_ASSUMED_REPAIRS = 50_000  # Shared among the late records, to bound the work.


@dataclass(frozen=True)
class Exposure:
    """Ages are shares of `span`, so that no power of one overflows, whatever the unit."""

    span: float
    repairs: Floats
    """The age at each repair, life after life."""
    rank: Indices
    """How many repairs of the same life precede each one."""
    start: Floats
    stop: Floats
    latest: Indices
    """For each stretch, one more than the index of the repair before it; 0 if there is none."""
    counts: Floats
    """The failures that end each stretch: above 1 for a tie. Stretches without one come last, unlisted."""

    @cached_property
    def failures(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def longest(self) -> int:
        """The most repairs that any stretch can remember."""
        return int(np.concatenate(([0], self.rank + 1))[self.latest].max(initial=0))

    @cached_property
    def distinct_ages(self) -> int:
        """At which failures fell, counted up to three."""
        ages = self.stop[: len(self.counts)]
        first, last = ages.min(), ages.max()
        return 1 + int(first < last) + int(((first < ages) & (ages < last)).any())


def expose(lives: Sequence[Life]) -> Exposure:
    """Cut lives at their failures. A record watches the ages above its entry, up to its end."""
    sizes = np.array([len(life.failures) for life in lives], dtype=np.intp)
    ages = np.fromiter(chain.from_iterable(life.failures for life in lives), np.float64, int(sizes.sum()))
    entry = np.array([life.entry for life in lives], dtype=np.float64)
    end = np.array([life.end for life in lives], dtype=np.float64)
    owner = np.repeat(np.arange(len(lives)), sizes)[ages > 0]
    ages = ages[ages > 0]
    sizes = np.bincount(owner, minlength=len(lives))
    after = np.cumsum(sizes)
    index = np.arange(len(ages))
    rank = index - (after - sizes)[owner]

    # Each row is a stretch: first those up to a failure, then those up to the end of a life.
    latest = np.concatenate((np.where(rank > 0, index, 0), np.where(sizes > 0, after, 0)))
    start = np.maximum(np.concatenate(([0.0], ages))[latest], np.concatenate((entry[owner], entry)))
    stop = np.concatenate((ages, end))
    runs = stop > start
    watched = ages > entry[owner]
    if not watched.any():
        raise CannotFit(
            "there is no failure after the start of any record, so no model can be fitted; "
            "use a longer log, or a `fixed` interval until failures are on record"
        )
    counts = np.bincount(np.cumsum(runs[: len(ages)])[watched] - 1).astype(np.float64)
    span = float(stop[runs].max())
    return Exposure(span, ages / span, rank, start[runs] / span, stop[runs] / span, latest[runs], counts)


def split_at_first_repair(lives: Sequence[Life], shape: float, scale: float) -> tuple[list[Life], list[Life]]:
    """Part the running time whose latest repair is known from that whose latest repair is not.

    `shape` and `scale` are the minimal-repair fit. A late record joins the first list at its first
    failure, with earlier repairs placed where that fit expects them. Memory 1 never reads those.
    """
    known, unknown = [], []
    most = max(20, _ASSUMED_REPAIRS // max(1, sum(life.entry > 0 for life in lives)))
    for life in lives:
        expected = (life.entry / scale) ** shape
        if expected < _NEARLY_NEW:
            known.append(life)
            continue
        first = life.failures[0] if life.failures else life.end
        opening = tuple(age for age in life.failures if age == first)
        unknown.append(Life(asset=life.asset, entry=life.entry, failures=opening, end=first))
        if first < life.end:
            steps = np.arange(min(most, ceil(expected - 0.5)))[::-1]
            past = np.minimum(scale * (expected - 0.5 - steps) ** (1 / shape), life.entry)
            failures = (*past.tolist(), *life.failures)
            known.append(Life(asset=life.asset, entry=first, failures=failures, end=life.end))
    return known, unknown
