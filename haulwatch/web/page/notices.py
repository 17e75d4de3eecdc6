"""What a form did to the orders, told from how they stood before and stand now."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from agent.ledger.views import stored_orders
from agent.orders.order import LIVE, Order, decode_order
from policies.wording import counted
from storage.store import Store

_Result = TypeVar("_Result")
_NAMED = 3


def with_effects(
    store: Store, assets: Iterable[str], change: Callable[[], _Result], but: str = ""
) -> tuple[_Result, str]:
    """Makes the change, and words what became of these assets' live orders, `but` for the one of this id."""

    def live() -> dict[str, Order]:
        return {one.id: one for name in names for one in stored_orders(store, LIVE, name) if one.id != but}

    names = list(dict.fromkeys(assets))
    before, result, after = live(), change(), live()
    moved = (one for id, one in after.items() if id in before and _due(one) != _due(before[id]))
    gone = [decode_order(row.body) for row in store.orders([id for id in before if id not in after])]
    groups = {
        "closed": [one for one in gone if one.status == "done"],
        "cancelled": [one for one in gone if one.status == "cancelled"],
        "opened": [one for id, one in after.items() if id not in before],
        "moved the due point of": list(moved),
    }
    effects = [f"{verb} {_listed(orders)}" for verb, orders in groups.items() if orders]
    return result, f"That {', and '.join(effects)}." if effects else ""


def _due(order: Order) -> object:
    return order.due_time if order.limit == "calendar" else (order.limit, order.due_reading)


def _listed(orders: list[Order]) -> str:
    named = "; ".join(f"{one.action} {one.component} on {one.asset}" for one in orders[:_NAMED])
    return f"{counted(len(orders), 'order')} ({named}{'; and more' * (len(orders) > _NAMED)})"
