from datetime import UTC, datetime
from statistics import mean, stdev

import numpy as np
import pytest

from agent.core.state import AssetState
from agent.core.step import step
from agent.fleet.reader import load_fleet
from policies.lease.schedule import Costing, Stretch
from simulators.fleet import Simulation
from simulators.scenario import Scenario
from tests.fleets import EXAMPLE_FILES

EXAMPLE = EXAMPLE_FILES / "lease.toml"


def test_the_cost_through_the_agent_is_the_planned_cost():
    fleet = load_fleet(EXAMPLE)
    plan = fleet.components[0].policy.plan.figures
    scenario = Scenario(hours=26_000, start=datetime(2020, 1, 1, tzinfo=UTC), every=500)
    costs = []
    for name in (f"T{number}" for number in range(40)):
        events = list(Simulation(fleet, [name], scenario).events())
        contract = step(AssetState(name), events, fleet.equipment(name)).status["components"]["truck"][
            "contract"
        ]
        assert contract["ended"] and not contract["replans"] and not contract["failures_without_downtime"]
        assert contract["services_done"] == plan["services"]
        costs.append(contract["cost"] - plan["phases"][1]["incentive"])
    assert mean(costs) == pytest.approx(plan["cost"], abs=3 * stdev(costs) / len(costs) ** 0.5)


@pytest.mark.parametrize("rate", [0.5, 0.7, 1.0])
def test_no_other_count_or_interval_is_cheaper(rate):
    settings = load_fleet(EXAMPLE).components[0].policy.settings
    length, scale = 17_000, 2922 * (0.75 / rate) ** 2

    def cost(count, interval):
        times = interval * np.arange(count + 1)
        cuts = np.diff(2.5 / scale * (times / scale) ** 1.5)
        return 1e4 * ((length / scale) ** 2.5 - cuts @ (length - times[1:])) + 5e3 * count + 3e6 * cuts.sum()

    best = Costing(settings, Stretch(0, rate, length)).best()
    assert best.cost == pytest.approx(cost(best.services, best.interval))
    assert all(cost(best.services, best.interval * factor) > best.cost for factor in (0.99, 1.01))
    others = (cost(k, length / k * share) for k in range(1, 40) for share in np.linspace(0.3, 1, 40))
    assert min(others) >= best.cost
