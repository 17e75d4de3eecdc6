"""Brings a store to the newest schema."""

from pathlib import Path

from sqlalchemy import Connection, Engine, inspect, text

from storage.errors import StoreError, not_a_store

_FOLDER = Path(__file__).parent / "migrations"
# Each file name starts with its revision, so an up-to-date store opens without loading Alembic.
REVISIONS = sorted(path.name[:4] for path in _FOLDER.glob("versions/[0-9]*.py"))
_VERSION_TABLE = "alembic_version"
# Every release has these. Other programs use Alembic too, and may number their revisions alike.
_OWN_TABLES = {"assets", "events", "orders", "order_changes"}
_MIGRATION_LOCK = 0x6861756C


def migrate(engine: Engine, name: str, create: bool) -> None:
    """All or nothing, and once however many processes start together."""
    with engine.connect() as connection:
        if read_revision(connection, name, create) == REVISIONS[-1]:
            return
    from alembic import command
    from alembic.config import Config

    with engine.begin() as connection:
        if engine.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
        read_revision(connection, name, create)
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
        command.upgrade(config, "head")


def read_revision(connection: Connection, name: str, create: bool) -> str | None:
    """None for an empty database. Refuses one that this release must not write to."""
    inspector = inspect(connection)
    tables = set(inspector.get_table_names())
    if create and not tables and not (connection.dialect.name == "sqlite" and inspector.get_view_names()):
        return None
    found = None
    if _VERSION_TABLE in tables:
        found = connection.scalar(text(f"SELECT version_num FROM {_VERSION_TABLE}"))
    if found is not None and found not in REVISIONS:
        raise StoreError(
            f"{name} has schema {found!r}, from a newer release of haulwatch or another program, "
            "and was left untouched; upgrade haulwatch, or check --db"
        )
    if found is None or not tables >= _OWN_TABLES:
        raise not_a_store(name)
    return str(found)
