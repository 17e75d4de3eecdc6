"""What people do to orders."""

import pytest

from agent.ledger.actions import NoSuchOrder, OrderClosed, act
from policies.errors import InputError
from tests.agent.core.builders import EVERY_1000, clock, event, usage


@pytest.fixture
def site(site):
    """With one open order, due at 1,000 h."""
    site.send(usage(900, 0), usage(950, 100))
    site.hour = 110
    return site


def test_an_acknowledgement_outlives_revisions_late_events_and_a_new_fleet_file(site):
    order = site.act("acknowledge", note="bay 2")
    assert site.act("acknowledge") == order
    site.send(usage(1010, 200))
    site.send(usage(920, 50))
    site.plan(EVERY_1000.replace("1000", "990"))
    (order,) = site.orders
    assert (order.status, order.note, order.due_hours) == ("acknowledged", "bay 2", 990)
    site.send(event("maintenance", 1020, 220))
    assert (site.orders[0].status, site.orders[0].note) == ("done", "bay 2")


def test_a_completion_may_give_the_hours_of_the_start_of_the_shift(site):
    site.send(usage(958, 108))
    assert site.act("complete", hours=950, time=clock(109).isoformat()).status == "done"


def test_a_cancellation_lasts_for_the_cycle_and_shows_in_the_status(site):
    order = site.act("cancel", note="to be sold")
    assert site.act("cancel", note="to be sold") == order
    site.send(usage(3000, 3000))
    site.send(usage(910, 20))
    assert (site.orders, order.status, order.closed_by) == ([order], "cancelled", "person")
    assert site.engine["silenced"] == "for the rest of the cycle"
    site.send(event("maintenance", 3010, 3020), usage(3950, 4000))
    assert [order.status for order in site.orders] == ["cancelled", "open"]
    assert site.engine["silenced"] is None


def test_a_cancellation_lapses_at_its_meter_value(site):
    site.act("cancel", until_hours=1200)
    site.send(usage(1199, 500))
    assert (site.orders[0].status, site.engine["silenced"]) == ("cancelled", "until 1,200 h")
    site.send(usage(1200, 510))
    (order,) = site.orders
    assert (order.status, order.due_hours, order.overdue) == ("open", 1000, True)
    assert site.causes[-2:] == ["cancelled by a planner", "the cancellation lapsed"]


def test_a_cancellation_until_a_meter_value_survives_a_meter_swap(site):
    site.act("cancel", until_hours=1200)
    site.send(event("meter_change", 0, 120), usage(249, 500))
    assert (site.orders[0].status, site.engine["silenced"]) == ("cancelled", "until 250 h")
    site.send(usage(250, 510))
    assert site.orders[0].status == "open"


def test_a_cancellation_lapses_on_its_date_though_the_asset_sends_nothing(site):
    site.act("cancel", until_time=clock(300).isoformat())
    site.hour = 299
    assert site.ledger.tick() == []
    site.hour = 301
    assert [change.order.status for change in site.ledger.tick()] == ["open"]


def test_acknowledging_brings_a_cancelled_order_back(site):
    site.act("cancel")
    with pytest.raises(OrderClosed, match="acknowledge it"):
        site.act("complete")
    assert site.act("acknowledge").status == "acknowledged"
    assert site.engine["silenced"] is None


def test_completing_records_the_maintenance_once(site):
    order = site.act("complete", hours=955, time=clock(108).isoformat())
    assert (order.status, order.closed_by, order.closed_hours) == ("done", "person", 955)
    assert site.act("complete") == order
    site.send(usage(1000, 200))
    assert (site.engine["age"], site.orders) == (45, [order])
    with pytest.raises(OrderClosed):
        site.act("cancel")


def test_a_completion_without_a_reading_takes_it_from_the_next_one(site):
    assert site.act("complete").closed_time == clock(110)
    site.send(usage(1000, 200))
    assert (site.orders[0].closed_hours, site.engine["age"]) == (955, 45)


@pytest.mark.parametrize(
    ("hours", "at", "renewed"), [(1000, 200, 955), (1020, 180, 955), (1010, 200, 1010), (960, 500, 960)]
)
def test_the_maintenance_systems_report_merges_with_a_completion_near_it(site, hours, at, renewed):
    site.act("complete", hours=955, time=clock(108).isoformat())
    site.send(event("maintenance", hours, at), usage(1100, 700))
    assert (site.engine["age"], len(site.orders)) == (1100 - renewed, 1)


def test_a_report_of_the_job_from_before_the_completion_gives_its_place(site):
    site.act("complete", hours=958)
    site.send(event("maintenance", 952, 103), usage(1000, 200))
    assert (site.engine["age"], [order.status for order in site.orders]) == (48, ["done"])


def test_an_order_completed_twice_at_once_still_merges_with_the_report(site):
    id = site.orders[0].id
    site.send(event("maintenance", 955, 108, order=id), event("maintenance", 956, 109, order=id))
    site.send(event("maintenance", 970, 130))
    assert site.engine["age"] == 15


def test_an_asset_without_times_is_completed_at_its_last_reading(site):
    (change,) = site.send(usage(930, asset="T2")).changes
    order = act(site.ledger, "complete", change.order.id, {})
    assert (order.status, order.closed_hours, order.closed_time) == ("done", 930, clock(site.hour))


def test_a_completion_before_the_cycle_began_is_refused(site):
    site.send(event("maintenance", 960, 120), usage(1900, 2000))
    site.hour = 2010
    before = site.orders
    with pytest.raises(InputError, match="before this order's cycle"):
        act(site.ledger, "complete", before[1].id, {"hours": 500})
    assert site.orders == before


@pytest.mark.parametrize(
    ("verb", "fields", "words"),
    [
        ("complete", {"hours": 9550}, "rose from 950 to 9550"),
        ("complete", {"hours": 100}, "before this order was called for"),
        ("complete", {"time": "2025-12-01"}, "before this order was called for"),
        ("complete", {"hours": 95, "time": "2026-01-05T12:00:00Z"}, "less than"),
        ("complete", {"time": "2027-01-01"}, "future"),
        ("cancel", {"until_hours": 940}, "has passed"),
        ("cancel", {"until_time": "2025-01-01"}, "later date"),
        ("cancel", {"until_hour": 2000}, "until_hours"),
    ],
)
def test_a_mistaken_action_is_refused_and_leaves_no_trace(site, verb, fields, words):
    with pytest.raises(InputError, match=words):
        site.act(verb, **fields)
    assert (len(site.store.history("T1")), site.orders[0].status) == (2, "open")


def test_an_unknown_order_is_refused(site):
    with pytest.raises(NoSuchOrder):
        act(site.ledger, "cancel", "nothing", {})
