"""A test's own topics, seen through a plain Kafka client and none of haulwatch's code."""

import asyncio
import uuid

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

PARTITIONS = 4


class Topics:
    def __init__(self, broker):
        self.broker, self.prefix = broker, f"test-{uuid.uuid4().hex[:12]}"

    def produce(self, messages):
        """Each is a key, a value and a partition; with None, the client picks one."""

        async def produce():
            async with AIOKafkaProducer(bootstrap_servers=self.broker, acks="all") as producer:
                topic = f"{self.prefix}.events"
                sent = [await producer.send(topic, value, key, place) for key, value, place in messages]
                await asyncio.gather(*sent)

        asyncio.run(produce())

    def values(self, name):
        """All that the topic holds now, in order within each partition."""
        return [message.value for message in self._read(name)[0]]

    def lag(self, group):
        """How many messages of the events topic the group has not acknowledged."""
        messages, offsets = self._read("events", group)
        return sum(message.offset >= offsets[message.partition] for message in messages)

    def _read(self, name, group=None):
        """Messages are counted, since Tansu's end offset falls inside a partition's last batch."""

        async def read():
            options = {"group_id": group, "enable_auto_commit": False, "fetch_max_wait_ms": 50}
            async with (
                asyncio.timeout(90),
                AIOKafkaConsumer(bootstrap_servers=self.broker, **options) as consumer,
            ):
                parts = [TopicPartition(f"{self.prefix}.{name}", number) for number in range(PARTITIONS)]
                consumer.assign(parts)
                ends, found = await consumer.end_offsets(parts), []
                await consumer.seek_to_beginning()
                while any([await consumer.position(part) < end for part, end in ends.items()]):
                    for messages in (await consumer.getmany(timeout_ms=200)).values():
                        found += messages
                return found, [await consumer.committed(part) or 0 for part in parts if group]

        return asyncio.run(read())
