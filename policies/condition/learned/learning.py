"""Learns every setting of the filter from lives with readings."""

from collections.abc import Sequence
from math import exp, log
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from policies.condition.learned.estimation import Estimate, estimate
from policies.condition.learned.filter import LearnedFilter
from policies.condition.learned.likelihood import refined
from policies.condition.learned.runs import Run, lag_correlation, last_level, smoothed, split
from policies.condition.model import DefectModel, Healthy, Onset, Readings
from policies.fitting import CannotFit, NoFailures

# A median delays the alarm by a reading, so it needs this many readings within a typical defect.
_READINGS_FOR_MEDIAN = 12
_INDEPENDENT_BELOW = 0.25
_INDEPENDENT_PER_DEFECT = 2
_CHECKED_LIVES, _CHECKED_READINGS = 60, 120


class Learned(NamedTuple):
    model: DefectModel
    onset: Onset
    healthy: Healthy
    readings: Readings
    runs: list[Run]
    coverage: float
    """How often the band held the true residual life, in the second half of the lives that failed."""


def learn(runs: Sequence[Run], stopped_below: float) -> Learned:
    failures = sum(run.failed for run in runs)
    if not failures:
        raise NoFailures(
            "No life with vibration readings ends in a failure. Add the failures to the log or, if every "
            "record ends in one, give --run-to-failure."
        )
    interval = float(np.median([np.median(np.diff(run.ages)) for run in runs]))
    levels, rise = split([smoothed(run, 3) for run in runs])
    _check_signal(levels, rise)
    delay = float(np.median([run.end - run.onset[0] for run in levels if run.failed]))
    raw = [
        Run(run.ages, run.logs, run.entry, run.end, run.failed, cut.sound)
        for run, cut in zip(runs, levels, strict=True)
    ]
    dense = delay >= _READINGS_FOR_MEDIAN * interval
    if not dense:
        levels = raw = split(runs)[0]
    independent = lag_correlation(raw) < _INDEPENDENT_BELOW
    memory = 0.0 if independent else -interval / log(max(lag_correlation(levels), _INDEPENDENT_BELOW))
    found = estimate(raw if independent else levels)
    lag = 1 if independent else max(1, round(delay / interval / _INDEPENDENT_PER_DEFECT))
    if lag_correlation(raw, lag) < _INDEPENDENT_BELOW:
        found = refined(raw, found, spacing=0.0 if lag == 1 else lag * interval)
    model, onset, healthy = _widened(found, failures)
    readings = Readings(interval=interval, stopped_below=stopped_below, correlation_time=memory)
    if dense and (memory or _spiky(raw)):
        readings = replace(readings, median_of=3, believe_above=_beyond_spikes(raw))
    band, coverage = _band(LearnedFilter(model, onset, healthy, readings), raw)
    return Learned(model, onset, healthy, replace(readings, band=band), levels, coverage)


def _check_signal(runs: Sequence[Run], rise: float) -> None:
    noise = np.median(
        [np.subtract(*np.quantile(run.logs[: max(run.sound, 2)], [0.75, 0.25])) for run in runs]
    )
    warned = any(run.failed and run.sound < len(run.ages) for run in runs)
    if rise <= max(1.5 * noise, 0.05) or not warned or not any(run.sound for run in runs):
        raise CannotFit("The vibration does not rise before the failures, so it gives no warning of them.")


def _spiky(runs: Sequence[Run]) -> bool:
    jumps = np.concatenate([(run.logs - smoothed(run, 3).logs)[: run.sound] for run in runs])
    return bool(np.mean(jumps > log(2.5)) > 0.001)


def _beyond_spikes(runs: Sequence[Run]) -> float:
    """The level at which parts fail, or more if healthy parts often spike that high."""
    spike = np.median([run.logs[: run.sound].max() for run in runs if run.sound])
    return exp(max(spike + log(1.5), np.median([last_level(run) for run in runs if run.failed])))


def _widened(found: Estimate, failures: int) -> Estimate:
    """The next part will differ from a few lives by more than they differ from their own best fit."""
    share = exp(-3 / (failures + 3))
    model, onset, healthy = found
    model = replace(
        model, prior_shape=max(model.prior_shape * share, 0.5), reading_shape=model.reading_shape * share**0.5
    )
    return Estimate(model, replace(onset, shape=max(onset.shape * share, 0.5)), healthy)


def _band(filter: LearnedFilter, runs: Sequence[Run]) -> tuple[tuple[float, float], float]:
    """The quantiles between which nine in ten true residual lives fell. Never narrower than 5% to 95%."""
    failed = [run for run in runs if run.failed]
    lives = [_quantiles_of_truth(filter, run) for run in failed[:: -(-len(failed) // _CHECKED_LIVES)]]
    found = np.concatenate([np.quantile(life, np.linspace(0.005, 0.995, 100)) for life in lives])
    under, over = np.mean(found < 0.05), np.mean(found > 0.95)
    low = float(np.clip(np.quantile(found, max(0.05, 0.1 - over)), 0.002, 0.05))
    high = float(np.clip(np.quantile(found, min(0.95, 0.9 + under)), 0.95, 0.998))
    return (low, high), float(np.mean((low <= found) & (found <= high)))


def _quantiles_of_truth(filter: LearnedFilter, run: Run) -> list[float]:
    """Over the second half of a life, which is when a planner looks."""
    stride = -(-len(run.ages) // _CHECKED_READINGS)
    state, found = filter.start(run.entry), []
    for age, level in zip(run.ages[::-stride][::-1], run.logs[::-stride][::-1], strict=True):
        state = filter.read(state, float(age), exp(level))
        if age >= min(run.end / 2, run.ages[-1]):
            life = filter.life(state, float(age))
            found.append(1 - float(np.interp(run.end - age, life.waits, life.survival)))
    return found
