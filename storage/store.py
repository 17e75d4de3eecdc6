"""The transactional store: what deciding reads, and the one commit."""

from collections.abc import Sequence
from typing import Any, Self

from sqlalchemy import BindParameter, Connection, bindparam, delete, func, select, union_all, update

from storage import tables
from storage.bulk import key_groups, write
from storage.database import Database
from storage.errors import Conflict
from storage.outbox import queue_changes
from storage.queries import Queries
from storage.records import Records
from storage.rows import Batch, CheckpointRow, HorizonRow, OrderRow, RejectionRow, StoredAsset

_KEYS: BindParameter[Any] = bindparam("keys", expanding=True)

_ASSET: BindParameter[str] = bindparam("asset")
_CHECKPOINTS_KEPT = 3
_BEFORE_ALL = -1e18

_assets, _events = tables.assets.c, tables.events.c
_LOAD_ASSETS = select(_assets.name, *(_assets[name] for name in StoredAsset._fields)).where(
    _assets.name.in_(_KEYS)
)
_LOAD_ORDERS = select(tables.orders).where(tables.orders.c.id.in_(_KEYS))
_horizons = tables.horizons.c
_LOAD_HORIZONS = select(_horizons.asset, _horizons.body).where(_horizons.asset.in_(_KEYS))
_LOAD_BODIES = select(_events.id, _events.body).where(_events.asset == _ASSET, _events.id.in_(_KEYS))
_HISTORY = select(_events.body, _events.source).where(_events.asset == _ASSET, _events.retired.is_(None))
_HISTORY_AFTER = union_all(
    _HISTORY.where(_events.time > bindparam("time")),
    _HISTORY.where(_events.time.is_(None), _events.hours > bindparam("hours")),
)
_orders, _aside = tables.orders.c, tables.rejections.c
_ORDERS_AFTER = select(tables.orders).where(_orders.asset == _ASSET, _orders.sequence > bindparam("sequence"))
_SET_ASIDE = select(tables.rejections).where(_aside.asset == _ASSET, _aside.event_id.is_not(None))
_saved, _newer = tables.checkpoints.c, tables.checkpoints.alias().c
_LOAD_CHECKPOINTS = select(tables.checkpoints).where(_saved.asset == _ASSET).order_by(_saved.events.desc())
_COUNT_NEWER = select(func.count()).where(_newer.asset == _saved.asset, _newer.events > _saved.events)
_DROP_OLD_CHECKPOINTS = delete(tables.checkpoints).where(
    _saved.asset.in_(_KEYS), _COUNT_NEWER.scalar_subquery() >= _CHECKPOINTS_KEPT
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
            _delete(connection, tables.checkpoints.c.asset, batch.rebuilt)
            _delete(connection, tables.components.c.asset, batch.rebuilt)
            _delete(connection, tables.rejections.c.key, batch.restored)
            for part in key_groups(batch.rederived):
                connection.execute(
                    update(tables.horizons).where(_horizons.asset.in_(part)).values(checkpoint=None)
                )
            write(connection, tables.checkpoints, batch.checkpoints, "replace")
            for part in key_groups([row.asset for row in batch.checkpoints]):
                connection.execute(_DROP_OLD_CHECKPOINTS, {"keys": part})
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

    def zone_name(self) -> str | None:
        rows = self.database.rows(select(tables.site.c.value).where(tables.site.c.key == "timezone"))
        return rows[0][0] if rows else None

    def set_zone_name(self, name: str) -> None:
        with self.database.writing() as connection:
            write(connection, tables.site, [("timezone", name)], "replace")

    def assets(self, names: Sequence[str]) -> dict[str, StoredAsset]:
        return {row[0]: StoredAsset._make(row[1:]) for row in self._by_keys(_LOAD_ASSETS, names)}

    def terms(self) -> list[tuple[str, str]]:
        """Each asset's name and terms."""
        return [(name, terms) for name, terms in self.database.rows(select(_assets.name, _assets.terms))]

    def due_ticks(self, now: float, limit: int) -> list[tuple[str, float]]:
        query = select(_assets.name, _assets.next_tick).where(_assets.next_tick <= now).limit(limit)
        return [(name, time) for name, time in self.database.rows(query)]

    def event_bodies(self, asset: str, ids: Sequence[str]) -> dict[str, str]:
        return {row[0]: row[1] for row in self._by_keys(_LOAD_BODIES, ids, asset=asset)}

    def history(self, asset: str, after: CheckpointRow | None = None) -> list[tuple[str, str]]:
        """The body and source of the asset's events that count, or of those past a checkpoint."""
        if after is None:
            rows = self.database.rows(_HISTORY, asset=asset)
        else:
            time, hours = (_BEFORE_ALL if value is None else value for value in (after.time, after.hours))
            rows = self.database.rows(_HISTORY_AFTER, asset=asset, time=time, hours=hours)
        return [(body, source) for body, source in rows]

    def checkpoints(self, asset: str) -> list[CheckpointRow]:
        """Newest first."""
        return list(map(CheckpointRow._make, self.database.rows(_LOAD_CHECKPOINTS, asset=asset)))

    def horizon(self, asset: str) -> HorizonRow | None:
        rows = self.database.rows(select(tables.horizons).where(_horizons.asset == asset))
        return HorizonRow._make(rows[0]) if rows else None

    def horizon_bodies(self, assets: Sequence[str]) -> dict[str, bytes]:
        return {row[0]: row[1] for row in self._by_keys(_LOAD_HORIZONS, assets)}

    def orders(self, ids: Sequence[str]) -> list[OrderRow]:
        return list(map(OrderRow._make, self._by_keys(_LOAD_ORDERS, ids)))

    def orders_after(self, asset: str, sequence: int) -> list[OrderRow]:
        return list(map(OrderRow._make, self.database.rows(_ORDERS_AFTER, asset=asset, sequence=sequence)))

    def set_aside(self, asset: str) -> list[RejectionRow]:
        return list(map(RejectionRow._make, self.database.rows(_SET_ASIDE, asset=asset)))

    def rejected_at(self, key: str) -> float | None:
        rows = self.database.rows(select(tables.rejections.c.received).where(tables.rejections.c.key == key))
        return rows[0][0] if rows else None

    def _by_keys(self, query: Any, keys: Sequence[str], **values: str) -> list[Any]:
        return [row for part in key_groups(keys) for row in self.database.rows(query, keys=part, **values)]


def _delete(connection: Connection, column: Any, keys: Sequence[str]) -> None:
    for part in key_groups(keys):
        connection.execute(delete(column.table).where(column.in_(part)))
