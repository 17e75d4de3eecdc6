"""What a store says of the fleet, decoded."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, tzinfo

import msgspec

from agent.core.status import Status
from agent.events.zones import read_zone
from agent.orders.order import LIVE, Order, decode_order
from agent.orders.standing import Progress, Standing, decode_progress, standing_of
from storage.overview import Overview
from storage.store import Store

_PAGE = 1_000


def stored_statuses(store: Store) -> dict[str, Status]:
    return dict(each_status(store))


def each_status(store: Store) -> Iterator[tuple[str, Status]]:
    """By name, without holding the fleet in memory."""
    for page in status_pages(store):
        yield from ((name, msgspec.json.decode(status)) for name, status in page.items())


def status_pages(store: Store) -> Iterator[dict[str, msgspec.Raw]]:
    """By name, as the JSON that is stored. A store without assets has one empty page."""
    rows = store.queries.statuses(limit=_PAGE)
    while True:
        yield {name: msgspec.Raw(status) for name, status in rows}
        if len(rows) < _PAGE or not (rows := store.queries.statuses(rows[-1][0], _PAGE)):
            return


def order_pages(store: Store) -> Iterator[list[Order]]:
    """By asset, oldest first. A store without orders has one empty page."""
    rows = store.queries.orders(limit=_PAGE)
    while True:
        yield [decode_order(row.body) for row in rows]
        if len(rows) < _PAGE:
            return
        last = rows[-1]
        if not (rows := store.queries.orders(after=(last.asset, last.sequence, last.id), limit=_PAGE)):
            return


def site_zone(store: Store) -> tzinfo:
    """That of the last `serve` on this store or, before any, of the first replay with a zone."""
    return read_zone(store.zone_name() or "UTC")


def progress_of(store: Store, assets: Iterable[str]) -> dict[str, Progress]:
    return {
        name: decode_progress(text) for name, text in Overview(store.database).statuses([*{*assets}]).items()
    }


def standings(store: Store, orders: Sequence[Order], today: datetime | tzinfo) -> dict[str, Standing]:
    """By id. Given only a zone, each asset's calendar stops at its last event."""
    assets = progress_of(store, (order.asset for order in orders if order.status in LIVE))
    return {order.id: standing_of(order, assets.get(order.asset), today) for order in orders}


def stored_orders(
    store: Store, statuses: Sequence[str] = (), asset: str | None = None, component: str | None = None
) -> list[Order]:
    """By asset, oldest first."""
    return [decode_order(row.body) for row in store.queries.orders(statuses, asset, component)]
