"""Fitting, planning and following from Python give what the commands give."""

import json
import re
import tomllib
from datetime import UTC, date, datetime, timedelta
from math import log

import numpy as np
import pytest

from agent.fleet.writer import component_table
from policies import CannotFit, Follower, InputError, Life, Policy, fit, make_policy, plan_program
from tests.conftest import ROOT
from tests.policies.examples import EXAMPLES

COST = {"preventive": 1, "failure": 4}
DAY_ONE = datetime(2001, 1, 1, tzinfo=UTC)


def refused(words, error=InputError):
    return pytest.raises(error, match=re.escape(words))


def test_one_record_gives_the_power_law_in_closed_form():
    ages = np.array([900, 400, 750, 980], dtype=np.int32)
    model = fit([Life(asset=np.int64(7), failures=ages, end=np.float32(1000))], "periodic").settings["model"]
    shape = 4 / sum(log(1000 / age) for age in ages)
    assert (model["shape"], model["scale"]) == pytest.approx((shape, 1000 / 4 ** (1 / shape)), rel=1e-4)


def test_a_two_scale_fit_finds_the_weight_and_can_be_planned():
    random = np.random.default_rng(1)
    ratios = random.uniform(0.2, 3, 300)
    ends = 10_000 * random.weibull(5, 300) / (1 + 0.8 * ratios)
    lives = [
        Life(asset=f"T{number}", failures=[end], end=end, ratios={"cycles": ratio})
        for number, (end, ratio) in enumerate(zip(ends, ratios, strict=True))
    ]
    fitted = fit(lives, "two_scale")
    assert fitted.settings["model"]["weight"] == pytest.approx(0.8, rel=0.25)
    assert make_policy(**fitted.settings, cost=COST).plan.figures["saving"] > 0


def test_a_condition_fit_orders_a_part_only_once_it_shakes():
    random, lives = np.random.default_rng(1), []
    for number, end in enumerate(random.uniform(300, 600, 10)):
        ages = np.arange(5, end, 5)
        rms = (2 + 20 * np.exp(-(end - ages) / 30)) * random.lognormal(0, 0.05, len(ages))
        lives.append(Life(asset=f"B{number}", failures=[end], end=end, reading_ages=ages, readings=rms))
    bearing, life = Follower(make_policy(**fit(lives, "condition").settings, cost=COST)), lives[0]
    due = [
        age
        for age, rms in zip(life.reading_ages, life.readings, strict=True)
        if any(
            need.limits[0].age <= age + 5 for need in bearing.observe("vibration", hours=age, rms=rms).needs
        )
    ]
    assert life.end - 100 < due[0] < life.end


@pytest.mark.parametrize(
    ("life", "policy", "words"),
    [
        ({"failures": [12]}, "dynamic", "lives[1]: `failures` holds 12, outside `entry` 0 to `end` 10"),
        ({"failures": [float("nan")]}, "dynamic", "failures[0]: nan will not do"),
        ({"failures": np.array([5], "timedelta64[ns]")}, "dynamic", "give hours"),
        ({"entry": 11}, "dynamic", "`entry` 11 is past `end` 10"),
        ({"failures": [5]}, "two_scale", "a failure ends the life"),
        ({"ratios": {"cycle": 1}}, "two_scale", "did you mean 'cycles'?"),
        ({"ratios": {"hours": 1}}, "two_scale", "give only the other meters"),
        ({"readings": [1, 2], "reading_ages": [1]}, "condition", "2 `readings` have 1 `reading_ages`"),
        ({}, "dinamic", "did you mean 'dynamic'?"),
    ],
)
def test_an_impossible_life_is_refused_with_its_place(life, policy, words):
    with refused(words):
        fit([Life(asset="T1", failures=[5], end=5), Life(asset="T2", end=10, **life)], policy)


def test_lives_that_support_no_model_say_so():
    with refused("no life has a failure", CannotFit):
        fit([Life(asset="T1", end=10)])
    with refused("two `readings`", CannotFit):
        fit([Life(asset="T1", failures=[10], end=10)], "condition")
    with refused("is not a Life"):
        fit([100, 200])


def test_settings_take_numpy_values_and_timedeltas():
    model = {"repair": "minimal", "shape": np.int64(2), "scale": timedelta(days=50)}
    policy = make_policy("periodic", model=model, cost=COST, lead="1 week")
    assert (policy.settings.lead, policy.plan.figures["interval"]) == (168, pytest.approx(1200 / 2))


@pytest.mark.parametrize(
    ("policy", "settings", "words"),
    [
        ("fixd", {}, "did you mean 'fixed'?"),
        ("fixed", {"intervall": 5}, "intervall: unknown key; did you mean 'interval'?"),
        ("fixed", {"interval": True}, "interval: True will not do; expected a number"),
        ("fixed", {"meter": "km", "interval": timedelta(days=1)}, "does not fit the meter km"),
        ("block", {"every": 2}, "program: block works in scheduled downs; give a dict"),
        (Policy, {}, "define settings_type, state_type, assess"),
    ],
)
def test_bad_settings_are_refused(policy, settings, words):
    with refused(words):
        make_policy(policy, **settings)


def test_a_program_is_planned_as_in_a_fleet_file(report):
    path = ROOT / "examples" / "program.toml"
    tables, planned = tomllib.loads(path.read_text()), report(f"plan {path}")
    figures = dict(plan_program(tables["component"], **tables["program"][0]).figures)
    for name, own in figures.pop("components").items():
        assert own.items() <= planned["components"][name].items()
    assert figures.items() <= planned["programs"]["workshop"].items()
    with refused("whose policy is block or inspection"):
        plan_program([{"policy": "fixed", "interval": 5}], interval=5)
    with refused("the list is empty"):
        plan_program([], interval=5)


# One of each policy, and those that count on the calendar or within a lead.
FOLLOWED = {example.policy: example for example in EXAMPLES} | {
    example.name: example for example in EXAMPLES if example.name in ("block shifted", "lease from a date")
}


@pytest.mark.parametrize("example", FOLLOWED.values(), ids=FOLLOWED)
def test_a_follower_agrees_with_the_agent(example, report):
    program = {"program": example.program} if example.program else {}
    part, lines = Follower(make_policy(example.policy, **{**example.settings, **program})), []
    for step, seen in enumerate((*example.observations, *example.observations[1:-1])):
        meters = {meter: rate * (step + 0.9) * example.step for meter, rate in example.per_hour.items()}
        time = DAY_ONE + timedelta(hours=meters.pop("calendar", meters["hours"]))
        details = {"vibration": {"rms": seen.rms}, "inspection": {"defect": seen.defect}}.get(seen.kind, {})
        part.observe(seen.kind, time=time, **meters, **details)
        job = seen.kind in ("replace", "service")
        kind = {"type": "maintenance", "action": seen.kind} if job else {"type": seen.kind}
        lines.append(json.dumps({"asset": "T1", "time": time.isoformat(), **kind, **meters, **details}))
    fleet = component_table({"policy": example.policy, **example.settings}, {})
    if example.program:
        fleet += component_table(example.program, {}).replace("[[component]]", "[[program]]")
    found = report(
        "replay log.jsonl --fleet fleet.toml", {"fleet.toml": fleet, "log.jsonl": "\n".join(lines)}
    )
    status, assessment = found["assets"]["T1"]["components"]["main"], part.assessment
    assert not found["rejected"]
    assert part.age == pytest.approx(status["age"])
    reasons = [limit.reason for need in assessment.needs for limit in need.limits] or [assessment.advice]
    assert any(status["reason"].startswith(reason.removesuffix(".")) for reason in reasons), (
        status["reason"],
        reasons,
    )


@pytest.mark.parametrize(
    ("kind", "values", "words"),
    [
        ("usage", {"hours": 90}, "hours 90 is 10 before the last"),
        ("usage", {"hours": 200, "time": DAY_ONE - timedelta(hours=3)}, "is 3 h before the last"),
        ("usage", {"hours": 200, "time": date(2002, 1, 1)}, "give a datetime"),
        ("usage", {"hours": float("inf")}, "give a finite number"),
        ("usage", {"hours": 200, "rms": 4}, "`rms` goes with vibration"),
        ("inspection", {"hours": 200}, "`defect` is missing"),
        ("replaced", {"hours": 200}, "did you mean 'replace'?"),
    ],
)
def test_a_refused_observation_changes_nothing(kind, values, words):
    part = Follower(make_policy("fixed", interval=500))
    before = part.observe("usage", hours=100, time=DAY_ONE)
    with refused(words):
        part.observe(kind, **values)
    assert (part.age, part.assessment) == (100, before)


def test_a_failure_needs_the_policys_own_meter():
    with refused("`km` is missing"):
        Follower(make_policy("fixed", meter="km", interval=500)).observe("failure", hours=100)
