"""The global maximum of a likelihood: Newton's method in shape, within a search over theta."""

from math import inf, sqrt

from policies.repair.likelihood import AgeReduction, Likelihood, Point

SHAPE_RANGE = (0.05, 20.0)

_NEWTON_REACH = 0.02  # The largest relative step over which a parabola is trusted.
_RIVAL = 3.0  # A peak of the grid this far below the best, in log-likelihood, is still climbed.
_CLOSE = 0.1  # A parabola through a point further below the best may peak at the best by chance.


def best_shape(likelihood: Likelihood, theta: float, guess: float, tolerance: float = 1e-10) -> Point:
    """The best point at one theta. Once a step gains under `tolerance`, it is predicted, not evaluated."""
    along_shape = likelihood.at(theta)
    low, high = SHAPE_RANGE
    shape = min(max(guess, low), high)
    best = Point(-inf, shape, theta)
    for _ in range(80):
        point = along_shape(shape)
        best = max(best, point)
        # Only low shapes are infeasible, short of an underflow; their slope points up.
        if point.slope > 0 and (point.loglik > -inf or best.loglik == -inf or shape < best.shape):
            low = shape
        else:
            high = shape
        step = -point.slope / point.curvature if point.curvature < 0 else inf
        if low <= shape + step <= high:
            gain = point.slope * step / 2
            if gain < tolerance and abs(step) < _NEWTON_REACH * shape and _is_open(likelihood, point, step):
                return point._replace(
                    loglik=point.loglik + gain,
                    shape=shape + step,
                    log_scale=point.log_scale + point.log_scale_slope * step,
                )
            shape += step
        elif high - low < 1e-10:
            break
        else:
            shape = sqrt(low * high)
    return best


def _is_open(likelihood: Likelihood, point: Point, step: float) -> bool:
    """Whether a step is sure to stay feasible."""
    return step > -1e-12 or point.shape + step > 1 or isinstance(likelihood, AgeReduction)


def maximise(likelihood: Likelihood) -> Point:
    """Scan theta, then climb every peak of the scan that could be the highest."""
    scan: list[Point] = []
    guess = 1.5
    for theta in _theta_grid(likelihood):
        scan.append(best_shape(likelihood, theta, guess, tolerance=0.5))
        guess = scan[-1].shape if scan[-1].loglik > -inf else 1.5
    top = max(scan).loglik
    peaks = []
    for index, point in enumerate(scan):
        above, below = scan[max(index - 1, 0)], scan[min(index + 1, len(scan) - 1)]
        if point.loglik >= max(above.loglik, below.loglik, top - _RIVAL - likelihood.exposure.failures / 200):
            peaks.append(_climb(likelihood, below, point, above))
    best = max(peaks)
    return likelihood.at(best.theta)(best_shape(likelihood, best.theta, best.shape).shape)


def _theta_grid(likelihood: Likelihood) -> list[float]:
    """Falling from 1. Denser where a small change matters: near 0 for short gaps, near 1 for long memory."""
    near_one = [1 - gap for gap in (0.0003, 0.001, 0.003, 0.01, 0.03, 0.08) if gap * likelihood.depth > 0.1]
    if likelihood.depth == 1 and likelihood.exposure.failures > 200:
        # So many failures smooth the profile, and memory 1 is linear in theta.
        near_zero = [0.03, 0.004, 2e-4] if isinstance(likelihood, AgeReduction) else []
        if near_zero and likelihood.exposure.longest > 20:
            # Over a long record even a tiny theta adds up to a gap's worth of age.
            near_zero = [0.03, 0.006, 1e-3, 2e-4, 4e-5, 5e-6]
        return [1.0, 0.65, 0.35, 0.13, *near_zero, 0.0]
    return [1.0, *near_one, 0.85, 0.7, 0.55, 0.4, 0.25, 0.12, 0.05, 0.015, 0.003, 3e-4, 1e-5, 0.0]


def _climb(likelihood: Likelihood, left: Point, best: Point, right: Point) -> Point:
    """Narrow a bracket of theta by parabolas through the three best points, or by golden sections.

    SciPy's bounded Brent search cannot start from the scan's points. With it a fit takes 1.5 ms against 1.0
    on 400 failures, and 9 to 34% longer on 4,000, after an import of 380 ms.
    """
    best = best_shape(likelihood, best.theta, best.shape, tolerance=1e-4)
    low, high = left.theta, right.theta
    if best.theta in (low, high):
        inside = best.theta + 1e-3 * (low + high - 2 * best.theta)
        probe = best_shape(likelihood, inside, best.shape, tolerance=1e-4)
        if probe.loglik <= best.loglik:
            return best
        left, best, right = (best, probe, right) if best.theta == low else (left, probe, best)
    second, third = max(left, right), min(left, right)
    precision = 1e-6 * (high - low)
    steps = [inf, inf]
    while high - low > precision and len(steps) < 60:
        theta, gain = _vertex(best, second, third)
        if low < theta < high and abs(theta - best.theta) < steps[-2] / 2:
            if gain < 1e-8 and len(steps) > 3:
                if best.loglik - third.loglik < _CLOSE:
                    break
                theta = best.theta + 0.1 * ((low if theta < best.theta else high) - best.theta)
        else:
            far = low if best.theta - low > high - best.theta else high
            theta = best.theta + 0.382 * (far - best.theta)
        steps.append(abs(theta - best.theta))
        drift = (second.shape - best.shape) / (second.theta - best.theta or inf)
        guess = best.shape + max(-0.2, min(0.2, drift * (theta - best.theta)))
        point = best_shape(likelihood, theta, guess, tolerance=1e-4)
        best, loser = (point, best) if point.loglik > best.loglik else (best, point)
        if loser.theta < best.theta:
            low = loser.theta
        else:
            high = loser.theta
        second, third = sorted((loser, second, third), reverse=True)[:2]
    return best


def _vertex(best: Point, second: Point, third: Point) -> tuple[float, float]:
    """The top of the parabola through three points and its gain over `best`; infinite if there is none."""
    near, far = second.theta - best.theta, third.theta - best.theta
    if 0 in (near, far, far - near) or third.loglik == -inf:
        return inf, inf
    near_slope, far_slope = (second.loglik - best.loglik) / near, (third.loglik - best.loglik) / far
    bend = (far_slope - near_slope) / (far - near)
    if bend >= 0:
        return inf, inf
    step = (near - near_slope / bend) / 2
    return best.theta + step, -bend * step * step
