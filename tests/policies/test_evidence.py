"""What a plan and its orders say of a fit's doubt, and of running to failure."""

import pytest
from pytest import approx

from policies import Follower, InputError, Life, fit, make_policy

COST = {"preventive": 1, "failure": 8}
UNSURE = {"failures": 5, "shape": [0.43, 2.33]}


def policy(name, shape, **keys):
    model = {"shape": shape, "scale": 1000} | ({} if name in ("age", "two_scale") else {"repair": "minimal"})
    return make_policy(name, model=model, cost=COST, **keys)


@pytest.fixture(params=["periodic", "dynamic", "age", "two_scale"])
def name(request):
    return request.param


@pytest.mark.parametrize("shape", [0.9, 1, 1.0001])
def test_a_part_that_may_wear_out_is_not_said_not_to(name, shape):
    unsure = policy(name, shape, evidence=UNSURE)
    for words in (str(unsure.plan), Follower(unsure).assessment.advice):
        assert "does not wear out" not in words
        assert "cannot tell" in words and "0.43 to 2.33" in words and "run to failure for now" in words
    assert unsure.plan.figures["wear_out"] == "cannot_tell"


@pytest.mark.parametrize("keys", [{}, {"evidence": {"shape": [0.6, 0.95]}}])
def test_a_part_that_is_known_not_to_wear_out_is_said_not_to(name, keys):
    assert "does not wear out" in policy(name, 0.8, **keys).plan.figures["advice"]


def test_a_limit_that_rests_on_a_doubtful_shape_says_so_and_does_not_move(name):
    unsure, sure = policy(name, 1.8, evidence=UNSURE), policy(name, 1.8, evidence={"shape": [1.4, 2.3]})
    (doubted,), (plain,) = (Follower(one).assessment.needs[0].limits for one in (unsure, sure))
    assert doubted.age == plain.age
    assert "cannot tell" in doubted.reason and "cannot tell" in " ".join(map(str, unsure.plan.text))
    assert "not established" in unsure.plan.warnings[0]
    assert "cannot tell" not in plain.reason + str(sure.plan) and not sure.plan.warnings


def test_an_interval_is_not_applied_to_a_shape_that_was_moved_outside_it(name):
    plan = policy(name, 4, evidence=UNSURE).plan
    assert plan.figures["shape_interval"] is None and "outside evidence.shape" in plan.warnings[0]


@pytest.mark.parametrize(
    ("evidence", "mend"),
    [({"shape": [2, 1]}, r"evidence: .*write \[1.0, 2.0\]"), ({"shape": 2}, "evidence.shape: 2 will not do")],
)
def test_an_interval_that_is_none_is_refused(evidence, mend):
    with pytest.raises(InputError, match=mend):
        policy("age", 1.5, evidence=evidence)


@pytest.mark.parametrize("shape", [1.05, 1.5, 4])
def test_ever_more_repairs_are_priced_over_a_stated_life_in_which_the_plan_pays(shape):
    plan = policy("periodic", shape).plan.figures
    horizon = plan["run_to_failure_horizon"]
    assert plan["run_to_failure_rate"] == approx(8 * (horizon / 1000) ** shape / horizon)
    assert horizon > 2.8 * plan["interval"] and plan["saving_over_run_to_failure"] > 0


def test_the_two_fits_of_one_life_agree_on_their_doubt_with_late_and_unfinished_records():
    spans = [
        (0, 410, True),
        (200, 530, True),
        (600, 690, True),
        (0, 1010, True),
        (0, 300, False),
        (500, 950, False),
    ]
    lives = [Life(asset="A", entry=entry, failures=[end] * failed, end=end) for entry, end, failed in spans]
    one, two = (fit(lives, name).settings["evidence"]["shape"] for name in ("age", "two_scale"))
    assert one == approx(two, rel=1e-3)
