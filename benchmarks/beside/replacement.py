"""relife's best age of replacement."""

from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy


def best(shape: float, scale: float, preventive: float, failure: float) -> float:
    policy = AgeReplacementPolicy(Weibull(shape, 1 / scale))
    return float(policy.compute_optimal_ar(cp=preventive, cf=failure))
