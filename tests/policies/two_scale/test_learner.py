from math import exp, gamma

import pytest
from scipy.integrate import quad

from policies.backtesting.failures import JOBS, LENGTH, NEVER, SEEN, OverhaulRule
from policies.fitting import Life
from policies.two_scale.learner import ReplacedCycles
from policies.two_scale.settings import TwoScaleModel


def test_a_censored_life_is_completed_given_that_it_lasted():
    lives = [
        Life(asset="A", end=50),
        Life(asset="B", failures=(70,), end=70),
        Life(asset="C", entry=60, end=200),
    ]
    rules = [OverhaulRule.at({"hours": 120}), NEVER]
    found, never = ReplacedCycles(lives, "hours", None, 0).totals(TwoScaleModel(shape=2, scale=100), rules)

    def survival(age):
        return exp(-((age / 100) ** 2))

    assert found[JOBS] == pytest.approx([survival(120) / survival(50), 0, survival(60)])
    after = quad(survival, 50, 120)[0] / survival(50)
    assert found[LENGTH] == pytest.approx([50 + after, 70, quad(survival, 0, 60)[0] + 60 * survival(60)])
    assert found[SEEN, 0] == 50
    assert never[LENGTH, 0] == pytest.approx(
        50 + (100 * gamma(1.5) - quad(survival, 0, 50)[0]) / survival(50)
    )
