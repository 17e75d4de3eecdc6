import asyncio
import json
import uuid
from urllib.error import HTTPError
from urllib.request import urlopen

import pytest
from aiokafka import AIOKafkaConsumer, TopicPartition

from agent.intake.kafka.settings import KafkaSettings, read_servers
from tests.servers import free_port

FLEET = '[[component]]\nname = "engine"\npolicy = "fixed"\nlimits = { hours = 100 }\n'


@pytest.fixture
def fleet_file(tmp_path):
    path = tmp_path / "fleet.toml"
    path.write_text(FLEET)
    return path


@pytest.fixture
def kafka(broker):
    return KafkaSettings(read_servers(broker), f"test-{uuid.uuid4().hex}", partitions=3)


@pytest.fixture
def read_topic(kafka):
    async def read(topic):
        async with AIOKafkaConsumer(**kafka.client_options(), auto_offset_reset="earliest") as consumer:
            partitions = [TopicPartition(topic, number) for number in range(kafka.partitions)]
            consumer.assign(partitions)
            records = []
            for partition, end in (await consumer.end_offsets(partitions)).items():
                while await consumer.position(partition) < end:
                    records.append(await consumer.getone(partition))
            # Tansu's end offset leaves out all but the first message of the last batch.
            for rest in (await consumer.getmany(timeout_ms=500)).values():
                records += rest
            return records

    return lambda topic: asyncio.run(read(topic))


@pytest.fixture
def start(launch, fleet_file):
    """Starts `worker` or `serve`. The process has `.ask(path, body)`, which gives the status and the text."""

    def started(command, kafka, *words, env=None):
        port = free_port()
        where = ("--kafka", ",".join(kafka.servers), "--topic-prefix", kafka.prefix, "--partitions", 3)
        group = ("--group", kafka.prefix, "--session-timeout", 6) if command == "worker" else ()
        own = ("--fleet", fleet_file, "--db", "haulwatch.db", "--port", port)
        process = launch(command, *own, *where, *group, *words, env=env)

        def ask(path, body=None):
            assert process.poll() is None, process.output()
            data = None if body is None else json.dumps(body).encode()
            try:
                with urlopen(f"http://127.0.0.1:{port}{path}", data, 60) as response:
                    return response.status, response.read().decode()
            except HTTPError as error:
                return error.code, error.read().decode()
            except OSError:
                return None, ""

        process.ask = ask
        return process

    return started
