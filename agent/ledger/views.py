"""What a store says of the fleet, decoded."""

from collections.abc import Sequence

import msgspec

from agent.core.status import Status
from agent.orders.order import Order, decode_order
from storage.store import Store


def stored_statuses(store: Store) -> dict[str, Status]:
    return {name: msgspec.json.decode(status) for name, status in store.queries.statuses()}


def stored_orders(
    store: Store, statuses: Sequence[str] = (), asset: str | None = None, component: str | None = None
) -> list[Order]:
    """By asset, oldest first."""
    return [decode_order(row.body) for row in store.queries.orders(statuses, asset, component)]
