"""Drives an installed haulwatch from outside, and finds the releases that are on record."""

import gzip
import json
import os
import re
import shlex
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from tests.servers import wait_until

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/store.sqlite.gz"))
LOGS = "pruned.jsonl pruned.csv whole.jsonl whole.csv"


def rows(store, query, values=()):
    with closing(sqlite3.connect(store, isolation_level=None)) as connection:
        return connection.execute(query, values).fetchall()


def unpack(release, folder):
    """A copy, since opening a store may write to it."""
    shutil.copytree(release, folder, dirs_exist_ok=True)
    (folder / "store.sqlite").write_bytes(gzip.decompress((release / "store.sqlite.gz").read_bytes()))


def in_lines(value, indent=""):
    """JSON that is small and still diffs well: a line holds an order, an event or a component."""
    text, inner = json.dumps(value, separators=(",", ":")), indent + " "
    if len(text) < 1000 or not isinstance(value, dict | list):
        return text
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + in_lines(item, inner) for item in value) + f"\n{indent}]"
    lines = (f"{inner}{json.dumps(key)}:{in_lines(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def outdate(execute):
    """As a higher STATE_VERSION finds a store. States are spoilt, since a new layout could not read them."""
    execute("UPDATE assets SET terms = '0' || terms, state = :state", {"state": b"\xc1"})
    execute("UPDATE checkpoints SET state = :state", {"state": b"\xc1"})


class Product:
    """`run` is the fixture of that name, which spares today's code a process for each command."""

    def __init__(self, folder, python=sys.executable, run=None):
        self.folder, self._python, self._run = folder, python, run
        own = {name: value for name, value in os.environ.items() if not name.startswith("HAULWATCH_")}
        self._where = {"cwd": folder, "env": own}

    def python(self, *words):
        done = subprocess.run([self._python, *words], capture_output=True, encoding="utf-8", **self._where)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def text(self, words):
        return self._run(words).stdout if self._run else self.python("-m", "haulwatch", *shlex.split(words))

    def json(self, words):
        return json.loads(self.text(f"{words} --json"))

    def answers(self, db):
        status = self.json(f"status --db {db}")
        events = {name: self.json(f"events {name} --db {db} --limit 10000") for name in status["assets"]}
        others = {command: self.json(f"{command} --db {db}") for command in ("orders", "outbox")}
        return {"status": status, "events": events, **others}

    @contextmanager
    def serving(self, words, command="serve"):
        """Time passes only as events say, so the answers are the same on any day."""
        words = [command, *shlex.split(f"--fleet fleet.toml --port 0 --clock events {words}")]
        with tempfile.NamedTemporaryFile() as log:
            process = subprocess.Popen(
                [self._python, "-m", "haulwatch", *words], stdout=log, stderr=log, **self._where
            )

            def announced():
                said = Path(log.name).read_text()
                assert process.poll() is None, said
                return re.search(r"Serving on (\S+)\n", said)

            try:
                yield Service(wait_until(announced, command)[1])
            finally:
                process.terminate()
                try:
                    process.wait(60)
                finally:
                    process.kill()


class Service:
    def __init__(self, url):
        self.url = url

    def text(self, path, body=None, status=200):
        """With `status` None, any will do."""
        request = Request(self.url + path, None if body is None else json.dumps(body).encode())
        try:
            response = build_opener(ProxyHandler({})).open(request, timeout=60)
        except HTTPError as error:
            response = error
        with response:
            text = response.read().decode()
        assert status in (None, response.status), f"{path} gave {response.status}: {text}"
        return text

    def json(self, path, body=None, status=200):
        return json.loads(self.text(path, body, status))

    def live_order(self, asset, component):
        return self.json(f"/v1/orders?asset={asset}&component={component}&status=live")["orders"][0]["id"]


@contextmanager
def receiving(feed=None):
    """A webhook's receiver, which answers with its `status`. It is also a vendor, which serves `feed`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            status, body = server.status, self.rfile.read(int(self.headers["Content-Length"]))
            server.headers = {name.lower() for name in self.headers}
            (server.accepted if status == 200 else server.refused).append(json.loads(body))
            self._answer(status, b"")

        def do_GET(self):
            self._answer(200, json.dumps(feed).encode())

        def _answer(self, status, body):
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    class Server(ThreadingHTTPServer):
        request_queue_size = 64

    with Server(("127.0.0.1", 0), Handler) as server:
        server.status, server.accepted, server.refused = 200, [], []
        server.url = f"http://127.0.0.1:{server.server_port}/orders"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
