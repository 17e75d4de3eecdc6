"""`haulwatch send`."""

from contextlib import closing

import click

from agent.errors import InputError
from agent.events.event import Rejection
from agent.kafka.settings import KafkaSettings
from haulwatch import options
from haulwatch.kafka import KafkaOptions, takes_kafka
from haulwatch.logs import Logs, count_rejections, takes_logs

_BATCH = 2_000
_KAFKA_BATCH = 10_000

_Outcome = tuple[dict[str, int], list[Rejection]]


@click.command("send")
@takes_logs()
@click.option(
    "--to",
    required=True,
    metavar="URL",
    help="A service (http://127.0.0.1:8080) or brokers (kafka://HOST:PORT[,...]).",
)
@click.option("--token", help="The service's token. Best set as HAULWATCH_TOKEN.")
@click.option(
    "--retries",
    type=click.IntRange(0),
    default=6,
    show_default=True,
    help="How often to repeat a batch while the receiver is down or busy.",
)
@takes_kafka
@options.as_json
@options.strict
def command(
    logs: Logs, to: str, token: str | None, retries: int, kafka: KafkaOptions, as_json: bool, strict: bool
) -> None:
    """Feed logs to a running service, or to Kafka. Sending a log twice changes nothing."""
    from haulwatch.terminal import print_json, say

    if to.lower().startswith("kafka://"):
        counts, rejections = _produce(logs, kafka.at(to), retries)
    else:
        counts, rejections = _post(logs, to, token, retries)
    if as_json:
        print_json({**counts, "rejected": rejections})
    else:
        told = [f"{count:,} {name}" for name, count in counts.items()]
        say(f"{', '.join(told)}, {len(rejections):,} rejected.")
    count_rejections(rejections, strict)


def _produce(logs: Logs, settings: KafkaSettings, retries: int) -> _Outcome:
    import asyncio

    from agent.kafka.feed import feed
    from haulwatch.terminal import note

    with logs.read() as spool:
        queued = asyncio.run(feed(settings, spool.batches(_KAFKA_BATCH), retries, note))
        return {"queued": queued}, list(spool.rejections)


def _post(logs: Logs, to: str, token: str | None, retries: int) -> _Outcome:
    from agent.service.client import Client
    from agent.service.tally import Tally
    from haulwatch.terminal import note

    tally, sent = Tally(), 0
    with closing(Client(to, token, retries, note)) as client, logs.read() as spool:
        for batch in spool.batches(_BATCH):
            try:
                tally.add(batch, client.post([event for event, _ in batch]))
            except InputError as error:
                raise InputError(
                    f"{error}. {sent:,} of {spool.count:,} events were answered; sending all again is safe"
                ) from None
            sent += len(batch)
        rejections = [*spool.rejections, *tally.rejections]
    if tally.queued:
        return {"queued": tally.queued}, rejections
    return {"accepted": tally.accepted, "duplicates": tally.duplicates}, rejections
