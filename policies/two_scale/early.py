"""What it costs to replace a part before its limit."""

from math import exp, expm1

from policies.settings import Cost
from policies.two_scale.settings import TwoScaleModel

_PANELS = 64


def early_cost(model: TwoScaleModel, cost: Cost, age: float, due: float) -> float:
    """Ages are equivalent ages. The life given up is priced at this asset's own long-run rate.

    Where the fleet's limit is later than suits this asset, going early costs nothing.
    """
    if age >= due:
        return 0.0
    excess = cost.failure - cost.preventive
    rate = (cost.preventive + excess * model.failed_by(due)) / _running(model, 0.0, due)
    avoided = -expm1(model.hazard(age) - model.hazard(due))
    return max(rate * _running(model, age, due) - excess * avoided, 0.0)


def _running(model: TwoScaleModel, start: float, end: float) -> float:
    """The mean life up to `end` of a part that works at `start`, by Simpson's rule."""
    spent = model.hazard(start)
    end = min(end, model.scale * (spent + 20) ** (1 / model.shape))
    step = max(end - start, 0.0) / _PANELS
    alive = [exp(spent - model.hazard(start + panel * step)) for panel in range(_PANELS + 1)]
    return step / 3 * (alive[0] + 4 * sum(alive[1::2]) + 2 * sum(alive[2:-1:2]) + alive[-1])
