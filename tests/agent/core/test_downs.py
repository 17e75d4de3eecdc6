"""Orders on an asset with a program. Downs fall every 100 hours."""

import pytest

from agent.core.state import AssetState
from agent.core.step import booked_orders, step
from agent.fleet.reader import read_fleet
from agent.orders.order import order_id
from tests.agent.core.builders import clock, event, usage

ENGINE = """[[component]]
name = "engine"
policy = "periodic"
lead = 300
model = { repair = "minimal", shape = 2, scale = 900 }
cost = { preventive = 1, failure = 4 }
"""


def equipment(policy="block", every=2, program="", part="", more=""):
    return read_fleet(
        f'[[program]]\nname = "pm"\ninterval = 100\n{program}\n[[component]]\nname = "axle"\n'
        f'program = "pm"\npolicy = "{policy}"\nevery = {every}\n{part}\n{more}'
    ).equipment("T1")


def after(*events, **settings):
    """The components' statuses, and the live orders."""
    outcome = step(AssetState("T1"), events, equipment(**settings))
    return outcome.status["components"], [change.order for change in booked_orders(outcome.state)]


def next_work(*events, **settings):
    status = after(*events, **settings)[0]["axle"]
    return status["action"], status["due_hours"]


@pytest.mark.parametrize(("policy", "kind"), [("block", "maintenance"), ("inspection", "inspection")])
@pytest.mark.parametrize(("hours", "lead"), [(180, 0), (200, 0), (240, 0), (145, 60), (245, 60)])
def test_work_near_its_down_counts_as_that_down(policy, kind, hours, lead):
    assert next_work(event(kind, hours), policy=policy, part=f"lead = {lead}")[1] == 400


def test_work_between_downs_restarts_the_count_from_the_last():
    assert next_work(event("maintenance", 140)) == ("replace", 300)
    assert next_work(event("failure", 130), event("maintenance", 135), every=1) == ("replace", 200)


def test_first_down_shifts_the_downs():
    assert next_work(usage(1), every=1, program="first_down = 20") == ("replace", 20)
    assert next_work(event("maintenance", 122), program="first_down = 20") == ("replace", 320)


def test_downs_run_on_across_a_meter_swap():
    _, (order,) = after(usage(130, 0), event("meter_change", 0, 1), usage(75, 100))
    assert (order.due_hours, order.down) == (70, "T1/pm/2")


def test_downs_on_the_calendar_count_from_the_first_event():
    events = usage(7, 10), event("maintenance", 90, 215), usage(200, 420)
    _, (order,) = after(*events, program='meter = "calendar"')
    assert (order.due_time, order.down) == (clock(410), "T1/pm/4")


def test_an_old_part_whose_record_starts_late_is_due_at_the_next_down():
    assert next_work(event("start", 1030, age=700.0)) == ("replace", 1100)


@pytest.mark.parametrize("policy", ["block", "inspection"])
def test_a_failure_books_a_replacement_at_the_next_down_at_once(policy):
    _, (order,) = after(event("failure", 130), event("failure", 140), policy=policy, every=5)
    assert (order.action, order.opened_hours, order.due_hours) == ("replace", 130, 200)


def test_a_failure_after_early_work_waits_for_the_down_after():
    assert next_work(event("maintenance", 190), event("failure", 195), every=5) == ("replace", 300)


@pytest.mark.parametrize(("hours", "due"), [(195, 200), (200, 200), (230, 200), (140, 200)])
def test_a_defect_raises_the_replacement_at_its_down(hours, due):
    _, (order,) = after(event("inspection", hours, defect=True), policy="inspection")
    assert (order.action, order.due_hours, order.down) == ("replace", due, "T1/pm/2")


def test_two_reports_of_an_inspection_merge_and_keep_the_defect():
    named = order_id("T1", "axle", "inspect", "")
    report = event("inspection", 230, defect=True)
    clean = event("inspection", 200, defect=False, order=named)
    assert next_work(clean, report, policy="inspection") == ("replace", 200)
    found = event("inspection", 200, defect=True, order=named)
    assert next_work(found, event("maintenance", 201), report, policy="inspection") == ("inspect", 400)


def test_other_work_names_the_last_down_before_it_until_that_has_passed():
    statuses, (order,) = after(usage(160), every=9, more=ENGINE)
    # Due at 450 h, at a rate of 2/450: 50 h of life are given up, and the failures in them avoided.
    expected = 50 * 2 / 450 - 4 * (450**2 - 400**2) / 900**2
    assert (order.down, order.last_down, order.last_down_hours) == (None, "T1/pm/4", 400)
    assert order.extra_cost == statuses["engine"]["extra_cost"] == pytest.approx(expected, rel=0.01)
    statuses, (order,) = after(usage(160), usage(401), every=9, more=ENGINE)
    assert order.last_down is order.extra_cost is statuses["engine"]["last_down"] is None


def test_any_change_to_a_program_changes_the_digest():
    other = '[[component]]\nname = "door"\nassets = ["X*"]\nprogram = "pm"\npolicy = "block"\nevery = '
    changes = ({}, {"program": "first_down = 5"}, {"every": 3}, {"more": other + "1"}, {"more": other + "2"})
    assert len({equipment(**change).digest for change in changes}) == len(changes)
