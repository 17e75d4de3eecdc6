"""The search for the best overhaul interval and the best threshold."""

from functools import cache
from itertools import islice
from math import cos, exp, gamma, log, pi

import numpy as np
from msgspec import Struct

from policies.arrays import Floats
from policies.repair.model import RepairModel
from policies.repair.rates import CostCurves
from policies.roots import halvings
from policies.settings import Cost

_FARTHEST = 1000.0  # in Weibull scales; no part is kept long enough to meet a later limit
_WORTHWHILE = 0.001  # the least saving over never overhauling for which a limit is advised
_OFFSETS = tuple(cos(pi * place / 6) for place in range(7))
_FINE = 501


class Optimum(Struct, frozen=True):
    limit: float | None
    """None if no limit pays."""
    rate: float | None
    """With no limit, the rate of running to failure, where that is known."""


def best_limits(model: RepairModel, cost: Cost) -> tuple[Optimum, Optimum] | None:
    """The best interval and the tuned threshold, or None if it is best to run to failure.

    Only the threshold has a limit where repairs are nearly perfect.

    >>> engine = RepairModel(repair="ara", shape=2.458, scale=15582, theta=0.471)
    >>> [round(best.limit, -1) for best in best_limits(engine, Cost(preventive=1, failure=3))]
    [9160.0, 8780.0]
    """
    curves = CostCurves(model, cost)
    dynamic = best_limit(curves, dynamic=True)
    return None if None in (dynamic.limit, dynamic.rate) else (best_limit(curves, dynamic=False), dynamic)


def best_limit(curves: CostCurves, *, dynamic: bool) -> Optimum:
    """The limit with the lowest rate. The rate can have several dips, so a scan comes first."""
    model, cost = curves.model, curves.cost
    never = Optimum(None, curves.run_to_failure_rate)
    # Where a repair renews the part, an overhaul that costs no less can only lose.
    renewed = model.repair == "ara" and model.wear_left == 0
    if model.shape <= 1 or (renewed and cost.preventive >= cost.failure):
        return never
    under_minimal_repair = (cost.preventive / (cost.failure * (model.shape - 1))) ** (1 / model.shape)
    if model.wear_left == 1:
        limit = under_minimal_repair * model.scale
        return (
            never if under_minimal_repair > _FARTHEST else Optimum(limit, curves.rate(limit, dynamic=False))
        )

    step = _step(model)
    limit = model.scale * min(under_minimal_repair, 1) / step**3
    if not (dynamic or curves.simulated) and cost.preventive > cost.failure:
        limit = _past_hopeless(curves, limit, under_minimal_repair)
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

    def is_near(log_ratio: float) -> bool:
        return curves.rate(best * exp(log_ratio), dynamic=dynamic) <= allowed

    def edge(step: float) -> float | None:
        inside = 0.0
        while is_near(inside + step):
            inside += step
            if step > 0 and best * exp(inside) > _FARTHEST * curves.model.scale:
                return None
        pairs = list(islice(halvings(is_near, inside, inside + step), 11))
        return best * exp(pairs[-1][0])

    step = log(_step(curves.model))
    return edge(-step) or best, edge(step)


def _step(model: RepairModel) -> float:
    """A ratio between limits that cannot skip a dip in the rate."""
    return exp(min(0.25, 0.6 / model.shape))


def _past_hopeless(curves: CostCurves, interval: float, under_minimal_repair: float) -> float:
    """Steps over the intervals that would cost more than a rough guess even if every repair were perfect.

    Perfect repairs still leave t/mean - 1 failures by age t. The overhaul is dearer than a repair.
    """
    model, cost, step = curves.model, curves.cost, _step(curves.model)
    slowing = model.wear_left ** (1 - 1 / model.shape)
    guess = model.scale * min(under_minimal_repair / slowing, _FARTHEST)
    spare = curves.rate(guess, dynamic=False) - cost.failure / (model.scale * gamma(1 + 1 / model.shape))
    while interval * step < guess and cost.preventive - cost.failure > spare * interval * step:
        interval *= step
    return interval


def _refine(curves: CostCurves, near: float, dynamic: bool) -> float:
    """The lowest point of a polynomial through nearby rates. A low degree smooths simulation noise."""
    reach = log(_step(curves.model))
    rates = [curves.rate(near * exp(reach * offset), dynamic=dynamic) for offset in _OFFSETS]
    curve = _through_offsets(3 if curves.simulated else 6) @ rates
    lowest = int(curve.argmin())
    place = float(lowest)
    if 0 < lowest < _FINE - 1:
        before, at, after = curve[lowest - 1 : lowest + 2].tolist()
        place += (before - after) / (2 * ((before - at) + (after - at)))
    return near * exp(reach * (2 * place / (_FINE - 1) - 1))


@cache
def _through_offsets(degree: int) -> Floats:
    """Turns values at the offsets into their polynomial's on a fine, even grid."""
    return np.vander(np.linspace(-1, 1, _FINE), degree + 1) @ np.linalg.pinv(np.vander(_OFFSETS, degree + 1))
