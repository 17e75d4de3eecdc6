from math import exp, gamma
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import stats

from policies.condition.model import DefectModel, Healthy, Onset, Readings
from policies.condition.part import DegradingPart

MODEL = DefectModel(prior_shape=2, prior_scale=90, reading_shape=4.5, floor=7, rise=27, decay=0.05)
ONSET = Onset(level=7, shape=1000, scale=200)


def part(seed, model=MODEL, healthy=None, factors=None, **readings):
    drawn = factors and (lambda _: factors)
    return DegradingPart(model, ONSET, healthy, Readings(**readings), drawn, Random(seed))


def test_a_life_is_the_onset_age_plus_the_delay():
    lives = [part(seed).next_failure() for seed in range(2000)]
    assert np.mean(lives) == pytest.approx(200 + 90 * gamma(1.5), abs=3)


@pytest.mark.parametrize(
    ("tail", "law"), [(None, stats.weibull_min(4.5)), (2, stats.burr12(4.5, 2, scale=2 ** (1 / 4.5)))]
)
def test_readings_of_a_defect_follow_the_model(tail, law):
    one = part(1, replace(MODEL, tail=tail))
    ratios = [one.vibration(one.next_failure() - 2) / (7 + 27 * exp(-0.1)) for _ in range(2000)]
    assert stats.kstest(ratios, law.cdf).pvalue > 0.01


def test_healthy_readings_stay_under_the_onset_level():
    one = part(1)
    assert 6.5 < max(one.vibration(50) for _ in range(2000)) < 7


def test_more_healthy_readings_are_raised_during_run_in():
    raised = {"raised_level": 50, "raised_spread": 0.1, "raised_share": 0.1}
    one = part(1, healthy=Healthy(level=1, shape=8, run_in_share=0.6, run_in=5, **raised))
    shares = [np.mean([one.vibration(age) > 10 for _ in range(2000)]) for age in (0, 150)]
    assert shares == pytest.approx([0.6, 0.1], abs=0.03)


def test_close_readings_are_correlated():
    one = part(1, correlation_time=0.02)
    scores = stats.norm.ppf(stats.rankdata([one.vibration(i / 100) for i in range(5000)]) / 5001)
    assert np.corrcoef(scores[1:], scores[:-1])[0, 1] == pytest.approx(exp(-0.5), abs=0.04)


def test_taking_readings_moves_no_failure():
    quiet, watched = part(3, factors=(0.4, 0.3)), part(3, factors=(0.4, 0.3))
    age = quiet.next_failure() - 5
    for earlier in range(int(age)):
        watched.vibration(earlier)
    for one in (quiet, watched):
        one.service(age)
        one.repair()
    assert quiet.next_failure() == watched.next_failure()


@pytest.mark.parametrize(("factors", "gains"), [((0, 0), False), ((0.4, 0), True), ((0, 0.3), True)])
def test_each_factor_of_a_service_gains_life(factors, gains):
    one = part(3, factors=factors)
    before = one.next_failure()
    one.service(before - 10)
    assert one.next_failure() > before + 1 if gains else one.next_failure() == pytest.approx(before)


def test_with_uninformative_readings_a_service_only_turns_the_clock_back():
    """The cumulative hazard still to come stays the same, counted from the earlier defect age."""
    one = part(3, replace(MODEL, rise=0), factors=(0.5, 0.3))
    delay = one.next_failure() - 200
    one.service(200 + delay / 2)
    left = (delay**2 - (delay / 2) ** 2 + (delay / 4) ** 2) ** 0.5 - delay / 4
    assert one.next_failure() - 200 - delay / 2 == pytest.approx(left, rel=0.02)
