"""Brings a store to the newest schema."""

from pathlib import Path

from sqlalchemy import Connection, Engine, inspect, text

from storage.errors import StoreError
from storage.tables import metadata

_FOLDER = Path(__file__).parent / "migrations"
# Each file name starts with its revision, so an up-to-date store opens without loading Alembic.
REVISIONS = sorted(path.name[:4] for path in _FOLDER.glob("versions/[0-9]*.py"))
_VERSION_TABLE = "alembic_version"
_MIGRATION_LOCK = 0x6861756C


def migrate(engine: Engine, name: str, create: bool) -> None:
    """All or nothing, and once however many processes start together."""
    with engine.connect() as connection:
        if _revision(connection, name, create) == REVISIONS[-1]:
            return
    from alembic import command
    from alembic.config import Config

    with engine.begin() as connection:
        if engine.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
        _revision(connection, name, create)
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
        command.upgrade(config, "head")


def _revision(connection: Connection, name: str, create: bool) -> str | None:
    tables = set(inspect(connection).get_table_names())
    found = (
        connection.scalar(text(f"SELECT version_num FROM {_VERSION_TABLE}"))
        if _VERSION_TABLE in tables
        else None
    )
    if found is None:
        if not create or tables & metadata.tables.keys():
            raise StoreError(f"{name} is not a haulwatch store; check --db, or name a new file or database")
        return None
    if found not in REVISIONS:
        raise StoreError(
            f"{name} has schema {found!r}, from a newer release of haulwatch or another program, "
            "and was left untouched; upgrade haulwatch, or check --db"
        )
    return str(found)
