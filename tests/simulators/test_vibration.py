from pathlib import Path

import pytest

from agent.fleet.reader import read_fleet
from simulators.fleet import Simulation
from simulators.scenario import Scenario, default_start
from tests.simulators.tallies import tallies

BEARING = """
[[component]]
lead = 5
onset = { level = 7 }
readings = { interval = 12 }
model = { prior_shape = 1.87, prior_scale = 91, reading_shape = 4.56, floor = 7.07, rise = 27, decay = 0.053 }
cost = { preventive = 1, failure = 5 }
"""
ALARM = BEARING + 'policy = "alarm"\nlevel = 13\n'


def test_an_alarm_costs_through_the_agent_what_its_plan_says():
    fleet = read_fleet(ALARM)
    tally = tallies(Simulation(fleet, ["T1"], Scenario(hours=200_000, start=None, every=None)).events())["T1"]
    rate = (tally.jobs["replace"] + 5 * tally.failures) / tally.running
    assert rate == pytest.approx(fleet.components[0].policy.plan.figures["cost_rate"], rel=0.1)


def test_readings_come_at_their_interval_in_each_life():
    scenario = Scenario(hours=2000, start=None, preventive=False)
    last, failures = 0, 0
    for event in Simulation(read_fleet(ALARM), ["T1"], scenario).events():
        assert event.type != "maintenance"
        if event.type == "vibration":
            assert event.hours - last == pytest.approx(12, abs=0.003)
        if event.type in ("vibration", "failure"):
            last, failures = event.hours, failures + (event.action == "replace")
    assert failures >= 4


@pytest.mark.parametrize("text", [ALARM, BEARING + 'policy = "condition"'], ids=["alarm", "condition"])
def test_a_replay_of_the_log_gives_the_orders_of_the_loop(run, report, text):
    Path("fleet.toml").write_text(text)
    log = run("simulate fleet.toml --assets 1 --hours 2500").stdout
    replayed = report("replay log.jsonl --fleet fleet.toml", {"log.jsonl": log})

    changes, scenario = [], Scenario(hours=2500, start=default_start(2500))
    list(Simulation(read_fleet(text), ["T01"], scenario, on_change=changes.append).events())
    looped = {change.order.id: (change.order.status, change.order.due_hours) for change in changes}
    assert len(looped) >= 5
    assert {order["id"]: (order["status"], order["due_hours"]) for order in replayed["orders"]} == looped
