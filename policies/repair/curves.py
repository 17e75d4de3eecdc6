"""The curves behind an overhaul plan, as plain data."""

from collections.abc import Iterable, Sequence
from math import exp

import numpy as np

from policies.fitting import Life
from policies.repair.advice import rate_at
from policies.repair.model import RepairModel
from policies.repair.rates import CostCurves
from policies.repair.wear import Wear, WearLaw
from policies.settings import Cost

_POINTS = 48


def cost_curve(
    model: RepairModel, cost: Cost, through: Sequence[float], *, dynamic: bool
) -> list[tuple[float, float]]:
    """(limit, cost rate) at and around the given limits, wherever the rate can be worked out.

    >>> model = RepairModel(repair="minimal", shape=2, scale=10)
    >>> dict(cost_curve(model, Cost(preventive=1, failure=4), [5], dynamic=False))[5]
    0.4
    """
    curves = CostCurves(model, cost)
    limits = np.union1d(np.geomspace(min(through) / 3, max(through) * 2, _POINTS), through).tolist()
    return [(limit, rate) for limit in limits if (rate := rate_at(curves, limit, dynamic=dynamic))]


def wear_at_end(model: RepairModel, life: Life) -> tuple[Wear, float]:
    """The wear and age of the part that is fitted when this life's record ends."""
    law, wear = WearLaw(model), Wear()
    if life.ended_by != "record":
        return wear, 0.0
    for failure in life.failures:
        wear = law.repaired(wear, failure)
    return wear, life.end


def reliability(model: RepairModel, wear: Wear, age: float, spans: Iterable[float]) -> list[float]:
    """The chance of running each span from this age without a failure.

    >>> round(reliability(RepairModel(repair="minimal", shape=2, scale=10), Wear(), 0, [10])[0], 4)
    0.3679
    """
    law = WearLaw(model)
    return [exp(-law.failures_between(wear, age, age + span)) for span in spans]


def span_until(model: RepairModel, wear: Wear, age: float, chance: float) -> float:
    """About how far the part runs until its reliability has fallen to `chance`."""
    spans = (model.scale * np.geomspace(1e-6, 30, 240)).tolist()
    found = zip(spans, reliability(model, wear, age, spans), strict=True)
    return float(next((span for span, left in found if left <= chance), spans[-1]))
