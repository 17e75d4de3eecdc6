import asyncio
import json
from datetime import UTC, datetime, timedelta

from aiokafka import AIOKafkaConsumer, TopicPartition

from agent.events.event import Event, encode_event
from agent.fleet.reader import load_fleet
from agent.intake.kafka.lag import PartitionOffsets, Watermark
from agent.intake.kafka.producer import Producer
from agent.intake.kafka.settings import KafkaSettings
from agent.ledger.ledger import Ledger
from agent.ledger.views import stored_orders
from storage.store import Store
from tests.servers import free_port, wait_until


def usage(asset, hours):
    return json.dumps({"type": "usage", "asset": asset, "hours": hours}).encode()


async def produce(kafka, messages):
    producer = Producer(kafka, [kafka.events])
    await producer.send(kafka.events, [(key, value, []) for key, value in messages])
    await producer.close()


async def acknowledged(kafka):
    async with AIOKafkaConsumer(
        **kafka.client_options(), group_id=kafka.prefix, enable_auto_commit=False
    ) as group:
        return sum([await group.committed(TopicPartition(kafka.events, number)) or 0 for number in range(3)])


def test_a_snapshot_is_read_in_the_workers_zone(kafka, start, tmp_path):
    snapshot = b"""<Fleet><Equipment><EquipmentHeader><PIN>T1</PIN></EquipmentHeader>
    <CumulativeOperatingHours datetime="2025-03-01T14:00:00"><Hour>120</Hour></CumulativeOperatingHours>
    </Equipment></Fleet>"""
    asyncio.run(produce(kafka, [(None, snapshot)]))
    worker = start("worker", kafka, "--timezone", "+08:00")
    wait_until(lambda: '{outcome="accepted",type="usage"} 1.0' in worker.ask("/metrics")[1], "the reading")
    with Store(str(tmp_path / "haulwatch.db")) as store:
        assert [order.opened_time for order in stored_orders(store)] == [datetime(2025, 3, 1, 6, tzinfo=UTC)]


def test_a_new_group_reads_from_the_start_and_gets_past_bad_messages(kafka, start, read_topic, tmp_path):
    messages = [
        (b"T1", usage("T1", 10)),
        (b"T1", b"\xff\xfe"),
        (b"T1", b""),
        (b"T1", None),
        (b"\xff", usage("T1", 120) + b"\n{broken\n" + usage("T2", 5)),
        (None, usage("T2", 130)),
    ]
    asyncio.run(produce(kafka, messages))
    worker = start("worker", kafka)
    wait_until(lambda: '{outcome="accepted",type="usage"} 4.0' in worker.ask("/metrics")[1], "the events")
    wait_until(lambda: worker.ask("/metrics")[1].count("haulwatch_consumer_lag{") == 3, "the lag")
    wait_until(lambda: len({one.key for one in read_topic(kafka.orders)}) == 2, "both orders")
    assert worker.ask("/readyz")[0] == 200
    assert f"taking {kafka.events} into haulwatch.db" in worker.output()
    assert "reading 3 of 3 partitions" in worker.output()
    worker.terminate()
    assert worker.wait(60) == 0
    assert asyncio.run(acknowledged(kafka)) == len(messages)

    reasons = sorted(json.loads(one.value)["reason"][:14] for one in read_topic(kafka.rejected))
    assert reasons == ["not valid JSON", "the event is n", "the message is", "the message is"]
    for record in read_topic(kafka.orders):
        event = json.loads(record.value)
        assert (event["specversion"], event["data"]["asset"]) == ("1.0", record.key.decode())
        assert dict(record.headers)["content-type"].startswith(b"application/cloudevents+json")
    with Store(str(tmp_path / "haulwatch.db")) as store:
        assert [(order.asset, order.due_hours) for order in stored_orders(store)] == [
            ("T1", 100),
            ("T2", 100),
        ]
    assert not [path for path in tmp_path.iterdir() if path.is_dir()]


def test_nothing_is_acknowledged_while_the_database_is_down(kafka, start, postgres_server, postgres):
    worker = start("worker", kafka, "--db", postgres)
    wait_until(lambda: worker.ask("/readyz")[0] == 200, "the worker")
    postgres_server.stop()
    try:
        asyncio.run(produce(kafka, [(b"T1", usage("T1", 120))]))
        wait_until(lambda: "a commit" in worker.ask("/readyz")[1], "the failed commit")
        assert worker.ask("/healthz")[0] == 200
        assert asyncio.run(acknowledged(kafka)) == 0
    finally:
        postgres_server.start()
    wait_until(lambda: asyncio.run(acknowledged(kafka)) == 1, "the acknowledgement")
    with Store(postgres) as store:
        assert len(stored_orders(store)) == 1
    wait_until(lambda: worker.ask("/readyz")[0] == 200, "readiness")


def test_a_worker_has_no_default_store_in_which_to_hide_a_groups_events(fleet_file, launch, tmp_path):
    worker = launch("worker", "--fleet", fleet_file, "--kafka", f"127.0.0.1:{free_port()}")
    assert worker.wait(60) == 2
    assert "--db" in worker.output()
    assert not list(tmp_path.glob("*.db"))


def test_a_worker_waits_for_its_broker_and_still_stops(start):
    worker = start("worker", KafkaSettings((f"127.0.0.1:{free_port()}",)))
    wait_until(lambda: "waiting for the broker" in worker.ask("/readyz")[1], "the complaint")
    worker.terminate()
    assert worker.wait(60) == 0
    assert "Traceback" not in worker.output()


def test_a_calendar_limit_falls_due_unless_the_backlog_renews_it(kafka, start, fleet_file, tmp_path):
    fleet_file.write_text(
        '[[component]]\nname = "oil"\npolicy = "fixed"\nlimits = { calendar = "30 days" }\n'
    )

    def renewal(asset, days_ago):
        return Event("maintenance", asset, datetime.now(UTC) - timedelta(days_ago), action="replace")

    with Store(str(tmp_path / "haulwatch.db")) as store:
        Ledger(store, load_fleet(fleet_file)).record([(renewal(asset, 35), "log") for asset in ("T1", "T2")])
        asyncio.run(produce(kafka, [(b"T1", encode_event(renewal("T1", 10)))]))
        start("worker", kafka)
        assert [order.asset for order in wait_until(lambda: stored_orders(store), "an order")] == ["T2"]


def test_the_watermark_waits_for_every_worker_but_not_for_ever():
    mark = Watermark()
    mark.observe(10, {0: PartitionOffsets(5, 5, True), 1: PartitionOffsets(0, 9, False)})
    assert mark.time is None
    mark.observe(11, {0: PartitionOffsets(5, 8, True), 1: PartitionOffsets(9, 20, False)})
    assert mark.time == 10
    for now in (12, 311):
        mark.observe(now, {1: PartitionOffsets(19, 20, False)})
    assert mark.time == 10
    mark.observe(312, {1: PartitionOffsets(19, 20, False)})
    assert mark.time == 12
