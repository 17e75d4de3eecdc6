"""`haulwatch status`."""

from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import chain
from typing import TYPE_CHECKING

import click

from haulwatch.console import options

if TYPE_CHECKING:
    from agent.core.status import Status
    from agent.orders.order import Order
    from storage.store import Store

_ROWS_SHOWN = 50


@click.command("status")
@click.argument("names", metavar="[ASSET]...", nargs=-1)
@options.db()
@options.as_json
def command(names: tuple[str, ...], db: str, as_json: bool) -> None:
    """Show each component's age and due point, the most urgent first."""
    from storage.store import Store

    with Store(db, create=False) as store:
        if names:
            _show_named(store, names, as_json)
        else:
            _show_fleet(store, as_json)


def _show_named(store: "Store", names: tuple[str, ...], as_json: bool) -> None:
    from msgspec.json import decode

    from agent.ledger.views import stored_orders
    from haulwatch.console.terminal import print_json
    from policies.errors import InputError, quoted

    assets = {}
    for name in names:
        if (status := store.queries.status(name)) is None:
            raise InputError(f"the store has no asset {quoted(name)}; leave the name out to see them all")
        assets[name] = decode(status)
    orders = [order for name in sorted(assets) for order in stored_orders(store, asset=name)]
    if as_json:
        print_json({"assets": assets, "orders": orders})
    else:
        _show(assets.items(), orders)


def _show_fleet(store: "Store", as_json: bool) -> None:
    from agent.ledger.views import each_status, order_pages, status_pages
    from haulwatch.console.paged_json import print_paged

    if as_json:
        print_paged({"assets": status_pages(store), "orders": order_pages(store)})
    else:
        _show(each_status(store), chain.from_iterable(order_pages(store)))


def _show(assets: Iterable[tuple[str, "Status"]], orders: Iterable["Order"]) -> None:
    from haulwatch.console.listings import most_urgent, order_counts, show_first, status_listing
    from haulwatch.console.terminal import say
    from policies.wording import counted

    today, rows = datetime.now(UTC), list[int]()

    def note_rows(asset: tuple[str, "Status"]) -> tuple[str, "Status"]:
        rows.append(len(asset[1]["components"]) or 1)
        return asset

    first = most_urgent(map(note_rows, assets), today, _ROWS_SHOWN)
    show_first(status_listing(first, today), _ROWS_SHOWN, sum(rows), "name an asset, or use --json")
    say(f"{counted(len(rows), 'asset')}. {order_counts(orders)}")
