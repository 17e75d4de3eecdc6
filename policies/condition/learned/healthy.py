"""What a part reads before its defect starts."""

from math import log, pi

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
