from random import Random

import numpy as np
import pytest

from policies.fitting import Life
from policies.repair.bootstrap import simulate_failures
from policies.repair.estimation import RepairLog
from policies.repair.model import RepairModel
from policies.repair.plan import best_limit
from policies.repair.rates import CostCurves
from policies.settings import Cost
from tests.policies.repair.rates import cost_rates


def long_records(shape, theta, span):
    model, random = RepairModel(repair="ara", shape=shape, scale=1000, theta=theta), Random(4000)
    lives, left = [], 4000
    while left:
        end = 1000 * span * random.uniform(0.7, 1.3)
        ages = [*simulate_failures(model, end, random), end]
        count = min(left, len(ages) - 1)
        lives.append(Life(asset="T1", failures=tuple(ages[:count]), end=ages[count]))
        left -= count
    return lives


# The log-likelihoods are surpyval 0.30's, on the same logs.
@pytest.mark.parametrize(
    ("shape", "theta", "span", "loglik"),
    [
        pytest.param(1.1, 0, 200, -31429.23466, id="a second peak just above zero"),
        pytest.param(2.5, 0.05, 30, -26467.36444, id="a lopsided peak"),
    ],
)
def test_long_records_reach_the_highest_likelihood(shape, theta, span, loglik):
    assert RepairLog(long_records(shape, theta, span)).fit("ara").loglik == pytest.approx(loglik, abs=1e-4)


@pytest.mark.parametrize(("shape", "theta"), [(1.2, 0.5), (2, 0.01), (6, 0.05), (3, 0.95)])
@pytest.mark.parametrize("preventive", [1.05, 20])
def test_no_interval_beats_the_best_when_an_overhaul_is_dearer_than_a_repair(shape, theta, preventive):
    model = RepairModel(repair="ara", shape=shape, scale=1, theta=theta)
    cost = Cost(preventive=preventive, failure=1)
    best = best_limit(CostCurves(model, cost), dynamic=False)
    assert best.rate <= cost_rates(model, cost, np.geomspace(0.1, 500, 400)).min() * (1 + 1e-5)
