from datetime import UTC, datetime
from itertools import islice, pairwise
from random import Random
from statistics import mean, stdev

import pytest

from agent.core.state import AssetState
from agent.core.step import step
from agent.fleet.reader import load_fleet, read_fleet
from policies.points import DAY_SECONDS
from simulators.duty import Duty
from simulators.fleet import Simulation
from simulators.names import asset_names
from simulators.scenario import Scenario
from tests.fleets import EXAMPLE_FILES
from tests.simulators.tallies import tallies

START = datetime(2020, 1, 1, tzinfo=UTC)
ENGINE = 'model = { repair = "ara", memory = 1, shape = 2.458, scale = 15582, theta = 0.471 }'


def fleet_of(*tables):
    return read_fleet("".join(f"[[component]]\n{table}\n" for table in tables))


def simulate(fleet, assets=1, truth=None, on_change=None, **scenario):
    scenario = Scenario(**{"start": START, "every": None} | scenario)
    return Simulation(fleet, asset_names(fleet, assets), scenario, truth, on_change)


def hours_of(simulation, kind):
    return [event.hours for event in simulation.events() if event.type == kind]


@pytest.mark.parametrize(("policy", "rate"), [("periodic", 1.9248e-4), ("dynamic", 1.8882e-4)])
def test_the_cost_through_the_agent_is_the_long_run_rate(policy, rate):
    """The rates come from quadrature in a separate implementation."""
    fleet = fleet_of(f'policy = "{policy}"\nlead = 200\n{ENGINE}\ncost = {{ preventive = 1, failure = 3 }}')
    simulation = simulate(fleet, assets=30, hours=2.5e6, start=None)
    counted = tallies(simulation.events()).values()
    rates = [(tally.jobs["replace"] + 3 * tally.failures) / tally.running for tally in counted]
    error = stdev(rates) / len(rates) ** 0.5
    assert error < 0.015 * rate
    assert mean(rates) == pytest.approx(rate, abs=3 * error)


@pytest.mark.parametrize("meter", ["hours", "cycles", "km", "fuel", "calendar"])
def test_parts_fail_at_their_rate_on_any_meter(meter):
    model = 'model = { repair = "minimal", shape = 1, scale = 50 }'
    fleet = fleet_of(f'policy = "run_to_failure"\nmeter = "{meter}"\n{model}')
    events = simulate(fleet, hours={"km": 3000, "fuel": 300}.get(meter, 30_000)).events()
    tally = tallies(events, meter=meter)["T01"]
    expected = tally.running / 50
    assert expected > 500
    assert tally.failures == pytest.approx(expected, abs=4 * expected**0.5)


@pytest.mark.parametrize("every", [None, 7, 1000])
def test_work_is_done_at_its_due_point_whatever_the_reading_interval(every):
    fleet = fleet_of('policy = "fixed"\ninterval = 250\nlead = 40')
    assert hours_of(simulate(fleet, hours=900, every=every), "maintenance") == pytest.approx([250, 500, 750])


def test_work_waits_for_the_lead():
    fleet = fleet_of('policy = "fixed"\ninterval = 250\nlead = 400')
    assert hours_of(simulate(fleet, hours=900), "maintenance") == pytest.approx([400, 800])


def test_a_calendar_schedule_keeps_its_dates_and_a_part_without_a_model_never_fails():
    fleet = fleet_of('policy = "fixed"\nmeter = "calendar"\ninterval = "10 days"\nlead = "2 days"')
    events = list(simulate(fleet, hours=1e4, days=35).events())
    dates = [event.time for event in events if event.type == "maintenance"]
    assert dates == [START.replace(day=day) for day in (11, 21, 31)]
    tally = tallies(events, meter="calendar")["T01"]
    assert (tally.running, tally.failures, tally.jobs) == (35 * 24, 0, {"replace": 3})


def test_two_policies_meet_the_same_parts():
    def first_failures(interval):
        fleet = fleet_of(f'policy = "periodic"\ninterval = {interval}\n{ENGINE}')
        ages = {}
        for hours in hours_of(simulate(fleet, hours=20 * interval), "failure"):
            life, age = divmod(hours, interval)
            ages.setdefault(life, age)
        return ages

    short, long = first_failures(12_000), first_failures(20_000)
    assert len(short) > 3
    assert short == pytest.approx({life: age for life, age in long.items() if age < 12_000}, abs=0.01)


def test_true_parts_may_differ_from_the_agents_model():
    fleet = fleet_of('policy = "fixed"\ninterval = 1000')
    truth = fleet_of('policy = "run_to_failure"\nmodel = { repair = "minimal", shape = 2, scale = 500 }')
    tally = tallies(simulate(fleet, truth=truth, hours=100_500).events())["T01"]
    assert tally.jobs == {"replace": 100}
    assert tally.failures == pytest.approx(401, abs=4 * 20)


@pytest.mark.parametrize("example", ["demo", "schedule"])
def test_the_log_in_one_step_gives_the_orders_of_the_loop(example):
    fleet, seen, again = load_fleet(EXAMPLE_FILES / f"{example}.toml"), [], []
    events = list(simulate(fleet, assets=3, on_change=seen.append, hours=13_000, every=50).events())
    assert [event.time for event in events] == sorted(event.time for event in events)
    for name in asset_names(fleet, 3):
        outcome = step(AssetState(name), [e for e in events if e.asset == name], fleet.equipment(name))
        assert not outcome.set_aside
        again += outcome.changes
    assert len(seen) > 100
    assert sorted(seen, key=lambda change: change.order.asset) == again


def test_events_come_before_the_run_is_over():
    simulation = simulate(load_fleet(EXAMPLE_FILES / "schedule.toml"), hours=1e9, every=1)
    assert [event.hours for event in islice(simulation.events(), 3)] == [0, 1, 2]


def test_days_vary_and_hold_under_24_hours():
    duty = Duty(Random(1), 0, ())
    days = [b - a for a, b in pairwise(duty.at(day * DAY_SECONDS)[0] for day in range(1000))]
    assert 10 < min(days) < max(days) < 24
    assert stdev(days) > 1


@pytest.mark.parametrize(
    ("patterns", "names"),
    [
        ('"*"', ["T01", "T02", "T03"]),
        ('"CAT-*-A", "K??"', ["CAT-01-A", "K00", "CAT-02-A"]),
        ('"T*", "*"', ["T01", "U01", "T02"]),
        ('"[AB]x[!0]"', ["Ax1", "Ax2", "Ax3"]),
        ('"Big Bertha", "T7"', ["Big Bertha", "T7"]),
    ],
)
def test_names_fit_the_patterns(patterns, names):
    assert asset_names(fleet_of(f'policy = "run_to_failure"\nassets = [{patterns}]'), 3) == names
