"""`haulwatch serve`."""

from datetime import tzinfo
from pathlib import Path

import click

from agent.runtime.delivery.destination import Destination
from agent.runtime.settings import ServiceSettings
from haulwatch.console import options, serving
from haulwatch.console.delivery import takes_webhooks
from haulwatch.console.kafka import KafkaOptions, takes_kafka


@click.command("serve")
@options.fleet()
@options.db()
@options.retention
@serving.host
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=ServiceSettings.port,
    show_default=True,
    help="0 takes a free one.",
)
@click.option("--token", help="The bearer token that callers must send. Best set as HAULWATCH_TOKEN.")
@serving.clock
@click.option(
    "--max-asset-gauges",
    type=click.IntRange(0, 1_000_000),
    default=ServiceSettings.max_asset_gauges,
    show_default=True,
    help="How many components get gauges of their own in /metrics, most urgent first.",
)
@click.option(
    "--silent-after",
    type=options.DURATION,
    default=f"{ServiceSettings.silent_after / 24:g} days",
    show_default=True,
    help="An asset from which nothing has arrived for this long is silent.",
)
@click.option(
    "--kafka", "brokers", metavar="HOST:PORT[,...]", help="Queue events in Kafka for workers to store."
)
@options.timezone
@takes_kafka
@takes_webhooks
def command(
    fleet_path: Path,
    db: str,
    retention: float | None,
    host: str,
    port: int,
    token: str | None,
    clock: str,
    max_asset_gauges: int,
    silent_after: float,
    brokers: str | None,
    timezone: tzinfo,
    kafka: KafkaOptions,
    webhooks: list[Destination],
) -> None:
    """Take events over HTTP, and serve the planner's page, the orders and metrics."""
    from agent.fleet.reader import load_fleet
    from agent.ledger.ledger import Ledger
    from haulwatch.console.terminal import log_to_standard_error, say
    from haulwatch.web.server import serve
    from storage.store import Store

    settings = ServiceSettings(
        host, port, token, clock == "wall", max_asset_gauges, retention, timezone, silent_after
    )
    fleet = load_fleet(fleet_path)
    log_to_standard_error()
    relay = None
    if brokers:
        from agent.intake.kafka.orders import OrdersTopic
        from agent.intake.kafka.relay import Relay, await_store

        cluster = kafka.at(brokers)
        relay, webhooks = Relay(cluster), [OrdersTopic(cluster), *webhooks]

    def announce(address: str) -> None:
        say(f"Serving on {address}")
        say(f"The planner's page: {address}/")

    with await_store(db) if relay else Store(db) as store:
        serve(Ledger(store, fleet), settings, announce, webhooks, relay)
