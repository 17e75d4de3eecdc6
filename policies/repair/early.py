"""What it costs to renew a part before its limit.

The life given up is worth the long-run cost rate, since a later part must supply it. Against that
stand the failures that the part would have had in it.
"""

from collections.abc import Callable
from math import expm1, log1p

from policies.repair.wear import Wear, WearLaw

_PATHS = 64
_MOST_FAILURES = 200
_NEGLIGIBLE = 1e-4
# Each failure of a path takes its chance from another turn of one even lattice.
_STRIDE, _TURN = 27, 0.6180339887


def early_cost(
    law: WearLaw,
    wear: Wear,
    age: float,
    limit: Callable[[Wear], float],
    rate: float,
    failure_cost: float,
    repaired: bool = True,
) -> float | None:
    """Of renewing at `age`, for a part that gets there with this wear. None if too many failures lie ahead.

    `limit` gives the age at which the part is due, which a repair may move. Each path follows one
    run of failures, weighted by the chance that there are so many. Unless `repaired`, one ends the life.
    """
    total = 0.0
    for path in range(_PATHS):
        state, start, weight = wear, age, 1.0
        for count in range(_MOST_FAILURES):
            end = limit(state)
            if end <= start:
                break
            chance = -expm1(-law.failures_between(state, start, end))
            share = ((path * pow(_STRIDE, count, _PATHS) + 0.5) / _PATHS + count * _TURN) % 1
            hazard = law.failures_between(state, state.since, start) - log1p(-share * chance)
            fails = max(start, min(end, law.next_failure(state, hazard)))
            life = (1 - chance) * (end - start) + chance * (fails - start)
            total += weight * (rate * life - failure_cost * chance)
            weight *= chance
            if weight < _NEGLIGIBLE or not repaired:
                break
            state, start = law.repaired(state, fails), fails
        else:
            return None
    return total / _PATHS
