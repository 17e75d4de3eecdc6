"""What a part reads before its defect starts."""

from math import exp, log, log1p, pi

import numpy as np

from policies.arrays import Floats
from policies.condition.filtering import log_density
from policies.condition.model import Healthy


def healthy_log_density(healthy: Healthy, age: Floats | float, log_level: Floats | float) -> Floats:
    """Of the logarithm of the level."""
    share: Floats | float = healthy.raised_share
    if healthy.run_in and healthy.run_in_share > healthy.raised_share:
        share = share + (healthy.run_in_share - share) * np.exp(-age / healthy.run_in)
    usual = log_density(np.asarray(log_level - log(healthy.level)), healthy.shape, None)
    distance = (log_level - log(healthy.raised_level)) / healthy.raised_spread
    raised = -0.5 * distance * distance - log(healthy.raised_spread * (2 * pi) ** 0.5)
    return np.asarray(np.logaddexp(usual + np.log(1 - share + 1e-12), raised + np.log(share + 1e-12)))


def healthy_log_density_at(healthy: Healthy, age: float, log_level: float) -> float:
    """The same for one reading, where numpy takes ten times as long as plain arithmetic."""
    share = healthy.raised_share
    if healthy.run_in and healthy.run_in_share > share:
        share += (healthy.run_in_share - share) * exp(-max(age, 0.0) / healthy.run_in)
    z = healthy.shape * (log_level - log(healthy.level))
    usual = log(healthy.shape * (1 - share + 1e-12)) + z - exp(min(z, 200.0))
    distance = (log_level - log(healthy.raised_level)) / healthy.raised_spread
    raised = log((share + 1e-12) / (healthy.raised_spread * (2 * pi) ** 0.5)) - 0.5 * distance * distance
    return max(usual, raised) + log1p(exp(-abs(usual - raised)))
