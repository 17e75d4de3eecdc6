"""Expected failures under ARA 1 and ARA ∞, from their integral equations, by Chebyshev collocation.

Ages are in multiples of the Weibull scale, so H(t) = t^shape. The shape is above 1.
Every integral covers only the stretch that a part can survive. That keeps the accuracy when a
cycle holds thousands of failures.
"""

from collections.abc import Callable
from functools import cache
from math import acos, ceil, expm1, gamma, log, log1p, log2, sqrt

import numpy as np
from numpy.polynomial import chebyshev, legendre

from policies.arrays import Floats

Curve = Callable[[float], float]

_NEGLIGIBLE = 30.0  # a cumulative hazard that one part in 10^13 survives


@cache
def _quadrature() -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1], crowded at both ends, where powers of age are not smooth."""
    nodes, weights = legendre.leggauss(64)
    y = (nodes + 1) / 2
    return y * y * (3 - 2 * y), 3 * y * (1 - y) * weights


def _hazard_gained(age: Floats, gap: Floats, shape: float) -> Floats:
    """H(age + gap) - H(age), without cancellation."""
    end = age + gap
    share = np.minimum(gap / end, 1 - 1e-16)
    return np.asarray(-(end**shape) * np.expm1(shape * np.log1p(-share)))


def _weighted_basis(points: Floats, weights: Floats, size: int) -> Floats:
    """Each row's quadrature of each Chebyshev polynomial, for points in [0, 1]."""
    # T(m + k) = 2·T(m)·T(k) - T(m - k), so a few low orders and a few multiples of one give all the rest.
    block = 8
    low = _recurrence(np.ones_like(points), 2 * points - 1, block + 1)
    high = _recurrence(weights, low[block], -(-size // block))
    sums = high.transpose(1, 0, 2) @ low[:block].transpose(1, 2, 0)
    for multiple in range(1, len(high)):
        sums[:, multiple, 1:] = 2 * sums[:, multiple, 1:] - sums[:, multiple - 1, :0:-1]
    return np.asarray(sums.reshape(len(points), -1)[:, :size])


def _recurrence(factor: Floats, x: Floats, count: int) -> Floats:
    """`factor` times each of the first Chebyshev polynomials of x, along a new first axis."""
    terms, twice = np.empty((count, *x.shape)), 2 * x
    terms[0], terms[1] = factor, factor * x
    for order in range(2, count):
        np.multiply(twice, terms[order - 1], out=terms[order])
        terms[order] -= terms[order - 2]
    return terms


@cache
def _collocation(size: int) -> tuple[Floats, Floats]:
    """Chebyshev points on [0, 1], and the matrix that integrates a series from 0."""
    return (chebyshev.chebpts1(size) + 1) / 2, np.asarray(chebyshev.chebint(np.eye(size), lbnd=-1, scl=0.5))


def oldest_virtual_age(shape: float, theta: float) -> float:
    """A virtual age that ARA ∞ practically never reaches. `theta` is below 1."""
    kept = theta**shape
    return float((1 / (1 - kept) + 6 / sqrt(1 - kept**2) + 20) ** (1 / shape))


def settled_failure_rate(shape: float, theta: float) -> float:
    """The long-run failure rate of ARA ∞ with no overhaul, for any shape and `theta` below 1.

    H just before a failure settles to Z = Σ q^j·E_j, with q = theta^shape and E_j exponential. The mean
    gap is (1 - theta)·E[Z^p] with p = 1/shape, and E[Z^p] = Γ(1 + p)·Π (1 - q^(k+p)) / (1 - q^k).

    >>> round(settled_failure_rate(1, 0.5), 9)
    1.0
    """
    kept, power = theta**shape, 1 / shape
    if kept > 0.9999:  # Z hardly varies, and the product would need millions of terms
        return float((1 - kept) ** power / (1 - theta))
    k = np.arange(1, ceil(_NEGLIGIBLE / (1 - kept)))
    moment = gamma(1 + power) * np.prod((1 - kept ** (k + power)) / (1 - kept**k))
    return float(1 / ((1 - theta) * moment))


def failures_ara1(shape: float, theta: float, horizon: float) -> Curve:
    """Expected failures Φ by each age up to the horizon.

    A part that has failed by t had a last failure: ∫ survival(s → t) dΦ(s) = F(t).
    Φ is a power series in H, so it is smooth in log(1 + H), and expanded there.
    """
    size = 40 if shape < 6 else 72
    span = log1p(horizon**shape)
    points, integral = _collocation(size)
    hazard = np.expm1(span * points)
    age = hazard ** (1 / shape)

    # The longest gap that a part survives. Its intensity lies between a new part's and an unrepaired one's.
    long = np.minimum(age, _NEGLIGIBLE ** (1 / shape))
    short = np.where(hazard < _NEGLIGIBLE, long, _NEGLIGIBLE * age / (shape * hazard))
    while (long > 1.2 * short).any():
        gap = np.sqrt(short * long)
        too_long = _hazard_gained(theta * (age - gap), gap, shape) > _NEGLIGIBLE
        short, long = np.where(too_long, short, gap), np.where(too_long, gap, long)

    nodes, weights = _quadrature()
    gaps = long[:, None] * nodes
    last = age[:, None] - gaps
    survival = np.exp(-_hazard_gained(theta * last, gaps, shape))
    at_last = last**shape
    stretch = shape * at_last / (last * (1 + at_last))
    kernel = _weighted_basis(np.log1p(at_last) / span, long[:, None] * weights * survival * stretch, size)
    density = np.linalg.solve(kernel, -np.expm1(-hazard))
    total, orders = span * (integral @ density), np.arange(size + 1.0)
    return lambda age: float(total @ np.cos(orders * acos(min(2 * log1p(age**shape) / span - 1, 1.0))))


def failures_ara_inf(shape: float, theta: float, horizon: float) -> Curve:
    """Expected failures Φ by each age up to the horizon. `theta` is below 1.

    From virtual age v, the integral equation in differential form is
    ∂Φ/∂t = ∂Φ/∂v + h(v)·(1 + Φ(theta·v) - Φ(v)). It is linear, so a matrix exponential steps it in t.
    """
    size, steps = 80, 256
    oldest = min(oldest_virtual_age(shape, theta), horizon * (1 + 1 / shape))
    points = chebyshev.chebpts2(size)
    to_series = np.linalg.inv(chebyshev.chebvander(points, size - 1))
    slope = chebyshev.chebvander(points, size - 2) @ chebyshev.chebder(to_series, scl=2 / oldest)
    # Near shape 1, h almost jumps at zero; the slope of H's polynomial still integrates to H.
    intensity = slope @ (oldest * (points + 1) / 2) ** shape
    slope[-1] = 0  # no part gets this old in time, so ageing may stop here
    repaired = chebyshev.chebvander(theta * (points + 1) - 1, size - 1) @ to_series

    generator = np.zeros((size + 1, size + 1))
    generator[:size, :size] = slope + intensity[:, None] * (repaired - np.eye(size))
    generator[:size, size] = intensity
    step = horizon / steps
    advance = _exponential(generator * step)
    from_new = np.eye(1, size + 1)
    while len(from_new) <= steps:
        from_new = np.vstack([from_new, from_new[: steps + 1 - len(from_new)] @ advance])
        advance = advance @ advance
    totals, slopes = from_new[:, size], from_new @ generator[:, size] * step

    def interpolate(age: float) -> float:
        i = min(int(age // step), steps - 1)
        y, rise = age / step - i, totals[i + 1] - totals[i]
        bend = (1 - y) * (slopes[i] - rise) - y * (slopes[i + 1] - rise)
        return float(totals[i] + y * rise + y * (1 - y) * bend)

    return interpolate


def _exponential(matrix: Floats) -> Floats:
    """By scaling and squaring. Importing scipy for it would take far longer than the whole plan."""
    halvings = max(0, ceil(log2(np.abs(matrix).sum(axis=1).max())) + 2)
    small, identity = matrix / 2.0**halvings, np.eye(len(matrix))
    result = identity
    for order in range(9, 0, -1):
        result = identity + small @ result / order
    return np.linalg.matrix_power(result, 2**halvings)


def threshold_rates(
    shape: float, theta: float, threshold: float, *, full_memory: bool
) -> tuple[float, float]:
    """Long-run failures and overhauls per unit of age, with an overhaul at a virtual age.

    With u(v) the relative count from just after a repair and g its rate,
    u(v) = count(v) - g·time(v) + ∫ u(next) dF and u(0) = 0. Unlike the equations for one cycle's
    totals, this stays well conditioned when the threshold is almost never reached.
    """
    # Nodes crowd near zero, and within a few failures of the threshold.
    crowding = shape * threshold**shape
    span = log1p(crowding)
    size = 24 + 4 * ceil(min(span, 12) + log(shape))
    position = ((chebyshev.chebpts1(size) + 1) / 2) ** 2
    room = threshold * np.expm1(span * (1 - position)) / expm1(span)
    start = threshold - room

    hazard = _hazard_gained(start, room, shape)
    reach = np.minimum(room, (start**shape + _NEGLIGIBLE) ** (1 / shape) - start)
    nodes, weights = _quadrature()
    gaps = reach[:, None] * nodes
    survival = reach[:, None] * weights * np.exp(-_hazard_gained(start[:, None], gaps, shape))
    fails = -np.expm1(-hazard)
    chance = survival * (start[:, None] + gaps) ** (shape - 1)
    chance *= (fails / chance.sum(axis=1))[:, None]

    after = theta * gaps + start[:, None] * (theta if full_memory else 1)
    after_position = 1 - np.log1p(crowding * np.maximum(1 - after / threshold, 0)) / span
    system = np.zeros((size + 1, size + 1))
    system[:size, :size] = chebyshev.chebvander(chebyshev.chebpts1(size), size - 1)
    system[:size, :size] -= _weighted_basis(np.sqrt(np.maximum(after_position, 0)), chance, size)
    system[:size, size] = survival.sum(axis=1)
    system[size, :size] = (-1.0) ** np.arange(size)
    counts = np.zeros((size + 1, 2))
    counts[:size, 0], counts[:size, 1] = fails, np.exp(-hazard)
    failures, overhauls = np.linalg.solve(system, counts)[size]
    return float(failures), max(float(overhauls), 0.0)
