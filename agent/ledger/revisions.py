"""Compares what the core says of orders with what is stored, and numbers the differences."""

from collections.abc import Collection, Iterable

from msgspec.structs import replace

from agent.orders.order import LIVE, Change, Order, decode_order, encode_order
from storage.rows import Batch, ChangeRow, OrderRow


class Revisions:
    """The order changes of one batch."""

    def __init__(self, now: float) -> None:
        self.now = now
        self.changes: list[Change] = []
        self._orders: dict[str, tuple[Order, int]] = {}
        self._touched: dict[str, None] = {}

    def know(self, rows: Iterable[OrderRow]) -> None:
        for row in rows:
            self._orders.setdefault(row.id, (decode_order(row.body), row.sequence))

    def record(self, change: Change) -> None:
        id = change.order.id
        stored, sequence = self._orders.get(id, (None, None))
        order = replace(change.order, revision=stored.revision if stored else 0)
        if order != stored:
            order = replace(order, revision=order.revision + 1)
            self.changes.append(replace(change, order=order))
        if order != stored or sequence != change.sequence:
            self._orders[id], self._touched[id] = (order, change.sequence), None

    def reconcile(
        self,
        derived: list[Change],
        stored: Iterable[str],
        new_events: Collection[str],
        replanned: bool,
        cause: str,
        undone: Collection[str] = (),
    ) -> None:
        """After a rebuild: `derived` retells the story of the `stored` orders. Record what differs.

        Once a fleet file has changed, closed orders are a record of the old one, and stay as they are.
        That does not hold for the `undone` ones, which an event closed that has since been amended.
        """
        final = {change.order.id: change for change in derived}
        for id in stored:
            order, sequence = self._orders[id]
            if id not in final and (
                order.status in LIVE
                or (order.status == "done" and id in undone)
                or not (replanned or order.closed_by in ("person", "agent"))
            ):
                reason = f"No longer due, after {cause}."
                cancelled = replace(
                    order,
                    status="cancelled",
                    closed_by="agent",
                    overdue=False,
                    reason=reason,
                    closed_hours=None,
                    closed_time=None,
                )
                self.record(Change(cancelled, sequence, cause, None))
        for id, change in final.items():
            known = self._orders[id][0] if id in self._orders else None
            fresh = change.event_id in new_events
            if (
                replanned
                and not fresh
                and id not in undone
                and change.order.status not in LIVE
                and (known is None or known.status not in LIVE)
            ):
                continue
            if known is not None and not fresh and _silenced(known) and _silenced(change.order):
                # It keeps the figures that the planner saw when cancelling it.
                self.record(replace(change, order=known))
            elif known is None and fresh:
                # A new order keeps its whole story, as it would have without the rebuild.
                for told in derived:
                    if told.order.id == id:
                        self.record(told)
            elif not fresh:
                self.record(replace(change, cause=cause, event_id=None))
            elif (
                change.milestone and known and known.status in LIVE and known.overdue == change.order.overdue
            ):
                # It had opened or fallen due already, by the clock.
                self.record(replace(change, cause=cause, milestone=False))
            else:
                self.record(change)

    def add_to(self, batch: Batch) -> None:
        for id in self._touched:
            order, sequence = self._orders[id]
            body = encode_order(order).decode()
            batch.orders.append(
                OrderRow(id, order.asset, sequence, order.component, order.status, order.overdue, body)
            )
        for change in self.changes:
            order = change.order
            body = encode_order(order).decode()
            batch.changes.append(
                ChangeRow(order.id, order.revision, self.now, change.cause, change.event_id, body)
            )


def _silenced(order: Order) -> bool:
    return (order.status, order.closed_by) == ("cancelled", "person")
