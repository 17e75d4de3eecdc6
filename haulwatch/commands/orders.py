"""`haulwatch orders`."""

from datetime import datetime, tzinfo
from pathlib import Path

import click

from haulwatch.console import options


@click.command("orders")
@options.db()
@click.option(
    "--status",
    "statuses",
    type=click.Choice(("live", "open", "acknowledged", "done", "cancelled")),
    multiple=True,
    help="Only orders with this status; live is open or acknowledged. May be repeated.",
)
@click.option("--asset", help="Only this asset's orders.")
@click.option("--component", help="Only this component's orders.")
@click.option(
    "--csv",
    "csv_path",
    is_flag=False,
    flag_value="-",
    metavar="[FILE]",
    help="Export as CSV, to FILE or to standard output.",
)
@options.shown_zone
@options.as_json
def command(
    db: str,
    statuses: tuple[str, ...],
    asset: str | None,
    component: str | None,
    csv_path: str | None,
    timezone: tzinfo | None,
    as_json: bool,
) -> None:
    """List or export the work orders in a store."""
    from agent.ledger.views import site_zone, standings, stored_orders
    from agent.orders.export import orders_csv
    from agent.orders.order import LIVE
    from haulwatch.console.files import written
    from haulwatch.console.listings import order_counts, order_listing
    from haulwatch.console.terminal import note, print_json, say, show
    from policies.wording import counted
    from storage.store import Store

    if as_json and csv_path == "-":
        raise click.UsageError("--json and --csv both want standard output; give --csv a file")
    with Store(db, create=False) as store:
        orders = stored_orders(
            store, (*statuses, *LIVE) if "live" in statuses else statuses, asset, component
        )
        zone = timezone or site_zone(store)
        standing = {} if as_json and not csv_path else standings(store, orders, datetime.now(zone))
    if csv_path == "-":
        click.echo(orders_csv(orders, standing, zone).encode(), nl=False)
    elif csv_path:
        with written(Path(csv_path), [db]) as file:
            # Excel takes a file for UTF-8 only with this mark, which plain ASCII does not need.
            text = orders_csv(orders, standing, zone)
            file.write(text.encode("ascii" if text.isascii() else "utf-8-sig"))
        note(f"Wrote {counted(len(orders), 'order')} to {csv_path}.")
    if as_json:
        print_json({"orders": orders})
    elif not csv_path:
        orders.sort(key=lambda order: order.status not in LIVE)
        show([order_listing(orders, standing, with_ids=True)] if orders else [])
        say(order_counts(orders))
