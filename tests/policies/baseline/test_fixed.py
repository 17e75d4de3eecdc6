import math

import pytest

from policies.baseline.fixed import Fixed, FixedSettings
from policies.protocol import Moment, Observation
from policies.repair.model import RepairModel
from policies.settings import Cost, Limits

PRICED = {"model": RepairModel(repair="minimal", shape=2, scale=100), "cost": Cost(preventive=1, failure=3)}


@pytest.mark.parametrize(
    ("action", "expected"),
    [("service", {"hours": 350, "calendar": 1020}), ("replace", {"hours": 250, "calendar": 720})],
)
def test_a_service_restarts_the_count_only_if_it_is_the_scheduled_work(action, expected):
    policy = Fixed(FixedSettings(limits=Limits(hours=250, calendar=720), action=action))
    now = Moment(100, {"hours": 100, "calendar": 300})
    (need,) = policy.assess(policy.observe(policy.start(Moment(0)), Observation("service"), now), now).needs
    assert need.action == action
    assert {limit.meter: limit.age for limit in need.limits} == expected


def test_an_unreported_meter_still_has_its_limit():
    policy = Fixed(FixedSettings(limits=Limits(km=4000)))
    (limit,) = policy.assess(policy.start(Moment(0)), Moment(10)).needs[0].limits
    assert (limit.age, limit.reason) == (4000, "Distance since renewal has a limit of 4,000 km.")


@pytest.mark.parametrize(("on_failure", "renews"), [("repair", False), ("replace", True)])
def test_a_failure_renews_only_when_told_to(on_failure, renews):
    assert Fixed(FixedSettings(interval=1, on_failure=on_failure)).renews(Observation("failure")) == renews


@pytest.mark.parametrize(
    ("keys", "rate"),
    [
        ({}, (1 + 3) / 100),
        ({"on_failure": "replace"}, (3 - 2 / math.e) / (50 * math.sqrt(math.pi) * math.erf(1))),
        ({"on_failure": "replace", "action": "service"}, (3 + 0.3863186) / (50 * math.sqrt(math.pi))),
    ],
)
def test_a_model_prices_the_schedule(keys, rate):
    assert Fixed(FixedSettings(interval=100, **PRICED, **keys)).plan.figures["cost_rate"] == pytest.approx(
        rate
    )


def test_without_a_model_the_plan_states_the_limits():
    plan = Fixed(FixedSettings(interval=250, limits=Limits(calendar=720))).plan
    assert plan.text[0] == "Replace every 250 h or 30 days, whichever comes first."


@pytest.mark.parametrize("keys", [{}, {"interval": 1, "limits": Limits(hours=2)}, {"interval": math.inf}])
def test_missing_doubled_and_endless_limits_are_refused(keys):
    with pytest.raises(ValueError, match="limit"):
        FixedSettings(**keys)
