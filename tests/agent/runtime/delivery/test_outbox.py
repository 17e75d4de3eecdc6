import json
import time
from pathlib import Path

import pytest

from agent.ledger.ledger import Ledger
from storage import store as store_module
from storage.errors import Unavailable
from storage.tables import order_changes
from tests.agent.core.builders import EVERY_1000

DAY = 86_400
WHOLE = [(1, "open"), (2, "done")]
LOG = """asset,event,hours
old,usage,950
old,pm,960
told,pm,960
live,usage,950
live,usage,1010
last,usage,10
"""


@pytest.fixture
def replay(site, run, monkeypatch):
    monkeypatch.setattr("simulators.replay._BATCH", 1)
    site.now = time.time()
    Path("log.csv").write_text(LOG)
    Path("fleet.toml").write_text(f'[[component]]\nname = "engine"\n{EVERY_1000}')
    return lambda exit=0: run(["replay", "log.csv", "--fleet", "fleet.toml", "--db", site.location], exit)


def test_a_new_destination_gets_the_live_orders_and_then_every_change(site, receiver):
    site.open("T1", "T2")
    site.close("T1")
    site.publisher()
    site.close("T2")
    site.drain(site.publisher())
    assert (receiver.story("T1"), receiver.story("T2")) == ([], WHOLE)


def test_a_commit_that_fails_queues_nothing(site, monkeypatch):
    site.publisher()
    write = store_module.write

    def fail_late(connection, table, *rest):
        if table is order_changes:
            raise Unavailable("injected")
        return write(connection, table, *rest)

    monkeypatch.setattr(store_module, "write", fail_late)
    with pytest.raises(Unavailable):
        site.open("T1")
    assert site.metric("pending") == 0


def test_replay_delivers_live_orders_and_closes_those_handed_out(site, receiver, replay):
    publisher = site.publisher()
    site.open("told")
    site.drain(publisher)
    for _ in range(2):
        replay()
        site.drain(publisher)
        assert [receiver.story(name) for name in ("old", "told", "live")] == [[], WHOLE, [(2, "open")]]


@pytest.mark.parametrize("again", [True, False])
def test_a_broken_replays_live_orders_are_not_lost(site, receiver, replay, monkeypatch, again):
    publisher, record = site.publisher(), Ledger.record

    def break_when_overdue(*given, **named):
        receipt = record(*given, **named)
        if any(change.order.overdue for change in receipt.changes):
            raise Unavailable("injected")
        return receipt

    with monkeypatch.context() as patch:
        patch.setattr(Ledger, "record", break_when_overdue)
        replay(exit=2)
    site.drain(publisher)
    assert not receiver.accepted
    if again:
        replay()
    else:
        site.now += 7_200
    site.drain(publisher)
    assert receiver.story("live") == [(2, "open")]


def test_after_a_month_only_an_orders_newest_change_waits(site, receiver):
    publisher = site.publisher()
    site.open("T1", "T2")
    site.close("T1")
    site.now += 31 * DAY
    site.drain(publisher)
    assert (receiver.story("T1"), receiver.story("T2")) == (WHOLE[1:], WHOLE[:1])


def test_a_destination_without_a_publisher_is_retired_after_a_month(site):
    site.publisher()
    site.now += 29 * DAY
    site.open("T1")
    assert site.metric("pending") == 1
    site.now += 2 * DAY
    site.open("T2")
    assert site.outbox.backlogs() == []


def test_a_destination_can_be_retired_by_name(site, run):
    site.publisher()
    site.open("T1")
    name, words = site.webhooks[0].name, ["outbox", "--db", site.location]
    assert f"{name}: 1 change waiting, the oldest since 2026-07-28" in run(words).stdout
    assert name in run([*words, "--retire", "webhook"], exit=2).stderr
    assert "dropped 1 change" in run([*words, "--retire", name]).stderr
    site.open("T2")
    assert json.loads(run([*words, "--json"]).stdout) == {"destinations": {}}
