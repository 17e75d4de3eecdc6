"""What a changed fleet file does to a store."""

from collections import Counter
from collections.abc import Collection, Iterable

from msgspec import Struct, field

from agent.core.step import route
from agent.events.event import decode_event
from agent.fleet.fleet import Fleet
from agent.ledger.receipt import Receipt
from agent.orders.order import LIVE, Change
from policies.errors import quoted
from storage.rows import OrderRow
from storage.store import Store


class Adoption(Struct, frozen=True):
    assets: int = 0
    changes: list[Change] = field(default_factory=list)
    opened: int = 0
    cancelled: int = 0
    stranded: dict[str | None, int] = field(default_factory=dict)
    """By the component that they name, how many stored events no longer apply."""

    def in_words(self) -> list[str]:
        if not self.assets:
            return []
        lines = [
            "The store was planned with other settings, and now follows this fleet file. "
            f"Assets evaluated again: {self.assets:,}; orders opened: {self.opened:,}; "
            f"orders cancelled: {self.cancelled:,}."
        ]
        if self.stranded:
            counts = ", ".join(
                f"{count:,} for {quoted(name) if name else 'no named component'}"
                for name, count in self.stranded.items()
            )
            lines.append(
                f"Stored events no longer apply: {counts}. If a component was renamed or its assets "
                "were narrowed, undo that in the fleet file, and they apply again."
            )
        return lines


def adoption_of(
    fleet: Fleet, assets: int, were_live: Collection[str], receipts: Iterable[Receipt]
) -> Adoption:
    changes: list[Change] = []
    stranded: Counter[str | None] = Counter()
    for receipt in receipts:
        changes += receipt.changes
        for event in (decode_event(rejection.text) for rejection in receipt.overruled):
            if route([event], fleet.equipment(event.asset)).set_aside:
                stranded[event.component] += 1
    final = {change.order.id: change.order.status for change in changes}
    opened = sum(status in LIVE and id not in were_live for id, status in final.items())
    cancelled = sum(status == "cancelled" and id in were_live for id, status in final.items())
    return Adoption(assets, changes, opened, cancelled, dict(stranded.most_common()))


def orphaned_orders(store: Store, fleet: Fleet) -> list[OrderRow]:
    """The live orders whose asset would not have their component under this fleet file."""
    return [row for row in store.queries.orders(LIVE) if not fleet.equipment(row.asset).has(row.component)]
