from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from statistics import mean, stdev

import pytest

from agent.fleet.reader import load_fleet, read_fleet
from policies.points import HOURS
from policies.protocol import Pace
from simulators.duty import Duty
from simulators.fleet import Simulation
from simulators.names import asset_names
from simulators.scenario import Scenario, default_start
from tests.simulators.tallies import tallies

TRAY = """
[[component]]
name = "tray"
policy = "two_scale"
model = { shape = 4.8, scale = 35000, weight = 0.8 }
profiles = { cycles_per_hour = [0.5, 0.9, 1.3, 1.7, 2.1], assets = [3, 5, 6, 4, 2] }
cost = { preventive = 1, failure = 4 }
"""


def log_of(ratios=(0.5, 1, 2, 3), action="replace", trucks=60):
    """Lives of shape 4 and scale 10,000 with a weight of 0.8. Each record stops at 20,000 h."""
    random, rows = Random(1), ["asset,hours,cycles,event,action"]
    for truck in range(trucks):
        ratio, hours = ratios[truck % len(ratios)], 0.0
        while (hours := hours + random.weibullvariate(10000, 4) / (1 + 0.8 * ratio)) < 20000:
            rows.append(f"T{truck},{hours:.0f},{hours * ratio:.0f},failure,{action}")
        rows.append(f"T{truck},20000,{20000 * ratio},end,")
    return {"log.csv": "\n".join(rows)}


def test_the_three_estimators_disagree_on_the_papers_data(report, data):
    fit = report(f"fit {data}/failures/haul_truck_component.csv --out fleet.toml")["components"]["main"]
    weights = [fit["two_scale"][name]["weight"] for name in ("regression", "likelihood", "least_variation")]
    assert weights == pytest.approx([0.826, 0.0916, 0.0765], rel=0.01)
    assert fit["two_scale"]["regression"]["shape"] == pytest.approx(4.78, rel=0.01)
    assert fit["two_scale"]["likelihood"]["shape"] == pytest.approx(8.46, rel=0.01)
    assert any("disagree" in warning for warning in fit["warnings"])
    assert report("plan fleet.toml")["components"]["main"]["policy"] == "two_scale"


def test_a_censored_log_gives_back_its_model_and_profiles(report):
    fit = report("fit log.csv --out fleet.toml", log_of())["components"]["main"]["two_scale"]
    settings = load_fleet(Path("fleet.toml")).components[0].policy.settings
    assert fit["censored"] == 60
    assert (settings.model.shape, settings.model.scale) == pytest.approx((4, 10000), rel=0.15)
    assert settings.model.weight == pytest.approx(0.8, rel=0.25)
    assert settings.profiles.cycles_per_hour == pytest.approx((0.5, 1, 2, 3))
    assert settings.profiles.assets == (15,) * 4


@pytest.mark.parametrize("policy", [None, "periodic", "two_scale"])
def test_a_repaired_part_with_cycles_stays_dynamic_unless_asked(report, policy):
    option = f"--policy {policy}" if policy else ""
    report(f"fit log.csv --out fleet.toml {option}", log_of(action="", trucks=8))
    assert load_fleet(Path("fleet.toml")).components[0].policy_name == (policy or "dynamic")


@pytest.mark.parametrize(("option", "policy"), [("replace", "two_scale"), ("repair", "dynamic")])
def test_what_follows_a_failure_decides_whether_two_meters_can_set_limits(report, option, policy):
    fit = report(f"fit log.csv --on-failure {option}", log_of(action="", trucks=16))["components"]["main"]
    assert fit["policy"] == policy


def test_a_constant_ratio_is_explained(report):
    fit = report("fit log.csv", log_of(ratios=(1.7,), trucks=8))["components"]["main"]
    assert "cannot tell which" in fit["two_scale"]["verdict"]
    assert fit["policy"] == "age"


def test_one_meter_gives_age_replacement_and_no_condition_model(report, run):
    log = {"log.csv": "asset,hours,event\nA,900,failure\nB,1000,failure\nC,1200,failure"}
    report("fit log.csv --policy two_scale --out fleet.toml", log)
    assert list(report("plan fleet.toml")["components"]["main"]["limits"]) == ["hours"]
    assert "needs vibration" in run("fit log.csv --policy condition", exit=2).output


def test_the_hard_worked_truck_meets_the_cycle_limit_first(report):
    log = "asset,hours,cycles\nT1,4000,8000\nT2,4000,2000\nT1,8000,16000\nT2,8000,4000"
    result = report("replay log.csv --fleet fleet.toml", {"fleet.toml": TRAY, "log.csv": log})
    (order,) = result["orders"]
    assert (order["asset"], order["limit"]) == ("T1", "cycles")
    assert order["due_hours"] == pytest.approx(7264, rel=0.001)
    assert order["reason"].startswith("Load count")
    assert result["assets"]["T2"]["components"]["tray"]["due_hours"] == pytest.approx(13010, rel=0.001)


@pytest.mark.parametrize(
    ("meters", "scale", "ratios", "hours"),
    [
        ("", 35000, [0.5, 0.9, 2.1], 1e6),
        ('second_meter = "calendar"', 3500, [1.05, 1.5, 3], 6e4),
        ('meter = "km"\nsecond_meter = "fuel"', 400000, [4, 9, 15], 2e5),
    ],
)
def test_the_cost_through_the_agent_is_the_planned_cost(meters, scale, ratios, hours):
    fleet = read_fleet(
        f'[[component]]\npolicy = "two_scale"\n{meters}\ncost = {{ preventive = 1, failure = 4 }}\n'
        f"model = {{ shape = 4.8, scale = {scale}, weight = 0.8 }}\nprofiles = {{ ratios = {ratios} }}"
    )
    scenario = Scenario(hours=hours, start=default_start(hours), every=None)
    events = list(Simulation(fleet, asset_names(fleet, 60), scenario).events())
    first, second = fleet.components[0].policy.settings.meters
    seen = {}
    for end in (event for event in events if event.type == "end"):
        run = (end.time - scenario.start).total_seconds() / 3600 if second == "calendar" else None
        seen[end.asset] = round((run or getattr(end, second)) / getattr(end, first), 2)
    assert set(seen.values()) == set(ratios)
    rates = {ratio: [] for ratio in ratios}
    for asset, tally in tallies(events, meter=first).items():
        # A record stops, on average, half way through a life that is not yet paid for.
        rates[seen[asset]].append((tally.jobs["replace"] + 4 * tally.failures + 0.5) / tally.running)
    error = sum(stdev(group) ** 2 / len(group) for group in rates.values()) ** 0.5 / 3
    planned = fleet.components[0].policy.plan.figures["cost_rate"]
    assert error < 0.015 * planned
    assert mean(map(mean, rates.values())) == pytest.approx(planned, abs=3 * error)


def dated_log(weight, cycles):
    """Lives of shape 4 and scale 10,000 in hours + weight * calendar. Load cycles wear nothing."""
    random, rows = Random(2), ["asset,time,hours,cycles,event,action"]
    for truck in range(60):
        pace, load, hours = (1.2, 2, 5)[truck % 3], (0.5, 2)[truck % 2], 0.0
        while hours < 15000:
            time = datetime(2005, 1, 1) + timedelta(hours=pace * hours)
            kind = "failure,replace" if hours else "start,"
            rows.append(f"T{truck},{time:%Y-%m-%dT%H:%M},{hours:.0f},{hours * load if cycles else ''},{kind}")
            hours += random.weibullvariate(10000, 4) / (1 + weight * pace)
    return {"log.csv": "\n".join(rows)}


@pytest.mark.parametrize(("cycles", "option"), [(True, ""), (False, "--policy two_scale")])
def test_a_part_that_ages_on_the_calendar_is_fitted_on_it(report, cycles, option):
    report(f"fit log.csv --out fleet.toml {option}", dated_log(0.5, cycles))
    settings = load_fleet(Path("fleet.toml")).components[0].policy.settings
    assert settings.second_meter == "calendar"
    assert settings.model.weight == pytest.approx(0.5, rel=0.3)
    assert settings.profiles.ratios == pytest.approx((1.2, 2, 5), rel=1e-3)


def test_a_calendar_that_wears_nothing_is_left_out(report):
    fit = report("fit log.csv --policy two_scale", dated_log(0, cycles=False))["components"]["main"]
    assert fit["two_scale"]["second_meter"] is None


def test_a_simulated_truck_with_short_days_keeps_its_cycles_per_hour():
    duty = Duty(Random(0), 0, (), [Pace("calendar", "hours", 8)])
    ratios = duty.ratios(HOURS)
    assert ratios["calendar"] == pytest.approx(8)
    assert 1.2 <= ratios["cycles"] <= 2.4
