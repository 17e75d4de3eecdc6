"""The transactional store: what deciding reads, and the one commit."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

from sqlalchemy import BindParameter, Connection, Select, and_, bindparam, delete, select, union_all, update

from storage import tables
from storage.bulk import write
from storage.database import Database
from storage.errors import Conflict
from storage.outbox import queue_changes
from storage.queries import Queries
from storage.records import Records
from storage.rows import Batch, CheckpointRow, HorizonRow, OrderRow, RejectionRow, StoredAsset

_KEYS_PER_QUERY = 5_000
_KEYS: BindParameter[Any] = bindparam("keys", expanding=True)

_assets, _events = tables.assets.c, tables.events.c
_LOAD_ASSETS = select(_assets.name, *(_assets[name] for name in StoredAsset._fields)).where(
    _assets.name.in_(_KEYS)
)
_LOAD_ORDERS = select(tables.orders).where(tables.orders.c.id.in_(_KEYS))
_horizons = tables.horizons.c
_LOAD_HORIZONS = select(_horizons.asset, _horizons.body).where(_horizons.asset.in_(_KEYS))
_LOAD_BODIES = select(_events.id, _events.body).where(
    _events.asset == bindparam("asset"), _events.id.in_(_KEYS)
)


class Store:
    """Reads here take no lock: every write raises its asset's version, and a stale commit fails."""

    def __init__(self, location: str, create: bool = True) -> None:
        """`location` is a path or a URL. The schema is brought up to date."""
        self.database = Database(location, create)
        self.queries, self.records = Queries(self.database), Records(self.database)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.engine.dispose()

    def commit(self, batch: Batch) -> None:
        """Write the batch whole, or not at all. Raises Conflict if an asset changed since it was read."""
        with self.database.writing() as connection:
            # Assets first and by name: that claims them, in an order that cannot deadlock.
            claimed = write(connection, tables.assets, sorted(batch.assets), "replace_previous_version")
            if claimed != len(batch.assets):
                raise Conflict
            write(connection, tables.events, batch.events, "fail")
            write(connection, tables.events, batch.amended, "replace")
            write(connection, tables.amendments, batch.amendments, "fail")
            for asset, id in batch.stale_ticks:
                connection.execute(delete(tables.events).where(_events.asset == asset, _events.id == id))
            _delete(connection, tables.checkpoints.c.asset, batch.rebuilt)
            _delete(connection, tables.components.c.asset, batch.rebuilt)
            _delete(connection, tables.rejections.c.key, batch.restored)
            for part in _parts(batch.rederived):
                connection.execute(
                    update(tables.horizons).where(_horizons.asset.in_(part)).values(checkpoint=None)
                )
            write(connection, tables.checkpoints, batch.checkpoints, "replace")
            write(connection, tables.components, batch.components, "replace")
            queue_changes(connection, batch)
            write(connection, tables.orders, batch.orders, "replace")
            write(connection, tables.order_changes, batch.changes, "fail")
            write(
                connection,
                tables.rejections,
                sorted({row.key: row for row in batch.rejections}.values()),
                "replace",
            )

    def assets(self, names: Sequence[str]) -> dict[str, StoredAsset]:
        return {row[0]: StoredAsset._make(row[1:]) for row in self._by_keys(_LOAD_ASSETS, names)}

    def terms(self) -> list[tuple[str, str]]:
        """Each asset's name and terms."""
        return [(name, terms) for name, terms in self._rows(select(_assets.name, _assets.terms))]

    def due_ticks(self, now: float, limit: int) -> list[tuple[str, float]]:
        query = select(_assets.name, _assets.next_tick).where(_assets.next_tick <= now).limit(limit)
        return [(name, time) for name, time in self._rows(query)]

    def event_bodies(self, asset: str, ids: Sequence[str]) -> dict[str, str]:
        return {row[0]: row[1] for row in self._by_keys(_LOAD_BODIES, ids, asset=asset)}

    def history(self, asset: str, after: CheckpointRow | None = None) -> list[tuple[str, str]]:
        """The body and source of the asset's events that count, or of those past a checkpoint."""
        query = select(_events.body, _events.source).where(_events.asset == asset, _events.retired.is_(None))
        if after is None:
            return [(body, source) for body, source in self._rows(query)]
        dated = _events.time.is_not(None) if after.time is None else _events.time > after.time
        undated = and_(_events.time.is_(None), _events.hours > (-1.0 if after.hours is None else after.hours))
        return [
            (body, source) for body, source in self._rows(union_all(query.where(dated), query.where(undated)))
        ]

    def checkpoint(self, asset: str) -> CheckpointRow | None:
        rows = self._rows(select(tables.checkpoints).where(tables.checkpoints.c.asset == asset))
        return CheckpointRow._make(rows[0]) if rows else None

    def horizon(self, asset: str) -> HorizonRow | None:
        rows = self._rows(select(tables.horizons).where(_horizons.asset == asset))
        return HorizonRow._make(rows[0]) if rows else None

    def horizon_bodies(self, assets: Sequence[str]) -> dict[str, bytes]:
        return {row[0]: row[1] for row in self._by_keys(_LOAD_HORIZONS, assets)}

    def orders(self, ids: Sequence[str]) -> list[OrderRow]:
        return list(map(OrderRow._make, self._by_keys(_LOAD_ORDERS, ids)))

    def orders_after(self, asset: str, sequence: int) -> list[OrderRow]:
        orders = tables.orders
        query = select(orders).where(orders.c.asset == asset, orders.c.sequence > sequence)
        return list(map(OrderRow._make, self._rows(query)))

    def set_aside(self, asset: str) -> list[RejectionRow]:
        kept = tables.rejections
        query = select(kept).where(kept.c.asset == asset, kept.c.event_id.is_not(None))
        return list(map(RejectionRow._make, self._rows(query)))

    def rejected_at(self, key: str) -> float | None:
        rows = self._rows(select(tables.rejections.c.received).where(tables.rejections.c.key == key))
        return rows[0][0] if rows else None

    def _rows(self, query: Any) -> Sequence[Any]:
        with self.database.reading() as connection:
            return connection.execute(query).all()

    def _by_keys(self, query: Select[*tuple[Any, ...]], keys: Sequence[str], **values: str) -> list[Any]:
        if not keys:
            return []
        with self.database.reading() as connection:
            return [
                row
                for part in _parts(keys)
                for row in connection.execute(query, {"keys": part, **values}).all()
            ]


def _delete(connection: Connection, column: Any, keys: Sequence[str]) -> None:
    for part in _parts(keys):
        connection.execute(delete(column.table).where(column.in_(part)))


def _parts(keys: Sequence[str]) -> Iterator[Sequence[str]]:
    return (keys[start : start + _KEYS_PER_QUERY] for start in range(0, len(keys), _KEYS_PER_QUERY))
