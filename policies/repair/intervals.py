"""95% intervals for shape, scale and theta."""

from itertools import islice
from math import exp, inf, log, sqrt
from typing import NamedTuple

import numpy as np

from policies.repair.likelihood import Likelihood, Point
from policies.repair.search import SHAPE_RANGE, best_shape
from policies.roots import halvings

Range = tuple[float, float]

_Z = 1.959964
_WIDEST = 20.0  # On the log scale: keeps the interval of an unidentified parameter finite.


class Intervals(NamedTuple):
    shape: Range
    scale: Range
    theta: Range


def theta_held(likelihood: Likelihood, point: Point, z: float = _Z) -> Intervals:
    """Wald intervals on the log scale, with theta taken as known."""
    variance = -1 / point.curvature if point.curvature < 0 else 1e6
    return _around(likelihood, point, z, variance, point.log_scale_slope**2 * variance, 0.0)


def theta_free(likelihood: Likelihood, best: Point) -> Intervals:
    """Wald intervals on the log scale; near a bound, where those mislead, the profile likelihood's."""
    return _wald(likelihood, best) or _profile(likelihood, best)


def _wald(likelihood: Likelihood, best: Point) -> Intervals | None:
    step = 1e-3 * min(best.theta, 1 - best.theta)
    if step < 1e-9 or best.curvature >= 0 or abs(best.slope) > 1e-2:
        return None
    below, above = (likelihood.at(best.theta + side * step)(best.shape) for side in (-1, 1))
    if -inf in (below.loglik, above.loglik):
        return None
    cross = (above.slope - below.slope) / (2 * step)
    bend = (above.loglik - 2 * best.loglik + below.loglik) / step**2
    determinant = best.curvature * bend - cross**2
    if determinant <= 0:
        return None
    covariance = np.array([[-bend, cross], [cross, -best.curvature]]) / determinant
    theta_error = sqrt(covariance[1, 1]) / best.theta
    if theta_error > 0.4 or log(best.theta) + _Z * theta_error > 0:
        return None
    gradient = np.array([best.log_scale_slope, (above.log_scale - below.log_scale) / (2 * step)])
    return _around(likelihood, best, _Z, covariance[0, 0], gradient @ covariance @ gradient, theta_error)


def _around(
    likelihood: Likelihood, point: Point, z: float, shape_variance: float, carried: float, theta_error: float
) -> Intervals:
    """`carried` is the variance that log scale takes from the other parameters."""

    def spread(value: float, error: float) -> Range:
        factor = exp(min(z * error, _WIDEST))
        return value / factor, value * factor

    exposure = likelihood.exposure
    low, high = spread(point.shape, sqrt(shape_variance) / point.shape)
    scale_error = sqrt(carried + 1 / (exposure.failures * point.shape**2))
    return Intervals(
        shape=(max(low, SHAPE_RANGE[0]), min(high, SHAPE_RANGE[1])),
        scale=spread(exposure.span * exp(point.log_scale), scale_error),
        theta=spread(point.theta, theta_error),
    )


def _profile(likelihood: Likelihood, best: Point) -> Intervals:
    """The hull of the likelihood-ratio region, from slices at the thetas that lie within it."""
    floor = best.loglik - _Z**2 / 2
    inside = [best]

    def admits(theta: float) -> bool:
        point = best_shape(likelihood, theta, best.shape, tolerance=1e-2)
        if point.loglik >= floor:
            inside.append(point)
        return point.loglik >= floor

    for bound in (0.0, 1.0):
        if bound == best.theta:
            continue
        for share in (0.05, 0.25, 0.5, 0.75):
            admits(best.theta + share * (bound - best.theta))
        if not admits(bound):
            farthest = min((point.theta for point in inside), key=lambda theta: abs(theta - bound))
            for near, far in islice(halvings(admits, farthest, bound), 20):
                if abs(far - near) < 0.005 * abs(near - best.theta):
                    break
    slices = [theta_held(likelihood, point, sqrt(2 * (point.loglik - floor))) for point in inside]
    ends = np.array(slices)
    return Intervals(*((float(ends[:, i].min()), float(ends[:, i].max())) for i in range(3)))
