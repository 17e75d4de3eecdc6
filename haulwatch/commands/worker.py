"""`haulwatch worker`."""

from datetime import tzinfo
from pathlib import Path

import click

from agent.runtime.delivery.destination import Destination
from agent.runtime.settings import ServiceSettings
from haulwatch.console import options, serving
from haulwatch.console.delivery import takes_webhooks
from haulwatch.console.kafka import KafkaOptions, takes_kafka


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
@serving.host
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8081,
    show_default=True,
    help="For /metrics, /healthz and /readyz. 0 takes a free one.",
)
@click.option("--token", help="The bearer token for /metrics. Best set as HAULWATCH_TOKEN.")
@serving.clock
@options.timezone
@takes_kafka
@takes_webhooks
def command(
    fleet_path: Path,
    db: str,
    retention: float | None,
    brokers: str,
    group: str,
    session_timeout: int,
    host: str,
    port: int,
    token: str | None,
    clock: str,
    timezone: tzinfo,
    kafka: KafkaOptions,
    webhooks: list[Destination],
) -> None:
    """Take events from Kafka into the store. Start more workers to share the load."""
    import asyncio

    from agent.fleet.reader import load_fleet
    from agent.intake.kafka.worker import Membership, Worker
    from agent.runtime.http.listener import stop_requested
    from agent.runtime.interpreter import tuned_interpreter
    from haulwatch.console.terminal import log_to_standard_error, say

    service = ServiceSettings(host, port, token, clock == "wall", retention=retention, zone=timezone)
    settings, membership = kafka.at(brokers), Membership(group, session_timeout)
    fleet = load_fleet(fleet_path)
    log_to_standard_error()

    async def until_stopped() -> None:
        worker = Worker(fleet, db, settings, membership, service, webhooks)
        await worker.run(stop_requested(), lambda address: say(f"Serving on {address}"))

    with tuned_interpreter():
        asyncio.run(until_stopped())
