"""What leaves the outbox. One publisher at a time holds a destination, for a limited time."""

from collections.abc import Sequence
from typing import NamedTuple
from uuid import uuid4

from sqlalchemy import delete, exists, select, tuple_, update

from storage.database import Database
from storage.tables import destinations, order_changes, outbox

_row, _change, _place = outbox.c, order_changes.c, destinations.c


class Pending(NamedTuple):
    order_id: str
    revision: int
    attempts: int
    recorded: float
    cause: str
    body: str


class Claims:
    """One publisher's dealings with one destination."""

    def __init__(self, database: Database, destination: str) -> None:
        self._database, self._name, self._holder = database, destination, uuid4().hex
        self._update = update(destinations).where(_place.name == destination)
        self._held = self._update.where(_place.holder == self._holder)

    def is_registered(self) -> bool:
        return bool(self._database.rows(select(_place.name).where(_place.name == self._name)))

    def claim(self, now: float, until: float, limit: int) -> tuple[list[Pending], int]:
        """The first undelivered change of each order that is due, and how many rounds in a row failed.

        Those tried least come first. After a failed round there is only one, as a probe.
        """
        earlier = outbox.alias().c
        waits = exists().where(
            earlier.destination == self._name,
            earlier.order_id == _row.order_id,
            earlier.revision < _row.revision,
        )
        due = (
            select(_row.order_id, _row.revision, _row.attempts, _change.recorded, _change.cause, _change.body)
            .join(order_changes, (_change.order_id == _row.order_id) & (_change.revision == _row.revision))
            .where(_row.destination == self._name, _row.retry_at <= now, ~waits)
            .order_by(_row.attempts, _row.queued)
        )
        free = (_place.free_at <= now) | (_place.holder == self._holder)
        # Looking first keeps an idle publisher from taking SQLite's write lock.
        with self._database.reading() as connection:
            is_free = connection.scalar(select(free).where(_place.name == self._name))
            if not is_free or connection.execute(due.limit(1)).first() is None:
                return [], 0
        with self._database.writing() as connection:
            take = self._update.where(free).values(holder=self._holder, free_at=until)
            failures = connection.scalar(take.returning(_place.failures))
            if failures is None:
                return [], 0
            rows = list(map(Pending._make, connection.execute(due.limit(1 if failures else limit))))
            if not rows:
                connection.execute(self._held.values(holder=None, free_at=0))
            return rows, failures

    def renew(self, until: float) -> bool:
        """False if another publisher has taken over."""
        with self._database.writing() as connection:
            return bool(connection.execute(self._held.values(free_at=until)).rowcount)

    def settle(
        self,
        delivered: Sequence[Pending],
        retries: Sequence[tuple[Pending, float]],
        failures: int,
        free_at: float,
    ) -> None:
        """Record a round and give up the claim. What was delivered counts even if the claim was lost."""
        ours, key = _row.destination == self._name, tuple_(_row.order_id, _row.revision)
        with self._database.writing() as connection:
            let_go = self._held.values(holder=None, failures=failures, free_at=free_at)
            if connection.execute(let_go).rowcount:
                for row, at in retries:
                    this = update(outbox).where(ours, _row.order_id == row[0], _row.revision == row[1])
                    connection.execute(this.values(attempts=row.attempts + 1, retry_at=at))
            if delivered:
                # The plain list of ids is what lets SQLite use its index.
                ids, keys = [row.order_id for row in delivered], [row[:2] for row in delivered]
                connection.execute(delete(outbox).where(ours, _row.order_id.in_(ids), key.in_(keys)))
