import pytest

from policies.backtesting.failures import FAILURES, JOBS, LENGTH, NEVER, OverhaulRule
from policies.fitting import Life
from policies.repair.cycles import RepairedCycles
from policies.repair.model import RepairModel
from policies.settings import Cost
from tests.policies.repair.rates import cost_rates


def rate(totals):
    return (3 * totals[FAILURES].sum() + totals[JOBS].sum()) / totals[LENGTH].sum()


def test_an_observed_history_is_replayed_as_the_policy_would_have_run_it():
    model = RepairModel(repair="ara", shape=2, scale=1000, theta=0.25)
    cycles = RepairedCycles([Life(asset="A", failures=(400, 1000, 1900), end=3000)], "hours", 0, 2000, 1, 0)
    rules = [OverhaulRule(threshold=800, model=model), OverhaulRule.at({"hours": 800}), NEVER]
    # The repairs take 300 h and then 750 h off, so the threshold comes at 1,550 h.
    assert cycles.totals(model, rules)[..., 0].tolist() == [
        [2, 1, 1550, 1550],
        [1, 1, 800, 800],
        [3, 0, 2000, 2000],
    ]


@pytest.mark.parametrize("repair, memory", [("ara", 1), ("ara", 2), ("ara", "inf"), ("ari", 1), ("ari", 3)])
def test_with_nothing_observed_the_model_gives_its_own_rates(repair, memory):
    model = RepairModel(repair=repair, memory=memory, shape=2.5, scale=1000, theta=0.5)
    cycles = RepairedCycles([Life(asset="A", end=1e-6)], "hours", 0, 20_000, 40_000, 0)
    found = cycles.totals(
        model, [OverhaulRule.at({"hours": 2000}), OverhaulRule(threshold=1100, model=model)]
    )
    for totals, limit, dynamic in zip(found, (2000, 1100), (False, True), strict=True):
        expected = cost_rates(model, Cost(preventive=1, failure=3), [limit], dynamic=dynamic)[0]
        assert rate(totals) == pytest.approx(expected, rel=0.015)


def test_the_model_fills_in_before_a_late_record_and_after_its_end():
    model = RepairModel(repair="minimal", shape=2, scale=100)
    cycles = RepairedCycles(
        [Life(asset="A", entry=100, failures=(150,), end=200)], "hours", 0, 600, 40_000, 0
    )
    found = cycles.totals(model, [OverhaulRule.at({"hours": 300})])[0, :, 0]
    assert found.tolist() == pytest.approx([1 + 1 + (9 - 4), 1, 300, 100], rel=0.01)
