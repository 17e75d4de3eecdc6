"""Writes many rows at once. The statements are made from the tables, and never hold a value."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain
from operator import itemgetter
from typing import Any, Literal

from sqlalchemy import Connection, Double, Table

from storage.postgres import column_types, copy_rows
from storage.text import PlainText, all_storable, storable

OnConflict = Literal["fail", "replace", "replace_previous_version"]
# COPY takes one more round trip, and far less work a row.
_LEAST_TO_COPY = 50
_ROWS_PER_INSERT = 50
_KEYS_PER_QUERY = 5_000


def key_groups(keys: Sequence[str]) -> Iterator[Sequence[str]]:
    """Databases limit the values in one statement."""
    return (keys[start : start + _KEYS_PER_QUERY] for start in range(0, len(keys), _KEYS_PER_QUERY))


def write(
    connection: Connection, table: Table, rows: Sequence[Sequence[Any]], on_conflict: OnConflict
) -> int:
    """Rows may all leave out the last columns, which are then null. Returns how many were written."""
    if not rows:
        return 0
    dialect = connection.dialect.name
    columns = list(table.columns)[: len(rows[0])]
    texts = (place for place, column in enumerate(columns) if isinstance(column.type, PlainText))
    if not all(all_storable(map(itemgetter(place), rows)) for place in texts):
        rows = [[storable(value) if isinstance(value, str) else value for value in row] for row in rows]
    if dialect == "sqlite":
        return _write_to_sqlite(connection, table, rows, on_conflict)
    if on_conflict == "fail" and len(rows) >= _LEAST_TO_COPY:
        copy_rows(connection, table, rows)
        return len(rows)
    # One array per column makes one statement of any number of rows.
    # psycopg refuses an array that mixes whole numbers with floats.
    arrays = tuple(
        [None if value is None else float(value) for value in values]
        if isinstance(column.type, Double)
        else list(values)
        for column, values in zip(columns, zip(*rows, strict=True), strict=True)
    )
    return connection.exec_driver_sql(_statement(table, len(columns), dialect, on_conflict), arrays).rowcount


def _write_to_sqlite(
    connection: Connection, table: Table, rows: Sequence[Sequence[Any]], on_conflict: OnConflict
) -> int:
    written, whole = 0, len(rows) - len(rows) % _ROWS_PER_INSERT
    for part, count in ((rows[:whole], _ROWS_PER_INSERT), (rows[whole:], 1)):
        if part:
            statement = _statement(table, len(rows[0]), "sqlite", on_conflict, count)
            values = [tuple(chain.from_iterable(part[at : at + count])) for at in range(0, len(part), count)]
            written += connection.exec_driver_sql(statement, values).rowcount
    return written


@cache
def _statement(table: Table, width: int, dialect: str, on_conflict: OnConflict, count: int = 1) -> str:
    columns = list(table.columns)[:width]
    names = [f'"{column.name}"' for column in columns]
    if dialect == "sqlite":
        # A failure rolls the transaction back, so SQLite need keep no journal to undo one statement.
        verb, source = "INSERT OR FAIL", "VALUES " + ", ".join([f"({', '.join('?' * width)})"] * count)
    else:
        verb = "INSERT"
        source = f"SELECT * FROM unnest({', '.join(f'%b::{kind}[]' for kind in column_types(table)[:width])})"
    statement = f"{verb} INTO {table.name} ({', '.join(names)}) {source}"
    if on_conflict == "fail":
        return statement
    keys = [f'"{column.name}"' for column in table.primary_key]
    updates = ", ".join(f"{name} = excluded.{name}" for name in names if name not in keys)
    statement += f" ON CONFLICT ({', '.join(keys)}) DO UPDATE SET {updates}"
    if on_conflict == "replace_previous_version":
        statement += f" WHERE {table.name}.version = excluded.version - 1"
    return statement
