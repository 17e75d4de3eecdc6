"""Repeats, late events, fleet changes, ticks and races."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from agent.ledger.ledger import Ledger
from storage.store import Store
from tests.agent.core.builders import EVERY_1000, MONTHLY, clock, event, fleet_of, usage


def test_a_repeated_event_changes_nothing(site):
    assert site.send(event("failure", 950, 0), event("failure", 950, 0)).duplicates == {1}
    before = site.store.assets(["T1"])
    receipt = site.send(event("failure", 950, 0))
    assert (receipt.duplicates, receipt.changes, site.store.assets(["T1"])) == ({0}, [], before)
    assert site.engine["failures"] == 1


def test_an_id_is_per_asset_and_cannot_be_used_for_other_content(site):
    site.send(usage(10, 0, id="a"))
    receipt = site.send(usage(20, 50, id="a"), usage(20, 50, id="a", asset="T2"))
    assert list(receipt.rejected) == [0]
    assert "its own id" in receipt.rejected[0].reason
    assert site.engine["age"] == 10


def test_an_order_that_loses_its_grounds_is_cancelled_and_can_open_again(site):
    site.send(usage(950, 0, id="lone"))
    site.send(usage(100, 10, id="next"))
    receipt = site.send(usage(105, 20))
    assert ([row.event_id for row in receipt.overruled], receipt.restored) == (["lone"], [("T1", "next")])
    assert (site.orders[0].status, site.orders[0].closed_by) == ("cancelled", "agent")
    site.send(usage(920, 1000))
    (order,) = site.orders
    assert (order.status, order.revision, order.opened_hours) == ("open", 3, 920)


def test_a_late_replacement_withdraws_the_order(site):
    site.send(usage(950))
    site.send(event("maintenance", 500))
    assert (site.orders[0].status, site.engine["age"]) == ("cancelled", 450)


def test_a_late_meter_change_restores_what_was_set_aside(site):
    site.send(usage(500, 0), usage(510, 10))
    assert list(site.send(usage(5, 30)).rejected) == [0]
    site.send(event("meter_change", 0, 20))
    assert (site.store.queries.rejections(), site.engine["age"]) == ([], 515)


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("size", [1, 7, 400])
def test_a_slightly_late_event_is_applied_from_a_checkpoint(site, monkeypatch, dated, size):
    readings = [usage(hours, hours if dated else None) for hours in range(0, 2000, 10)]
    for start in range(0, len(readings), size):
        site.send(*readings[start : start + size])
    history, read = site.store.history, []
    monkeypatch.setattr(site.store, "history", lambda *keys: read.append(history(*keys)) or read[-1])
    site.send(event("maintenance", 1905, 1905 if dated else None))
    assert 9 <= sum(map(len, read)) < 50
    assert site.engine["age"] == 85


def test_the_event_after_a_very_late_one_is_applied_from_a_checkpoint(site, monkeypatch):
    site.send(*(usage(hours, hours) for hours in range(0, 2000, 10)))
    site.send(event("maintenance", 1505, 1505))
    history, read = site.store.history, []
    monkeypatch.setattr(site.store, "history", lambda *keys: read.append(history(*keys)) or read[-1])
    site.send(event("maintenance", 1575, 1575))
    assert sum(map(len, read)) < 70
    assert site.engine["age"] == 415


def test_a_raised_limit_cancels_an_order_and_a_lowered_one_opens_it_again(site):
    site.send(usage(1050))
    assert site.plan(EVERY_1000) == []
    (change,) = site.plan(EVERY_1000.replace("1000", "2000"))
    assert change.order.status == "cancelled"
    assert "fleet file" in change.order.reason
    site.plan(EVERY_1000)
    assert [(order.status, order.revision) for order in site.orders] == [("open", 3)]


def test_a_fleet_change_neither_rewrites_nor_invents_closed_orders(site):
    site.send(event("maintenance", 950), event("maintenance", 1600), usage(1700))
    before = site.orders
    site.plan(EVERY_1000.replace("1000", "500"))
    site.send(usage(20))
    assert (site.orders, site.engine["due_hours"]) == (before, 2100)


def test_an_event_for_a_component_added_later_is_then_applied(site):
    assert site.send(event("failure", 10, component="pump")).rejected
    site.plan(f'{EVERY_1000}\n[[component]]\nname = "pump"\npolicy = "run_to_failure"')
    assert site.store.queries.rejections() == []


def test_a_calendar_limit_falls_due_for_an_asset_that_sends_nothing(site):
    site.plan(MONTHLY)
    site.send(event("maintenance", 0, 0))
    site.hour = 695
    assert site.ledger.tick() == []
    site.hour = 697
    (change,) = site.ledger.tick()
    assert (change.order.opened_time, change.order.due_time) == (clock(696), clock(720))
    site.hour = 2000
    assert [change.order.overdue for change in site.ledger.tick()] == [True]
    assert site.ledger.tick() == []
    site.send(event("maintenance", 5, 710))
    assert (site.orders[0].status, site.orders[0].overdue) == ("done", False)
    site.ledger.tick()
    assert (site.orders[1].due_time, site.orders[1].overdue) == (clock(1430), True)


@pytest.mark.parametrize("known", [False, True])
def test_a_writer_with_an_old_version_loses_and_reloads(site, monkeypatch, known):
    if known:
        site.send(usage(10))
    commit = site.store.commit

    def overtaken(batch):
        monkeypatch.undo()
        site.send(event("maintenance", 500))
        commit(batch)

    monkeypatch.setattr(site.store, "commit", overtaken)
    assert site.send(usage(950)).changes == []
    assert (site.engine["age"], site.orders) == (450, [])


def test_two_racing_ledgers_take_each_event_once(site):
    events = [event("failure", 25 * i, 30 * i) for i in range(1, 45)]

    def write(share):
        with Store(site.store.database.name) as store:
            ledger = Ledger(store, fleet_of())
            return sum(not ledger.record([(one, "test")]).duplicates for one in share)

    with ThreadPoolExecutor(2) as pool:
        assert sum(pool.map(write, (events[::2] + events[1::2], events))) == len(events)
    assert (site.engine["failures"], [order.status for order in site.orders]) == (len(events), ["open"])


def test_an_event_that_stands_aside_is_rejected_again_until_it_is_explained(site):
    site.send(usage(500, 0), usage(510, 10))
    reason = site.send(usage(5, 30)).rejected[0].reason
    again = site.send(usage(5, 30), usage(510, 10))
    assert (again.rejected[0].reason, again.duplicates) == (reason, {1})
    assert len(site.store.queries.rejections()) == 1
    assert site.send(usage(5, 30), event("meter_change", 0, 20)).duplicates == {0}


def test_a_component_in_another_case_makes_no_second_event(site):
    site.send(event("failure", 10, component="Engine"))
    assert site.send(event("failure", 10, component="ENGINE")).duplicates == {0}
    assert site.engine["failures"] == 1
