"""The cost of early work, against closed forms and simulation."""

from math import exp
from random import Random
from statistics import fmean, stdev

import numpy as np
import pytest
from scipy.integrate import quad

from policies.condition.decision import Outlook
from policies.protocol import Moment, Observation
from tests.policies.test_protocol import BY_NAME, build, history


@pytest.mark.parametrize(
    "name", ["periodic minimal", "periodic ara 1", "dynamic ara 3", "fixed with a model"]
)
def test_it_is_the_worth_of_the_life_given_up_less_its_failures(name):
    policy, random, age = build(name), Random(1), 4000
    new, rate, worths = policy.start(Moment(0)), policy.plan.figures["cost_rate"], []
    while len(worths) < 6000:
        part, state, failures = policy.new_part(random), new, 0
        if part.next_failure() < age:
            continue
        while part.next_failure() < (end := policy.assess(state, Moment(age)).needs[0].limits[0].age):
            state = policy.observe(state, Observation("failure"), Moment(part.next_failure()))
            part.repair()
            failures += 1
        worths.append(rate * (end - age) - 3 * failures)
    error = stdev(worths) / len(worths) ** 0.5
    assert policy.extra_cost(new, Moment(100), age) == pytest.approx(fmean(worths), abs=3 * error)


@pytest.mark.parametrize("name", ["periodic minimal", "periodic ara 1", "dynamic ara 3", "fixed age"])
def test_replacing_a_new_part_wastes_one_whole_job(name):
    policy = build(name)
    assert policy.extra_cost(policy.start(Moment(0)), Moment(0), 0) == pytest.approx(1, rel=0.02)


def test_where_a_failure_renews_it_saves_the_planned_job():
    policy = build("fixed age")

    def survival(age):
        return exp((6000 / 15582) ** 2.458 - (age / 15582) ** 2.458)

    expected = policy.plan.figures["cost_rate"] * quad(survival, 6000, 9000)[0] - 2 * (1 - survival(9000))
    assert policy.extra_cost(policy.start(Moment(0)), Moment(0), 6000) == pytest.approx(expected, rel=1e-3)


def test_with_a_uniform_residual_life_it_has_a_closed_form():
    class Life:
        waits = np.linspace(0, 100, 101)
        survival = 1 - waits / 100

    # From 20 h to 60 h, half of the survivors fail, and they run 30 h on average.
    rate = (0.4 * 1 + 0.6 * 2) / (200 + 42)
    outlook = Outlook(build("condition plain").settings, Life, 200, 0)
    assert outlook.early_cost(20, 60) == pytest.approx(rate * 30 - 0.5)


def test_a_bearing_costs_less_extra_the_nearer_its_best_wait():
    policy = build("condition plain")
    state, age = list(history(BY_NAME["condition plain"]))[3]
    due = policy.assess(state, Moment(age)).needs[0].limits[0].age
    now, halfway, then = (policy.extra_cost(state, Moment(age), at) for at in (age, (age + due) / 2, due))
    assert now > halfway > then == pytest.approx(0, abs=1e-9)


def test_it_is_unknown_without_costs():
    policy = build("periodic pinned")
    assert policy.extra_cost(policy.start(Moment(0)), Moment(0), 100) is None
