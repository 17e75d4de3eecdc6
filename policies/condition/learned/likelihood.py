"""The exact likelihood of independent readings, summed over every onset and every unseen failure.

A defect begins before it shows, so a split in hindsight finds it late. This mends that, wherever
enough independent readings fall within a defect.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import exp, log

import numpy as np

from policies.condition.filtering import Floats, log_density, reading_scale
from policies.condition.learned.estimation import (
    Estimate,
    defect_bounds,
    defect_from,
    healthy_bounds,
    healthy_from,
    least,
    shape_penalty,
    weibull_between,
)
from policies.condition.learned.healthy import healthy_log_density
from policies.condition.learned.runs import Run
from policies.condition.model import Onset

_MOST_LIVES = 600
_MOST_CELLS = 40_000
# For a part that did not fail: where it would have, in multiples of the first estimate of the delay.
_UNSEEN = np.array([0.0, 0.25, 0.6, 1.2, 2.2, 4.0, 7.0, 14.0])
# For a record that begins late: how long before it a defect may have begun, in the same unit.
_BEFORE_ENTRY = np.array([8.0, 5.0, 3.5, 2.5, 1.7, 1.0, 0.5])
_HAZARDS = -np.log((np.arange(32) + 0.5) / 32)


def refined(runs: Sequence[Run], first: Estimate, spacing: float) -> Estimate:
    """`spacing` is the least time between readings that can pass as independent."""
    model, onset, healthy = first
    onset_scale = onset.scale or model.prior_scale
    table = _Table(runs[:: -(-len(runs) // _MOST_LIVES)], spacing, model.prior_scale)

    def unpacked(values: Floats) -> Estimate:
        delay_shape, delay_scale, shape, scale = map(exp, values[:4])
        return Estimate(
            defect_from(values[4:9], delay_shape, delay_scale),
            Onset(shape=shape, scale=scale),
            healthy_from(values[9:], healthy.run_in),
        )

    delay, level = log(2 * model.prior_scale), log(healthy.level)
    start = [0.4, delay, log(onset.shape), log(onset_scale)]
    start += [level + 0.2, log(model.floor + model.rise), log(model.decay), log(model.reading_shape), 3.0]
    start += [level, log(healthy.shape), 0.7, -1.0, 0.02, 0.0]
    bounds = [(-0.7, 3.0), (delay - 3, delay + 3), (-0.7, 3.0), (start[3] - 3, start[3] + 3)]
    bounds += [*defect_bounds(log(model.floor), model.prior_scale), *healthy_bounds(level)]
    # A defect never reads lower than health.
    bounds[4] = (level - 0.1, max(bounds[4][1], level + 1))
    return unpacked(least(lambda values: table.loss(unpacked(values)), start, bounds, steps=120))


class _Table:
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
        self.left = failure[:, None] - self.edges[self.life]
        self.gaps = np.log(np.diff(self.edges) + 1e-9 * delay)

    def loss(self, estimate: Estimate) -> float:
        model, onset, healthy = estimate
        life, scale = self.life, onset.scale or 1.0
        sound = healthy_log_density(healthy, self.ages, self.logs) * self.used
        ratios = self.logs[life] - np.log(reading_scale(model, self.left[:, 1:-1]))
        gain = log_density(ratios, model.reading_shape, model.tail) * self.used[life] - sound[life]
        # Column k: the defect begins between readings k - 1 and k.
        begins = weibull_between(
            self.edges[:, :-1], self.edges[:, 1:], scale, onset.shape, self.starts[:, None]
        )
        terms = (begins - self.gaps)[life]
        terms += weibull_between(self.left[:, 1:], self.left[:, :-1], model.prior_scale, model.prior_shape)
        terms[:, :-1] += np.cumsum(gain[:, ::-1], axis=1)[:, ::-1]
        terms[self.left[:, :-1] <= self.left[:, 1:]] = -1e9
        top = terms.max(axis=1)
        stays = (self.starts / scale) ** onset.shape - (self.ends / scale) ** onset.shape
        totals = np.where(self.failed, -np.inf, stays)
        np.logaddexp.at(totals, life, top + np.log(np.exp(terms - top[:, None]).sum(axis=1) * self.widths))
        # A late record exists only because its part lived that long.
        delays = model.prior_scale * _HAZARDS ** (1 / model.prior_shape)
        earliest = np.maximum(self.entries[:, None] - delays, self.starts[:, None])
        alive = (self.starts[:, None] / scale) ** onset.shape - (earliest / scale) ** onset.shape
        entered = np.logaddexp.reduce(np.maximum(alive, -30.0), axis=1) - log(len(delays))
        likelihood = totals.sum() + sound.sum() - entered.sum()
        return float(shape_penalty(onset.shape) + shape_penalty(model.prior_shape) - likelihood) / len(totals)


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
