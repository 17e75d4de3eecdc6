import pytest
from prometheus_client import CollectorRegistry

from agent.events.event import Event
from agent.fleet.reader import load_fleet
from agent.intake.kafka.batches import store_items
from agent.ledger.ledger import Ledger
from agent.ledger.views import stored_statuses
from agent.runtime.metrics.intake import IntakeMetrics
from storage.errors import StoreError
from storage.store import Store

ITEMS = [(Event("usage", f"T{number}", hours=5.0), f"offset {number}") for number in range(7)]


@pytest.fixture
def store(tmp_path):
    with Store(str(tmp_path / "store.db")) as store:
        yield store


def test_an_event_that_breaks_the_core_is_rejected_alone(store, fleet_file):
    def trace(event, _):
        if event.asset == "T4":
            raise ZeroDivisionError

    told = []
    store_items(
        Ledger(store, load_fleet(fleet_file), trace=trace), IntakeMetrics(CollectorRegistry()), ITEMS, told
    )
    assert [(one.where, one.asset) for one in told] == [("offset 4", "T4")]
    assert "ZeroDivisionError" in told[0].reason
    assert sorted(stored_statuses(store)) == ["T0", "T1", "T2", "T3", "T5", "T6"]


@pytest.mark.parametrize(
    "damage",
    [
        "DROP TABLE events",
        # SQLite reports a missing table as an outage, and this as a lasting error.
        "CREATE TRIGGER refuse BEFORE INSERT ON events BEGIN SELECT RAISE(ABORT, 'no right'); END",
    ],
)
def test_a_broken_store_rejects_nothing(store, fleet_file, damage):
    with store.database.writing() as connection:
        connection.exec_driver_sql(damage)
    told = []
    with pytest.raises(StoreError):
        store_items(Ledger(store, load_fleet(fleet_file)), IntakeMetrics(CollectorRegistry()), ITEMS, told)
    assert told == []
