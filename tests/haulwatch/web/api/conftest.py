import asyncio
import json
import queue
import subprocess
import sys
import threading
import time
from http.client import HTTPConnection

import pytest

from agent.fleet.reader import read_fleet
from agent.ledger.ledger import Ledger
from agent.runtime.settings import RuntimeSettings
from haulwatch.web.server import Server
from storage.store import Store

FLEET = """
[[component]]
name = "engine"
policy = "fixed"
interval = 1000
lead = 100
"""


class Caller:
    def __init__(self, address):
        self.address, self.port = address, int(address.rpartition(":")[2])

    def connect(self):
        return HTTPConnection("127.0.0.1", self.port, timeout=30)

    def call(self, method, path, body=None, status=200, headers=None):
        if isinstance(body, dict | list):
            body = json.dumps(body)
        connection = self.connect()
        try:
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            text = response.read().decode()
        finally:
            connection.close()
        assert response.status == status, text
        return text if (path, status) == ("/metrics", 200) else json.loads(text)

    def get(self, path, status=200, headers=None):
        return self.call("GET", path, None, status, headers)

    def post(self, path, body=None, status=200, headers=None):
        return self.call("POST", path, body, status, headers)

    def use(self, asset, hours, **more):
        return self.post("/v1/events", {"type": "usage", "asset": asset, "hours": hours, **more})

    def orders(self, query=""):
        return self.get(f"/v1/orders?{query}")["orders"]


@pytest.fixture
def start(tmp_path):
    """Starts the service in a thread, on a real port and a real store."""
    running = []

    def started(fleet=FLEET, clock=time.time, **settings):
        ledger = Ledger(Store(str(tmp_path / "fleet.db")), read_fleet(fleet), clock)
        server = Server(ledger, RuntimeSettings(port=0, **settings))
        loop, ready = asyncio.new_event_loop(), queue.Queue()
        thread = threading.Thread(target=loop.run_until_complete, args=(server.run(ready.put),), daemon=True)
        thread.start()
        running.append((loop, server.runtime.stop, thread, ledger))
        caller = Caller(ready.get(timeout=30))
        caller.ledger = ledger
        return caller

    yield started
    for loop, stop, thread, ledger in running:
        loop.call_soon_threadsafe(stop.set)
        thread.join()
        loop.close()
        ledger.store.close()


@pytest.fixture
def service(start):
    return start()


@pytest.fixture
def fleet_file(tmp_path):
    (tmp_path / "fleet.toml").write_text(FLEET)
    return tmp_path / "fleet.toml"


@pytest.fixture
def launch(tmp_path):
    """Starts `haulwatch serve` as a process of its own."""
    processes = []

    def launched(fleet, *options):
        words = ["serve", "--fleet", fleet, "--db", tmp_path / "served.db", "--port", "0", *options]
        process = subprocess.Popen(
            [sys.executable, "-m", "haulwatch", *words], stdout=subprocess.PIPE, text=True
        )
        processes.append(process)
        caller = Caller(process.stdout.readline().split()[-1])
        caller.process = process
        return caller

    yield launched
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture
def eventually():
    def wait(condition):
        for _ in range(1500):
            if result := condition():
                return result
            time.sleep(0.02)
        pytest.fail("it never came about")

    return wait
