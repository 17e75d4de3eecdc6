"""What `status` prints of named assets, or of the whole fleet."""

from collections.abc import Iterable
from datetime import datetime, tzinfo
from itertools import chain

from msgspec.json import decode

from agent.core.status import Status
from agent.ledger.views import each_status, order_pages, status_pages, stored_orders
from agent.orders.order import LIVE, Order
from haulwatch.console.listings import most_urgent, order_counts, show_first, status_listing
from haulwatch.console.paged_json import print_paged
from haulwatch.console.terminal import print_json, say
from policies.errors import InputError, quoted
from policies.wording import counted
from storage.store import Store

_ROWS_SHOWN = 50


def show_named(store: Store, names: tuple[str, ...], zone: tzinfo, as_json: bool) -> None:
    assets = {}
    for name in names:
        if (status := store.queries.status(name)) is None:
            raise InputError(f"the store has no asset {quoted(name)}; leave the name out to see them all")
        assets[name] = decode(status)
    orders = [order for name in sorted(assets) for order in stored_orders(store, asset=name)]
    if as_json:
        print_json({"assets": assets, "orders": orders})
    else:
        _show(store, assets.items(), orders, zone)


def show_fleet(store: Store, zone: tzinfo, as_json: bool) -> None:
    if as_json:
        print_paged({"assets": status_pages(store), "orders": order_pages(store)})
    else:
        _show(store, each_status(store), chain.from_iterable(order_pages(store)), zone)


def _show(store: Store, assets: Iterable[tuple[str, Status]], orders: Iterable[Order], zone: tzinfo) -> None:
    today, rows = datetime.now(zone), list[int]()

    def note_rows(asset: tuple[str, Status]) -> tuple[str, Status]:
        rows.append(len(asset[1]["components"]) or 1)
        return asset

    first = most_urgent(map(note_rows, assets), today, _ROWS_SHOWN)
    live = [order for name in first for order in stored_orders(store, LIVE, name)]
    show_first(status_listing(first, live, today), _ROWS_SHOWN, sum(rows), "name an asset, or use --json")
    say(f"{counted(len(rows), 'asset')}. {order_counts(orders)}")
