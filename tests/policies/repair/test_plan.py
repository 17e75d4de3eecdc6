import json
import math
import subprocess
import sys

import numpy as np
import pytest

from policies.repair import exact
from policies.repair.model import RepairModel
from policies.repair.plan import best_limits
from policies.repair.tracker import Dynamic, DynamicSettings, Periodic, PeriodicSettings
from policies.settings import Cost
from tests.policies.repair.rates import cost_rates

ENGINE = RepairModel(repair="ara", shape=2.458, scale=15582, theta=0.471)
COST = Cost(preventive=1, failure=3)
KINDS = [("ara", 1), ("ara", 2), ("ara", "inf"), ("ari", 1), ("ari", 2), ("ari", "inf")]


def plan(model, cost=COST, **keys):
    return Dynamic(DynamicSettings(model=model, cost=cost, **keys)).plan.figures


# From a separate implementation by quadrature: limits in hours, rates per 10,000 hours.
@pytest.mark.parametrize(
    ("failure", "periodic", "published", "tuned"),
    [
        (1.23, (15016, 1.2856), (11750, 1.2557), (12675, 1.2492)),
        (3, (9158, 1.9248), (8407, 1.8909), (8779, 1.8882)),
        (5, (7224, 2.3934), (6877, 2.3646), (7078, 2.3632)),
        (10, (5339, 3.1961), (5213, 3.1751), (5294, 3.1746)),
        (15, (4498, 3.7782), (4427, 3.7612), (4474, 3.7609)),
    ],
)
def test_engine_plans_match_the_reference(failure, periodic, published, tuned):
    cost = Cost(preventive=1, failure=failure)
    best, rule = best_limits(ENGINE, cost), plan(ENGINE, cost, rule="published")
    assert (best[0].limit, best[0].rate * 1e4) == pytest.approx(periodic, rel=2e-4)
    assert (best[1].limit, best[1].rate * 1e4) == pytest.approx(tuned, rel=2e-4)
    assert (rule["threshold"], rule["cost_rate"] * 1e4) == pytest.approx(published, rel=2e-4)


def test_the_published_rule_can_lose_to_periodic():
    model = RepairModel(repair="ara", shape=3, scale=15000, theta=0.1)
    figures = plan(model, Cost(preventive=1, failure=1), rule="published")
    assert figures["saving_against"] == "periodic"
    assert figures["saving"] == pytest.approx(1 - 1.064 / 0.986, abs=0.002)
    assert figures["best_cost_rate"] == pytest.approx(0.937e-4, rel=1e-3)


@pytest.mark.parametrize(("repair", "memory"), KINDS)
@pytest.mark.parametrize(("shape", "failure"), [(1.05, 3), (2, 0.01), (9, 50)])
def test_nearly_minimal_repair_gives_the_closed_form(repair, memory, shape, failure):
    model = RepairModel(repair=repair, memory=memory, shape=shape, scale=1, theta=1 - 1e-9)
    interval = (failure * (shape - 1)) ** (-1 / shape)
    best = best_limits(model, Cost(preventive=1, failure=failure))
    assert (best[0].limit, best[1].limit) == pytest.approx((interval, interval), rel=3e-3)
    assert best[1].rate == pytest.approx(shape / (shape - 1) / interval, rel=1e-4)


@pytest.mark.parametrize("shape", [1.02, 1.5, 3, 6])
@pytest.mark.parametrize("solve", [exact.failures_ara1, exact.failures_ara_inf])
def test_perfect_repair_approaches_the_renewal_asymptote(shape, solve):
    mean, square = math.gamma(1 + 1 / shape), math.gamma(1 + 2 / shape)
    expected = 20 / mean + square / (2 * mean**2) - 1
    assert solve(shape, 0, 20)(20.0) == pytest.approx(expected, rel=3e-4)


def test_a_threshold_under_perfect_repair_is_age_replacement():
    model = RepairModel(repair="ara", shape=2, scale=1, theta=0)
    limits = np.array([0.2, 1, 4, 50])
    expected = [(3 - 2 * math.exp(-x * x)) / (math.sqrt(math.pi) / 2 * math.erf(x)) for x in limits]
    assert cost_rates(model, COST, limits, dynamic=True) == pytest.approx(expected, rel=1e-7)


def rate_in_small_steps(model, limit, dynamic, lives=20_000, step=0.004):
    """Toss a coin at each step, with the intensity taken straight from its definition. The scale is 1."""
    random, depth = np.random.default_rng(5), 12 if model.memory == "inf" else model.memory
    weights = (1 - model.theta) * model.theta ** np.arange(depth)
    past, reduction = np.zeros((lives, depth)), np.zeros(lives)
    running, age, failures, length = np.ones(lives, bool), step / 2, 0.0, 0.0

    def hazard(t):
        return model.shape * t ** (model.shape - 1)

    while running.any():
        intensity = hazard(age - reduction) if model.repair == "ara" else hazard(age) - reduction
        running &= intensity < hazard(limit) if dynamic else age < limit
        failures += intensity[running].sum() * step
        length += running.sum() * step
        failed = running & (random.random(lives) < intensity * step)
        past[failed] = np.roll(past[failed], 1, axis=1)
        past[failed, 0] = age if model.repair == "ara" else hazard(age)
        reduction[failed] = past[failed] @ weights
        age += step
    return (lives + 3 * failures) / length


@pytest.mark.parametrize(("repair", "memory"), KINDS)
@pytest.mark.parametrize(("limit", "dynamic"), [(2.4, False), (1.0, True)])
def test_rates_agree_with_an_independent_simulation(repair, memory, limit, dynamic):
    model = RepairModel(repair=repair, memory=memory, shape=2.5, scale=1, theta=0.5)
    expected = rate_in_small_steps(model, limit, dynamic, lives=6000)
    assert cost_rates(model, COST, [limit], dynamic=dynamic)[0] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("repair", "memory"), KINDS)
@pytest.mark.parametrize("dynamic", [False, True])
def test_cost_rises_on_both_sides_and_by_one_percent_at_the_ends_of_the_range(repair, memory, dynamic):
    model = RepairModel(repair=repair, memory=memory, shape=2.2, scale=100, theta=0.4)
    figures = plan(model) if dynamic else Periodic(PeriodicSettings(model=model, cost=COST)).plan.figures
    best = figures["threshold" if dynamic else "interval"]
    assert all(cost_rates(model, COST, [0.97 * best, 1.03 * best], dynamic=dynamic) > figures["cost_rate"])
    ends = cost_rates(model, COST, figures["within_1_percent"], dynamic=dynamic)
    assert ends == pytest.approx(1.01 * figures["cost_rate"], rel=1e-4)
    assert ("cost_rate_error" in figures) == (repair == "ari" or memory == 2)


@pytest.mark.parametrize(("repair", "memory"), KINDS)
@pytest.mark.parametrize(("shape", "theta"), [(0.7, 0.5), (1, 0), (1, 1), (1.00001, 0.5), (1.00001, 1)])
def test_without_wear_out_the_advice_is_to_run_to_failure(repair, memory, shape, theta):
    model = RepairModel(repair=repair, memory=memory, shape=shape, scale=10, theta=theta)
    figures = plan(model)
    assert figures["threshold"] is None
    assert "run to failure" in figures["advice"]
    assert best_limits(model, COST) is None


@pytest.mark.parametrize(("repair", "memory"), KINDS)
@pytest.mark.parametrize(
    ("shape", "theta", "pin"), [(0.5, 0.3, 2), (25, 1e-6, 1e-9), (3, 0.5, 1e12), (1, 0, 3)]
)
def test_extreme_settings_give_finite_figures(repair, memory, shape, theta, pin):
    model = RepairModel(repair=repair, memory=memory, shape=shape, scale=1, theta=theta)
    assert json.loads(json.dumps(plan(model, threshold=pin), allow_nan=False))["threshold"] == pin


def test_only_a_threshold_pays_when_repairs_renew_and_failures_are_cheap():
    # Block replacement cannot pay once C_p/C_f is well above (1 - cv²)/2, which is 0.43 here.
    model, cost = RepairModel(repair="ara", shape=3, scale=1, theta=0), Cost(preventive=1, failure=1.5)
    figures = plan(model, cost)
    assert best_limits(model, cost)[0].limit is None
    assert figures["saving_against"] == "run_to_failure"
    assert figures["saving"] == pytest.approx(1 - figures["cost_rate"] * math.gamma(4 / 3) / 1.5)


def test_a_pinned_limit_is_priced_beside_the_best():
    figures = plan(ENGINE, threshold=8407)
    assert (figures["threshold"], figures["best_threshold"]) == pytest.approx((8407, 8779), rel=1e-4)
    assert figures["cost_rate"] == pytest.approx(1.8909e-4, rel=1e-4)


def test_a_pin_needs_no_numpy_and_a_plan_no_scipy():
    script = """
import sys
from policies.repair.tracker import *
model = RepairModel(repair="ara", shape=2, scale=10, theta=0.5)
policy = Dynamic(DynamicSettings(model=model, threshold=5, cost=Cost(preventive=1, failure=3)))
policy.assess(policy.start(Moment(0)), Moment(1))
print("numpy" in sys.modules, bool(policy.plan), "scipy" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False True False\n"
