"""`haulwatch serve`."""

from pathlib import Path

import click

from agent.runtime.delivery.destination import Destination
from agent.runtime.settings import RuntimeSettings
from haulwatch.console import options
from haulwatch.console.kafka import KafkaOptions, takes_kafka
from haulwatch.console.serving import takes_settings, takes_webhooks


@click.command("serve")
@options.fleet()
@options.db()
@options.retention
@takes_settings(RuntimeSettings.port, "0 takes a free one.", "The bearer token that callers must send.")
@click.option(
    "--max-asset-gauges",
    type=click.IntRange(0, 1_000_000),
    default=RuntimeSettings.max_asset_gauges,
    show_default=True,
    help="How many components get gauges of their own in /metrics, most urgent first.",
)
@click.option(
    "--silent-after",
    type=options.DURATION,
    default=f"{RuntimeSettings.silent_after / 24:g} days",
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
    settings: RuntimeSettings,
    brokers: str | None,
    kafka: KafkaOptions,
    webhooks: list[Destination],
) -> None:
    """Take events over HTTP, and serve the planner's page, the orders and metrics."""
    import asyncio

    from agent.fleet.reader import load_fleet
    from agent.ledger.ledger import Ledger
    from agent.runtime.outages import Outages
    from haulwatch.console.terminal import log_to_standard_error, say
    from haulwatch.web.server import Server
    from storage.store import Store

    fleet = load_fleet(fleet_path)
    log_to_standard_error()
    cluster = kafka.at(brokers) if brokers else None

    def announce(address: str) -> None:
        say(f"Serving on {address}")
        say(f"The planner's page: {address}/")

    with asyncio.run(Outages().open_store(db)) if cluster else Store(db) as store:
        Server(Ledger(store, fleet), settings, webhooks, cluster).serve(announce)
