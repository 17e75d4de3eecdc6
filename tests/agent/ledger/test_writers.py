"""Commits that fail, and writers that meet on one asset."""

from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest
from sqlalchemy import event as hooks

from agent.core.state import decode_state
from agent.ledger.actions import OrderClosed
from agent.ledger.retention import prune_some
from storage.errors import Unavailable
from tests.agent.core.builders import event, usage
from tests.agent.ledger.conftest import Site
from tests.storage.test_store import contents


def fail_at_each_statement(store, work):
    """Runs `work` until it gets through, failing one statement later each time. Returns its result."""
    before, engine = contents(store), store.database.engine
    for doomed in range(100):
        seen = count()

        def fail(*_, doomed=doomed, seen=seen):
            if next(seen) == doomed:
                raise Unavailable("injected")

        points = ("after_cursor_execute", "commit")
        for point in points:
            hooks.listen(engine, point, fail)
        try:
            result = work()
        except Unavailable:
            pass
        else:
            assert doomed > 8
            return result
        finally:
            for point in points:
                hooks.remove(engine, point, fail)
        store.close()
        assert contents(store) == before
    raise AssertionError("it never got through")


def test_a_failure_at_any_statement_leaves_nothing_and_the_retry_everything(site):
    site.send(*(usage(hours, at=hours) for hours in range(0, 800, 10)))
    batch = [usage(705, at=705), usage(950, at=950), usage(3, at=951)]
    receipt = fail_at_each_statement(site.store, lambda: site.send(*batch))
    assert (receipt.duplicates, list(receipt.rejected)) == (set(), [2])
    assert (site.causes, site.engine["age"]) == (["opened"], 950)
    assert fail_at_each_statement(site.store, lambda: prune_some(site.ledger, 1)) > 50


def test_a_batch_sent_again_after_a_lost_answer_changes_nothing(site, monkeypatch):
    commit = site.store.commit

    def unanswered(batch):
        commit(batch)
        raise Unavailable("the connection broke")

    with monkeypatch.context() as patch, pytest.raises(Unavailable):
        patch.setattr(site.store, "commit", unanswered)
        site.send(usage(950, at=950))
    before = contents(site.store)
    assert site.send(usage(950, at=950)).duplicates == {0}
    assert (contents(site.store), site.causes) == (before, ["opened"])


def overtake(monkeypatch, store, method, work):
    """Another writer does `work` just before the next call of a method of the store."""
    usual = getattr(store, method)

    def late(*arguments):
        monkeypatch.setattr(store, method, usual)
        work()
        return usual(*arguments)

    monkeypatch.setattr(store, method, late)


@pytest.mark.parametrize("method", ["event_bodies", "checkpoints", "history", "orders_after", "commit"])
def test_reads_that_straddle_another_commit_lose_nothing(site, monkeypatch, method):
    site.send(usage(100, at=100), usage(950, at=950))
    overtake(monkeypatch, site.store, method, lambda: site.send(usage(990, at=990), usage(500, at=500)))
    site.send(event("maintenance", 940, at=940), usage(990, at=990))
    assert (site.engine["age"], [order.status for order in site.orders]) == (50, ["done"])
    assert decode_state(site.store.assets(["T1"])["T1"].state).events == 5


def test_a_cancellation_does_not_undo_work_reported_meanwhile(site, monkeypatch):
    site.send(usage(950))
    overtake(monkeypatch, site.store, "commit", lambda: site.send(event("maintenance", 960)))
    with pytest.raises(OrderClosed):
        site.act("cancel")
    assert site.orders[0].status == "done"


def test_writers_with_different_fleet_files_keep_every_event_and_decision(site):
    site.send(usage(950, at=950))
    other = Site(site.store)
    other.plan('policy = "fixed"\ninterval = 1010\nlead = 100')

    def feed(writer, first):
        for hours in range(first, 971, 2):
            writer.send(usage(hours, at=hours))

    with ThreadPoolExecutor(3) as pool:
        jobs = [
            pool.submit(feed, site, 951),
            pool.submit(feed, other, 952),
            pool.submit(site.act, "acknowledge", note="a\0\udc80"),
        ]
        for job in jobs:
            job.result()
    site.ledger.adopt_fleet()
    assert [(order.status, order.due_hours) for order in site.orders] == [("acknowledged", 1000)]
    assert decode_state(site.store.assets(["T1"])["T1"].state).events == 22
