"""How far the best limits could move: refit and replan on logs drawn from the fitted model."""

from random import Random
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from policies.fitting import CannotFit, FitRequest, Life
from policies.repair.estimation import fit_model
from policies.repair.model import RepairModel
from policies.repair.plan import best_limits
from policies.repair.wear import WearingPart, WearLaw

_MOST_FAILURES = 200_000  # In one simulated life: ends a model whose failures pile up without limit.


class Spread(NamedTuple):
    """The middle 95% of a limit. An end is None if it falls among samples with no finite optimum."""

    low: float | None
    high: float | None
    no_optimum: int


class Bootstrap(NamedTuple):
    interval: Spread
    threshold: Spread
    unfitted: int
    """Samples with too few failures for a fit. They are left out."""


def simulate_failures(model: RepairModel, end: float, random: Random) -> list[float]:
    """The failure ages of one new part, up to `end`."""
    part = WearingPart(WearLaw(model), random)
    ages: list[float] = []
    while part.next_failure() <= end and len(ages) < _MOST_FAILURES:
        ages.append(part.next_failure())
        part.repair()
    return ages


def redraw(life: Life, model: RepairModel, random: Random) -> Life:
    """Another life, watched over the same ages."""
    ages = simulate_failures(model, life.end, random)
    return replace(life, failures=tuple(age for age in ages if age > life.entry))


def bootstrap_limits(model: RepairModel, request: FitRequest) -> Bootstrap:
    random = Random(request.seed)
    intervals, thresholds = [], []
    for _ in range(request.bootstrap):
        lives = [redraw(life, model, random) for life in request.lives]
        try:
            refitted = fit_model(lives, model.repair, model.memory).model
        except CannotFit:
            pass
        else:
            best = best_limits(refitted, request.cost)
            intervals.append(best[0].limit if best else None)
            thresholds.append(best[1].limit if best else None)
        if request.progress:
            request.progress()
    return Bootstrap(spread_of(intervals), spread_of(thresholds), request.bootstrap - len(intervals))


def spread_of(limits: list[float | None]) -> Spread:
    if not limits:
        return Spread(None, None, 0)
    values = [np.inf if limit is None else limit for limit in limits]
    ends = np.quantile(values, 0.025, method="lower"), np.quantile(values, 0.975, method="higher")
    low, high = (float(end) if np.isfinite(end) else None for end in ends)
    return Spread(low, high, limits.count(None))
