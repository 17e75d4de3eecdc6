from math import exp

import msgspec
import pytest
from scipy.integrate import quad

from policies.protocol import Moment
from policies.two_scale.settings import TwoScaleSettings
from policies.two_scale.tracker import Ageing, TwoScale

MODEL = {"shape": 4.8, "scale": 35000, "weight": 0.8}
WEIBULL = {"shape": 2.6, "scale": 1.5, "low": 0.5, "high": 2.1}
UPTIME = {"objective": "availability", "downtime": {"preventive": 12, "failure": 36}}


def tray(**keys):
    keys = {"model": MODEL, "profiles": WEIBULL, "cost": {"preventive": 1, "failure": 4}} | keys
    return TwoScale(msgspec.convert(keys, TwoScaleSettings))


def words(policy):
    return " ".join(line for line in policy.plan.text if isinstance(line, str))


def survives(age):
    return exp(-((age / 35000) ** 4.8))


def age_replacement(age):
    return (4 - 3 * survives(age)) / quad(survives, 0, age)[0]


@pytest.mark.parametrize(
    ("keys", "rate", "paper"),
    [
        ({}, 1.23472e-4, (12200, 14600)),
        ({"per": "cycles"}, 1.02279e-4, (12600, 14400)),
        (UPTIME, 1.36518e-3, (13200, 16100)),
        (UPTIME | {"per": "cycles"}, 1.13079e-3, (13800, 15600)),
    ],
)
def test_the_optimum_is_the_papers_and_the_rate_rises_on_every_side(keys, rate, paper):
    """The rates come from quadrature in a separate implementation."""
    key = "downtime_rate" if "objective" in keys else "cost_rate"
    best = tray(**keys).plan.figures
    assert best[key] == pytest.approx(rate, rel=1e-5)
    assert tuple(best["limits"].values()) == pytest.approx(paper, rel=0.01)
    pinned = tray(**keys, limits=dict(zip(("hours", "cycles"), paper, strict=True)))
    assert best[key] < pinned.plan.figures[key] < 1.001 * best[key]
    for meter, limit in best["limits"].items():
        for factor in (0.99, 1.01):
            assert tray(**keys, limits=best["limits"] | {meter: limit * factor}).plan.figures[key] > best[key]


def test_the_saving_against_the_papers_hours_limit_is_the_papers():
    ratio = tray().plan.figures["cost_rate"] / tray(limits={"hours": 11500}).plan.figures["cost_rate"]
    assert 1 - ratio == pytest.approx(0.06, abs=0.005)


def test_no_weight_is_plain_age_replacement():
    policy = tray(model=MODEL | {"weight": 0}, profiles=None)
    (limit,) = policy.limits.values()
    assert policy.plan.figures["cost_rate"] == pytest.approx(age_replacement(limit))
    assert age_replacement(limit) < min(age_replacement(0.999 * limit), age_replacement(1.001 * limit))


def test_a_limit_that_never_binds_is_said_in_words():
    alike = tray(profiles={"ratios": [1.5, 3], "assets": [4, 0]})
    assert list(alike.limits) == ["hours"]
    assert "All assets work alike" in words(alike)
    assert "cycles never binds" in words(tray(limits={"hours": 9000, "cycles": 90000}))
    assert "nearly flat ridge" in words(tray(model=MODEL | {"weight": 0.05}))


@pytest.mark.parametrize("keys", [{"model": MODEL | {"shape": 1}}, {"cost": {"preventive": 2, "failure": 2}}])
def test_a_part_that_gains_nothing_runs_to_failure(keys):
    assessment = tray(**keys).assess(Ageing(), Moment(1e6))
    assert not assessment.needs
    assert "run to failure" in assessment.advice


def test_early_work_costs_the_life_given_up_less_the_risk_avoided():
    policy, now = tray(limits={"hours": 12000, "cycles": 14000}), Moment(1000, {"cycles": 2000})
    early, due = 5000 * 2.6, 7000 * 2.6
    given_up = quad(survives, early, due)[0] / survives(early)
    expected = age_replacement(due) * given_up - 3 * (1 - survives(due) / survives(early))
    assert policy.extra_cost(Ageing(), now, 5000) == pytest.approx(expected, rel=1e-5)
    assert policy.extra_cost(Ageing(), now, 7000) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("keys", "mend"),
    [
        ({"profiles": None}, "give `profiles`"),
        ({"objective": "availability"}, "give `downtime`"),
        ({"per": "km"}, "choose one"),
        ({"meter": "cycles"}, "another `second_meter`"),
        ({"limits": {"km": 5}}, "limits.km"),
        ({"profiles": WEIBULL | {"low": 3}}, "less than `high`"),
        ({"profiles": {"ratios": [1, 2], "assets": [1]}}, "one each"),
    ],
)
def test_impossible_settings_name_the_mend(keys, mend):
    with pytest.raises(msgspec.ValidationError, match=mend):
        tray(**keys)


@pytest.mark.parametrize(
    ("meter", "second", "ratio", "warned"),
    [("hours", "calendar", 0.5, True), ("hours", "calendar", 2, False), ("calendar", "hours", 2, True)],
)
def test_more_than_24_hours_of_work_a_day_is_warned_of(meter, second, ratio, warned):
    warnings = tray(meter=meter, second_meter=second, profiles={"ratios": [ratio]}).plan.warnings
    assert any("48 hours a day" in warning for warning in warnings) == warned
