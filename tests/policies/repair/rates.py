import numpy as np

from policies.repair.rates import CostCurves


def cost_rates(model, cost, limits, *, dynamic=False):
    """The long-run cost at each interval, or at each threshold if `dynamic`."""
    curves = CostCurves(model, cost)
    return np.array([curves.rate(float(limit), dynamic=dynamic) for limit in np.ravel(limits)])
