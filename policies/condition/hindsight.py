"""The true failure hazard of a simulated part, for one who knows its onset and has seen its readings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from policies.condition.filtering import log_density, reading_scale
from policies.condition.model import DefectModel

_BEYOND = np.linspace(0.0, 1.0, 121) ** 3
_WITHIN = np.arange(4)[:, None] / 4
_SPENT = 25.0  # a cumulative hazard that no delay outlasts


class Sighting(NamedTuple):
    """One reading of a defect."""

    elapsed: float
    level: float
    kept: float
    """The correlation of its noise with that of the reading before."""


def defect_hazard(model: DefectModel, seen: Sequence[Sighting], score_before: float, elapsed: float) -> float:
    """Integrated from the onset. `score_before` is the noise of the last healthy reading."""
    seen = [reading for reading in seen if reading.elapsed <= elapsed]
    if not seen:
        return float((elapsed / model.prior_scale) ** model.prior_shape)
    times, levels, kept = np.array(seen).T
    knots = np.append(times, elapsed)
    far = model.prior_scale * _SPENT ** (1 / model.prior_shape)
    edges = np.append((knots[:-1] + _WITHIN * np.diff(knots)).T, knots[-1] + far * _BEYOND)
    prior = (edges / model.prior_scale) ** model.prior_shape
    masses = np.exp(prior[0] - prior[:-1]) * -np.expm1(-np.diff(prior))
    delays = (edges[:-1] + edges[1:]) / 2
    ratios = np.log(levels[:, None] / reading_scale(model, np.maximum(delays - times[:, None], 0.0)))
    logs = log_density(ratios, model.reading_shape, model.tail)
    if kept.any():
        from scipy.special import ndtri

        power = np.exp(np.minimum(model.reading_shape * ratios, 200.0))
        if model.tail is not None:
            power = model.tail * np.log1p(power / model.tail)
        scores = -ndtri(np.clip(np.exp(-power), 1e-15, 1 - 1e-15))
        earlier = np.vstack((np.full_like(delays, score_before), scores[:-1]))
        link = np.minimum(kept, 1 - 1e-9)[:, None]
        logs += (scores**2 - (scores - link * earlier) ** 2 / (1 - link**2)) / 2
    # Row k weighs each delay by the readings up to k. Its own stretch is the k-th group of cells.
    stretch = np.arange(len(delays)) // len(_WITHIN) - np.arange(len(times))[:, None]
    logs = np.where(stretch >= 0, logs.cumsum(axis=0), -np.inf)
    weights = masses * np.exp(logs - logs.max(axis=1, keepdims=True))
    alive, later = weights.sum(axis=1), (weights * (stretch > 0)).sum(axis=1)
    return float(prior[0] + np.log((alive + 1e-300) / (later + 1e-300)).sum())
