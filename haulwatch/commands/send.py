"""`haulwatch send`."""

import click

from haulwatch.console import options
from haulwatch.console.kafka import KafkaOptions, takes_kafka
from haulwatch.console.logs import Logs, count_rejections, takes_logs
from haulwatch.console.sending import Sender, in_words
from haulwatch.console.terminal import print_json, say


@click.command("send")
@takes_logs()
@click.option(
    "--to",
    required=True,
    metavar="URL",
    help="A service (http://127.0.0.1:8080) or brokers (kafka://HOST:PORT[,...]).",
)
@click.option("--token", help="The service's token. Best set as HAULWATCH_TOKEN.")
@options.retries("How often to repeat a batch while the receiver is down or busy.")
@takes_kafka
@options.as_json
@options.strict
def command(
    logs: Logs, to: str, token: str | None, retries: int, kafka: KafkaOptions, as_json: bool, strict: bool
) -> None:
    """Feed logs to a running service, or to Kafka. Sending a log twice changes nothing."""
    sender = Sender(to, token, retries, kafka)
    with logs.read() as spool:
        counts, rejections = sender.send(spool)
    if as_json:
        print_json({**counts, "rejected": rejections})
    else:
        say(in_words((counts, rejections)))
    count_rejections(rejections, strict)
