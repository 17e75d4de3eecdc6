"""A part whose failures can come without warning, under the learned filter."""

import pytest

FLEET = """
[[component]]
name = "bearing"
policy = "condition"
lead = 48
model = { prior_shape = 0.7, prior_scale = 30, reading_shape = 4, floor = 3, rise = 5, decay = 0.1, tail = 1 }
onset = { shape = 3, scale = 3000 }
healthy = { level = 1, shape = 8, raised_level = 1.2, raised_spread = 0.3, raised_share = 0.01 }
cost = { preventive = 1, failure = 5 }
"""


@pytest.fixture
def replayed(report):
    def replay(rows):
        files = {"fleet.toml": FLEET, "log.csv": "asset,hours,rms\n" + "".join(rows)}
        return report("replay log.csv --fleet fleet.toml", files)

    return replay


def test_an_order_on_a_healthy_part_falls_due_instead_of_sliding(replayed):
    (order,) = replayed(f"T1,{hours},1\n" for hours in range(20, 4000, 20))["orders"]
    assert order["overdue"] and order["due_hours"] <= order["opened_hours"] + 48 + 20


def test_a_dead_sensor_is_named(replayed):
    found = replayed(f"T1,{hours},{int(hours <= 100)}\n" for hours in range(20, 620, 20))
    assert "no usable reading for 500 h" in found["assets"]["T1"]["components"]["bearing"]["reason"]


def test_vibration_above_the_level_at_which_parts_fail_keeps_its_order(report):
    fleet = """[[component]]
name = "bearing"
policy = "condition"
lead = 2
onset = { shape = 3, scale = 900 }
healthy = { level = 2.0, shape = 20, raised_level = 2.0, raised_spread = 0.22, raised_share = 0.05 }
readings = { interval = 1, correlation_time = 5, believe_above = 4.7 }
cost = { preventive = 1, failure = 5 }
[component.model]
prior_shape = 0.8
prior_scale = 70
reading_shape = 15
floor = 2.4
rise = 4.5
decay = 0.15
tail = 30
"""
    levels = [2.0, 1.95, 2.05, 2.0, 1.98, 2.02, 2.0, 2.4, 3.0, 3.8, 4.9, 6.0, 6.8, 9, 12, 16]
    log = "asset,hours,rms\n" + "".join(f"A,{hours},{rms}\n" for hours, rms in enumerate(levels, 200))
    found = report("replay log.csv --fleet fleet.toml", {"fleet.toml": fleet, "log.csv": log})
    assert [order["status"] for order in found["orders"]] == ["open"]
    assert found["assets"]["A"]["components"]["bearing"]["health"] == "defect"
