from pathlib import Path

import pytest
from pytest import approx

FLEET = """
[[component]]
name = "bearing"
policy = "condition"
onset = { level = 7.0 }
cost = { preventive = 1000, failure = 2000 }
downtime = { preventive = 5, failure = 50 }
model.prior_shape = 1.8729
model.prior_scale = 90.909
model.reading_shape = 4.5593
model.floor = 7.0688
model.rise = 27.089
model.decay = 0.0528
"""
LOG = (
    "asset,hours,rms\nT1,100,5.8\nT1,196,6.1\nT1,208,7.4\nT1,220,8.1\nT1,232,9.9\nT1,244,11.6\nT1,256,15.2\n"
)
SERVICE = "service = { age_factor = 0.4, reading_factor = 0.3, cost = 150, downtime = 0.5 }\n"
BENEFIT = 'objective = "net_benefit"\nbenefit = { production = 25, operating = 5, wear = 100 }\n'


@pytest.fixture
def replay(report):
    def replayed(keys, log=LOG, more=""):
        files = {"fleet.toml": FLEET + keys, "log.csv": log, "more.jsonl": more}
        found = report(f"replay log.csv {'more.jsonl' if more else ''} --fleet fleet.toml", files)
        return found["assets"]["T1"]["components"]["bearing"], found["orders"]

    return replayed


def test_least_cost_gives_one_order_in_time(replay):
    part, (order,) = replay("lead = 10")
    assert part["residual_life"] == approx(
        {"mean": 21.706, "p05": 12.087, "p50": 21.775, "p95": 31.077}, rel=0.005
    )
    assert part["cost_rate"] == approx(3.82693, rel=1e-4)
    assert part["due_hours"] == order["due_hours"] == approx(263.57, abs=0.1)
    assert order["action"] == "replace" and order["opened_hours"] <= 263.57 - 10


def test_most_availability(replay):
    part, _ = replay('objective = "availability"\n' + SERVICE)
    assert part["due_hours"] == approx(258.63, abs=0.1) and part["best_option"] == "as_is"
    assert part["availability"] == approx(0.980929, abs=2e-5)
    assert part["options"]["serviced"]["availability"] == approx(0.980445, abs=2e-5)


def test_least_cost_above_an_availability_floor(replay):
    part, _ = replay("availability_floor = 0.9807")
    assert part["due_hours"] == approx(261.49, abs=0.1)
    assert part["cost_rate"] == approx(3.83667, rel=1e-4) and part["floor_met"]


def test_a_service_that_pays_is_ordered_once_and_closed_by_the_work(replay):
    part, _ = replay(BENEFIT + SERVICE)
    assert (part["best_option"], part["action"]) == ("serviced", "service")
    assert part["options"]["as_is"]["net_benefit"] == approx(4304.2, rel=1e-4)
    assert part["options"]["serviced"]["net_benefit"] == approx(4597.1, rel=1e-4)
    done = '{"type":"maintenance","asset":"T1","hours":256,"action":"service"}\n'
    part, orders = replay(BENEFIT + SERVICE, more=done)
    assert [(order["action"], order["status"]) for order in orders] == [("service", "done")]
    assert part["due_hours"] == approx(292.2, abs=0.1)


def test_an_onset_taken_back_cancels_the_order_with_a_reason(replay):
    part, (order,) = replay("lead = 10", LOG + "T1,258,5\n")
    assert order["status"] == "cancelled" and "under the onset level" in order["reason"]
    assert (part["health"], part["due_hours"]) == ("healthy", None)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('objective = "net_benefit"', "needs benefit"),
        ("readings = { stopped_below = 9 }", "under 7"),
        ("readings = { band = [0.9, 0.1] }", "each side"),
        ("service = { age_factor = 2 }", "service.age_factor"),
    ],
)
def test_impossible_settings_are_refused(run, keys, words):
    Path("fleet.toml").write_text(FLEET + keys)
    assert words in run("plan fleet.toml", exit=2).stderr
