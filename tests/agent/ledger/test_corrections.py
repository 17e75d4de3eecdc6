"""Stored events are corrected, withdrawn, restored and moved, on both databases."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from agent.ledger.corrections import amend
from agent.ledger.records import list_events, stored_event
from agent.ledger.retention import prune_some
from agent.ledger.views import stored_statuses
from policies.errors import InputError
from storage.outbox import Outbox
from tests.agent.core.builders import DYNAMIC, MONTHLY, clock, event, usage
from tests.agent.ledger.test_retention import READINGS, RENEWAL


def correct(site, one, **changes):
    return amend(site.ledger, "correct", one.asset, one.id, {"set": changes})


def withdraw(site, one, **given):
    return amend(site.ledger, "withdraw", one.asset, one.id, given)


def restore(site, one):
    return amend(site.ledger, "restore", one.asset, one.id, {})


def listed(site, *statuses, asset="T1", **filters):
    return [one for _, one in list_events(site.store, asset, 1000, statuses, **filters)]


def test_a_correction_cancels_its_order_with_the_reason_and_queues_that(site):
    outbox = Outbox(site.store.database)
    outbox.register("hook", site.ledger.clock())
    site.send(usage(500), typo := usage(950))
    done = amend(
        site.ledger, "correct", "T1", typo.id, {"set": {"hours": 590}, "by": "Ana", "reason": "typo"}
    )
    assert site.engine["age"] == 590
    assert done.orders == site.orders
    assert site.orders[0].status == "cancelled"
    assert site.orders[0].reason == f"No longer due, after the correction of usage event {typo.id} (typo)."
    assert outbox.backlogs()[0].pending == 2
    (told,) = done.event.amendments
    assert (told.by, told.reason, told.recorded, told.before) == ("Ana", "typo", clock(5000), typo)


@pytest.mark.parametrize("at", [None, 1000])
@pytest.mark.parametrize("named", [{}, {"id": "r2"}])
def test_no_version_of_a_corrected_event_comes_back_or_conflicts(site, at, named):
    site.plan(DYNAMIC)
    versions = [event("failure", hours, at, **named) for hours in (950, 590, 600)]
    site.send(usage(0, at and 0), versions[0])
    correct(site, versions[0], hours=590)
    correct(site, versions[0], hours=600)
    assert len(correct(site, versions[0], hours=600).event.amendments) == 2
    for version in versions:
        assert site.send(version).duplicates == {0}
    assert (site.engine["failures"], site.engine["virtual_age"]) == (1, 300)
    assert len(listed(site)) == 2
    assert site.store.queries.rejections() == []


def test_another_event_under_a_corrected_id_is_still_a_conflict(site):
    site.send(first := usage(100, id="r1"))
    correct(site, first, hours=110)
    assert "haulwatch correct" in site.send(usage(120, id="r1")).rejected[0].reason


def test_a_withdrawn_event_stays_out_until_it_is_restored(site):
    log = [usage(100, at=0), usage(950, at=1000)]
    site.send(*log)
    assert withdraw(site, log[1]).event.status == "withdrawn"
    assert withdraw(site, log[1]).orders == []
    assert site.send(*log).duplicates == {0, 1}
    site.plan('policy = "fixed"\ninterval = 1000\nlead = 200')
    assert (site.engine["age"], site.orders[0].status) == (100, "cancelled")
    with pytest.raises(InputError, match="restore it first"):
        correct(site, log[1], hours=200)
    assert [told.action for told in restore(site, log[1]).event.amendments] == ["withdrawn", "restored"]
    assert (site.engine["age"], [order.status for order in site.orders]) == (950, ["open"])


def test_withdrawing_a_completion_reopens_the_order_which_can_be_completed_again(site):
    site.send(usage(950))
    site.act("acknowledge")
    site.act("complete", hours=960)
    withdraw(site, listed(site, type="maintenance")[0].event)
    assert (site.orders[0].status, site.orders[0].closed_by, site.engine["age"]) == (
        "acknowledged",
        None,
        950,
    )
    assert site.act("complete", hours=960).status == "done"
    assert site.engine["age"] == 0


def test_a_withdrawn_completion_leaves_nothing_done_even_where_the_order_had_no_grounds(site):
    site.send(usage(100), typo := usage(950))
    site.act("complete")
    withdraw(site, typo)
    withdraw(site, listed(site, type="maintenance")[0].event)
    assert [order.status for order in site.orders] == ["cancelled"]


def test_correcting_a_renewal_keeps_the_next_order_and_what_people_did_to_it(site):
    site.send(renewal := event("maintenance", 100), usage(1050))
    before = site.act("acknowledge")
    correct(site, renewal, hours=110)
    assert [(one.id, one.status, one.due_hours) for one in site.orders] == [(before.id, "acknowledged", 1110)]


def test_an_event_moves_to_the_right_truck_and_back(site):
    site.send(usage(950), usage(950, asset="T2"), job := event("maintenance", 960))
    moved = correct(site, job, asset="T2").event
    assert [(order.asset, order.status) for order in site.orders] == [("T1", "open"), ("T2", "done")]
    assert correct(site, job, asset="T2").event == moved
    assert site.send(job, event("maintenance", 960, asset="T2")).duplicates == {0, 1}
    assert [one.id for one in listed(site, "moved")] == [job.id]
    with pytest.raises(InputError, match="was moved to 'T2'"):
        restore(site, job)
    correct(site, moved.event, asset="T1")
    assert [(order.asset, order.status) for order in site.orders] == [("T1", "done"), ("T2", "open")]


def test_a_moved_event_whose_id_is_taken_gets_another(site):
    site.send(mine := usage(300, id="1"), usage(200, asset="T2", id="1"))
    assert correct(site, mine, asset="T2").event.id != "1"
    assert [one.event.hours for one in listed(site, asset="T2")] == [300, 200]


def test_a_mistyped_asset_leaves_the_lists_with_its_last_event(site):
    site.send(stray := usage(950, asset="T!"))
    correct(site, stray, asset="T1")
    site.plan(DYNAMIC)
    assert list(stored_statuses(site.store)) == ["T1"]
    assert (site.store.queries.fleet_totals()[0], len(site.store.queries.most_urgent(9))) == (1, 1)
    site.send(usage(5, asset="T!"))
    assert list(stored_statuses(site.store)) == ["T!", "T1"]


def test_an_event_set_aside_is_listed_with_its_reason_and_applies_once_corrected(site):
    site.send(
        usage(900, at=0), usage(910, at=24), typo := event("maintenance", 9200, at=48), usage(930, at=72)
    )
    (aside,) = listed(site, "set_aside")
    assert aside.id == typo.id
    assert "haulwatch correct" in aside.reason
    assert correct(site, typo, hours=92).event.status == "set_aside"
    assert correct(site, typo, hours=920).event.status == "applied"
    assert site.engine["age"] == 10
    assert site.send(typo).duplicates == {0}
    assert site.store.queries.rejections() == []


def test_withdrawing_a_false_swap_frees_the_readings_after_it(site):
    site.send(usage(500, at=0), swap := event("meter_change", 0, at=5), true := usage(520, at=30))
    assert [(one.id, one.status) for one in withdraw(site, swap).revised] == [(true.id, "applied")]
    assert site.engine["age"] == 520


def test_a_wrong_year_leaves_no_tick_behind(site):
    site.plan(MONTHLY)
    site.send(typo := usage(10, at=0))
    site.ledger.tick()
    correct(site, typo, time=clock(4990).isoformat())
    site.ledger.tick()
    assert [order.status for order in site.orders] == ["cancelled"]
    site.hour = 4990 + 30 * 24 + 1
    site.ledger.tick()
    assert [(order.status, order.due_time) for order in site.orders] == [("open", clock(4990 + 30 * 24))]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "changes nothing"),
        ({"huors": 5}, "did you mean 'hours'"),
        ({"hours": -1}, "not a reading"),
        ({"hours": None}, "no place"),
        ({"id": "x"}, "keeps its id"),
        ({"time": "2099-01-01"}, "future"),
        ({"hours": 200}, "already has that event"),
    ],
)
def test_a_bad_correction_changes_nothing(site, changes, words):
    site.send(first := event("failure", 100), event("failure", 200))
    with pytest.raises(InputError, match=words):
        correct(site, first, **changes)
    assert listed(site, "amended") == []


def test_pages_cover_every_event_once_newest_first(site):
    site.send(*(usage(hours, at=hours // 4 * 24) for hours in range(10)), event("failure", 3.5))
    seen, after = [], None
    while page := list_events(site.store, "T1", 3, after=after):
        seen, after = seen + [one.event.hours for _, one in page], page[-1][0]
    assert seen == [3.5, *range(9, -1, -1)]
    assert len(listed(site, until="2026-01-02")) == 8


def test_corrections_beside_another_writer_lose_nothing(site):
    site.send(renewal := event("maintenance", 1, at=1))
    with ThreadPoolExecutor(1) as pool:
        feed = pool.submit(lambda: [site.send(usage(hours, at=hours)) for hours in range(100, 130)])
        for age in range(1, 11):
            correct(site, renewal, age=age)
    feed.result()
    assert site.engine["age"] == 129 - 1 + 10
    assert len(stored_event(site.store, "T1", renewal.id).amendments) == 10


def test_on_a_pruned_asset_work_can_be_mended_but_readings_behind_the_checkpoint_cannot(site):
    site.send(*READINGS, RENEWAL)
    correct(site, READINGS[50], hours=251)
    site.hour = 3000
    assert prune_some(site.ledger, 200) > 200
    assert site.send(READINGS[50]).duplicates == {0}
    withdraw(site, READINGS[-1])
    assert (site.engine["age"], site.store.horizon("T1").checkpoint is None) == (1450 - 501, False)
    for refused in (
        lambda: withdraw(site, READINGS[0]),
        lambda: withdraw(site, READINGS[20]),
        lambda: correct(site, RENEWAL, time=clock(500).isoformat()),
        lambda: correct(site, READINGS[-2], time=clock(500).isoformat()),
    ):
        with pytest.raises(InputError, match="retention"):
            refused()
    withdraw(site, RENEWAL)
    assert site.engine["age"] == 1450
    restore(site, RENEWAL)
    correct(site, RENEWAL, age=40)
    assert site.engine["age"] == 1450 - 501 + 40
