"""What --db may name, and the files that must be left alone."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from storage.errors import StoreError
from storage.store import Store

VERSIONED = "CREATE TABLE alembic_version (version_num TEXT); INSERT INTO alembic_version VALUES "


def change(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def assert_refused_untouched(path, words, create=True):
    def files():
        # The -shm file is SQLite's shared memory, and holds no data.
        return {file.name: file.read_bytes() for file in path.parent.iterdir() if "-shm" not in file.name}

    before = files()
    with pytest.raises(StoreError, match=words) as refusal:
        Store(str(path), create)
    assert str(path) in str(refusal.value)
    assert files() == before


@pytest.mark.parametrize("create", [True, False])
@pytest.mark.parametrize("journal", ["WAL", "DELETE"])
def test_a_newer_store_is_untouched(tmp_path, journal, create):
    path = tmp_path / "fleet.db"
    Store(str(path)).close()
    change(path, f"PRAGMA journal_mode = {journal}; UPDATE alembic_version SET version_num = '9999'")
    assert_refused_untouched(path, "newer release", create)


def test_a_newer_store_left_by_a_crash_is_untouched(tmp_path):
    live, crashed = tmp_path / "live", tmp_path / "crashed 100% #1?"
    live.mkdir()
    with Store(str(live / "fleet.db")) as store:
        with store.database.writing() as connection:
            connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
        shutil.copytree(live, crashed)
    assert (crashed / "fleet.db-wal").stat().st_size
    assert_refused_untouched(crashed / "fleet.db", "newer release")


@pytest.mark.parametrize(
    "script",
    [
        "CREATE TABLE invoices (id)",
        "CREATE TABLE orders (id)",
        "CREATE VIEW answer AS SELECT 42",
        VERSIONED + "('0001')",
        VERSIONED + "('ae1027a6acf')",
    ],
)
def test_the_database_of_another_program_is_untouched(tmp_path, script):
    change(tmp_path / "other.db", script)
    assert_refused_untouched(tmp_path / "other.db", "left untouched")


@pytest.mark.parametrize("content", [b"\n", b"asset,hours\nT07,120\n", bytes(range(256)) * 40], ids=len)
def test_a_file_that_is_no_database_is_untouched(tmp_path, content):
    (tmp_path / "log.csv").write_bytes(content)
    assert_refused_untouched(tmp_path / "log.csv", "not a haulwatch store.*check --db")


def test_a_store_cut_short_asks_for_a_backup(tmp_path):
    path = tmp_path / "fleet.db"
    Store(str(path)).close()
    path.write_bytes(path.read_bytes()[:6000])
    assert_refused_untouched(path, "restore it from a backup")


@pytest.mark.parametrize(
    ("location", "create", "words"),
    [
        ("absent.db", False, "no such store"),
        ("absent/fleet.db", True, "create it first"),
        (".", True, "must name a file"),
        (":memory:", True, "must name a file"),
        ("sqlite://", True, "must name a file"),
        ("x" * 300, True, "too long"),
        ("mysql:///fleet", True, "runs on SQLite and PostgreSQL"),
        ("://", True, "neither a path nor a URL"),
    ],
)
def test_an_unusable_location_is_explained(tmp_path, monkeypatch, location, create, words):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(StoreError, match=words):
        Store(location, create)
    assert list(tmp_path.iterdir()) == []


def test_a_store_with_an_odd_name_opens_twice_at_once(tmp_path):
    path = str(tmp_path / "Grube Süd 100% #1?.db")
    with Store(path) as first:
        first.terms()
        with Store(path, create=False) as second:
            assert second.terms() == []
