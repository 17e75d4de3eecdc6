from datetime import UTC, datetime

import click

from haulwatch import options

_ROWS_SHOWN = 50


@click.command("status")
@click.argument("names", metavar="[ASSET]...", nargs=-1)
@options.db()
@options.as_json
def command(names: tuple[str, ...], db: str, as_json: bool) -> None:
    """Show each component's age and due point, the most urgent first."""
    from agent.errors import InputError, quoted
    from agent.ledger.views import stored_orders, stored_statuses
    from haulwatch.listings import order_counts, show_first, status_listing
    from haulwatch.terminal import print_json, say
    from policies.wording import counted
    from storage.store import Store

    with Store(db, create=False) as store:
        assets, orders = stored_statuses(store), stored_orders(store)
    if names:
        for name in sorted(set(names) - assets.keys()):
            raise InputError(f"the store has no asset {quoted(name)}; leave the name out to see them all")
        assets = {name: assets[name] for name in names}
        orders = [order for order in orders if order.asset in assets]
    if as_json:
        print_json({"assets": assets, "orders": orders})
    else:
        show_first(status_listing(assets, datetime.now(UTC)), _ROWS_SHOWN, "name an asset, or use --json")
        say(f"{counted(len(assets), 'asset')}. {order_counts(orders)}")
