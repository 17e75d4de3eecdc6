from math import gamma

import msgspec
import numpy as np
import pytest
from pytest import approx
from scipy import stats

from policies.condition.decision import Outlook
from policies.condition.filtering import ResidualLife
from policies.condition.settings import ConditionSettings
from policies.condition.tracker import Condition
from policies.protocol import Moment, Observation
from tests.policies.condition.conftest import TRUTH as MODEL

READINGS = [(196, 6.1), (208, 7.4), (220, 8.1), (232, 9.9), (244, 11.6), (256, 15.2)]
SERVICE = {"age_factor": 0.4, "reading_factor": 0.3, "cost": 150, "downtime": 0.5}
BENEFIT = {"objective": "net_benefit", "benefit": {"production": 25, "operating": 5, "wear": 100}}
LEARNED = {
    "onset": {"scale": 2000, "shape": 3},
    "healthy": {"level": 4, "shape": 8, "raised_level": 6, "raised_spread": 0.3, "raised_share": 0.02},
    "readings": {"interval": 12},
    "lead": 10,
}


def build(**keys):
    table = {
        "model": MODEL,
        "onset": {"level": 7},
        "cost": {"preventive": 1000, "failure": 2000},
        "downtime": {"preventive": 5, "failure": 50},
    }
    return Condition(msgspec.convert(table | keys, ConditionSettings))


def fed(policy, readings):
    state = policy.start(Moment(0))
    for age, rms in readings:
        state = policy.observe(state, Observation("vibration", rms), Moment(age))
    return state


def assessed(readings=READINGS, /, **keys):
    policy = build(**keys)
    return policy.assess(fed(policy, readings), Moment(readings[-1][0]))


@pytest.mark.parametrize(
    ("count", "mean", "wait", "rate", "other_wait", "availability"),
    [
        (1, 88.295, 34.65, 4.26907, 17.75, 0.977825),
        (3, 53.646, 23.58, 3.97353, 15.39, 0.979959),
        (5, 21.706, 7.57, 3.82693, 2.63, 0.980929),
    ],
)
def test_decisions_match_independent_quadrature(count, mean, wait, rate, other_wait, availability):
    figures = assessed(READINGS[: count + 1]).figures
    assert (figures["residual_life"]["mean"], figures["cost_rate"]) == approx((mean, rate), rel=1e-3)
    assert figures["options"]["as_is"]["wait"] == approx(wait, abs=0.1)
    best = assessed(READINGS[: count + 1], objective="availability").figures["options"]["as_is"]
    assert best["wait"] == approx(other_wait, abs=0.1)
    assert best["availability"] == approx(availability, abs=5e-6)


def test_the_frontier_runs_from_the_cheapest_wait_to_the_most_available():
    frontier = assessed().figures["frontier"]
    assert (frontier[0]["wait"], frontier[-1]["wait"]) == approx((7.57, 2.63), abs=0.4)
    for key in ("cost_rate", "availability"):
        assert np.all(np.diff([point[key] for point in frontier]) > 0)


def test_the_search_passes_a_local_best():
    life = ResidualLife(np.array([0, 10, 11, 500, 501.0]), np.array([1, 1, 0.9, 0.9, 0]))
    choice = Outlook(build().settings, life, 100, 0).best()
    assert (choice.wait, choice.cost_rate) == approx((500, 1100 / (110 + 0.95 + 489 * 0.9)))


def test_a_floor_out_of_reach_is_said():
    found = assessed(availability_floor=0.999)
    limit = found.needs[0].limits[0]
    assert found.figures["floor_met"] is False and "99.9% cannot be met" in limit.reason
    assert limit.age == approx(258.63, abs=0.1)


def test_a_failure_no_dearer_than_a_replacement_is_left_to_happen():
    found = assessed(cost={"preventive": 1, "failure": 1})
    assert not found.needs and "run to failure" in found.advice


def test_running_hours_alone_shorten_the_life_and_raise_the_risk():
    policy = build(lead=10)
    now, later = (policy.assess(fed(policy, READINGS), Moment(age)) for age in (256, 276))
    assert not now.steady and now.failure_risk < 0.05 < 0.5 < later.failure_risk
    assert later.figures["residual_life"]["mean"] < 10


@pytest.mark.parametrize("reading", [(260, 0), (260, 0.5), (256, 3)])
def test_a_stopped_machine_is_no_evidence_of_health(reading):
    assert fed(build(), [*READINGS, reading]) == fed(build(), READINGS)


def test_one_outage_does_not_stretch_the_notice():
    found = assessed([(1, 5), (13, 5), (25, 5), (37, 5), (1000, 5), (1012, 9)])
    assert found.needs[0].limits[0].notice == 12


def test_a_recorded_service_gives_the_promised_life_and_is_not_asked_for_again():
    policy, now = build(service=SERVICE, **BENEFIT), Moment(256)
    state = fed(policy, READINGS)
    assert policy.assess(state, now).needs[0].action == "service"
    after = policy.assess(policy.observe(state, Observation("service"), now), now)
    assert [need.action for need in after.needs] == ["replace"]
    assert after.needs[0].limits[0].age == approx(256 + 36.20, abs=0.1)
    assert after.figures["net_benefit"] == approx(4597.1, rel=1e-4)


def test_an_uncertain_service_averages_the_lives():
    def life(age_factor):
        policy = build(service=SERVICE | {"age_factor": age_factor}, **BENEFIT)
        return fed(policy, READINGS).verdict.serviced_life

    def fixed(age_factor):
        policy, now = build(service=SERVICE | {"age_factor": age_factor}), Moment(256)
        state = policy.observe(fed(policy, READINGS), Observation("service"), now)
        return policy.assess(state, now).figures["residual_life"]["mean"]

    factors = stats.beta(2, 3).ppf((np.arange(40) + 0.5) / 40).tolist()
    assert life({"alpha": 2, "beta": 3}) == approx(np.mean([fixed(factor) for factor in factors]), rel=0.005)


def test_a_healthy_part_has_a_residual_life_but_no_due_point():
    found = assessed([(age, 3.9) for age in range(12, 600, 12)], **LEARNED)
    assert not found.needs and "healthy" in found.advice
    assert found.figures["residual_life"]["p50"] > 1000 and found.figures["defect_chance"] < 0.1


def test_a_learned_defect_is_taken_back():
    quiet = [(age, 3.9) for age in range(12, 600, 12)]
    loud = [*quiet, (600, 12), (612, 15)]
    assert assessed(loud, **LEARNED).needs
    assert not assessed([*loud, *((age, 3.9) for age in range(624, 700, 12))], **LEARNED).needs


def test_the_plan_beats_both_yardsticks_but_not_knowing_the_future():
    figures = build(onset={"level": 7, "shape": 3, "scale": 500}, readings={"interval": 12}).plan.figures
    life = 500 * gamma(1 + 1 / 3) + 90.909 * gamma(1 + 1 / 1.8729)
    random = np.random.default_rng(1)
    lives = 500 * random.weibull(3, 200_000) + 90.909 * random.weibull(1.8729, 200_000)
    age = figures["fixed_age"]
    assert figures["fixed_rate"] == approx(
        1000 * (1 + np.mean(lives < age)) / lives.clip(max=age).mean(), rel=0.005
    )
    assert figures["run_to_failure_rate"] == approx(2000 / life)
    assert 1000 / life < figures["cost_rate"] < figures["fixed_rate"] < 2000 / life
