"""Passes events on to a service or to Kafka."""

from contextlib import closing
from typing import TYPE_CHECKING

from agent.events.event import Rejection
from agent.intake.kafka.settings import KafkaSettings
from agent.runtime.settings import check_token
from haulwatch.console.kafka import KafkaOptions
from haulwatch.console.terminal import note
from policies.errors import InputError

if TYPE_CHECKING:
    from agent.intake.files.spool import Spool
    from haulwatch.client.http import Client

_BATCH = 2_000
_KAFKA_BATCH = 10_000

SendResult = tuple[dict[str, int], list[Rejection]]
"""Counts by what became of the events, and the rejections."""


class Sender:
    def __init__(self, to: str, token: str | None, retries: int, kafka: KafkaOptions) -> None:
        """Checks the address, and connects only to send."""
        from haulwatch.client.http import Client

        self._retries = retries
        to_kafka = to.lower().startswith("kafka://")
        if not to_kafka:
            check_token(token)
        self._target = kafka.at(to) if to_kafka else Client(to, token, retries, note)

    def send(self, spool: "Spool") -> SendResult:
        if isinstance(self._target, KafkaSettings):
            return _produce(spool, self._target, self._retries)
        with closing(self._target) as client:
            return _post(spool, client)


def in_words(result: SendResult) -> str:
    counts, rejections = result
    parts = [f"{count:,} {name.removesuffix('s') if count == 1 else name}" for name, count in counts.items()]
    return f"{', '.join(parts)}, {len(rejections):,} rejected."


def _produce(spool: "Spool", settings: KafkaSettings, retries: int) -> SendResult:
    import asyncio

    from agent.intake.kafka.feed import feed

    queued = asyncio.run(feed(settings, spool.batches(_KAFKA_BATCH), retries, note))
    return {"queued": queued}, list(spool.rejections)


def _post(spool: "Spool", client: "Client") -> SendResult:
    from haulwatch.client.totals import Totals

    totals, sent = Totals(), 0
    for batch in spool.batches(_BATCH):
        try:
            totals.add(batch, client.post([event for event, _ in batch]))
        except InputError as error:
            raise InputError(
                f"{error}. {sent:,} of {spool.count:,} events were answered; sending all again is safe"
            ) from None
        sent += len(batch)
    rejections = [*spool.rejections, *totals.rejections]
    if totals.queued:
        return {"queued": totals.queued}, rejections
    return {"accepted": totals.accepted, "duplicates": totals.duplicates}, rejections
