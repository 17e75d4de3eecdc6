"""Gradients of weighted sums of the model's log densities, by the values that the fit searches over."""

from math import log, pi

import numpy as np

from policies.arrays import Floats
from policies.condition.filtering import reading_scale
from policies.condition.model import DefectModel, Healthy


def hazard_slopes(hazards: Floats, weights: Floats, shape: float) -> Floats:
    """Of Weibull cumulative hazards, by log shape and log scale."""
    weighted = weights * hazards
    return np.array([np.vdot(weighted, np.log(hazards + 1e-300)), -shape * weighted.sum()])


def interval_slopes(hazards: Floats, weights: Floats, shape: float) -> Floats:
    """Of `log_chance_between` each column of hazards and the next, by log shape and log scale."""
    gained = hazards[:, 1:] - hazards[:, :-1]
    fails = -np.expm1(-np.maximum(gained, 0.0))
    odds = weights * (gained > 0) * (1 - fails) / (1e-12 + fails)
    by_hazard = np.zeros(hazards.shape)
    by_hazard[:, 1:] = odds
    by_hazard[:, :-1] -= odds + weights
    return hazard_slopes(hazards, by_hazard, shape)


def defect_slopes(model: DefectModel, left: Floats, logs: Floats, weights: Floats) -> Floats:
    """Of Burr readings, by the values of `defect_from`."""
    shape, tail, scale = model.reading_shape, model.tail or 1.0, reading_scale(model, left)
    z = shape * (logs - np.log(scale))
    excess = z - log(tail)
    odds = np.exp(np.minimum(excess, 40.0))
    pull = weights * (tail + 1) * odds / (1 + odds)
    by_z = weights - pull
    by_floor = -shape * model.floor * by_z / scale
    by_rise = -shape * by_z - by_floor
    return np.array(
        [
            by_floor.sum(),
            by_rise.sum(),
            -model.decay * np.vdot(by_rise, left),
            weights.sum() + np.vdot(by_z, z),
            pull.sum() - tail * np.vdot(weights, np.maximum(np.log1p(odds), excess)),
        ]
    )


def healthy_slopes(
    healthy: Healthy, ages: Floats, logs: Floats, densities: Floats, weights: Floats
) -> Floats:
    """Of `densities`, the `healthy_log_density` of these readings, by the values of `healthy_from`."""
    share, spread = healthy.raised_share, healthy.raised_spread
    fading = (healthy.run_in_share - share) / (1 - share)
    fresh = np.exp(-ages / healthy.run_in) if healthy.run_in else np.zeros(ages.shape)
    shares = share + (healthy.run_in_share - share) * fresh
    z = healthy.shape * (logs - log(healthy.level))
    hazard = np.exp(np.minimum(z, 200.0))
    distance = (logs - log(healthy.raised_level)) / spread
    # Each kind's density over the mixture's, weighted.
    usual = weights * healthy.shape * np.exp(z - hazard - densities)
    raised = weights * np.exp(-0.5 * distance * distance - densities) / (spread * (2 * pi) ** 0.5)
    by_share = raised - usual
    usual, raised = usual * (1 - shares), raised * shares
    by_z, by_raised_level = usual * (1 - hazard), np.vdot(raised, distance) / spread
    return np.array(
        [
            by_raised_level - healthy.shape * by_z.sum(),
            usual.sum() + np.vdot(by_z, z),
            by_raised_level,
            np.vdot(raised, distance * distance - 1),
            by_share.sum() - fading * np.vdot(by_share, fresh),
            (1 - share) * np.vdot(by_share, fresh),
        ]
    )
