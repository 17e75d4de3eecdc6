from math import exp, gamma

import pytest
from scipy.integrate import quad
from scipy.stats import weibull_min

from agent.fleet.fleet import Equipment
from agent.fleet.reader import load_fleet, read_fleet
from policies.backtesting.world import Contender, Practice
from simulators.backtest.simulated import life
from simulators.backtest.simulated.comparison import backtest_fleet, world_of
from simulators.backtest.simulated.sizing import Effort, run_all
from simulators.fleet import Simulation
from simulators.scenario import Scenario
from tests.fleets import EXAMPLE_FILES
from tests.simulators.tallies import tallies

COST = "cost = { preventive = 1, failure = 4 }\n"
MINIMAL = 'model = { repair = "minimal", shape = 2, scale = 1000 }\n'
SENSOR = """lead = 20
onset = { level = 7, shape = 3, scale = 300 }
readings = { interval = 15, correlation_time = 20 }
model = { prior_shape = 2, prior_scale = 90, reading_shape = 4, floor = 8, rise = 27, decay = 0.05 }
"""
ROUGH = Effort(precision=0.05)


def fleet(policy, *lines):
    return read_fleet(f'[[component]]\npolicy = "{policy}"\n' + "\n".join(lines))


def holds(outcome, rate, within=0.01):
    """A seeded interval may just miss, so this allows half as much again."""
    low, high = outcome.interval
    return abs(outcome.cost_rate - rate) <= 0.75 * (high - low) <= 1.5 * within * outcome.cost_rate


def own_rates(part, effort):
    world = world_of(part, None, Practice(), [])
    contender = part.policy.backtester.lineup(part.policy_name, world, Practice(), knows_truth=False)[
        part.policy_name
    ]
    return run_all("main", {"own": contender}, world, effort)["own"].rates


def age_replacement(age):
    def survival(time):
        return exp(-((time / 1000) ** 2))

    return (4 - 3 * survival(age)) / quad(survival, 0, age)[0]


def test_engines_cost_their_planned_rates_and_pairing_resolves_two_percent():
    found = backtest_fleet(load_fleet(EXAMPLE_FILES / "engines.toml")).components["engine"]
    assert holds(found.policies["dynamic"], 1.88816e-4)
    assert holds(found.policies["periodic"], 1.92475e-4)
    saving = next(one for one in found.savings if one.against == "periodic")
    assert saving.verdict == "saves" and saving.saving == pytest.approx(0.019, abs=0.002)
    assert "first 62,000 h" in found.policies["run_to_failure"].setting


def test_minimal_repair_meets_its_closed_forms_under_a_wrong_fit():
    believed = fleet("periodic", MINIMAL.replace("1000", "2000"), COST)
    practices = {"main": Practice(schedule=250, downtime=(5, 20))}
    found = backtest_fleet(believed, fleet("periodic", MINIMAL, COST), practices).components["main"]
    for name, age in (("periodic", 1000), ("ideal", 500), ("fixed", 250)):
        outcome, failures = found.policies[name], (age / 1000) ** 2
        assert holds(outcome, (1 + 4 * failures) / age)
        assert outcome.failure_rate == pytest.approx(failures / age, rel=0.01)
        assert outcome.job_rate == pytest.approx(1 / age, rel=0.001)
        assert outcome.availability == pytest.approx(age / (age + 5 + 20 * failures), rel=1e-4)
    regret = found.savings[0]
    assert (regret.against, regret.verdict) == ("ideal", "costs_more")
    assert regret.saving == pytest.approx(-0.25, abs=0.002)


def test_a_lead_longer_than_the_limit_delays_the_job():
    (part,) = fleet("periodic", "interval = 300\nlead = 800", MINIMAL, COST).components
    assert own_rates(part, ROUGH).jobs.value == pytest.approx(1 / 800, rel=1e-3)


@pytest.mark.parametrize(("lead", "limits"), [(0, "hours = 600"), (90, 'hours = 600, calendar = "9 years"')])
def test_age_replacement_meets_its_closed_form(lead, limits):
    table = fleet("fixed", f'lead = {lead}\nlimits = {{ {limits} }}\non_failure = "replace"', MINIMAL, COST)
    found = backtest_fleet(table).components["main"].policies
    assert holds(found["fixed"], age_replacement(600))
    assert holds(found["run_to_failure"], 4 / (1000 * gamma(1.5)))
    assert holds(found["best_fixed"], min(map(age_replacement, range(400, 900, 5))))
    assert found["run_to_failure"].job_interval == (0, 0)


def test_a_limit_on_a_second_meter_is_met_in_spite_of_the_lead():
    table = fleet(
        "two_scale",
        "lead = 200\nlimits = { hours = 1000, cycles = 1000 }",
        "model = { shape = 9, scale = 1e5, weight = 1 }",
        "profiles = { cycles_per_hour = [0.5, 2], assets = [1, 3] }",
        COST,
    )
    jobs = own_rates(table.components[0], ROUGH).jobs.value
    assert jobs == pytest.approx(0.25 / 1000 + 0.75 / 500, rel=0.006)


def test_intervals_hold_the_true_rate():
    (part,) = fleet("fixed", 'interval = 600\non_failure = "replace"', MINIMAL, COST).components
    small = (own_rates(part, Effort(seed=seed, budget=0.004)).cost.bounded[1] for seed in range(60))
    assert sum(low <= age_replacement(600) <= high for low, high in small) >= 53


def test_a_failure_rate_that_levels_off_is_counted_once_it_has():
    model = 'model = { repair = "ara", memory = "inf", shape = 2, scale = 1000, theta = 0.5 }'
    (part,) = fleet("run_to_failure", model, COST).components
    assert own_rates(part, Effort()).cost.value == pytest.approx(part.plan().figures["cost_rate"], rel=0.012)


def test_two_scale_costs_what_was_planned():
    table = load_fleet(EXAMPLE_FILES / "trays.toml")
    found, plan = backtest_fleet(table).components["tray"].policies, table.components[0].plan().figures
    assert holds(found["two_scale"], plan["cost_rate"])
    assert holds(found["hours_only"], plan["cost_rate"] / (1 - plan["saving"]))


def test_a_program_and_its_components_cost_what_was_planned():
    text = (EXAMPLE_FILES / "program.toml").read_text()
    tables = text.split("[[component]]")
    table = read_fleet("[[component]]".join((tables[0], tables[1], tables[3])))
    found = backtest_fleet(table, effort=Effort(seed=1, precision=0.02))
    for part in table.components:
        planned = part.plan().figures
        outcomes = found.components[part.name].policies
        assert holds(outcomes[part.policy_name], planned["cost_rate"], 0.02)
        assert holds(outcomes["run_to_failure"], planned["cost_rate"] / (1 - planned["saving"]), 0.02)
    whole, planned = found.programs["workshop"].policies["program"], table.programs[0].plan.figures
    assert holds(whole, planned["cost_rate"], 0.02)
    assert whole.availability == pytest.approx(planned["availability"], abs=1e-4)


def test_a_lease_costs_what_was_planned(monkeypatch):
    monkeypatch.setattr("simulators.backtest.simulated.sizing._FEWEST", 24)
    table = read_fleet((EXAMPLE_FILES / "lease.toml").read_text().replace('"4 months"', '"9 months"'))
    plan = table.components[0].plan().figures
    found = backtest_fleet(table, practices={"truck": Practice(schedule=9000)}, effort=ROUGH).components[
        "truck"
    ]
    assert found.meter == "calendar"
    assert holds(found.policies["lease"], plan["cost_rate"], 0.05)
    assert holds(found.policies["run_to_failure"], plan["cost_rate"] / (1 - plan["saving"]), 0.05)
    # Two services and the overhaul fall within the contract's 24,272 operating hours.
    assert found.policies["fixed"].job_rate == pytest.approx(3 / plan["rates"][0]["duration"], rel=1e-3)


def test_an_alarm_that_never_sounds_costs_as_much_as_running_to_failure():
    (part,) = fleet("alarm", "level = 1e6", SENSOR, COST).components
    cost, life = own_rates(part, Effort()).cost, 300 * gamma(4 / 3) + 90 * gamma(1.5)
    assert cost.value == pytest.approx(4 / life, abs=1.5 * cost.margin) and cost.margin < 0.01 * cost.value


def test_an_alarm_at_the_first_sign_misses_the_defects_that_are_quicker_than_its_lead():
    loud = SENSOR.replace("floor = 8", "floor = 800")
    (part,) = fleet("alarm", "level = 7", loud, COST).components
    rates = own_rates(part, Effort())
    missed = quad(lambda wait: weibull_min.cdf(20 + wait, 2, scale=90) / 15, 0, 15)[0]
    assert rates.failures.value / (rates.failures.value + rates.jobs.value) == pytest.approx(missed, rel=0.04)


def test_shortcuts_change_nothing_against_plain_counts_over_a_long_run():
    table = fleet("alarm", "level = 14", SENSOR, COST)
    tally = tallies(Simulation(table, ["T1"], Scenario(hours=1.5e5, start=None, every=None)).events())["T1"]
    rates = own_rates(table.components[0], ROUGH)
    assert rates.failures.value * tally.running == pytest.approx(tally.failures, abs=3 * tally.failures**0.5)
    jobs, renewals = tally.jobs["replace"], rates.failures.value + rates.jobs.value
    assert rates.jobs.value * tally.running == pytest.approx(jobs, abs=3 * jobs**0.5)
    assert renewals * tally.running == pytest.approx(jobs + tally.failures, rel=0.05)


def test_vibration_policies_are_ranked_and_a_spent_budget_is_owned_up_to():
    practices = {"main": Practice(alarm=30)}
    found = backtest_fleet(fleet("condition", SENSOR, COST), None, practices, Effort(budget=0.02)).components[
        "main"
    ]
    cost = {name: outcome.cost_rate for name, outcome in found.policies.items()}
    assert max(cost["condition"], cost["best_alarm"]) < min(cost["alarm"], cost["fixed"])
    assert cost["fixed"] < cost["run_to_failure"]
    assert any("cut the simulation short" in warning for warning in found.warnings)


def test_a_schedule_without_a_model_is_tried_on_the_truth():
    site = fleet("fixed", "interval = 600")
    assert "--truth" in backtest_fleet(site).skipped["main"]
    truth = fleet("two_scale", "model = { shape = 2, scale = 1000 }", COST)
    assert holds(backtest_fleet(site, truth).components["main"].policies["fixed"], age_replacement(600))
    assert "does not suit" in backtest_fleet(fleet("alarm", "level = 7"), truth).skipped["main"]


def test_other_downs_are_judged_on_the_whole_program_only():
    table = fleet(
        "block",
        'program = "shop"\nevery = 1\nmodel = { shape = 2, scale = 1000 }',
        "cost = { preventive = 1, failure = 1, repair = 4 }",
        '[[program]]\nname = "shop"\ndown_cost = 3\ninterval = 1000\nfirst_down = 10',
    )
    found = backtest_fleet(table, practices={"shop": Practice(schedule=500)}, effort=ROUGH)
    whole = found.programs["shop"].policies
    assert holds(whole["program"], (3 + 1 + 4) / 1000) and holds(whole["fixed"], (3 + 1 + 1) / 500)
    assert "fixed" not in {saving.against for saving in found.components["main"].savings}


@pytest.mark.parametrize("rule", ["level = 14", "level = 9\nconsecutive = 2"])
def test_readings_that_are_not_sent_to_an_alarm_change_no_life(monkeypatch, rule):
    sensor = SENSOR.replace("interval = 15", "interval = 5, stopped_below = 6")
    part = fleet("alarm", rule, sensor, COST).components[0]
    world, contender = world_of(part, None, Practice(), []), Contender(policy=part.policy, setting="")

    def lives():
        return [life.simulate_life(contender, world, Equipment([part]), 0, number) for number in range(40)]

    quick = lives()
    monkeypatch.setattr(life._OneLifeTruck, "_report", life.Truck._report)
    full = lives()
    assert [one.totals for one in quick] == [one.totals for one in full]
    assert sum(one.events for one in quick) < sum(one.events for one in full)
