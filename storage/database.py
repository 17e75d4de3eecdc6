"""Connections to SQLite or PostgreSQL, with their errors put in words."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, exc, make_url

from storage.errors import Conflict, StoreError, Unavailable
from storage.schema import migrate

_LOCK_WAIT_SECONDS = 30
# PostgreSQL's codes for a serialisation failure and a deadlock.
_LOST_RACE = ("40001", "40P01")


class Database:
    def __init__(self, location: str, create: bool) -> None:
        url = _url(location)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.name = (
            url.database or "" if self.is_sqlite else url.set(query={}).render_as_string(hide_password=True)
        )
        if self.is_sqlite:
            _check_file(Path(self.name), create)
            self.engine = create_engine(url, connect_args={"timeout": _LOCK_WAIT_SECONDS})
            event.listen(self.engine, "connect", _tune_sqlite)
        else:
            try:
                self.engine = create_engine(url, pool_pre_ping=True, hide_parameters=True)
            except (ImportError, exc.NoSuchModuleError):
                raise StoreError(
                    "PostgreSQL needs its driver; install haulwatch with the extra [postgres]"
                ) from None
        try:
            with self._explained():
                migrate(self.engine, self.name, create)
                if self.is_sqlite and create:
                    # Only now, since this writes to the file and a refused store must stay untouched.
                    with self.engine.connect() as connection:
                        connection.exec_driver_sql("PRAGMA journal_mode = WAL")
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

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except exc.IntegrityError as error:
            raise Conflict from error
        except exc.DBAPIError as error:
            if getattr(error.orig, "sqlstate", None) in _LOST_RACE:
                raise Conflict from error
            cause = str(error.orig).strip().partition("\n")[0]
            passing = (
                isinstance(error, exc.OperationalError | exc.InterfaceError) or error.connection_invalidated
            )
            raise (Unavailable if passing else StoreError)(f"{self.name}: {cause}; check --db") from error


def _url(location: str) -> URL:
    if "://" not in location:
        return URL.create("sqlite", database=location)
    try:
        url = make_url(location)
    except (exc.ArgumentError, ValueError):
        raise StoreError(
            "--db is neither a path nor a URL such as postgresql://user@host/haulwatch"
        ) from None
    if url.get_backend_name() in ("postgres", "postgresql"):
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


def _tune_sqlite(connection: Any, _record: object) -> None:
    # An answered event must outlive a power cut too, so every commit waits for the disk.
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA cache_size = -32000")
