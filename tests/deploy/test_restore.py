"""The backups and restores of docs/deployment.md."""

import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

from storage.store import Store
from tests.fleets import EXAMPLE_FILES
from tests.scale.agreement import assert_agrees_with_replay
from tests.scale.cluster import Cluster
from tests.scale.topics import Topics

FLEET = EXAMPLE_FILES / "demo.toml"
SIMULATE = f"simulate {FLEET} --assets 4 --every 200 --until 2021-06-01"


def test_a_restored_postgresql_catches_up_under_a_new_group(
    broker, postgres, postgres_server, launch, run, report
):
    def client(program, *words, **options):
        server = ["--host", "127.0.0.1", "--port", str(postgres_server.port), "--username", "postgres"]
        command = [postgres_server.bin / program, *server, *words]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, **options).stdout

    lines, name = run(SIMULATE).stdout.splitlines(), postgres.rpartition("/")[2]
    cluster = Cluster(launch, Topics(broker), postgres, FLEET)
    (worker,) = cluster.start("before")
    cluster.send(lines[:200])
    cluster.await_stored()
    dump = client("pg_dump", "--format", "custom", name)
    cluster.send(lines[200:])
    cluster.await_acknowledged()
    worker.terminate()
    worker.wait(90)

    client("dropdb", name)
    client("createdb", name)
    client("pg_restore", "--dbname", name, "--single-transaction", input=dump)
    assert cluster.stored() == 200 < len(lines)
    cluster.group += "-2"
    cluster.start("after")
    cluster.await_stored()
    assert_agrees_with_replay(report, cluster.log(), FLEET, postgres)


def test_a_backup_of_a_sqlite_store_in_use_is_whole(run, report):
    Path("log.jsonl").write_text(run(SIMULATE).stdout)
    with Store("haulwatch.db") as store:
        # An open connection keeps the commits in the write-ahead log.
        store.queries.ping()
        run(f"replay log.jsonl --fleet {FLEET} --db haulwatch.db")
        assert Path("haulwatch.db-wal").stat().st_size > 0
        with closing(sqlite3.connect("haulwatch.db")) as connection:
            connection.execute("VACUUM INTO 'backup.db'")
    restored = report("status --db backup.db")
    assert restored["orders"]
    assert restored == report("status --db haulwatch.db")
    assert report(f"replay log.jsonl --fleet {FLEET} --db backup.db")["orders"] == restored["orders"]
