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
