"""The search for the best overhaul interval and the best threshold."""

from math import exp, log, sqrt

import numpy as np
from msgspec import Struct
from numpy.polynomial import Polynomial

from policies.repair.model import RepairModel
from policies.repair.rates import CostCurves
from policies.settings import Cost

_FARTHEST = 1000.0  # in Weibull scales; no part is kept long enough to meet a later limit
_WORTHWHILE = 0.001  # the least saving over never overhauling for which a limit is advised


class Optimum(Struct, frozen=True):
    limit: float | None
    """None if no limit pays."""
    rate: float | None
    """With no limit, the rate of running to failure, where that is known."""


class BestLimits(Struct, frozen=True, kw_only=True):
    interval: float | None
    """None if only a threshold pays, as happens when repairs are nearly perfect."""
    threshold: float
    periodic_rate: float | None
    dynamic_rate: float


def best_limits(model: RepairModel, cost: Cost) -> BestLimits | None:
    """The best interval and the tuned threshold, or None if it is best to run to failure.

    >>> engine = RepairModel(repair="ara", shape=2.458, scale=15582, theta=0.471)
    >>> best = best_limits(engine, Cost(preventive=1, failure=3))
    >>> round(best.interval, -1), round(best.threshold, -1)
    (9160.0, 8780.0)
    """
    curves = CostCurves(model, cost)
    dynamic = best_limit(curves, dynamic=True)
    if dynamic.limit is None or dynamic.rate is None:
        return None
    periodic = best_limit(curves, dynamic=False)
    return BestLimits(
        interval=periodic.limit,
        threshold=dynamic.limit,
        periodic_rate=periodic.rate,
        dynamic_rate=dynamic.rate,
    )


def best_limit(curves: CostCurves, *, dynamic: bool) -> Optimum:
    """The limit with the lowest rate. The rate can have several dips, so a scan comes first."""
    model, cost = curves.model, curves.cost
    never = Optimum(None, curves.run_to_failure_rate)
    if model.shape <= 1:
        return never
    under_minimal_repair = (cost.preventive / (cost.failure * (model.shape - 1))) ** (1 / model.shape)
    if model.wear_left == 1:
        limit = under_minimal_repair * model.scale
        return (
            never if under_minimal_repair > _FARTHEST else Optimum(limit, curves.rate(limit, dynamic=False))
        )

    step = _step(model)
    limit = model.scale * min(under_minimal_repair, 1) / step**3
    limits: list[float] = []
    rates: list[float] = []
    passed = False
    while not passed and limit < _FARTHEST * model.scale * step:
        failures, overhauls = curves.rate_parts(limit, dynamic=dynamic)
        limits.append(limit)
        rates.append(failures + overhauls)
        passed = failures > min(rates)  # from here on, failures alone cost more than the best
        if len(rates) > 1 and rates[-1] == rates[-2]:  # no life reaches these limits
            break
        limit *= step

    limit = _refine(curves, limits[int(np.argmin(rates))], dynamic)
    if curves.beyond_sample(limit, dynamic=dynamic):  # the saving comes from lives that are never overhauled
        return never
    rate = curves.rate(limit, dynamic=dynamic)
    to_beat = never.rate or (None if passed else rates[-1])
    if to_beat is not None and rate > to_beat * (1 - _WORTHWHILE):
        return never
    return Optimum(limit, rate)


def published_threshold(curves: CostCurves, periodic: Optimum) -> Optimum:
    """The age at which h equals Φ' at the best interval. There, Φ' is the cost rate over a failure's cost."""
    if periodic.limit is None or periodic.rate is None:
        return periodic
    model = curves.model
    intensity = periodic.rate / curves.cost.failure
    limit = model.scale * (intensity * model.scale / model.shape) ** (1 / (model.shape - 1))
    return Optimum(limit, curves.rate(limit, dynamic=True))


def near_best(curves: CostCurves, best: float, *, dynamic: bool) -> tuple[float, float | None]:
    """The limits around the best that cost at most 1% more. The upper is None if all later ones do."""
    allowed = 1.01 * curves.rate(best, dynamic=dynamic)

    def edge(step: float) -> float | None:
        inside = best
        while curves.rate(outside := inside * step, dynamic=dynamic) <= allowed:
            if step > 1 and outside > _FARTHEST * curves.model.scale:
                return None
            inside = outside
        for _ in range(11):
            middle = sqrt(inside * outside)
            if curves.rate(middle, dynamic=dynamic) <= allowed:
                inside = middle
            else:
                outside = middle
        return inside

    step = _step(curves.model)
    return edge(1 / step) or best, edge(step)


def _step(model: RepairModel) -> float:
    """A ratio between limits that cannot skip a dip in the rate."""
    return exp(min(0.25, 0.6 / model.shape))


def _refine(curves: CostCurves, near: float, dynamic: bool) -> float:
    """The lowest point of a polynomial through nearby rates. A low degree smooths simulation noise."""
    reach = log(_step(curves.model))
    offsets = reach * np.cos(np.linspace(0, np.pi, 7))
    rates = [curves.rate(near * exp(offset), dynamic=dynamic) for offset in offsets]
    curve = Polynomial.fit(offsets, rates, 3 if curves.simulated else 6)
    candidates = np.clip(np.append(curve.deriv().roots().real, [-reach, reach]), -reach, reach)
    return near * exp(candidates[np.argmin(curve(candidates))])
