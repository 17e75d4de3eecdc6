"""Mean cumulative failures of one part: the model's against the log's Nelson-Aalen curve."""

from random import Random
from typing import NamedTuple

import numpy as np

from policies.arrays import Floats
from policies.repair.bootstrap import simulate_failures
from policies.repair.exposure import Exposure
from policies.repair.model import RepairModel

_POINTS = 40
_SIMULATED_EVENTS = 4000  # Puts the model's curve within about 2% at its end.
_WELL_WATCHED = 5  # Parts on record at an age, for that age to count in the verdict.


class MeanFailures(NamedTuple):
    ages: Floats
    observed: Floats
    modelled: Floats
    gap: float
    """The largest difference at well-watched ages, as a share of the curve's height there."""
    within_chance: bool


def compare(exposure: Exposure, model: RepairModel, seed: int) -> MeanFailures:
    starts, stops = np.sort(exposure.start), np.sort(exposure.stop)

    def at_risk(ages: Floats) -> Floats:
        return (np.searchsorted(starts, ages) - np.searchsorted(stops, ages)).astype(np.float64)

    ages, place = np.unique(exposure.stop[: len(exposure.counts)], return_inverse=True)
    failures, parts = np.bincount(place, exposure.counts), at_risk(ages)
    observed, variance = np.cumsum(failures / parts), np.cumsum(failures / parts**2)

    # The log cannot count failures at ages that no record covers, so the model must not either.
    edges = np.unique(np.concatenate(([0.0], starts, stops)))
    gained = np.diff(_model_mean(model, edges * exposure.span, Random(seed))) * (at_risk(edges[1:]) > 0)
    modelled = np.cumsum(gained)[np.searchsorted(edges[1:], ages)]

    last = np.flatnonzero(parts >= min(_WELL_WATCHED, parts.max()))[-1]
    gap = float(np.abs(observed - modelled)[: last + 1].max())
    shown = np.unique(np.linspace(0, len(ages) - 1, _POINTS).round().astype(np.intp))
    return MeanFailures(
        ages[shown] * exposure.span,
        observed[shown],
        modelled[shown],
        gap=gap / float(observed[last]),
        within_chance=bool(gap <= 2 * np.sqrt(variance[last]) + 0.04 * observed[last]),
    )


def _model_mean(model: RepairModel, ages: Floats, random: Random) -> Floats:
    if model.wear_left == 1:
        return (ages / model.scale) ** model.shape
    failures: list[float] = []
    lives = 0
    while len(failures) + lives / 10 < _SIMULATED_EVENTS:
        failures += simulate_failures(model, float(ages[-1]), random)
        lives += 1
    return np.searchsorted(np.sort(failures), ages, side="right") / lives
