"""Meter faults and their mends, through a real broker."""

import asyncio
import json

from prometheus_client import CollectorRegistry

from agent.fleet.reader import load_fleet
from agent.intake.kafka.batches import store_items
from agent.ledger.ledger import Ledger
from agent.ledger.retention import prune_some
from agent.ledger.views import stored_statuses
from agent.runtime.metrics.intake import IntakeMetrics
from storage.store import Store
from tests.agent.core.builders import usage
from tests.agent.intake.kafka.test_worker import produce
from tests.servers import wait_until


def message(day, hours, type="usage"):
    fields = {"type": type, "asset": "T1", "time": f"2026-03-0{day}T06:00Z", "hours": hours, "id": f"r{day}"}
    return b"T1", json.dumps(fields).encode()


def test_a_worker_sets_a_typo_aside_and_honours_a_correction_made_beside_it(
    kafka, start, read_topic, run, fleet_file, postgres
):
    def statuses():
        return [json.loads(one.value)["data"]["status"] for one in read_topic(kafka.orders)]

    log = [message(1, 60), message(2, 70), message(3, 800), message(4, 105)]
    asyncio.run(produce(kafka, log))
    start("worker", kafka, "--db", postgres)
    wait_until(lambda: read_topic(kafka.rejected), "the typo")
    wait_until(lambda: statuses() == ["open"], "the order")
    for mend in (("r3", "--withdraw"), ("r4", "hours=85")):
        run(["correct", "T1", *mend, "--fleet", fleet_file, "--db", postgres])
    wait_until(lambda: statuses() == ["open", "cancelled"], "the cancellation")

    asyncio.run(produce(kafka, [*log, message(6, 4), message(5, 0, "meter_change")]))
    with Store(postgres) as store:
        wait_until(lambda: stored_statuses(store)["T1"]["components"]["engine"]["age"] == 89, "the new meter")
        assert store.queries.rejections() == []
    assert [json.loads(one.value)["event_id"] for one in read_topic(kafka.rejected)].count("r3") == 1


def test_pruned_readings_that_come_again_are_counted_and_reported_once(tmp_path, fleet_file):
    items, told, registry = [(usage(hours, hours), "topic") for hours in range(300)], [], CollectorRegistry()
    with Store(str(tmp_path / "fleet.db")) as store:
        ledger, metrics = Ledger(store, load_fleet(fleet_file), lambda: 4e9), IntakeMetrics(registry)
        ledger.record(items)
        pruned = prune_some(ledger, 24)
        for start in range(0, 300, 50):
            store_items(ledger, metrics, items[start : start + 50], told)
    assert len(told) == 1
    labels = {"type": "usage", "outcome": "rejected"}
    assert registry.get_sample_value("haulwatch_events_total", labels) == pruned > 250
