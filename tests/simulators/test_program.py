from statistics import fmean, stdev

import pytest

from agent.fleet.reader import read_fleet
from simulators.fleet import Simulation
from simulators.scenario import Scenario
from tests.simulators.tallies import tallies

FLEET = """
[[program]]
name = "bogie"
down_cost = 600
interval = 200

[[component]]
name = "brakes"
program = "bogie"
policy = "block"
every = 4
lead = 150
model = { shape = 3, scale = 900 }
cost = { preventive = 3000, failure = 4500, repair = 1700 }

[[component]]
name = "axle"
program = "bogie"
policy = "inspection"
every = 2
model = { shape = 2, scale = 400, defect_mean = 500 }
cost = { preventive = 1000, failure = 1900, repair = 600, inspection = 150 }
"""


def spent(tally, cost):
    return (
        tally.failures * cost.repair
        + tally.corrective * cost.failure
        + (tally.jobs["replace"] - tally.corrective) * cost.preventive
        + tally.jobs["inspect"] * getattr(cost, "inspection", 0)
    )


def test_the_live_agent_costs_what_was_planned():
    fleet, hours = read_fleet(FLEET), 100_000
    names = [f"T{number}" for number in range(16)]
    simulation = Simulation(fleet, names, Scenario(hours=hours, start=None, every=None, seed=1))
    events = list(simulation.events())
    counted = {part.name: tallies(events, part.name).values() for part in fleet.components}
    (program,) = fleet.programs
    costs = {
        part.name: [spent(tally, part.policy.settings.cost) / hours for tally in counted[part.name]]
        for part in fleet.components
    }
    planned = {part.name: part.plan().figures["cost_rate"] for part in fleet.components}
    costs["all"] = [sum(each) + program.price(hours) / hours for each in zip(*costs.values(), strict=True)]
    planned["all"] = program.plan.figures["cost_rate"]
    for name, rates in costs.items():
        assert fmean(rates) == pytest.approx(planned[name], abs=3 * stdev(rates) / len(rates) ** 0.5)
    for each in counted.values():
        assert 0 < sum(tally.corrective for tally in each) < sum(tally.jobs["replace"] for tally in each)
