"""Reads an asset's events as people see them: with their standing, and what was done to them."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import and_, case, exists, func, or_, select, tuple_

from storage import tables
from storage.database import Database
from storage.rows import AmendmentRow

_events, _aside, _amendments = tables.events.c, tables.rejections.c, tables.amendments.c
# Events without a time come first: a long feed of dated readings would bury them.
_UNDATED = 1e18
_PLACE = (func.coalesce(_events.time, _UNDATED), func.coalesce(_events.hours, -1.0), _events.id)
_STATUS = case(
    (_events.retired.is_not(None), _events.retired), (_aside.key.is_not(None), "set_aside"), else_="applied"
)
_EVENTS = select(*_PLACE, _STATUS, _aside.reason, _events.source, _events.body).outerjoin(
    tables.rejections, and_(_aside.asset == _events.asset, _aside.event_id == _events.id)
)

Place = tuple[float, float, str]


class EventRecord(NamedTuple):
    time: float
    hours: float
    id: str
    status: str
    reason: str | None
    source: str
    body: str


class Records:
    def __init__(self, database: Database) -> None:
        self._rows = database.rows

    def event(self, asset: str, id: str) -> EventRecord | None:
        rows = self._rows(_EVENTS.where(_events.asset == asset, _events.id == id))
        return EventRecord._make(rows[0]) if rows else None

    def events(
        self,
        asset: str,
        statuses: Collection[str],
        type: str | None,
        until: float | None,
        after: Place | None,
        limit: int,
    ) -> list[EventRecord]:
        """Newest first, without ticks and aliases. Among `statuses`, `amended` is any with an amendment."""
        query = _EVENTS.where(_events.asset == asset, _events.type != "tick", _STATUS != "alias")
        if statuses:
            amended = exists().where(_amendments.asset == _events.asset, _amendments.event_id == _events.id)
            chosen = _STATUS.in_(sorted(statuses))
            query = query.where(or_(chosen, amended) if "amended" in statuses else chosen)
        if type is not None:
            query = query.where(_events.type == type)
        if until is not None:
            query = query.where(_events.time <= until)
        if after is not None:
            query = query.where(tuple_(*_PLACE) < after)
        query = query.order_by(*(part.desc() for part in _PLACE)).limit(limit)
        return list(map(EventRecord._make, self._rows(query)))

    def amendments(self, asset: str, ids: Sequence[str] | None = None) -> list[AmendmentRow]:
        """Oldest first. Give at most a page of ids."""
        query = select(tables.amendments).where(_amendments.asset == asset).order_by(_amendments.number)
        if ids is not None:
            query = query.where(_amendments.event_id.in_(ids))
        return list(map(AmendmentRow._make, self._rows(query)))

    def orders_changed_by(self, asset: str, event_id: str) -> set[str]:
        orders, changes = tables.orders.c, tables.order_changes.c
        query = select(orders.id).where(
            orders.asset == asset, changes.order_id == orders.id, changes.event_id == event_id
        )
        return {id for (id,) in self._rows(query)}
