"""`haulwatch worker`."""

from pathlib import Path

import click

from agent.intake.kafka.settings import Membership
from agent.runtime.delivery.destination import Destination
from agent.runtime.settings import RuntimeSettings
from haulwatch.console import options
from haulwatch.console.kafka import KafkaOptions, takes_kafka
from haulwatch.console.serving import takes_settings, takes_webhooks


@click.command("worker")
@options.fleet()
@click.option(
    "--db", required=True, metavar="PATH|URL", help="The store, which all workers of a group must share."
)
@options.retention
@click.option("--kafka", "brokers", required=True, metavar="HOST:PORT[,...]", help="The brokers.")
@click.option("--group", default="haulwatch", show_default=True, help="Workers of one group share the topic.")
@click.option(
    "--session-timeout",
    type=click.IntRange(1, 900),
    default=30,
    show_default=True,
    metavar="SECONDS",
    help="How long a silent worker keeps its partitions.",
)
@takes_settings(
    8081, "For /metrics, /healthz and /readyz. 0 takes a free one.", "The bearer token for /metrics."
)
@options.timezone
@takes_kafka
@takes_webhooks
def command(
    fleet_path: Path,
    db: str,
    brokers: str,
    group: str,
    session_timeout: int,
    settings: RuntimeSettings,
    kafka: KafkaOptions,
    webhooks: list[Destination],
) -> None:
    """Take events from Kafka into the store. Start more workers to share the load."""
    from agent.fleet.reader import load_fleet
    from agent.intake.kafka.worker import Worker
    from agent.runtime.runtime import Runtime
    from haulwatch.console.terminal import log_to_standard_error, say

    cluster, membership = kafka.at(brokers), Membership(group, session_timeout)
    fleet = load_fleet(fleet_path)
    log_to_standard_error()
    runtime = Runtime(settings, webhooks)
    worker = Worker(runtime, fleet, db, cluster, membership)
    runtime.run_process(worker.run(lambda address: say(f"Serving on {address}")))
