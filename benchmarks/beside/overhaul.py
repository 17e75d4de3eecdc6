"""repyability's best overhaul interval, which it finds by simulation."""

from repyability import Repairable
from surpyval.recurrent import GeneralizedRenewal


def best(shape: float, scale: float, theta: float, preventive: float, failure: float) -> list[float]:
    """The interval and its cost rate. Kijima's first model is ARA 1."""
    part = Repairable(GeneralizedRenewal.from_params([scale, shape], theta, kijima="i"))
    part.set_repair_and_overhaul_costs(cr=failure, co=preventive)
    policy = part.optimal_overhaul_policy(seed=1)
    return [policy.interval, policy.cost_rate]
