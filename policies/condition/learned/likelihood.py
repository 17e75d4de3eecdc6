"""The exact likelihood of independent readings, summed over every onset and every unseen failure.

A defect begins before it shows, so a split in hindsight finds it late. This mends that, wherever
enough independent readings fall within a defect.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from math import exp, log

import numpy as np

from policies.arrays import Floats
from policies.condition.filtering import log_density, reading_scale
from policies.condition.learned.estimation import (
    Estimate,
    defect_bounds,
    defect_from,
    healthy_bounds,
    healthy_from,
    least,
    log_chance_between,
    shape_penalty,
)
from policies.condition.learned.healthy import healthy_log_density
from policies.condition.learned.runs import Run
from policies.condition.learned.slopes import defect_slopes, hazard_slopes, healthy_slopes, interval_slopes
from policies.condition.model import Onset

_MOST_LIVES = 600
_MOST_CELLS = 40_000
# For a part that did not fail: where it would have, in multiples of the first estimate of the delay.
_UNSEEN = np.array([0.0, 0.25, 0.6, 1.2, 2.2, 4.0, 7.0, 14.0])
# For a record that begins late: how long before it a defect may have begun, in the same unit.
_BEFORE_ENTRY = np.array([8.0, 5.0, 3.5, 2.5, 1.7, 1.0, 0.5])
_HAZARDS = -np.log((np.arange(32) + 0.5) / 32)
_NUDGE = 1e-7


def refined(runs: Sequence[Run], first: Estimate, spacing: float) -> Estimate:
    """`spacing` is the least time between readings that can pass as independent."""
    model, onset, healthy = first
    onset_scale = onset.scale or model.prior_scale
    table = _Grid(runs[:: -(-len(runs) // _MOST_LIVES)], spacing, model.prior_scale)
    delay, level = log(2 * model.prior_scale), log(healthy.level)
    start = [0.4, delay, log(onset.shape), log(onset_scale)]
    start += [level + 0.2, log(model.floor + model.rise), log(model.decay), log(model.reading_shape), 3.0]
    start += [level, log(healthy.shape), 0.7, -1.0, 0.02, 0.0]
    bounds = [(-0.7, 3.0), (delay - 3, delay + 3), (-0.7, 3.0), (start[3] - 3, start[3] + 3)]
    bounds += [*defect_bounds(log(model.floor), model.prior_scale), *healthy_bounds(level)]
    # A defect never reads lower than health.
    bounds[4] = (level - 0.1, max(bounds[4][1], level + 1))
    found = least(partial(table.loss, run_in=healthy.run_in), start, bounds, steps=120, with_gradient=True)
    return _estimate(found, healthy.run_in)


def _estimate(values: Floats, run_in: float) -> Estimate:
    delay_shape, delay_scale, shape, scale = map(exp, values[:4])
    return Estimate(
        defect_from(values[4:9], delay_shape, delay_scale),
        Onset(shape=shape, scale=scale),
        healthy_from(values[9:], run_in),
    )


class _Grid:
    """One row per life and failure time, and one column per reading, padded on the left."""

    def __init__(self, runs: Sequence[Run], spacing: float, delay: float) -> None:
        rows = sum(1 if run.failed else len(_UNSEEN) - 1 for run in runs)
        picks = [_thinned(run, spacing, int(np.clip(_MOST_CELLS // rows, 16, 120))) for run in runs]
        width = max(map(len, picks)) + len(_BEFORE_ENTRY) * any(run.entry for run in runs)
        self.ages, self.logs, self.used = np.zeros((3, len(runs), width))
        for row, (run, picked) in enumerate(zip(runs, picks, strict=True)):
            self.ages[row] = run.entry
            if run.entry:
                self.ages[row, : len(_BEFORE_ENTRY)] = np.maximum(run.entry - _BEFORE_ENTRY * delay, 0.0)
            self.ages[row, -len(picked) :], self.used[row, -len(picked) :] = run.ages[picked], 1.0
            self.logs[row] = run.logs[0]
            self.logs[row, -len(picked) :] = run.logs[picked]
        self.ends, self.entries = np.array([(run.end, run.entry) for run in runs]).T
        self.starts = np.maximum(self.entries - _BEFORE_ENTRY[0] * delay, 0.0)
        self.failed = np.array([run.failed for run in runs])
        self.edges = np.column_stack([self.starts, self.ages, self.ends])
        cells = [
            (row, run.end + delay * (near + far) / 2, 1.0 if run.failed else delay * (far - near))
            for row, run in enumerate(runs)
            for near, far in ([(0.0, 0.0)] if run.failed else pairwise(_UNSEEN))
        ]
        life, failure, self.widths = np.array(cells).T
        self.life = life.astype(int)
        self.first_rows = self.life.searchsorted(np.arange(len(runs)))
        self.left = failure[:, None] - self.edges[self.life]
        self.gaps = np.log(np.diff(self.edges) + 1e-9 * delay)

    def loss(self, values: Floats, run_in: float) -> tuple[float, Floats]:
        """With its gradient: that of each term, weighted by the chance that the term is the true one."""
        model, onset, healthy = _estimate(values, run_in)
        life, left, logs, used = self.life, self.left[:, 1:-1], self.logs[self.life], self.used[self.life]
        sound = healthy_log_density(healthy, self.ages, self.logs)
        ratios = logs - np.log(reading_scale(model, left))
        gain = (log_density(ratios, model.reading_shape, model.tail) - sound[life]) * used
        # Cumulative hazards, of the onset and of the delay. The second runs back from the failure.
        begun = (self.edges / (onset.scale or 1.0)) ** onset.shape
        delayed = (self.left[:, ::-1] / model.prior_scale) ** model.prior_shape
        # Column k: the defect begins between readings k - 1 and k.
        terms = (log_chance_between(begun[:, :-1], begun[:, 1:], begun[:, :1]) - self.gaps)[life]
        terms += log_chance_between(delayed[:, :-1], delayed[:, 1:])[:, ::-1]
        terms[:, :-1] += np.cumsum(gain[:, ::-1], axis=1)[:, ::-1]
        terms[self.left[:, :-1] <= self.left[:, 1:]] = -1e9
        top = terms.max(axis=1)
        chances = np.exp(np.maximum(terms - top[:, None], -100.0)) * self.widths[:, None]
        stays = np.where(self.failed, -np.inf, begun[:, 0] - begun[:, -1])
        totals = np.logaddexp(
            stays, np.logaddexp.reduceat(top + np.log(chances.sum(axis=1)), self.first_rows)
        )

        chances *= np.exp(top - totals[life])[:, None]
        begins, stayed = np.add.reduceat(chances, self.first_rows), np.exp(stays - totals)
        is_sound = self.used * (1 - np.cumsum(begins[:, :-1], axis=1))
        at_ends = np.column_stack([np.ones(len(stayed)), -stayed])
        slopes = (
            interval_slopes(delayed, chances[:, ::-1], model.prior_shape),
            interval_slopes(begun, begins, onset.shape)
            + hazard_slopes(begun[:, [0, -1]], at_ends, onset.shape),
            defect_slopes(model, left, logs, used * np.cumsum(chances[:, :-1], axis=1)),
            healthy_slopes(healthy, self.ages, self.logs, sound, is_sound),
        )
        gradient, penalty = -np.concatenate(slopes), self._penalty(values[:4])
        gradient[:4] += [
            (self._penalty(values[:4] + nudge) - penalty) / _NUDGE for nudge in _NUDGE * np.eye(4)
        ]
        return float(penalty - totals.sum() - np.vdot(sound, self.used)) / len(totals), gradient / len(totals)

    def _penalty(self, values: Floats) -> float:
        """For unusual shapes, and because a late record exists only if its part lived that long."""
        delay_shape, delay_scale, shape, scale = map(exp, values)
        late = self.entries > 0
        starts, delays = self.starts[late, None], delay_scale * _HAZARDS ** (1 / delay_shape)
        earliest = np.maximum(self.entries[late, None] - delays, starts)
        alive = np.exp(np.maximum((starts / scale) ** shape - (earliest / scale) ** shape, -30.0))
        return shape_penalty(shape) + shape_penalty(delay_shape) + float(np.log(alive.mean(axis=1)).sum())


def _thinned(run: Run, spacing: float, count: int) -> list[int]:
    """Positions of at most `count` readings, `spacing` apart, and densest towards the end."""
    ages = run.ages
    spaced = np.arange(len(ages))
    if spacing:
        spaced = np.unique(
            len(ages) - 1 - np.unique((ages[-1] - ages[::-1]) // spacing, return_index=True)[1]
        )
    if len(spaced) <= count:
        return list(spaced)
    ranks = np.arange(count)
    back = ranks + ((len(spaced) - count) * (ranks / (count - 1)) ** 3).astype(int)
    return list(spaced[::-1][back][::-1])
