"""Reads the past of one asset, for its page."""

from sqlalchemy import func, or_, select

from storage import tables
from storage.database import Database
from storage.rows import OrderRow

_events = tables.events.c
_READINGS = ("usage", "vibration")
_ROWS_PER_BUNDLE = 2_000


def chronicle(database: Database, asset: str, most: int) -> tuple[list[str], int]:
    """The events that count, as bundles of JSON lines, and one in how many old readings they hold.

    The newest `most` readings of each type are all there, and at most as many again of the older ones.
    The database joins the lines, since a driver gives up Python's lock for each row and must wait to
    have it back whenever intake is busy.
    """
    counted = (_events.asset == asset, _events.retired.is_(None))
    with database.reading() as connection:
        counts = connection.execute(select(_events.type, func.count()).where(*counted).group_by(_events.type))
        longest = max((count for type, count in counts if type in _READINGS), default=0)
        stride = max(1, -((most - longest) // most))
        if stride == 1:
            kept = select(_events.body, func.row_number().over().label("rank")).where(*counted).subquery()
        else:
            newest = (_events.time.desc().nulls_first(), _events.hours.desc(), _events.id)
            rank = func.row_number().over(partition_by=_events.type, order_by=newest).label("rank")
            ranked = select(_events.body, _events.type, rank).where(*counted).subquery()
            # The oldest reading stays, since ages on the calendar may count from it.
            spared = or_(ranked.c.rank <= most, (longest - ranked.c.rank) % stride == 0)
            kept = select(ranked).where(or_(ranked.c.type.not_in(_READINGS), spared)).subquery()
        bundle = select(kept.c.body, (kept.c.rank // _ROWS_PER_BUNDLE).label("bundle")).subquery()
        query = select(func.aggregate_strings(bundle.c.body, "\n")).group_by(bundle.c.bundle)
        return list(connection.execute(query).scalars()), stride


def latest_orders(database: Database, asset: str, skip: int, limit: int) -> list[OrderRow]:
    orders = tables.orders.c
    query = select(tables.orders).where(orders.asset == asset).order_by(orders.sequence.desc(), orders.id)
    return list(map(OrderRow._make, database.rows(query.offset(skip).limit(limit))))
