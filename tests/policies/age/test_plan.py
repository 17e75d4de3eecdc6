"""Expected figures are from SciPy's quadrature of the survival curve."""

from math import exp, expm1, gamma, log

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.stats import CensoredData, weibull_min

from policies import Follower, InputError, Life, Moment, fit, make_policy


def running(shape, start, end):
    """The mean life between two ages, in scales, of a part that works at the first."""
    spent, top = start**shape, min(log(end), log(start**shape + 60) / shape)
    low = log(start) if start else min(top, 0) - 45
    bends = [at for at in np.log([1e-3, 1, 20]) / shape if low < at < top]
    return quad(lambda at: exp(at + spent - exp(shape * at)), low, top, points=bends or None, epsabs=0)[0]


def rate(shape, failure, age):
    hazard = exp(min(shape * log(age), 100))
    return (1 - (failure - 1) * expm1(-hazard)) / running(shape, 0, age)


def policy(shape=3, scale=1000, failure=4, **keys):
    model, cost = {"shape": shape, "scale": scale}, {"preventive": 1, "failure": failure}
    return make_policy("age", model=model, cost=cost, **keys)


@pytest.mark.parametrize("shape", [0.05, 0.8, 1, 1.02, 1.3, 2, 5, 200])
@pytest.mark.parametrize("failure", [0.5, 1, 1.2, 3, 50, 1e9])
def test_the_limit_is_the_cheapest_and_never_dearer_than_running_to_failure(shape, failure):
    unplanned = failure / gamma(1 + 1 / shape)
    ages = (*np.geomspace(1e-10, 50, 60), *np.linspace(0.85, 1, 16))
    least = min(rate(shape, failure, age) for age in ages)
    for scale in (1e-4, 7000, 1e12):
        plan = policy(shape, scale, failure).plan.figures
        cost = rate(shape, failure, plan["interval"] / scale) if plan["interval"] else unplanned
        assert plan["cost_rate"] * scale == approx(cost, rel=1e-6)
        assert plan["run_to_failure_rate"] * scale == approx(unplanned)
        assert cost <= min(unplanned, least * (1 + 1e-6 if plan["interval"] else 1.0011))


@pytest.mark.parametrize(("shape", "failure"), [(3, 4), (1.01, 1e6), (40, 2)])
def test_the_range_near_the_best_ends_at_one_percent_more(shape, failure):
    plan = policy(shape, 1, failure).plan.figures
    for edge in plan["within_1_percent"]:
        assert rate(shape, failure, edge) == approx(1.01 * plan["cost_rate"], rel=1e-4)


def test_a_pin_that_loses_money_is_kept_and_said_to():
    plan = policy(shape=0.9, interval=300).plan
    assert plan.figures["saving"] == approx(1 - rate(0.9, 4, 0.3) * gamma(1 + 1 / 0.9) / 4)
    assert (plan.figures["interval"], plan.figures["best_interval"]) == (300, None)
    assert "% more" in str(plan) and "best to run to failure" in str(plan)


@pytest.mark.parametrize("age", [0, 200, 500])
def test_early_work_costs_the_life_given_up_less_the_failures_avoided(age):
    part = policy()
    due = part.plan.figures["interval"] / 1000
    expected = rate(3, 4, due) * running(3, age / 1000, due) + 3 * expm1((age / 1000) ** 3 - due**3)
    assert part.extra_cost(part.start(Moment(0)), Moment(0), age) == approx(expected, abs=1e-6)


def test_any_failure_renews_the_part():
    part = Follower(policy(interval=600, lead=100))
    part.observe("failure", hours=400)
    found = part.observe("usage", hours=900)
    assert (part.age, found.needs[0].limits[0].age) == (500, 600)
    assert found.failure_risk == approx(1 - exp(0.5**3 - 0.6**3))
    assert found.expected_failures == approx(0.5**3)


def test_units_that_overflow_give_no_cost_rather_than_a_wrong_one():
    plan = policy(scale=1e-300, failure=1e300, interval=1e300).plan
    assert plan.figures["cost_rate"] is None and "check the units" in str(plan)


def test_with_neither_costs_nor_an_interval_it_is_refused():
    with pytest.raises(InputError, match=r"give `cost`.*or set `interval`"):
        make_policy("age", model={"shape": 2, "scale": 100})


def test_a_fit_from_python_is_scipys_and_can_be_planned():
    failed, working = [410, 530, 690, 720, 880, 1010], [300, 950]
    lives = [Life(asset="A", failures=[age], end=age) for age in failed]
    fitted = fit(lives + [Life(asset="B", end=age) for age in working], "age")
    shape, _, scale = weibull_min.fit(CensoredData(uncensored=failed, right=working), floc=0)
    assert fitted.settings["model"] == approx({"shape": shape, "scale": scale}, rel=1e-4)
    plan = make_policy(**fitted.settings, cost={"preventive": 1, "failure": 4}).plan
    assert plan.figures["shape_interval"][0] < shape < plan.figures["shape_interval"][1]
