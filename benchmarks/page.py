"""How long the planner's pages take on a large fleet in SQLite: the median of nine requests.

python benchmarks/page.py [ASSETS]
"""

import random
import subprocess
import sys
from datetime import timedelta
from http.client import HTTPConnection
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from agent.events.event import Event
from agent.fleet.reader import load_fleet
from agent.ledger.ledger import Ledger
from agent.orders.order import LIVE
from storage.store import Store

FLEET = "".join(
    f'[[component]]\nname = "part{number}"\npolicy = "fixed"\ninterval = {9000 + 500 * number}\nlead = 500\n'
    for number in range(5)
)
PATHS = (
    "/",
    "/?show=overdue&page=20",
    "/orders.csv",
    "/fleet",
    "/fleet?page=150",
    "/fleet?q=t12",
    "/fleet?show=overdue&component=part1",
    "/health",
)


def fill(fleet: Path, db: Path, assets: int) -> None:
    chance = random.Random(0)
    with Store(str(db)) as store:
        ledger = Ledger(store, load_fleet(fleet))
        events = []
        for number in range(assets):
            hours = chance.uniform(100, 11_000)
            for days in (1, 0):
                time = ledger.now() - timedelta(days=days)
                events.append((Event("usage", f"T{number}", time, hours - 20 * days), "benchmark"))
        ledger.record(events)
        print(f"{assets:,} assets of 5 components, {len(store.queries.orders(LIVE)):,} live orders")


def seconds(address: str, path: str) -> float:
    connection, start = HTTPConnection(address), perf_counter()
    connection.request("GET", path)
    response = connection.getresponse()
    response.read()
    connection.close()
    assert response.status == 200, path
    return perf_counter() - start


def main() -> None:
    with TemporaryDirectory() as folder:
        fleet, db = Path(folder, "fleet.toml"), Path(folder, "fleet.db")
        fleet.write_text(FLEET)
        fill(fleet, db, int(sys.argv[1]) if sys.argv[1:] else 10_000)
        command = [sys.executable, "-m", "haulwatch", "serve", "--fleet", fleet, "--db", db, "--port", "0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                address = server.stdout.readline().partition("//")[2].strip()
                if not address:
                    sys.exit("the service did not start")
                for path in PATHS:
                    print(f"{median(seconds(address, path) for _ in range(9)) * 1000:6.0f} ms  {path}")
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
