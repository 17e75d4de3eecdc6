"""A `haulwatch serve` or `haulwatch worker` process on loopback, and what its store ends up holding."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.request import urlopen

from msgspec.structs import replace

from agent.ledger.views import stored_orders, stored_statuses
from agent.orders.order import LIVE
from storage.store import Store
from tests.servers import free_port, wait_until

HAULWATCH = (sys.executable, "-m", "haulwatch")


@dataclass(frozen=True)
class Server:
    port: int
    process: subprocess.Popen[bytes]
    log: Path

    def get(self, path: str) -> str:
        """Empty while it is not listening, or not ready."""
        if self.process.poll() is not None:
            sys.exit(self.log.read_text())
        try:
            with urlopen(f"http://127.0.0.1:{self.port}{path}", timeout=60) as response:
                return str(response.read().decode())
        except OSError:
            return ""

    def totals(self, *names: str) -> list[float]:
        """From one scrape, each metric's sum over its labels."""
        lines = self.get("/metrics").splitlines()
        return [sum(float(line.split()[-1]) for line in lines if line.startswith(name)) for name in names]


@contextmanager
def running(folder: Path, *words: str | Path) -> Iterator[Server]:
    port, log = free_port(), folder / "server.log"
    with log.open("wb") as file:
        command = [*HAULWATCH, *words, "--port", str(port)]
        server = Server(port, subprocess.Popen(command, stdout=file, stderr=file), log)
    try:
        wait_until(lambda: server.get("/healthz"), "the server to listen")
        yield server
    finally:
        server.process.terminate()
        server.process.wait()


def decisions(db: str | Path) -> object:
    """Every asset's status and live orders, less what may depend on the order of arrival."""
    with Store(str(db), create=False) as store:
        orders = stored_orders(store, LIVE)
        return stored_statuses(store), [
            replace(order, revision=0, opened_hours=None, opened_time=None) for order in orders
        ]
