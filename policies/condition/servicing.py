"""The residual life that a service would give, when its effect may be uncertain."""

from random import Random
from typing import Any

import numpy as np

from policies.condition.filtering import Filter, ResidualLife
from policies.condition.settings import Beta, Service

_NODES = 7


def age_factors(service: Service) -> list[tuple[float, float]]:
    """Age factors with their weights: Gauss-Jacobi nodes for a Beta distribution."""
    factor = service.age_factor
    if not isinstance(factor, Beta):
        return [(factor, 1.0)]
    from scipy.special import roots_jacobi

    with np.errstate(all="ignore"):
        nodes, weights = roots_jacobi(_NODES, factor.beta - 1, factor.alpha - 1)
    return list(zip(((nodes + 1) / 2).tolist(), (weights / weights.sum()).tolist(), strict=True))


def drawn_factors(service: Service, random: Random) -> tuple[float, float]:
    """The age factor and the reading factor of one simulated service."""
    factor = service.age_factor
    drawn = random.betavariate(factor.alpha, factor.beta) if isinstance(factor, Beta) else factor
    return drawn, service.reading_factor


def serviced_life(
    filter: Filter[Any], state: Any, age: float, factors: list[tuple[float, float]], reading_factor: float
) -> ResidualLife | None:
    """The mean of the survival curves over the age factors."""
    lives = []
    for factor, weight in factors:
        life = filter.life(filter.serviced(state, age, factor, reading_factor), age)
        if life is None or len(factors) == 1:
            return life
        lives.append((life, weight))
    # Thinned to the spacing of one curve, since the search for the best wait needs smooth steps.
    pooled = np.sort(np.concatenate([life.waits for life, _ in lives]))
    waits = np.unique(np.append(pooled[:: len(lives)], pooled[-1]))
    survival = np.sum(
        [weight * np.interp(waits, life.waits, life.survival) for life, weight in lives], axis=0
    )
    return ResidualLife(waits, survival / survival[0])
