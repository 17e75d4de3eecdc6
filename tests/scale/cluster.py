"""Real workers on one database and one set of topics, with the means to catch one in mid-commit."""

import json
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path

import psycopg

from storage.store import Store
from tests.scale.topics import PARTITIONS
from tests.servers import free_port, wait_until

SESSION_SECONDS = 6

# Each event records which worker wrote it. After writing events a worker passes a gate that bears its name.
_INSTRUMENTS = """
ALTER TABLE events ADD COLUMN writer text DEFAULT current_setting('application_name');
CREATE FUNCTION gate() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    PERFORM pg_advisory_xact_lock_shared(7, hashtext(current_setting('application_name')));
    RETURN NULL;
END $$;
CREATE TRIGGER gate AFTER INSERT ON events EXECUTE FUNCTION gate();
"""


def is_ready(process, port):
    assert process.poll() is None, process.output()
    connection = HTTPConnection("127.0.0.1", port, timeout=30)
    try:
        connection.request("GET", "/readyz")
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()


class Cluster:
    def __init__(self, launch, topics, db, fleet):
        self.topics, self.db, self.fleet, self.group = topics, db, fleet, topics.prefix
        self.sent = []
        self._launch, self._ports, self._workers = launch, {}, {}
        Store(db).close()
        with psycopg.connect(db) as connection:
            connection.execute(_INSTRUMENTS)

    def start(self, *names):
        """Returns the workers once they are ready."""
        for name in names:
            self._ports[name] = free_port()
            settings = {
                "fleet": self.fleet,
                "db": f"{self.db}?application_name={name}",
                "kafka": self.topics.broker,
                "topic-prefix": self.topics.prefix,
                "group": self.group,
                "partitions": PARTITIONS,
                "session-timeout": SESSION_SECONDS,
                "clock": "events",
                "port": self._ports[name],
            }
            self._workers[name] = self._launch("worker", *(f"--{k}={v}" for k, v in settings.items()))
        wait_until(lambda: all(is_ready(self._workers[n], self._ports[n]) for n in names), "the workers")
        return [self._workers[name] for name in names]

    def send(self, lines):
        """One message in five has a wrong key and one none, so workers meet on the same assets."""
        by_asset, messages = {}, []
        for line in lines:
            by_asset.setdefault(json.loads(line)["asset"], []).append(line)
        for asset, own in by_asset.items():
            for start in range(0, len(own), 8):
                number = len(messages)
                key = {1: f"wrong-{number}".encode(), 3: None}.get(number % 5, asset.encode())
                messages.append((key, "\n".join(own[start : start + 8]).encode(), None))
        self.topics.produce(messages)
        self.sent += lines

    def await_owners(self, *names):
        """Sends a reading down every partition until exactly these workers share them."""

        def shared():
            hours = len(self.sent)
            lines = [
                json.dumps({"type": "usage", "asset": f"probe{number}", "hours": hours})
                for number in range(PARTITIONS)
            ]
            self.topics.produce([(None, line.encode(), number) for number, line in enumerate(lines)])
            self.sent += lines
            query = "SELECT writer FROM events WHERE asset LIKE 'probe%%' AND hours = %s"
            wait_until(lambda: len(self.rows(query, hours)) == PARTITIONS, "every partition to be read")
            return {writer for (writer,) in self.rows(query, hours)} == set(names)

        wait_until(shared, f"the partitions to belong to {names}")

    @contextmanager
    def caught_in_commit(self, name, lines):
        """Sends the lines, and holds the worker with some of them written but not committed."""
        waiting = """SELECT 1 FROM pg_stat_activity WHERE datname = current_database()
                     AND application_name = %s AND wait_event = 'advisory'"""
        connection = psycopg.connect(self.db, autocommit=True)
        try:
            connection.execute("SELECT pg_advisory_lock(7, hashtext(%s))", [name])
            self.send(lines)
            wait_until(lambda: self.rows(waiting, name), f"{name} to be in a commit")
            assert 0 < self.stored() < len(self.sent)
            yield
        finally:
            connection.close()

    def rows(self, query, *values):
        with psycopg.connect(self.db) as connection:
            return connection.execute(query, values).fetchall()

    def stored(self):
        return self.rows("SELECT count(*) FROM events")[0][0]

    def writers(self):
        """Of the trucks' events."""
        return {name for (name,) in self.rows("SELECT DISTINCT writer FROM events WHERE asset LIKE 'T%%'")}

    def await_stored(self):
        wait_until(lambda: self.stored() >= len(self.sent), "every event to be stored")

    def await_acknowledged(self):
        wait_until(lambda: self.topics.lag(self.group) == 0, "every message to be acknowledged")

    def log(self):
        Path("sent.jsonl").write_text("\n".join(self.sent))
        return "sent.jsonl"
