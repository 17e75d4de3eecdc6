import math
from random import Random

import pytest

from policies.baseline.policy import BaselineSettings
from policies.baseline.run_to_failure import RunToFailure
from policies.repair.model import RepairModel
from policies.settings import Cost

COST = Cost(preventive=1, failure=3)


def test_replacing_on_failure_costs_one_failure_per_mean_life():
    model = RepairModel(repair="minimal", shape=2, scale=100)
    policy = RunToFailure(BaselineSettings(model=model, cost=COST, on_failure="replace"))
    assert policy.plan.figures["cost_rate"] == pytest.approx(3 / (50 * math.sqrt(math.pi)))


def test_minimal_repair_of_a_wearing_part_has_no_long_run_cost():
    model = RepairModel(repair="minimal", shape=2, scale=100)
    assert RunToFailure(BaselineSettings(model=model, cost=COST)).plan.figures["cost_rate"] is None


def test_full_memory_settles_at_the_rate_of_one_long_life():
    model = RepairModel(repair="ara", memory="inf", shape=2.5, scale=100, theta=0.6)
    policy = RunToFailure(BaselineSettings(model=model, cost=COST))
    part = policy.new_part(Random(2))
    for _ in range(20_000):
        part.repair()
    assert policy.plan.figures["cost_rate"] == pytest.approx(3 * 20_000 / part.next_failure(), rel=0.01)
