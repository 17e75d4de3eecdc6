"""`haulwatch send`."""

from contextlib import closing

import click

from agent.errors import InputError
from haulwatch import options
from haulwatch.logs import Logs, count_rejections, takes_logs

_BATCH = 2_000


@click.command("send")
@takes_logs()
@click.option("--to", required=True, metavar="URL", help="The service, such as http://127.0.0.1:8080.")
@click.option("--token", help="The service's token. Best set as HAULWATCH_TOKEN.")
@click.option(
    "--retries",
    type=click.IntRange(0),
    default=6,
    show_default=True,
    help="How often to repeat a batch while the service is down or busy.",
)
@options.as_json
@options.strict
def command(logs: Logs, to: str, token: str | None, retries: int, as_json: bool, strict: bool) -> None:
    """Feed logs to a running service. Sending a log twice changes nothing."""
    from agent.service.client import Client
    from agent.service.tally import Tally
    from haulwatch.terminal import note, print_json, say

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
    if as_json:
        print_json({"accepted": tally.accepted, "duplicates": tally.duplicates, "rejected": rejections})
    else:
        say(f"{tally.accepted:,} accepted, {tally.duplicates:,} duplicates, {len(rejections):,} rejected.")
    count_rejections(rejections, strict)
