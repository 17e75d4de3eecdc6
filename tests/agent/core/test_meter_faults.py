"""What sites do to meters and paperwork leaves every policy where a clean log would."""

import pytest
from msgspec.structs import replace

from agent.core.step import booked_orders
from agent.events.event import Event, identified
from agent.fleet.fleet import Fleet
from tests.agent.core.builders import clock, event, fleet_of, usage
from tests.agent.core.histories import component_of, stepped
from tests.policies.examples import EXAMPLES

START = 3000.0


@pytest.fixture(params=range(len(EXAMPLES)), ids=lambda index: EXAMPLES[index].name)
def truck(request):
    return Truck(request.param)


class Truck:
    """Twelve readings at an even pace, and between them what the policy's example observes."""

    def __init__(self, index):
        example = EXAMPLES[index]
        self.equipment, self.stride = Fleet([component_of(index, "part")]).equipment("T1"), example.step
        self.readings = [self.at(number) for number in range(12)]
        self.work = [self.at(5.25, "start")] if example.policy == "lease" else []
        for number, seen in zip(range(6, 11), example.observations, strict=False):
            kind, fields = seen.kind, {"rms": seen.rms, "downtime": seen.downtime}
            if kind in ("service", "replace"):
                kind, fields = "maintenance", {"action": seen.kind}
            if kind != "start":
                self.work.append(self.at(number + 0.5, kind, defect=seen.defect, **fields))

    def at(self, number, kind="usage", **fields):
        ran = number * self.stride
        return event(kind, START + ran, 1.5 * ran, cycles=2 * (START + ran), **fields)

    def after(self, *events):
        """Its part, its live work and the ids set aside, once these have come one at a time."""
        outcome, aside = stepped([[one] for one in events], self.equipment)
        live = [change.order for change in booked_orders(outcome.state)]
        work = {(order.action, round(order.due_hours or 0, 3)) for order in live}
        return outcome.status["components"]["part"], work, set(aside)

    def log(self, readings=None, work=None):
        events = [*(readings or self.readings), *(self.work if work is None else work)]
        return sorted(events, key=lambda one: one.time)


@pytest.mark.parametrize(
    "wrong",
    [{3: 10}, {3: 0.1}, {3: 60}, {3: 0}, {0: 10}, {2: 10, 3: 0.1}, {1: 0, 2: 0}, {2: 60, 3: 60, 4: 60}],
    ids=str,
)
def test_mistyped_readings_are_set_aside_and_change_nothing(truck, wrong):
    typed = [replace(one, hours=one.hours * wrong.get(at, 1)) for at, one in enumerate(truck.readings)]
    blank = [replace(one, hours=None) if at in wrong else one for at, one in enumerate(truck.readings)]
    part, work, aside = truck.after(*truck.log(typed))
    clean = truck.after(*truck.log(blank))
    assert aside == {truck.readings[at].id for at in wrong}
    assert (part, work) == clean[:2]


def test_a_swap_stops_the_age_until_its_meter_change_arrives(truck):
    swapped_at = truck.readings[3]

    def on_new_meter(one):
        return replace(one, hours=one.hours - swapped_at.hours) if one.time > swapped_at.time else one

    log = [on_new_meter(one) for one in truck.log()]
    part, _, aside = truck.after(*log[:5])
    assert aside == {log[4].id}
    assert part["meter"] == "calendar" or part["age"] == swapped_at.hours
    swap = identified(Event("meter_change", "T1", clock(4.5 * truck.stride + 0.001), 0.0))
    part, work, aside = truck.after(*log, swap)
    clean, due, _ = truck.after(*truck.log())
    assert (aside, part["age"], part["failures"]) == (set(), pytest.approx(clean["age"]), clean["failures"])
    assert part["due_in"] == pytest.approx(clean["due_in"], abs=0.01)
    assert {action for action, _ in work} == {action for action, _ in due}


def test_back_dated_work_without_readings_takes_its_place(truck):
    dated_only = [replace(one, hours=None, cycles=None) for one in truck.work]
    clean, due, _ = truck.after(*truck.log())
    for arrival in (truck.log(work=dated_only), [*truck.readings, *reversed(dated_only)]):
        part, work, aside = truck.after(*arrival)
        assert (part["age"], part["due_in"]) == pytest.approx((clean["age"], clean["due_in"]))
        assert (part["failures"], work, aside) == (clean["failures"], due, set())


@pytest.mark.parametrize("action", ["service", "replace"])
def test_a_job_entered_three_times_counts_once(truck, action):
    jobs = [truck.at(10.75, "maintenance", action=action, id=f"WO-{number}") for number in range(3)]
    assert truck.after(*truck.log(), *jobs) == truck.after(*truck.log(), jobs[0])


def test_a_part_from_another_truck_keeps_its_age(truck):
    age = 2.0 * truck.stride
    part, _, _ = truck.after(*truck.log(), truck.at(10.75, "maintenance", age=age))
    ran = 0.25 * truck.stride * (1.5 if part["meter"] == "calendar" else 1)
    assert (part["age"], part["assumed_new"]) == (pytest.approx(age + ran), False)
    if part["policy"] in ("periodic", "dynamic"):
        assert part["virtual_age"] == pytest.approx(age + ran)


def engine_after(*events):
    outcome, aside = stepped([[one] for one in events], fleet_of().equipment("T1"))
    return outcome.status["components"]["engine"]["age"], [one.hours for one in events if one.id in aside]


@pytest.mark.parametrize(
    ("daily", "aside"),
    [
        ((1000, 10150, 10160, 1046, 1060), [10150, 10160]),
        ((1000, 101, 103, 1046, 1060), [101, 103]),
        ((0, 0, 0, 1046, 1060), [0, 0, 0]),
        ((1000, 1000, 1000, 1046, 1060), []),
        ((1000, 1000, 1000, 10460, 10470, 1060), [10460, 10470]),
    ],
)
def test_two_bad_or_stale_readings_do_not_block_the_good_ones(daily, aside):
    assert engine_after(*(usage(hours, 24 * day) for day, hours in enumerate(daily))) == (1060, aside)


def test_the_old_meter_counts_on_the_day_of_a_swap_that_has_only_a_date():
    swap = event("meter_change", 0, 24, whole_day=True)
    log = [usage(4000, 0), usage(4010, 20), usage(4015, 26), usage(4020, 32), usage(3, 40), usage(20, 60)]
    assert engine_after(*log, swap) == engine_after(*log[:2], swap, *log[2:]) == (4040, [])


def test_a_second_report_of_a_job_adds_the_age_of_the_part():
    outcome, _ = stepped([[usage(950)]], fleet_of().equipment("T1"))
    completion = event("maintenance", 960, order=outcome.changes[0].order.id)
    assert engine_after(usage(950), completion, event("maintenance", 970, age=300.0), usage(1000)) == (
        340,
        [],
    )
