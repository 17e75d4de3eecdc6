"""Sends logs to the events topic."""

import asyncio
from collections.abc import Callable, Iterable, Sequence

from agent.events.event import Arrival
from agent.intake.kafka.producer import BrokerUnavailable, Producer
from agent.intake.kafka.settings import KafkaSettings
from policies.errors import InputError

_LONGEST_PAUSE = 5.0


async def feed(
    settings: KafkaSettings,
    batches: Iterable[Sequence[Arrival]],
    retries: int,
    on_retry: Callable[[str], None],
) -> int:
    """Returns how many events the brokers hold. Repeating is safe, since every event carries its id."""
    producer, queued = Producer(settings, [settings.events]), 0
    try:
        for batch in batches:
            for attempt in range(retries + 1):
                try:
                    await producer.send_events([event for event, _ in batch])
                    break
                except BrokerUnavailable as error:
                    if attempt == retries:
                        raise InputError(
                            f"{error}. {queued:,} events were queued; sending all again is safe"
                        ) from None
                    pause = min(0.25 * 2 ** min(attempt, 10), _LONGEST_PAUSE)
                    on_retry(f"{error}; trying again in {pause:g} s")
                    await asyncio.sleep(pause)
            queued += len(batch)
    finally:
        await producer.close()
    return queued
