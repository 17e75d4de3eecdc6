"""Fitting, backtests and `Follower` see the lives that the live agent does."""

from datetime import timedelta
from random import Random

import pytest
from msgspec.structs import replace

from agent.core.part import FittedPart
from agent.core.state import AssetState
from agent.core.step import DECISIONS, booked_orders, step
from agent.events.event import encode_event, identified
from agent.learning.lives import read_lives
from agent.orders.order import order_id
from policies import Follower, make_policy
from policies.protocol import Observation
from tests.agent.core.builders import EVERY_1000, clock, event, fleet_of, usage
from tests.agent.core.histories import random_fleet, random_history
from tests.policies.examples import EXAMPLES


def fitted(events, fleet=None):
    return read_lives(
        [[(one, "log") for one in events if one.type not in DECISIONS]], fleet=fleet
    ).by_component


def spans(events, fleet=None):
    (data,) = fitted(events, fleet).values()
    return [(life.entry, life.end) for life in data.lives]


def close_to(ages):
    return pytest.approx(ages, abs=1e-6)


def reported_again(random, events, equipment):
    """A history in which jobs are entered twice, and orders that the agent did raise are completed."""
    found = []
    for one in events:
        # A stray name would be a component of its own to a fit, and nothing to the agent.
        if one.type not in (
            "usage",
            "end",
            "retire",
            "tick",
            "meter_change",
            *DECISIONS,
        ) and not equipment.has(one.component or ""):
            continue
        if one.type == "maintenance" and random.random() < 0.5:
            booked = booked_orders(step(AssetState("T1"), found, equipment).state)
            live = [change.order.id for change in booked if change.order.component == one.component]
            one = replace(one, order=random.choice(live)) if live else one
        found.append(one)
        if one.type == "maintenance" and random.random() < 0.6:
            later = random.choice((0, 1, 8, 30, 60, 400))
            again = {"order": random.choice((None, one.order)), "age": random.choice((None, one.age, 70.0))}
            if one.time:
                again["time"] = one.time + timedelta(hours=later)
            if one.hours is not None and random.random() < 0.5:
                again["hours"] = one.hours + later / 2
            found.append(identified(replace(one, **again, note="again", id="")))
    return list({one.id: one for one in found}.values())


@pytest.fixture
def as_the_agent_sees(monkeypatch):
    """By component: the ages of its failures, the ages at which parts were replaced, and its last status."""
    renewed, renew = {}, FittedPart.renew

    def noted(part, *given):
        renewed[part.component.name, part.state.cycle] = renewed.get(
            (part.component.name, part.state.cycle), part.age()
        )
        renew(part, *given)

    monkeypatch.setattr(FittedPart, "renew", noted)

    def watch(events, equipment):
        renewed.clear()
        failures, ends = ({part.name: [] for part in equipment.components} for _ in range(2))

        def trace(one, status):
            name = status["component"]
            if (age := renewed.get((name, one.id))) is not None:
                ends[name].append(age)
            if one.type == "failure":
                failures[name].append(status["age"] if age is None else age)

        status = step(AssetState("T1"), events, equipment, trace).status["components"]
        return {name: (failures[name], ends[name], status[name]) for name in failures}

    return watch


@pytest.mark.parametrize("seeds", [range(start, start + 100) for start in range(0, 400, 100)], ids=str)
def test_fitted_lives_are_the_agent_s_on_any_history(seeds, as_the_agent_sees):
    compared = 0
    for seed in seeds:
        random = Random(seed)
        fleet, examples = random_fleet(random)
        equipment = fleet.equipment("T1")
        events = reported_again(random, random_history(random, examples, 40), equipment)
        seen, found = as_the_agent_sees(events, equipment), fitted(events, fleet)
        for part in equipment.components:
            data, (failures, ends, status) = found.get(part.name), seen[part.name]
            if data is None or data.meter != part.meter or not data.lives:
                continue
            renews = part.policy.renews(Observation("failure"))
            lives = data.replaced_lives if renews else data.repaired_lives or data.lives
            assert [age for life in lives for age in life.failures] == close_to(failures), seed
            own = [life.end for life in lives if life.ended_by == "replace"]
            assert all(close_to(end) in ends for end in own), seed
            # A fit leaves out a life of which nothing was observed, and the first may be one.
            if not any(
                one.type in ("start", "end", "retire") or one.age or one.action == "repair" for one in events
            ):
                lasted = [end for end in ends if end]
                assert [end for end in own if end] in (close_to(lasted), close_to(lasted[1:])), seed
                assert not status["age"] or lives[-1].end == close_to(status["age"]), seed
            compared += len(own)
    assert compared > 2 * len(seeds)


def twice(hours, at):
    return [event("maintenance", hours, at), usage(hours + 8, at + 12), event("maintenance", hours, at + 13)]


def test_an_overhaul_entered_twice_starts_one_life():
    events = [
        event("failure", 3000, 4000),
        *twice(8000, 12_000),
        *twice(16_000, 24_000),
        usage(19_000, 28_000),
    ]
    assert spans(events) == [(0, 8000), (0, 8000), (0, 3000)]


@pytest.mark.parametrize("named", ["engine", None])
@pytest.mark.parametrize("fleet", [fleet_of(), None])
def test_a_completion_and_the_maintenance_system_s_report_start_one_life(named, fleet):
    completion = event("maintenance", 950, component=named, order=order_id("T1", "engine", "replace", ""))
    assert spans([completion, event("maintenance", 980, component=named), usage(1500)], fleet) == [
        (0, 950),
        (0, 550),
    ]


def test_a_second_report_can_state_the_age_of_the_part():
    completion = event("maintenance", 950, order=order_id("T1", "main", "replace", ""))
    assert spans([completion, event("maintenance", 980, age=400.0), usage(1500)]) == [(0, 950), (400, 950)]


def test_a_second_report_resumes_a_record_that_had_ended():
    events = [event("maintenance", 9000, 0), event("end", 9000, 1), event("maintenance", 9000, 2)]
    assert spans([*events, usage(12_000, 4000)]) == [(0, 9000), (0, 3000)]


def test_a_long_job_number_is_not_taken_for_an_order():
    events = [event("maintenance", 950, order="4000123456789012"), event("maintenance", 980), usage(1500)]
    assert spans(events) == [(0, 950), (0, 30), (0, 520)]


def test_a_service_that_completes_the_order_for_a_replacement_renews_the_part():
    job = event("maintenance", 950, action="service", order=order_id("T1", "main", "replace", ""))
    assert spans([job, usage(1500)]) == [(0, 950), (0, 550)]


def test_work_that_fell_due_again_is_a_second_job():
    first = event("maintenance", 30, component="engine")
    second = event("maintenance", 60, order=order_id("T1", "engine", "replace", first.id))
    events = [first, second, event("failure", 70, component="engine")]
    assert spans(events) == spans(events, fleet_of('policy = "fixed"\ninterval = 30'))
    assert spans(events) == [(0, 30), (0, 30), (0, 10)]
    assert spans(events, fleet_of(EVERY_1000)) == [(0, 30), (0, 40)]


def test_an_order_names_its_component_in_a_log_of_several():
    events = [
        event("failure", 100, component="engine"),
        event("failure", 200, component="tray"),
        event("maintenance", 300, order=order_id("T1", "tray", "replace", "")),
    ]
    found = read_lives([[(one, "log") for one in events]])
    assert [data.lives[0].ended_by for data in found.by_component.values()] == ["record", "replace"]
    assert found.rejections == []


def log_of(events):
    """Twenty years earlier, since a command refuses events from the future."""
    moved = (replace(one, time=one.time - timedelta(days=7300), id="") for one in events)
    return b"\n".join(map(encode_event, moved))


def test_the_fit_of_a_log_with_doubled_overhauls_solves_the_likelihood_of_the_true_lives(report):
    failures = {"A": [3100, 6200, 7400, 13_100, 15_700], "B": [4400, 6900]}
    overhauls, ends, events = {"A": [8000, 16_000], "B": [8000]}, {"A": 19_000, "B": 9000}, []
    for asset, end in ends.items():
        own = [event("failure", hours, 1.5 * hours) for hours in failures[asset]]
        own += [one for hours in overhauls[asset] for one in twice(hours, 1.5 * hours)]
        events += [replace(one, asset=asset) for one in (*own, event("end", end, 1.5 * end))]
    found = report("fit log.jsonl", {"log.jsonl": log_of(events)})
    model = found["components"]["main"]["models"]["minimal"]
    # The power law's estimates for lives of 8,000, 8,000, 3,000, 8,000 and 1,000 h.
    assert (model["shape"], model["scale"]) == pytest.approx((2.942082, 6037.317), rel=1e-4)


def overhauled_fleet(doubled):
    """Six engines that wear out, overhauled every 8,000 h."""
    random, lines = Random(3), []
    for number in range(6):
        events = []
        for new in range(0, 32_000, 8000):
            hazard = random.expovariate(1)
            while (age := 6000 * hazard ** (1 / 2.5)) < 8000:
                events.append(event("failure", new + round(age) + 9, 1.5 * (new + round(age) + 9)))
                hazard += random.expovariate(1)
            events += twice(new + 8000, 1.5 * (new + 8000))[: 3 if doubled else 2]
        lines += [replace(one, asset=f"T{number}") for one in events]
    return log_of(lines)


@pytest.mark.parametrize(
    "words", ["fit log.jsonl", "backtest log.jsonl", "backtest log.jsonl --fleet f.toml"]
)
def test_doubled_overhauls_change_no_fit_and_no_backtest(report, words):
    fleet = '[[component]]\npolicy = "fixed"\ninterval = 5000\ncost = { preventive = 1, failure = 3 }'
    clean, doubled = (
        report(words, {"log.jsonl": overhauled_fleet(doubled), "f.toml": fleet}) for doubled in (False, True)
    )
    assert clean["rejected"] == doubled["rejected"] == []
    assert doubled["components"]["main"] == clean["components"]["main"]


def test_a_follower_counts_a_job_entered_twice_once():
    lease = next(example for example in EXAMPLES if example.policy == "lease")
    part = Follower(make_policy("lease", **lease.settings))
    meters = dict.fromkeys(("hours", lease.settings.get("meter", "hours")), 0)
    part.observe("start", time=clock(0), **meters)
    for at in (500, 502):
        account = part.observe("service", time=clock(at), **dict.fromkeys(meters, 300)).figures["contract"]
    assert account["services_done"] == 1


def test_a_follower_keeps_the_calendar_age_of_a_part_whose_renewal_is_entered_twice():
    part = Follower(make_policy("fixed", meter="calendar", interval="30 days"))
    for kind, at in (("usage", 0), ("replace", 100), ("replace", 105), ("usage", 200)):
        part.observe(kind, time=clock(at), hours=min(at, 90))
    assert part.age == pytest.approx(100)
