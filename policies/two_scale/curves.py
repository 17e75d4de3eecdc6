"""The curves behind a two-scale plan and fit, as plain data."""

from collections.abc import Sequence
from math import expm1, inf, isfinite
from typing import NamedTuple

import numpy as np

from policies.fitting import Life
from policies.settings import Cost
from policies.two_scale.plan import Mix, Pair, Surface
from policies.two_scale.settings import Downtime, TwoScaleSettings

_POINTS = 80


class FailedShare(NamedTuple):
    """The share of parts that have failed by each equivalent age."""

    ages: list[float]
    observed: list[float]
    modelled: list[float]


def failed_share(settings: TwoScaleSettings, lives: Sequence[Life]) -> FailedShare:
    """The log's Kaplan-Meier curve beside the model's, from the first age on record."""
    model, second = settings.model, settings.second_meter
    known = [life for life in lives if life.end > life.entry and (second in life.ratios or not model.weight)]
    pace = np.array([1 + model.weight * life.ratios.get(second, 0.0) for life in known])
    starts, ends = pace * [life.entry for life in known], pace * [life.end for life in known]
    ages, failures = np.unique(ends[[bool(life.failures) for life in known]], return_counts=True)
    at_risk = np.searchsorted(np.sort(starts), ages) - np.searchsorted(np.sort(ends), ages)
    observed = 1 - np.cumprod(1 - failures / at_risk)
    shown = np.unique(np.linspace(0, len(ages) - 1, _POINTS).round().astype(int))
    before = model.hazard(float(starts.min()))
    modelled = [-expm1(before - model.hazard(age)) for age in ages[shown].tolist()]
    return FailedShare(ages[shown].tolist(), observed[shown].tolist(), modelled)


def scaled_rates(
    settings: TwoScaleSettings, stakes: Cost | Downtime, limits: Pair, factors: Sequence[float]
) -> list[float | None]:
    """The rate with both limits multiplied by each factor; None where it cannot be worked out."""
    surface = Surface(settings.model, Mix(settings.profiles), stakes, settings.per == settings.second_meter)
    rates = [surface.rate(Pair(limits.first * factor, limits.second * factor)) for factor in factors]
    return [rate if isfinite(rate) else None for rate in rates]


def frontier(settings: TwoScaleSettings) -> list[tuple[Pair, float, float]]:
    """(limits, cost rate, availability), from the cheapest limits to the most available. Needs hours."""
    cost, downtime = settings.cost, settings.downtime
    if cost is None or downtime is None or "hours" not in settings.meters:
        return []
    if settings.profiles is None and (settings.needs_profiles or settings.meter != "hours"):
        return []
    model, mix, per_second = settings.model, Mix(settings.profiles), settings.per == settings.second_meter
    costs = Surface(model, mix, cost, per_second)
    hours_down = Surface(model, mix, downtime, settings.meter != "hours")
    # A weighted sum of cost and downtime is again a replacement problem, with stakes between the two.
    ratios = np.geomspace(cost.failure / cost.preventive, downtime.failure / downtime.preventive, 9)
    pairs = [Surface(model, mix, Cost(preventive=1, failure=one), per_second).best for one in ratios.tolist()]
    return [(pair, costs.rate(pair), 1 / (1 + hours_down.rate(pair))) for pair in dict.fromkeys(pairs)]


def pair_of(settings: TwoScaleSettings, limits: dict[str, float]) -> Pair:
    return Pair(*(limits.get(meter, inf) for meter in settings.meters))
