import asyncio

import pytest
from prometheus_client import CollectorRegistry

from agent.events.event import Event, Rejection
from agent.fleet.reader import load_fleet
from agent.ledger.ledger import Ledger
from agent.ledger.views import stored_statuses
from agent.runtime.metrics.intake import IntakeMetrics
from agent.runtime.writer import Writer
from storage.store import Store


@pytest.fixture
def ledger(tmp_path):
    fleet = tmp_path / "fleet.toml"
    fleet.write_text('[[component]]\nname = "engine"\npolicy = "fixed"\nlimits = { hours = 100 }\n')
    with Store(str(tmp_path / "store.db")) as store:
        yield Ledger(store, load_fleet(fleet))


def usage(asset, hours):
    return Event("usage", asset, hours=hours), "test"


def test_requests_that_share_a_commit_each_hear_of_their_own_events(ledger):
    registry, unreadable = CollectorRegistry(), Rejection("test", "unreadable")
    requests = [[usage("A", 5.0)], [usage("B", 150.0), usage("A", 5.0)], [usage("C", 5.0), unreadable]]

    async def send():
        writer = Writer(ledger, IntakeMetrics(registry))
        return await asyncio.gather(*map(writer.record, requests))

    receipts = asyncio.run(send())
    assert registry.get_sample_value("haulwatch_commit_seconds_count") == 1
    assert [one.duplicates for one in receipts] == [set(), {1}, set()]
    assert [one.rejected for one in receipts] == [{}, {}, {1: unreadable}]
    assert [[change.order.asset for change in one.changes] for one in receipts] == [[], ["B"], []]


def test_a_sender_that_stops_waiting_fails_no_other(ledger):
    async def send():
        writer = Writer(ledger, IntakeMetrics(CollectorRegistry()))
        gone, stays = (asyncio.create_task(writer.record([usage(name, 5.0)])) for name in "AB")
        await asyncio.sleep(0)
        gone.cancel()
        await asyncio.wait_for(stays, 60)

    asyncio.run(send())
    assert sorted(stored_statuses(ledger.store)) == ["A", "B"]
