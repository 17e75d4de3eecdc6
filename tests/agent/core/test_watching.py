"""Within one step, readings that change no order pass without the policy."""

from datetime import timedelta
from pathlib import Path
from random import Random

import pytest

from agent.core.state import AssetState
from agent.core.step import step
from agent.events.event import Event
from agent.fleet.reader import load_fleet
from tests.agent.core.histories import EPOCH

EXAMPLES = Path(__file__).parents[3] / "examples"


def readings(random, count, hours_apart):
    """The pace of both meters changes now and then, so that forecasts move."""
    hours, cycles, use, load = 0.0, 0.0, 0.7, 1.5
    yield Event("start", "T1", EPOCH, hours, cycles, id="start")
    for number in range(1, count):
        if random.random() < 0.02:
            use, load = random.uniform(0.3, 1), random.uniform(1, 2.5)
        hours, cycles = hours + hours_apart * use, cycles + hours_apart * use * load
        time = EPOCH + timedelta(hours=hours_apart * number)
        yield Event("usage", "T1", time, hours, cycles, id=str(number))


@pytest.mark.parametrize(
    ("name", "hours_apart"), [("engines", 24), ("trays", 24), ("lease", 6), ("program", 24)]
)
def test_most_readings_skip_the_policy_and_no_change_to_an_order_is_missed(monkeypatch, name, hours_apart):
    equipment = load_fleet(EXAMPLES / f"{name}.toml").equipment("T1")
    events = list(readings(Random(name), 900, hours_apart))
    state, changes = AssetState("T1"), []
    for event in events:
        outcome = step(state, [event], equipment, with_status=False)
        state, changes = outcome.state, changes + outcome.changes

    policy, asked = equipment.components[0].policy, []
    assess = policy.assess
    monkeypatch.setattr(policy, "assess", lambda *given: asked.append(given) or assess(*given))
    whole = step(AssetState("T1"), events, equipment)
    assert (whole.state, whole.changes) == (state, changes)
    assert {"opened", "the due point was reached"} <= {change.cause for change in changes}
    assert len(asked) < len(events) / 5
