"""What enters the outbox, and for whom. A row names an order change, and stays until it is delivered."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, exists, func, insert, select, update

from storage.bulk import key_groups, write
from storage.database import Database
from storage.rows import Batch
from storage.tables import destinations, order_changes, orders, outbox, withheld_orders

KEEP_SECONDS = 30 * 86_400
"""How long a destination is kept without a publisher, and a change that a later one supersedes."""

# A replay that has withheld an order for this long was probably killed.
_WITHHOLD_SECONDS = 3_600
_LIVE = ("open", "acknowledged")
_GATE = 0x6F757462
_withheld = withheld_orders.c
_IS_WITHHELD = exists().where(_withheld.order_id == orders.c.id)


class Backlog(NamedTuple):
    destination: str
    seen: float
    """When a publisher last reported for it, which each does hourly."""
    pending: int
    oldest: float | None


def queue_changes(connection: Connection, batch: Batch) -> None:
    """Part of the batch's transaction, before its orders are written."""
    if not batch.changes:
        return
    if connection.dialect.name == "postgresql":
        connection.execute(select(func.pg_advisory_xact_lock_shared(_GATE)))
    now, changes, names = batch.changes[0].recorded, batch.changes, []
    for name, seen in connection.execute(select(destinations.c.name, destinations.c.seen)).all():
        if seen >= now - KEEP_SECONDS:
            names.append(name)
        else:
            _remove(connection, name)
    if not names:
        return
    # An order whose first revision is in this batch can be neither handed out nor withheld yet.
    new = {change.order_id for change in changes if change.revision == 1}
    changed = {change.order_id for change in changes}
    handed_out: set[str] = set()
    for ids in key_groups(sorted(changed - new)):
        if batch.history:
            query = select(orders.c.id).where(orders.c.id.in_(ids), orders.c.status.in_(_LIVE), ~_IS_WITHHELD)
            handed_out.update(connection.scalars(query))
        connection.execute(delete(withheld_orders).where(_withheld.order_id.in_(ids)))
    if batch.history:
        changes = [change for change in changes if change.order_id in handed_out]
        quiet = changed - handed_out
        waiting = [(row.id, now) for row in batch.orders if row.status in _LIVE and row.id in quiet]
        write(connection, withheld_orders, waiting, "replace")
    _add(connection, names, [change[:2] for change in changes], now)


class Outbox:
    def __init__(self, database: Database) -> None:
        self._database = database

    def register(self, name: str, now: float) -> None:
        """Note that the destination has a publisher. A new one starts with the orders that are live."""
        touch = update(destinations).where(destinations.c.name == name).values(seen=now)
        with self._database.writing() as connection:
            if connection.execute(touch).rowcount:
                return
        with self._alone() as connection:
            if not connection.execute(touch).rowcount:
                connection.execute(insert(destinations).values(name=name, seen=now, failures=0, free_at=0))
                _add(connection, [name], _live_revisions(connection, ~_IS_WITHHELD), now)

    def retire(self, name: str) -> None:
        with self._alone() as connection:
            _remove(connection, name)

    def release(self, now: float, older_than: float | None = None) -> None:
        """Queue the live orders that replays have withheld."""
        chosen = [] if older_than is None else [_withheld.since < older_than]
        if not self._database.rows(select(_withheld.order_id).where(*chosen).limit(1)):
            return
        with self._alone() as connection:
            names = connection.scalars(select(destinations.c.name)).all()
            _add(connection, names, _live_revisions(connection, _IS_WITHHELD.where(*chosen)), now)
            connection.execute(delete(withheld_orders).where(*chosen))

    def tidy(self, name: str, now: float) -> None:
        self.release(now, older_than=now - _WITHHOLD_SECONDS)
        row, later = outbox.c, outbox.alias().c
        superseded = exists().where(
            later.destination == name, later.order_id == row.order_id, later.revision > row.revision
        )
        with self._database.writing() as connection:
            connection.execute(
                delete(outbox).where(row.destination == name, row.queued < now - KEEP_SECONDS, superseded)
            )

    def backlogs(self) -> list[Backlog]:
        name, seen = destinations.c.name, destinations.c.seen
        query = select(name, seen, func.count(outbox.c.queued), func.min(outbox.c.queued))
        query = query.outerjoin(outbox, outbox.c.destination == name).group_by(name, seen).order_by(name)
        return list(map(Backlog._make, self._database.rows(query)))

    @contextmanager
    def _alone(self) -> Iterator[Connection]:
        """No order changes meanwhile, so each change is either seen here or queued by its own commit."""
        with self._database.writing() as connection:
            if self._database.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                # Writers queue behind this, so it must not wait long for a frozen one.
                connection.exec_driver_sql("SET LOCAL lock_timeout = '3s'")
                connection.execute(select(func.pg_advisory_xact_lock(_GATE)))
            yield connection


def _live_revisions(connection: Connection, condition: Any) -> Sequence[Any]:
    newest = select(func.max(order_changes.c.revision)).where(order_changes.c.order_id == orders.c.id)
    query = select(orders.c.id, newest.scalar_subquery()).where(orders.c.status.in_(_LIVE), condition)
    return connection.execute(query).all()


def _add(connection: Connection, names: Sequence[str], revisions: Sequence[Any], now: float) -> None:
    rows = [(name, id, revision, float(now), 0, 0.0) for name in names for id, revision in revisions]
    write(connection, outbox, rows, "replace")


def _remove(connection: Connection, name: str) -> None:
    connection.execute(delete(destinations).where(destinations.c.name == name))
    connection.execute(delete(outbox).where(outbox.c.destination == name))
