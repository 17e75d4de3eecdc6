"""What only PostgreSQL needs: connections that cannot hang nor hold up others for good, and COPY."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, exc

from storage.errors import StoreError

# The URL may state any of these otherwise. The last four notice a server that vanished without a word.
_CONNECTION = {
    "application_name": "haulwatch",
    "connect_timeout": "10",
    "keepalives_idle": "15",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "60000",
}
# A frozen writer is cut off before those who wait for it give up. An administrator's setting stands.
_SESSION = """
SELECT set_config(name, wanted, false)
FROM (VALUES ('idle_in_transaction_session_timeout', '15s'), ('lock_timeout', '30s')) AS limits (name, wanted)
WHERE current_setting(name) = '0'
UNION ALL SELECT set_config('extra_float_digits', '3', false)
"""
_END_STALLED = """
SELECT pg_terminate_backend(pid) FROM pg_stat_activity
WHERE datname = current_database() AND usename = current_user AND application_name = 'haulwatch'
AND backend_xid IS NOT NULL AND state = 'active' AND wait_event IN ('ClientRead', 'ClientWrite')
AND state_change < clock_timestamp() - current_setting('lock_timeout')::interval
"""


def postgres_engine(url: URL, name: str) -> Engine:
    given = {key: value for key, value in _CONNECTION.items() if key not in url.query}
    try:
        engine = create_engine(
            url,
            connect_args={**given, "client_encoding": "utf8"},
            isolation_level="READ COMMITTED",
            pool_pre_ping=True,
            hide_parameters=True,
        )
    except (ImportError, exc.NoSuchModuleError):
        raise StoreError("PostgreSQL needs its driver; install haulwatch with the extra [postgres]") from None

    @event.listens_for(engine, "connect")
    def prepare(connection: Any, _record: object) -> None:
        encoding = connection.info.parameter_status("server_encoding")
        if encoding not in ("UTF8", "SQL_ASCII"):
            connection.close()
            raise StoreError(f"{name} has the encoding {encoding}; create the database with ENCODING 'UTF8'")
        connection.execute(_SESSION)
        connection.commit()

    return engine


def end_stalled_writers(engine: Engine) -> None:
    """A process that froze halfway through sending a statement is not idle, so no timeout ends it."""
    with suppress(exc.SQLAlchemyError), engine.connect() as connection:
        connection.exec_driver_sql(_END_STALLED)


@cache
def column_types(table: Table) -> tuple[str, ...]:
    dialect = URL.create("postgresql+psycopg").get_dialect()()
    return tuple(column.type.compile(dialect).partition(" COLLATE")[0].lower() for column in table.columns)


def copy_rows(connection: Connection, table: Table, rows: Sequence[Sequence[Any]]) -> None:
    """SQLAlchemy has no COPY, so this goes to the driver, and raises what SQLAlchemy would."""
    width, driver_error = len(rows[0]), connection.dialect.loaded_dbapi.Error
    names = ", ".join(f'"{column.name}"' for column in list(table.columns)[:width])
    statement = f"COPY {table.name} ({names}) FROM STDIN (FORMAT BINARY)"
    driver: Any = connection.connection.driver_connection
    try:
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            copy.set_types(column_types(table)[:width])
            for row in rows:
                copy.write_row(row)
    except driver_error as error:
        if lost := driver.broken:
            connection.invalidate()
        raise exc.DBAPIError.instance(
            statement, None, error, driver_error, connection_invalidated=lost
        ) from error
