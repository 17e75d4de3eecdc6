"""Estimates the model from split lives. Each life counts alike, however many readings it has."""

from collections.abc import Callable, Sequence
from math import exp, log
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from policies.arrays import Floats
from policies.condition.filtering import log_density, reading_scale
from policies.condition.learned.healthy import healthy_log_density
from policies.condition.learned.runs import Run
from policies.condition.model import DefectModel, Healthy, Onset

_POINTS = 6_000
_USUAL_SHAPE = 1.5
_RUN_IN_SHARE_OF_LIFE = 0.2


class Estimate(NamedTuple):
    model: DefectModel
    onset: Onset
    healthy: Healthy


Bounds = list[tuple[float, float]]


def least(
    loss: Callable[[Floats], float] | Callable[[Floats], tuple[float, Floats]],
    start: Sequence[float],
    bounds: Bounds,
    steps: int = 100,
    with_gradient: bool = False,
) -> Floats:
    low, high = np.array(bounds).T
    search = {"method": "L-BFGS-B", "jac": with_gradient, "options": {"maxiter": steps, "ftol": 1e-8}}
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        found = minimize(loss, np.clip(start, low, high), bounds=bounds, **search)  # type: ignore[call-overload]
    return np.asarray(found.x)


def log_chance_between(start: Floats, end: Floats, entry: Floats | float = 0.0) -> Floats:
    """Of a life that ends between two cumulative hazards, given that it is past `entry`."""
    before = np.minimum(start - entry, 1e6)
    return np.asarray(np.log(1e-12 - np.expm1(np.minimum(start - end, 0.0))) - before)


def shape_penalty(shape: float) -> float:
    """Two or three lives that happen to agree would otherwise give a huge shape."""
    return log(shape / _USUAL_SHAPE) ** 2


def estimate(runs: Sequence[Run]) -> Estimate:
    onsets = np.array([run.onset for run in runs])
    entries = np.array([run.start for run in runs])
    onset_scale, onset_shape = _weibull(onsets[:, 0], onsets[:, 1], entries)
    delays = np.array(
        [
            (run.end - run.onset[1], run.end - run.onset[0] if run.failed else np.inf)
            for run in runs
            if run.onset[1] < np.inf
        ]
    )
    delay_scale, delay_shape = _weibull(delays[:, 0], delays[:, 1], np.zeros(len(delays)))
    healthy = _healthy(runs, onset_scale * _RUN_IN_SHARE_OF_LIFE)
    return Estimate(
        _defect(runs, delay_shape, delay_scale), Onset(shape=onset_shape, scale=onset_scale), healthy
    )


def healthy_from(values: Floats, run_in: float) -> Healthy:
    """From log level, log shape, the raised readings' log ratio and log spread, and two shares."""
    level, shape, above, spread, share, fading = map(float, values)
    return Healthy(
        level=exp(level),
        shape=exp(shape),
        raised_level=exp(level + above),
        raised_spread=exp(spread),
        raised_share=share,
        run_in_share=share + fading * (1 - share),
        run_in=run_in,
    )


def healthy_bounds(level: float) -> Bounds:
    return [(level - 2, level + 2), (0.0, 4.0), (0.0, 3.0), (-1.5, 0.5), (0.002, 0.6), (0.0, 0.95)]


def defect_from(values: Floats, shape: float, scale: float) -> DefectModel:
    floor, rise, decay, reading_shape, tail = map(exp, values)
    return DefectModel(
        prior_shape=shape,
        prior_scale=scale,
        reading_shape=reading_shape,
        floor=floor,
        rise=rise,
        decay=decay,
        tail=tail,
    )


def defect_bounds(level: float, delay: float) -> Bounds:
    # A tail under 1 would buy its heavy top with a hard lower edge, and miss a defect that reads low.
    return [
        (level - 3, level + 2),
        (level - 3, level + 4),
        (-log(delay) - 3, -log(delay) + 3),
        (-0.5, 4),
        (0, 6),
    ]


def _weibull(low: Floats, high: Floats, entry: Floats) -> tuple[float, float]:
    typical = log(np.mean(np.where(np.isfinite(high), high, low)) + 1e-12)

    def loss(values: Floats) -> float:
        scale, shape = np.exp(values)
        likelihood = log_chance_between(*((ages / scale) ** shape for ages in (low, high, entry))).sum()
        return float(shape_penalty(shape) - likelihood)

    scale, shape = np.exp(least(loss, [typical, 0.0], [(typical - 4, typical + 6), (-0.7, 3.0)]))
    return float(scale), float(shape)


def _evenly(stretches: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    count = int(np.clip(_POINTS // len(stretches), 4, 300))
    shares = (np.arange(count) + 0.5) / count
    picked = [np.array(pair)[:, (shares * len(pair[0])).astype(int)] for pair in stretches]
    places, logs = np.concatenate(picked, axis=1)
    return places, logs


def _healthy(runs: Sequence[Run], run_in: float) -> Healthy:
    stretches = [(run.ages[: run.sound], run.logs[: run.sound]) for run in runs if run.sound]
    ages, logs = _evenly(stretches)
    level = float(np.median(logs))

    def loss(values: Floats) -> float:
        return -float(healthy_log_density(healthy_from(values, run_in), ages, logs).mean())

    return healthy_from(least(loss, [level, 2.0, 0.4, -1.0, 0.2, 0.1], healthy_bounds(level)), run_in)


def _defect(runs: Sequence[Run], shape: float, scale: float) -> DefectModel:
    seen = [run for run in runs if run.failed and run.sound < len(run.ages)]
    left, logs = _evenly([(run.end - run.ages[run.sound :], run.logs[run.sound :]) for run in seen])
    level = float(np.median(logs))

    def loss(values: Floats) -> float:
        model = defect_from(values, shape, scale)
        ratios = logs - np.log(reading_scale(model, left))
        return -float(log_density(ratios, model.reading_shape, model.tail).mean())

    start = [level - 0.7, level, -log(scale), 1.0, 0.0]
    return defect_from(least(loss, start, defect_bounds(level, scale)), shape, scale)
