"""What the API, the commands and the metrics read."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Integer, case, cast, func, select, tuple_

from storage import tables
from storage.database import Database
from storage.rows import ChangeRow, OrderRow, RejectionRow

_assets, _orders, _components = tables.assets.c, tables.orders.c, tables.components.c
_LISTED = _assets.status != ""


class ComponentTotals(NamedTuple):
    name: str
    parts: int
    failures: int
    """Of those components that have a model."""
    expected_failures: float | None
    silenced: int
    assumed_new: int


class SilentAsset(NamedTuple):
    name: str
    received: float
    """When it last gave a sign of life, in seconds since 1970."""
    live: bool
    """False if it is known from loaded history alone."""


class Queries:
    def __init__(self, database: Database) -> None:
        self._rows = database.rows

    def ping(self) -> None:
        """Reads a table, since SQLite answers `SELECT 1` without looking at its file."""
        self._rows(select(_assets.name).limit(1))

    def statuses(self, after: str = "", limit: int | None = None) -> list[tuple[str, str]]:
        """Names and statuses, by name."""
        query = (
            select(_assets.name, _assets.status)
            .where(_assets.name > after, _LISTED)
            .order_by(_assets.name)
            .limit(limit)
        )
        return [(name, status) for name, status in self._rows(query)]

    def status(self, asset: str) -> str | None:
        rows = self._rows(select(_assets.status).where(_assets.name == asset, _LISTED))
        return rows[0][0] if rows else None

    def orders(
        self,
        statuses: Sequence[str] = (),
        asset: str | None = None,
        component: str | None = None,
        after: tuple[str, int, str] | None = None,
        limit: int | None = None,
        overdue: bool | None = None,
    ) -> list[OrderRow]:
        """By asset, oldest first. `after` is the asset, sequence and id of the last one seen."""
        key = (_orders.asset, _orders.sequence, _orders.id)
        query = select(tables.orders).order_by(*key).limit(limit)
        if statuses:
            query = query.where(_orders.status.in_(statuses))
        if asset is not None:
            query = query.where(_orders.asset == asset)
        if component is not None:
            # Folded here, since SQLite knows the case of ASCII letters only.
            names = self._rows(select(_orders.component).distinct())
            spellings = [name for (name,) in names if name.casefold() == component.casefold()]
            query = query.where(_orders.component.in_(spellings))
        if overdue is not None:
            query = query.where(_orders.overdue == overdue)
        if after is not None:
            query = query.where(tuple_(*key) > after)
        return list(map(OrderRow._make, self._rows(query)))

    def changes(self, order_id: str) -> list[ChangeRow]:
        changes = tables.order_changes
        query = select(changes).where(changes.c.order_id == order_id).order_by(changes.c.revision)
        return list(map(ChangeRow._make, self._rows(query)))

    def rejections(
        self, before: tuple[float, str] | None = None, limit: int | None = None, asset: str | None = None
    ) -> list[RejectionRow]:
        """Newest first. `before` is the arrival time and key of the last one seen."""
        kept = tables.rejections.c
        query = select(tables.rejections).order_by(kept.received.desc(), kept.key.desc()).limit(limit)
        if asset is not None:
            query = query.where(kept.asset == asset)
        if before is not None:
            query = query.where(tuple_(kept.received, kept.key) < before)
        return list(map(RejectionRow._make, self._rows(query)))

    def order_counts(self, statuses: Sequence[str]) -> list[tuple[str, str, bool, int]]:
        """By component, status and whether overdue."""
        groups = (_orders.component, _orders.status, _orders.overdue)
        query = select(*groups, func.count()).where(_orders.status.in_(statuses)).group_by(*groups)
        return [tuple(row) for row in self._rows(query)]

    def component_totals(self) -> list[ComponentTotals]:
        query = select(
            _components.name,
            func.count(),
            func.sum(case((_components.expected_failures.is_not(None), _components.failures), else_=0)),
            func.sum(_components.expected_failures),
            func.count(_components.silenced),
            func.sum(cast(_components.assumed_new, Integer)),
        )
        return list(map(ComponentTotals._make, self._rows(query.group_by(_components.name))))

    def most_urgent(self, limit: int) -> Sequence[Any]:
        """Rows of the components table, those closest to their due point first."""
        urgency = (_components.due_in.asc().nulls_last(), _components.asset, _components.name)
        return self._rows(select(tables.components).order_by(*urgency).limit(limit))

    def fleet_totals(self) -> tuple[int, float | None, float | None]:
        """The number of assets, when an event last arrived, and the newest time that one carried."""
        count, received, last_time = self._rows(
            select(func.count(), func.max(_assets.received), func.max(_assets.last_time)).where(_LISTED)
        )[0]
        return count, received, last_time

    def silent_assets(self, since: float, limit: int | None = None) -> list[SilentAsset]:
        """Those not heard from after `since` whose record has not ended, the longest silent first."""
        query = select(_assets.name, _assets.received, _assets.live).where(*_silent(since)).limit(limit)
        return list(map(SilentAsset._make, self._rows(query.order_by(_assets.received, _assets.name))))

    def silent_count(self, since: float) -> int:
        return int(self._rows(select(func.count()).select_from(tables.assets).where(*_silent(since)))[0][0])


def _silent(since: float) -> tuple[Any, ...]:
    return _LISTED, ~_assets.ended, _assets.received <= since
