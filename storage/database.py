"""Connections to SQLite or PostgreSQL, with their errors put in words."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, exc, make_url

from storage.errors import Conflict, StoreError, Unavailable, not_a_store
from storage.postgres import end_stalled_writers, postgres_engine
from storage.schema import migrate, read_revision

_LOCK_WAIT_SECONDS = 30
# A key that another writer took first; then PostgreSQL's serialisation failure and deadlock.
_LOST_RACE = ("SQLITE_CONSTRAINT_PRIMARYKEY", "SQLITE_CONSTRAINT_UNIQUE", "23505", "40001", "40P01")
_LOCK_TIMEOUT = "55P03"
# A transaction ended for idling, and a standby that is yet to be promoted. psycopg calls neither operational.
_TRANSIENT = ("25P03", "25006")

_MENDS = {
    _LOCK_TIMEOUT: "another writer is holding the same rows; try again",
    "SQLITE_BUSY": "close the other program that is writing to it, or try again",
    "SQLITE_CORRUPT": "restore it from a backup, or replay the logs into a new store",
    "SQLITE_FULL": "free some disk space",
    "SQLITE_READONLY": "allow this user to write to the file and its folder",
}


class Database:
    def __init__(self, location: str, create: bool) -> None:
        url = _url(location)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.name = (
            url.database or "" if self.is_sqlite else url.set(query={}).render_as_string(hide_password=True)
        )
        if self.is_sqlite:
            try:
                _check_file(Path(self.name), create)
            except OSError as error:
                raise StoreError(f"{self.name}: {error.strerror}; check --db") from None
            self.engine = create_engine(url, connect_args={"timeout": _LOCK_WAIT_SECONDS})
            event.listen(self.engine, "connect", _tune_sqlite)
        else:
            self.engine = postgres_engine(url, self.name)
        try:
            with self._explained():
                if self.is_sqlite and Path(f"{self.name}-wal").exists():
                    _check_read_only(self.name, create)
                migrate(self.engine, self.name, create)
                if self.is_sqlite and create:
                    # Only now, since this writes to the file and a refused store must stay untouched.
                    self._use_write_ahead_log()
        except StoreError:
            self.engine.dispose()
            raise

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._explained(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with self._explained(), self.engine.begin() as connection:
            yield connection

    def rows(self, query: Any, **values: object) -> Sequence[Any]:
        with self.reading() as connection:
            return connection.execute(query, values).all()

    def _use_write_ahead_log(self) -> None:
        # SQLite does not wait for the lock that this takes, and processes may start together.
        deadline = time.monotonic() + _LOCK_WAIT_SECONDS
        with self.engine.connect() as connection:
            while True:
                try:
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                    return
                except exc.OperationalError as error:
                    if _code(error) != "SQLITE_BUSY" or time.monotonic() > deadline:
                        raise
                    time.sleep(0.02)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except exc.TimeoutError as error:
            raise Unavailable(f"{self.name}: every connection is busy; try again") from error
        except exc.DBAPIError as error:
            if _code(error) in _LOST_RACE:
                raise Conflict from error
            if _code(error) == "SQLITE_NOTADB":
                raise not_a_store(self.name) from error
            if _code(error) == _LOCK_TIMEOUT:
                end_stalled_writers(self.engine)
            cause = str(error.orig).strip().partition("\n")[0]
            mend = _MENDS.get(_code(error), "check --db")
            transient = (
                isinstance(error, exc.OperationalError | exc.InterfaceError)
                or error.connection_invalidated
                or _code(error) in _TRANSIENT
            )
            raise (Unavailable if transient else StoreError)(f"{self.name}: {cause}; {mend}") from error


def _code(error: exc.DBAPIError) -> str:
    return str(getattr(error.orig, "sqlstate", None) or getattr(error.orig, "sqlite_errorname", ""))


def _url(location: str) -> URL:
    # These messages never repeat the location, which may hold a password.
    unreadable = StoreError("--db is neither a path nor a URL such as postgresql://user@host/haulwatch")
    if "://" not in location:
        if "password=" in location or location.startswith(("postgres:", "postgresql:")):
            raise unreadable
        return URL.create("sqlite", database=location)
    try:
        url = make_url(location)
    except (exc.ArgumentError, ValueError):
        raise unreadable from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        if "@" in f"{url.host}{url.database}" or (
            url.password is not None and not url.database and location.count("@") > 1
        ):
            raise StoreError("--db has an @ too many; in a password, write it as %40")
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite":
        raise StoreError(f"--db names {url.get_backend_name()}; haulwatch runs on SQLite and PostgreSQL")
    return url


def _check_file(path: Path, create: bool) -> None:
    if path.name in ("", ":memory:") or path.is_dir():
        raise StoreError("--db must name a file, such as fleet.db")
    if not create and not path.exists():
        raise StoreError(f"{path}: no such store; `haulwatch replay LOG --db {path}` or `serve` makes one")
    if not path.parent.is_dir():
        raise StoreError(f"{path}: the folder {path.parent} does not exist; create it first")
    # SQLite takes a file of one byte for an empty database, and would overwrite it.
    if path.exists() and path.stat().st_size == 1:
        raise not_a_store(str(path))


def _check_read_only(name: str, create: bool) -> None:
    """Closing a writable connection folds a leftover log into the file, even if the store is refused."""
    url = URL.create("sqlite", database=Path(name).absolute().as_uri(), query={"mode": "ro", "uri": "true"})
    engine = create_engine(url, connect_args={"timeout": _LOCK_WAIT_SECONDS})
    try:
        with engine.connect() as connection:
            read_revision(connection, name, create)
    finally:
        engine.dispose()


def _tune_sqlite(connection: Any, _record: object) -> None:
    # An answered event must outlive a power cut too, so every commit waits for the disk.
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA cache_size = -32000")
    # For the whole process: otherwise each connection that a busy moment opens fills a cache of its own.
    connection.execute("PRAGMA soft_heap_limit = 48000000")
