import json
from collections import defaultdict

import pytest
from aiokafka.partitioner import DefaultPartitioner
from click.testing import CliRunner

from agent.events.event import Event
from agent.intake.kafka.producer import MESSAGE_BYTES, pack
from agent.intake.kafka.settings import KafkaSettings
from haulwatch.cli import haulwatch
from tests.servers import free_port, wait_until


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "log.csv"
    rows = [f"T{number},usage,{hours}" for number in range(20) for hours in (1, 2, 3)]
    path.write_text("\n".join(["asset,type,hours", *rows, "T1,usage,many"]))
    return str(path)


def test_messages_are_bounded_and_keep_each_assets_order():
    events = [Event("usage", f"T{number % 5}", hours=number, note="x" * 1000) for number in range(2000)]
    seen = defaultdict(list)
    for _, value, _ in pack(events, 2):
        assert len(value) <= MESSAGE_BYTES
        for event in map(json.loads, value.splitlines()):
            seen[event["asset"]].append(event["hours"])
    assert seen == {f"T{number}": list(range(number, 2000, 5)) for number in range(5)}


def test_send_puts_each_asset_where_a_keyed_producer_would(kafka, log, read_topic):
    words = [
        "--to",
        f"kafka://{','.join(kafka.servers)}",
        "--topic-prefix",
        kafka.prefix,
        "--partitions",
        "3",
    ]
    answer = json.loads(CliRunner().invoke(haulwatch, ["send", log, *words, "--json"]).stdout)
    assert (answer["queued"], len(answer["rejected"])) == (60, 1)
    records = read_topic(kafka.events)
    places = [
        (json.loads(line)["asset"], one.partition) for one in records for line in one.value.splitlines()
    ]
    assert (len(records), len(places)) == (3, 60)
    for asset, partition in places:
        assert partition == DefaultPartitioner()(asset.encode(), [0, 1, 2], [0, 1, 2])


@pytest.mark.parametrize(
    ("address", "words", "mend"),
    [
        ("127.0.0.1:{port}", "", "0 events were queued"),
        ("127.0.0.1", "", "is not HOST:PORT"),
        ("me:hunter2@127.0.0.1:{port}", "", "holds credentials"),
        ("127.0.0.1:{port}", "--topic-prefix a/b", "--topic-prefix"),
        ("127.0.0.1:{port}", "--kafka-password hunter2", "needs --kafka-security-protocol"),
        ("127.0.0.1:{port}", "--kafka-security-protocol sasl_ssl", "needs --kafka-username"),
        ("127.0.0.1:{port}", "--kafka-security-protocol ssl --kafka-ca-file none.pem", "give a PEM file"),
    ],
)
def test_send_explains_settings_that_cannot_work(log, address, words, mend):
    to = "kafka://" + address.format(port=free_port())
    result = CliRunner().invoke(haulwatch, ["send", log, "--to", to, "--retries", "0", *words.split()])
    assert result.exit_code == 2
    assert mend in result.output
    assert "hunter2" not in result.output


def test_the_service_answers_once_events_are_in_the_topic(kafka, start, read_topic):
    service = start("serve", kafka)
    wait_until(lambda: service.ask("/readyz")[0] == 200, "the service")
    status, text = service.ask(
        "/v1/events", [{"type": "usage", "asset": "T1", "hours": 5}, {"type": "usage"}]
    )
    answer = json.loads(text)
    assert (status, answer["queued"], answer["accepted"], answer["rejected"]) == (202, 1, 0, 1)
    assert [result["status"] for result in answer["results"]] == ["queued", "rejected"]
    assert [json.loads(one.value)["id"] for one in read_topic(kafka.events)] == [answer["results"][0]["id"]]
    assert "asset is missing" in json.loads(read_topic(kafka.rejected)[0].value)["reason"]
    assert service.ask("/v1/assets/T1")[0] == 404


def test_the_service_waits_for_its_database_and_later_queues_without_it(
    kafka, start, postgres_server, postgres, read_topic
):
    postgres_server.stop()
    try:
        service = start("serve", kafka, "--db", postgres)
        wait_until(lambda: "waiting for the database" in service.output(), "the complaint")
    finally:
        postgres_server.start()
    wait_until(lambda: service.ask("/readyz")[0] == 200, "the service")
    assert f"created the topic {kafka.events}" in service.output()
    postgres_server.stop()
    try:
        status, _ = service.ask(
            "/v1/events", [{"type": "usage", "asset": "T1", "hours": 5}, {"type": "usage"}]
        )
    finally:
        postgres_server.start()
    assert (status, len(read_topic(kafka.events)), len(read_topic(kafka.rejected))) == (202, 1, 1)


def test_the_service_refuses_events_that_no_broker_holds(start):
    service = start("serve", KafkaSettings((f"127.0.0.1:{free_port()}",)))
    wait_until(lambda: "waiting for the broker" in service.ask("/readyz")[1], "the complaint")
    assert service.ask("/v1/events", {"type": "usage", "asset": "T1", "hours": 5})[0] == 503
