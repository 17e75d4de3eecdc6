import subprocess
import sys
from pathlib import Path

import pytest
from alembic import op
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import create_engine, inspect

import storage
from storage.errors import StoreError
from storage.schema import REVISIONS
from storage.store import Store
from storage.tables import metadata


def test_migrations_yield_exactly_the_tables(store):
    with store.database.reading() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, metadata) == []
        # Alembic compares neither of these, and bulk writes rely on both.
        found = inspect(connection)
        for name, table in metadata.tables.items():
            assert [column["name"] for column in found.get_columns(name)] == table.columns.keys()
            assert found.get_pk_constraint(name)["constrained_columns"] == table.primary_key.columns.keys()


def test_file_names_give_the_revisions_in_order():
    scripts = ScriptDirectory(Path(storage.__file__).parent / "migrations")
    assert [script.revision for script in scripts.walk_revisions()] == REVISIONS[::-1]


def test_a_failed_migration_leaves_the_database_empty(location, monkeypatch):
    def fail(*_, **__):
        raise StoreError("power cut")

    with monkeypatch.context() as patch:
        patch.setattr(op, "create_index", fail)
        with pytest.raises(StoreError, match="power cut"):
            Store(location)
    engine = create_engine(location)
    assert inspect(engine).get_table_names() == []
    engine.dispose()


def test_processes_that_start_together_migrate_once(location, sql, tmp_path):
    # Their imports take far longer than a migration, so they meet just before it.
    opening = f"""
import os, pathlib, time
from storage import schema
from storage.store import Store
import alembic.command

def meeting(*given):
    schema.read_revision = read
    found = read(*given)
    (folder / f"ready-{{os.getpid()}}").touch()
    for _ in range(60_000):
        if len(list(folder.glob("ready-*"))) == 3:
            return found
        time.sleep(0.001)
    raise TimeoutError

folder, read, schema.read_revision = pathlib.Path({str(tmp_path)!r}), schema.read_revision, meeting
Store({location!r}).close()
"""
    processes = [subprocess.Popen([sys.executable, "-c", opening]) for _ in range(3)]
    assert [process.wait(120) for process in processes] == [0, 0, 0]
    assert sql("SELECT version_num FROM alembic_version") == [(REVISIONS[-1],)]


def test_a_newer_store_is_refused(location, sql):
    Store(location).close()
    sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(StoreError, match=r"'9999', from a newer release.*upgrade haulwatch"):
        Store(location)
    assert sql("SELECT version_num FROM alembic_version") == [("9999",)]
