"""What pruning reads, and its one commit."""

from collections.abc import Sequence

from sqlalchemy import delete, func, or_, select, update

from storage import tables
from storage.bulk import key_groups, write
from storage.database import Database
from storage.errors import Conflict
from storage.rows import HorizonRow

_assets, _events, _horizons = tables.assets.c, tables.events.c, tables.horizons.c


def unswept(database: Database, since: float, limit: int) -> list[str]:
    """Assets that pruning has not looked at since then. By chance, so that processes share the work."""
    query = (
        select(_assets.name)
        .outerjoin(tables.horizons, _horizons.asset == _assets.name)
        .where(or_(_horizons.swept.is_(None), _horizons.swept <= since))
        .order_by(func.random())
        .limit(limit)
    )
    return [name for (name,) in database.rows(query)]


def prune(database: Database, horizon: HorizonRow, version: int, ids: Sequence[str]) -> None:
    """Store the horizon and delete the events, or neither. Raises Conflict if the asset is past `version`."""
    asset = horizon.asset
    claim = update(tables.assets).where(_assets.name == asset, _assets.version == version)
    with database.writing() as connection:
        if not connection.execute(claim.values(version=version + 1)).rowcount:
            raise Conflict
        write(connection, tables.horizons, [horizon], "replace")
        if ids:
            connection.execute(delete(tables.checkpoints).where(tables.checkpoints.c.asset == asset))
        for part in key_groups(ids):
            connection.execute(delete(tables.events).where(_events.asset == asset, _events.id.in_(part)))
