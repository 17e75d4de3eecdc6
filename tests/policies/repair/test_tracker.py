import math
from random import Random

import pytest

from policies.protocol import Moment, Observation
from policies.repair.model import RepairModel
from policies.repair.tracker import Dynamic, DynamicSettings, PeriodicSettings
from policies.settings import Cost
from tests.policies.repair.rates import cost_rates


def dynamic(repair="ara", memory=1, shape=2, threshold=80):
    model = RepairModel(repair=repair, memory=memory, shape=shape, scale=100, theta=0.5)
    return Dynamic(DynamicSettings(model=model, threshold=threshold, lead=10))


def after(policy, failures, age, fitted_at=0):
    state = policy.start(Moment(fitted_at))
    for failure in failures:
        state = policy.observe(state, Observation("failure"), Moment(failure))
    return policy.assess(state, Moment(age))


def due(assessment):
    return assessment.needs[0].limits[0].age


# At shape 2 the hazard is proportional to age, so ARI and ARA are the same model.
@pytest.mark.parametrize("repair", ["ara", "ari"])
@pytest.mark.parametrize(("memory", "taken_off"), [(1, 30), (2, 30 + 10), (3, 42), ("inf", 30 + 10 + 2)])
def test_memory_decides_how_many_repairs_count(repair, memory, taken_off):
    assessment = after(dynamic(repair, memory), [16, 40, 60], 70)
    assert assessment.figures["virtual_age"] == pytest.approx(70 - taken_off)
    assert due(assessment) == pytest.approx(80 + taken_off)


def test_ari_states_its_intensity_as_the_age_of_a_new_part():
    assessment = after(dynamic("ari", shape=3), [60], 70)
    assert assessment.figures["virtual_age"] == pytest.approx(math.sqrt(70**2 - 1800))
    assert due(assessment) == pytest.approx(math.sqrt(80**2 + 1800))
    assert assessment.needs[0].limits[0].reason.endswith("in 20.6 h.")


def test_tied_failures_are_each_repaired():
    assert after(dynamic(memory="inf"), [40, 40], 40).figures["virtual_age"] == 10


def test_a_part_still_over_the_threshold_after_a_repair_is_already_due():
    assert due(after(dynamic(), [200], 200)) == 180


def test_risks_follow_the_virtual_age():
    assessment = after(dynamic(), [40], 70)
    assert assessment.expected_failures == pytest.approx(0.4**2 + 0.5**2 - 0.2**2)
    assert assessment.failure_risk == pytest.approx(1 - math.exp(0.5**2 - 0.6**2))
    assert assessment.figures["reliability"][-1] == pytest.approx({"over": 50, "chance": math.exp(-0.75)})


def test_a_used_part_is_as_old_as_its_age_and_owes_no_past_failures():
    assessment = after(dynamic(), [], 50, fitted_at=50)
    assert (assessment.figures["virtual_age"], assessment.expected_failures) == (50, 0)


def test_a_service_changes_nothing():
    policy = dynamic()
    state = policy.observe(policy.start(Moment(0)), Observation("failure"), Moment(20))
    assert state != policy.start(Moment(0))
    assert policy.observe(state, Observation("service"), Moment(30)) == state


def test_a_negative_ari_intensity_counts_as_zero():
    # h falls to half its level at the failure by age 400.
    assessment = after(dynamic("ari", shape=0.5), [0, 100], 900)
    assert assessment.failure_risk == 0
    assert assessment.expected_failures == pytest.approx(1 + (2 - 1) - 0.25 * 3)


@pytest.mark.parametrize("repair", ["ara", "ari"])
def test_simulated_parts_under_live_limits_cost_what_the_plan_says(repair):
    policy, random, spent, hours = dynamic(repair, shape=3), Random(3), 0, 0
    for _ in range(3000):
        part, state = policy.new_part(random), policy.start(Moment(0))
        while part.next_failure() < (limit := due(policy.assess(state, Moment(state.since)))):
            state = policy.observe(state, Observation("failure"), Moment(part.next_failure()))
            part.repair()
            spent += 3
        spent, hours = spent + 1, hours + limit
    planned = cost_rates(policy.settings.model, Cost(preventive=1, failure=3), [80], dynamic=True)[0]
    assert spent / hours == pytest.approx(planned, rel=0.04)


def test_missing_keys_are_named():
    with pytest.raises(ValueError, match="theta"):
        RepairModel(repair="ara", shape=2, scale=1)
    with pytest.raises(ValueError, match=r"cost.*interval"):
        PeriodicSettings(model=RepairModel(repair="minimal", shape=2, scale=1))
