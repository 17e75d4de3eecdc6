"""Expected plans are the paper's where it follows its model, and otherwise from a separate solution."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx

PHASE = "[[component.phase]]\nlength = 24\nusage_limit = 24\n"
SECOND = PHASE + "penalty = 150\nincentive = 10\ndowntime = { target = 4, shape = 0.5, scale = 1 }\n"
YEARS = '[[component.phase]]\nlength = "2 years"\nusage_limit = 14000\n'
YEARS += "penalty = 10\ndowntime = { target = 4, scale = 1 }\n"


def fleet(rate, phases=PHASE, more="", scale=4, shape=2.5):
    return (
        f'[[component]]\npolicy = "lease"\nusage_rate = {rate}\n{more}\n'
        f"model = {{ shape = {shape}, scale = {scale}, usage_exponent = 2, nominal_rate = 1 }}\n"
        f"cost = {{ repair = 100, visit = 50, degree = {12.5 * scale} }}\n{phases}"
    )


def plan(report, text):
    return report("plan f.toml", {"f.toml": text})["components"]["main"]


def event(kind, hour, hours, **more):
    time = datetime(2020, 1, 1, tzinfo=UTC) + timedelta(hours=hour)
    return {"type": kind, "asset": "T1", "time": time.isoformat(), "hours": hours, **more}


def replay(report, text, events):
    files = {"f.toml": text, "log.jsonl": "\n".join(map(json.dumps, events))}
    result = report("replay log.jsonl --fleet f.toml", files)
    return result["assets"]["T1"]["components"]["main"], result["orders"]


@pytest.mark.parametrize(
    ("text", "services", "interval", "cost"),
    [
        (fleet(0.6), 3, 6.230, 374.28),
        (fleet(1.0), 13, 1.701, 1834.08),
        (fleet(1.4), 21, 0.763, 3573.89),
        (fleet(0.8, PHASE + SECOND), 17, 1.319, 2073.31),
        (fleet(0.8, PHASE + SECOND + "overhaul_first = true"), 11, 2.012, 1308.10),
        (fleet(0.8, PHASE.replace("24", "24000"), scale=4000), 7, 3011, 911.52),
        (fleet(1, shape=0.5), 0, None, 100 * 6**0.5),
    ],
)
def test_the_plan_of_the_last_phase(report, text, services, interval, cost):
    phase = plan(report, text)["phases"][-1]
    assert (phase["services"], phase["interval"]) == (services, interval and approx(interval, rel=1e-3))
    assert phase["cost"] == approx(cost, abs=0.01)


def test_a_fleet_costs_the_sum_of_its_trucks(report):
    total = plan(report, fleet("[0.6, { rate = 0.8, trucks = 3 }]"))["cost"]
    assert total == approx(374.28 + 3 * 911.52, abs=0.03)


@pytest.mark.parametrize("start", ["", "start = 2020-01-01", 'start = "2020-01-01T01:00+01:00"'])
def test_a_lease_raises_its_first_service(report, start):
    events = [event("usage" if start else "start", 0, 0), event("usage", 4, 3.2)]
    _, (order,) = replay(report, fleet(0.8, more=start), events)
    assert (order["action"], order["due_time"][:16]) == ("service", "2020-01-01T03:00")


@pytest.mark.parametrize(
    ("seen", "words"),
    [(event("usage", 9, 5), "no start"), ({"type": "start", "asset": "T1", "hours": 0}, "no times")],
)
def test_the_status_says_what_is_missing(report, seen, words):
    status, orders = replay(report, fleet(0.8), [seen])
    assert words in status["reason"] and not orders


def test_a_replacement_does_not_restart_the_contract(report):
    events = [
        event("start", 0, 500),
        event("failure", 100, 580, downtime=7),
        event("maintenance", 1000, 1300, action="replace"),
        event("usage", 2000, 2100),
    ]
    contract = replay(report, fleet(0.8, YEARS, scale=2922), events)[0]["contract"]
    assert (contract["usage"], contract["downtime"], contract["penalty"]) == (1600, 7, 30)
    assert (contract["expected_end"], contract["binding_limit"]) == ("2021-12-30T04:00:00Z", "hours")


def test_idle_weekends_change_no_plan(report):
    days = [event("usage", 24 * day, 23.52 * (day // 7 * 5 + min(day % 7, 5))) for day in range(1, 300)]
    status, _ = replay(report, fleet(0.7, YEARS, scale=2922), [event("start", 0, 0), *days])
    assert status["contract"]["replans"] == 0


def test_another_rate_is_planned_for_once(report):
    days = [event("usage", 24 * day, 19.2 * day) for day in range(1, 60)]
    contract = replay(report, fleet(0.5, YEARS, scale=2922), [event("start", 0, 0), *days])[0]["contract"]
    (phase,) = plan(report, fleet(0.8, YEARS, scale=2922))["phases"]
    assert (contract["replans"], contract["planned_rate"]) == (1, 0.8)
    assert contract["interval"] == approx(phase["interval"], rel=1e-3)


def test_the_overhaul_falls_due_at_the_usage_limit(report):
    text = fleet(0.8, YEARS + YEARS + "overhaul_first = true", scale=2922)
    _, orders = replay(report, text, [event("start", 0, 0), event("usage", 17520, 14016)])
    assert [order["due_hours"] for order in orders if order["action"] == "replace"] == [approx(14000)]


@pytest.mark.parametrize("hour", [1000, 4500])
def test_an_early_or_late_service_spaces_the_rest_from_itself(report, hour):
    text = fleet(0.8, PHASE.replace("24", "24000"), scale=4000)
    events = [event("start", 0, 0), event("maintenance", hour, 0.8 * hour, action="service")]
    status, orders = replay(report, text, events)
    assert status["due_in"] == approx(0.8 * status["contract"]["interval"]) == approx(0.8 * 3011, rel=0.1)
    assert status["contract"]["services_done"] == 1
    assert [order["status"] for order in orders] == ["done"] * (hour > 3011)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (fleet(0.8), '"24 months"'),
        (fleet(18, YEARS, scale=2922), "usage_rate over 1"),
        (fleet(0.8, YEARS, scale=2922).replace("nominal_rate = 1", "nominal_rate = 18"), "nominal_rate over"),
        (fleet(0.8, YEARS + YEARS + "overhaul_first = true", scale=2922), "counted as free"),
        (fleet(0.8, YEARS, 'meter = "km"\nlead = 5000', scale=2922), "shorten the lead"),
    ],
)
def test_a_likely_slip_is_warned_of(report, text, words):
    (warning,) = plan(report, text)["warnings"]
    assert words in warning


def test_the_plan_states_the_penalty_and_the_incentive(run, tmp_path):
    """Downtime is exponential with mean 1, so it stays under a target of 4 by 3 + 1/e⁴ hours."""
    path = tmp_path / "f.toml"
    path.write_text(fleet(0.8, YEARS + "incentive = 100", scale=2922))
    output = run(["plan", path]).output
    assert "of downtime penalties" in output and "An incentive of 302 " in output


def test_a_truck_that_hardly_works_is_told_why_no_service_is_due(report):
    days = [event("usage", 24 * day, 2.4 * day) for day in range(1, 60)]
    status, _ = replay(report, fleet(0.8, YEARS, scale=2922), [event("start", 0, 0), *days])
    assert status["reason"].startswith("At 2.4 h of use a day, no service pays")


def test_an_ended_contract_cancels_its_order_and_closes_its_account(report):
    events = [event("start", 0, 0), event("usage", 4, 3.2), event("failure", 30, 24, downtime=5)]
    status, (order,) = replay(report, fleet(0.8), events)
    assert order["status"] == "cancelled" and "ended at its time limit" in status["reason"]
    assert (status["contract"]["usage"], status["contract"]["cost"]) == (approx(19.2), 0)


def test_a_service_at_the_last_down_is_priced(report):
    """With shape 2, a service at x scales of a phase of 1 leaves x² + (1 - x)² failures: 0.5 at best."""
    text = fleet(1, "[[component.phase]]\nlength = 1000\n", "lead = 400", scale=1000, shape=2)
    text = text.replace("visit = 50, degree = 12500.0", "visit = 30")
    text += '[[program]]\nname = "shop"\ninterval = 400\n'
    text += '[[component]]\nname = "brakes"\nprogram = "shop"\npolicy = "block"\nevery = 5\n'
    _, (order,) = replay(report, text, [event("start", 0, 0), event("usage", 200, 200)])
    assert (order["due_hours"], order["last_down"]) == (approx(500, abs=0.01), "T1/shop/1")
    assert order["extra_cost"] == approx(100 * (0.4**2 + 0.6**2 - 0.5), rel=1e-3)
