"""What the alerts are about, over the whole fleet."""

from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, func, null, or_, select

from storage import tables
from storage.database import Database

_assets, _orders, _components = tables.assets.c, tables.orders.c, tables.components.c
_AT_WORK = (_assets.status != "", _assets.live, ~_assets.ended)
# What arrived was news, and not a log from over a week before.
_CURRENT = or_(_assets.last_time.is_(None), _assets.last_time > _assets.received - 7 * 86_400)
_SETTLING_SECONDS = 300


class Trouble(NamedTuple):
    asset: str
    component: str | None
    value: float


class Troubles:
    """Leaves out assets whose record has ended, and those known from loaded history alone."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def overdue(self, statuses: tuple[str, ...], now: float) -> list[Trouble]:
        """Counts of overdue orders. By name, so that a cap keeps the same ones from scrape to scrape."""
        key = (_orders.asset, _orders.component)
        query = select(*key, func.count()).join(tables.assets, _assets.name == _orders.asset)
        query = query.where(_orders.status.in_(statuses), _orders.overdue, *_AT_WORK, _settled(now))
        return self._read(query.group_by(*key).order_by(*key))

    def risks(self, least: float, now: float) -> list[Trouble]:
        key, risk = (_components.asset, _components.name), _components.failure_risk
        query = select(*key, risk).join(tables.assets, _assets.name == _components.asset)
        return self._read(query.where(risk >= least, *_AT_WORK, _settled(now)).order_by(risk.desc(), *key))

    def silences(self, seconds: float, now: float) -> list[Trouble]:
        """Seconds of silence, of the assets that had been sending news."""
        query = select(_assets.name, null(), now - _assets.received)
        query = query.where(_assets.received <= now - seconds, *_AT_WORK, _CURRENT)
        return self._read(query.order_by(_assets.received, _assets.name))

    def _read(self, query: Any) -> list[Trouble]:
        return list(map(Trouble._make, self._database.rows(query)))


def _settled(now: float) -> ColumnElement[bool]:
    """While an old log streams in, its orders open and close as they did then."""
    return or_(_CURRENT, _assets.received <= now - _SETTLING_SECONDS)
