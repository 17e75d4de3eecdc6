"""What the planner's page lists: the fleet, its live orders, and what is amiss in its data."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Select, func, select

from storage import tables
from storage.bulk import key_groups
from storage.database import Database
from storage.rows import RejectionRow

_assets, _orders, _components = tables.assets.c, tables.orders.c, tables.components.c
_rejected = tables.rejections.c
_LISTED = _assets.status != ""
_LIVE = _orders.status.in_(("open", "acknowledged"))
_MOST_FOLDED_LETTERS = 16

Trait = Literal["overdue", "ordered", "silent", "silenced", "assumed", "unmatched"]
_DOUBTS = {"silenced": _components.silenced.is_not(None), "assumed": _components.assumed_new}


class FleetFilter(NamedTuple):
    silent_since: float
    search: str = ""
    component: str = ""
    trait: Trait | None = None


class FleetRow(NamedTuple):
    name: str
    status: str
    received: float
    ended: bool


class RejectionFilter(NamedTuple):
    stored: bool
    """Events that are stored but set aside; else those that never became one."""
    since: float | None = None
    asset: str = ""


class Overview:
    def __init__(self, database: Database) -> None:
        self._rows = database.rows

    def live_orders(self, assets: Sequence[str] | None = None) -> list[str]:
        query = select(_orders.body).where(_LIVE)
        if assets is not None:
            query = query.where(_orders.asset.in_(assets))
        return [body for (body,) in self._rows(query)]

    def ended(self) -> set[str]:
        """The assets whose last event is an `end`, and retired ones."""
        return {name for (name,) in self._rows(select(_assets.name).where(_assets.ended))}

    def statuses(self, names: Sequence[str]) -> dict[str, str]:
        query = select(_assets.name, _assets.status).where(_LISTED)
        parts = (self._rows(query.where(_assets.name.in_(part))) for part in key_groups(names))
        return {name: status for rows in parts for name, status in rows}

    def names(self, search: str, limit: int | None = None) -> list[str]:
        query = select(_assets.name).where(_LISTED, _name_holds(search)).order_by(_assets.name).limit(limit)
        return [name for (name,) in self._rows(query)]

    def fleet_count(self, wanted: FleetFilter) -> int:
        return self._count(select(_assets.name).where(*_conditions(wanted)))

    def fleet(self, wanted: FleetFilter, by_name: bool, offset: int, limit: int) -> list[FleetRow]:
        """Unless `by_name`, the asset whose next work is nearest comes first, and retired ones last."""
        query = select(_assets.name).where(*_conditions(wanted))
        if not by_name:
            nearest = select(func.min(_components.due_in)).where(_components.asset == _assets.name)
            if wanted.component:
                nearest = nearest.where(_components.name == wanted.component)
            query = query.order_by(_assets.ended, nearest.scalar_subquery().asc().nulls_last())
        names = [name for (name,) in self._rows(query.order_by(_assets.name).offset(offset).limit(limit))]
        details = select(_assets.name, _assets.status, _assets.received, _assets.ended)
        rows = {row[0]: row for row in self._rows(details.where(_assets.name.in_(names), _LISTED))}
        return [FleetRow._make(rows[name]) for name in names if name in rows]

    def component_count(self, doubt: str) -> int:
        """`doubt` is `silenced` or `assumed`."""
        return self._count(select(_components.asset).where(_DOUBTS[doubt]))

    def components(self, doubt: str, offset: int, limit: int) -> list[tuple[str, str]]:
        """The asset and name of each, the nearest to its due point first."""
        key = (_components.asset, _components.name)
        query = select(*key).where(_DOUBTS[doubt]).order_by(_components.due_in.asc().nulls_last(), *key)
        return [(asset, name) for asset, name in self._rows(query.offset(offset).limit(limit))]

    def rejection_count(self, wanted: RejectionFilter) -> int:
        return self._count(select(_rejected.key).where(*_rejections(wanted)))

    def rejection_group_count(self, wanted: RejectionFilter) -> int:
        return self._count(select(func.count()).where(*_rejections(wanted)).group_by(*_alike(wanted)))

    def rejection_groups(
        self, wanted: RejectionFilter, offset: int, limit: int
    ) -> list[tuple[RejectionRow, int]]:
        """The newest of each group and the group's size, newest first."""
        alike, newest = _alike(wanted), (_rejected.received.desc(), _rejected.key.desc())
        ranked = (
            select(
                _rejected.key,
                func.row_number().over(partition_by=alike, order_by=newest).label("place"),
                func.count().over(partition_by=alike).label("size"),
            )
            .where(*_rejections(wanted))
            .subquery()
        )
        query = select(tables.rejections, ranked.c.size).join(ranked, ranked.c.key == _rejected.key)
        query = query.where(ranked.c.place == 1).order_by(*newest).offset(offset).limit(limit)
        return [(RejectionRow._make(row), size) for *row, size in self._rows(query)]

    def _count(self, query: Select[Any]) -> int:
        return int(self._rows(select(func.count()).select_from(query.subquery()))[0][0])


def _rejections(wanted: RejectionFilter) -> list[ColumnElement[bool]]:
    conditions: list[ColumnElement[bool]] = [
        _rejected.event_id.is_not(None) if wanted.stored else _rejected.event_id.is_(None)
    ]
    if wanted.since is not None:
        conditions.append(_rejected.received >= wanted.since)
    if wanted.asset:
        conditions.append(_rejected.asset == wanted.asset)
    return conditions


def _alike(wanted: RejectionFilter) -> list[ColumnElement[Any]]:
    """One broken feed must not bury the rest. The reasons of stored events differ, as they quote readings."""
    if wanted.asset:
        return [_rejected.key]
    return [_rejected.asset] if wanted.stored else [_rejected.asset, _rejected.reason]


def _conditions(wanted: FleetFilter) -> list[ColumnElement[bool]]:
    conditions = [_LISTED, _name_holds(wanted.search)]
    parts, orders = select(_components.asset), select(_orders.asset).where(_LIVE)
    if wanted.component:
        parts = parts.where(_components.name == wanted.component)
        orders = orders.where(_orders.component == wanted.component)
        conditions.append(_assets.name.in_(parts))
    if wanted.trait in ("overdue", "ordered"):
        conditions.append(
            _assets.name.in_(orders.where(_orders.overdue) if wanted.trait == "overdue" else orders)
        )
    elif wanted.trait == "silent":
        conditions += [~_assets.ended, _assets.received <= wanted.silent_since]
    elif wanted.trait == "unmatched":
        conditions.append(~select(_components.asset).where(_components.asset == _assets.name).exists())
    elif wanted.trait:
        conditions.append(_assets.name.in_(parts.where(_DOUBTS[wanted.trait])))
    return conditions


def _name_holds(search: str) -> ColumnElement[bool]:
    """In any case. The databases fold only ASCII here, so other letters are folded one by one."""
    name: ColumnElement[str] = func.lower(_assets.name, type_=_assets.name.type)
    search = "".join(letter.lower() if len(letter.lower()) == 1 else letter for letter in search)
    letters = {letter for letter in search if not letter.isascii() and len(letter.upper()) == 1}
    for letter in sorted(letter for letter in letters if letter != letter.upper())[:_MOST_FOLDED_LETTERS]:
        name = func.replace(name, letter.upper(), letter, type_=_assets.name.type)
    return name.contains(search, autoescape=True) if search else _LISTED
