"""Two things that hold under every policy: a retired asset has no work, and a defect is work."""

import pytest

from agent.core.state import AssetState
from agent.core.step import booked_orders, step
from agent.events.event import Event, identified
from agent.fleet.fleet import Fleet
from agent.orders.order import LIVE
from tests.agent.core.builders import MONTHLY, clock, event, fleet_of, usage
from tests.agent.core.histories import component_of, stepped
from tests.policies.examples import EXAMPLES

LONG = 'policy = "fixed"\ninterval = 18000\nlead = 500'
ALARM = 'policy = "alarm"\nlevel = 7'


def outcome(events, settings=LONG):
    equipment = fleet_of(settings).equipment("T1")
    whole = step(AssetState("T1"), events, equipment)
    assert stepped([[one] for one in events], equipment)[0].state == whole.state
    return whole


def live(result):
    return [change.order for change in booked_orders(result.state) if change.order.status in LIVE]


def defect(hours, at=None):
    return event("inspection", hours, at, defect=True)


def cancel(order, finding=None):
    return identified(Event("cancel", "T1", order=order.id, decided=clock(0), finding=finding and finding.id))


@pytest.mark.parametrize("index", range(len(EXAMPLES)))
def test_under_any_policy_a_defect_orders_a_new_part_and_retirement_cancels_that(index):
    equipment, hours = Fleet([component_of(index, "engine")]).equipment("T1"), EXAMPLES[index].step / 100
    events = [event("start", 0, 0), defect(hours, hours)]
    found = step(AssetState("T1"), events, equipment)
    (order,) = (one for one in live(found) if one.action == "replace")
    assert "defect" in order.reason
    retired = step(found.state, [event("retire", hours, hours + 1)], equipment)
    engine = retired.status["components"]["engine"]
    assert (live(retired), retired.next_tick, engine["action"], engine["failure_risk"]) == (
        [],
        None,
        None,
        None,
    )


def test_a_defect_is_one_order_until_the_part_is_replaced():
    events = [defect(9000), defect(9100), event("inspection", 9200, defect=False), event("failure", 9300)]
    found = outcome(events)
    assert len({change.order.id for change in found.changes}) == 1
    assert [(one.due_hours, one.overdue) for one in live(found)] == [(9000, True)]
    replaced = outcome([*events, event("maintenance", 9400)])
    assert (replaced.changes[-1].order.status, live(replaced)) == ("done", [])


@pytest.mark.parametrize(("hours", "due"), [(17600, 17650), (18100, 18000)])
@pytest.mark.parametrize("cancelled", [False, True])
def test_a_defect_takes_over_the_planned_order_even_if_that_was_cancelled(hours, due, cancelled):
    (planned,) = live(outcome([usage(hours)]))
    (order,) = live(outcome([usage(hours), *[cancel(planned)] * cancelled, defect(hours + 50)]))
    assert (order.id, order.due_hours, "defect" in order.reason) == (planned.id, due, True)


def test_cancelling_the_order_for_a_defect_hides_neither_the_next_finding_nor_the_planned_work():
    events = [defect(9000)]
    events.append(cancel(live(outcome(events))[0], events[0]))
    assert not live(outcome([*events, usage(17000)]))
    assert [one.due_hours for one in live(outcome([*events, defect(9500)]))] == [9000]
    assert [one.due_hours for one in live(outcome([*events, usage(17000), usage(17600)]))] == [18000]


@pytest.mark.parametrize(
    ("settings", "finding"), [(LONG, defect(9000)), (ALARM, event("vibration", 9000, rms=9.0))]
)
def test_stating_the_age_of_a_damaged_part_leaves_its_order_but_a_new_part_has_none(settings, finding):
    before = outcome([finding], settings)
    after = outcome([finding, event("start", 9010, age=3000.0)], settings)
    assert (after.changes, after.status["components"]["engine"]["age"]) == (before.changes, 3000)
    assert "2,990 h" in after.status["components"]["engine"]["reason"]
    assert outcome([finding, event("start", 9010, age=3.0)], settings).changes == before.changes
    assert not live(outcome([finding, event("start", 9010, age=0.0)], settings))


@pytest.mark.parametrize("dated", [True, False])
def test_a_back_dated_retirement_holds_over_later_readings_until_a_start(dated):
    readings = [
        usage(hours, at if dated else None) for hours, at in ((17000, 0), (17900, 1000), (18100, 1300))
    ]
    retired = outcome([*readings, event("retire", at=1100)])
    assert (live(retired), retired.status["retired"], retired.set_aside) == ([], True, {})
    back = outcome([*readings, event("retire", at=1100), event("start", at=1400)])
    assert [(one.due_hours, one.overdue) for one in live(back)] == [(18000, True)]


def test_a_retired_asset_gets_no_calendar_order_and_stating_an_age_does_not_bring_it_back():
    events = [usage(0, 0), event("retire", at=10), event("start", at=20, component="engine", age=5000.0)]
    result = outcome([*events, event("tick", at=9000)], MONTHLY)
    assert (result.changes, result.next_tick) == ([], None)


@pytest.mark.parametrize("index", [i for i, one in enumerate(EXAMPLES) if one.policy == "condition"])
@pytest.mark.parametrize("factor", [0.5, 10])
def test_stating_its_age_leaves_a_damaged_bearing_as_damaged_as_it_was(index, factor):
    equipment, example = Fleet([component_of(index, "engine")]).equipment("T1"), EXAMPLES[index]
    model = component_of(index, "engine").policy.settings.model
    hours = [example.step * n for n in range(20, 26)]
    readings = [event("vibration", at, rms=model.floor + model.rise) for at in hours]
    before = step(AssetState("T1"), readings[:-1], equipment)
    stated = step(before.state, [event("start", hours[-2] + 1e-6, age=factor * hours[-2])], equipment)
    assert [one.id for one in live(stated)] == [one.id for one in live(before)] != []
    assert all(change.order.status in LIVE for change in stated.changes)
    plain, told = (
        step(one.state, readings[-1:], equipment).status["components"]["engine"] for one in (before, stated)
    )
    assert (told["health"], told["failure_risk"]) == ("defect", pytest.approx(plain["failure_risk"]))
