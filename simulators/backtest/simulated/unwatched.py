"""The hazard of a part with a defect model, as known to a policy that reads no sensor."""

from math import gamma, log

import numpy as np

from policies.condition.model import DefectModel, Onset

# Cumulative hazards that cover a Weibull law, with the chance of each.
_NODES = np.exp(np.linspace(-14.0, 3.4, 600))
_CHANCES = _NODES * np.exp(-_NODES) / (_NODES * np.exp(-_NODES)).sum()


def unwatched_hazard(model: DefectModel, onset: Onset, age: float) -> float:
    """Cumulative, of onset plus delay. Summing over the narrower of the two keeps the terms smooth."""
    laws = (onset.shape, onset.scale or 2 * model.prior_scale), (model.prior_shape, model.prior_scale)
    (narrow_shape, narrow_scale), (shape, scale) = sorted(laws, key=lambda law: _variance(*law))
    rest = np.maximum(age - narrow_scale * _NODES ** (1 / narrow_shape), 0.0)
    with np.errstate(over="ignore"):
        return -log(max(float(_CHANCES @ np.exp(-((rest / scale) ** shape))), 1e-300))


def _variance(shape: float, scale: float) -> float:
    return scale**2 * (gamma(1 + 2 / shape) - gamma(1 + 1 / shape) ** 2)
