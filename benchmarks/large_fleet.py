"""A store of 100,000 assets with three components each, and the memory of the processes that use it."""

import re
import subprocess
import sys
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from benchmarks.fleet_log import FLEET, lines
from benchmarks.server import HAULWATCH, Server

ASSETS = 100_000
_EXAMPLES = Path(__file__).parents[1] / "examples"
_TYRES = '[[component]]\nname = "tyres"\npolicy = "fixed"\ninterval = 8500\nlead = 200'
_PAGES = ("/", "/fleet", "/health", "/asset?name=T00007")
# A child starts with its parent's peak, so a small process stands between.
_PEAK_OF_CHILD = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
"""


class Run(NamedTuple):
    megabytes: float
    output: Path


class LargeFleet:
    def __init__(self, folder: Path) -> None:
        self.folder, self.fleet, self.db = folder, folder / "fleet.toml", folder / "fleet.db"
        self.fleet.write_text("\n".join((FLEET, (_EXAMPLES / "trays.toml").read_text(), _TYRES)))
        self.feed = lines(sys.maxsize, ASSETS)

    def replay(self, events: int, *options: str) -> Run:
        """Of the next events of the feed."""
        log = self.folder / "log.jsonl"
        log.write_bytes(b"\n".join(islice(self.feed, events)))
        return self.run("replay", log, "--fleet", self.fleet, *options)

    def run(self, *words: str | Path) -> Run:
        output = self.folder / "output"
        with output.open("wb") as file:
            command = [sys.executable, "-c", _PEAK_OF_CHILD, *HAULWATCH, *words, "--db", self.db]
            done = subprocess.run(command, stdout=file, stderr=subprocess.PIPE, check=True)
        return Run(_megabytes(done.stderr.split()[-1]), output)


def look_at(server: Server) -> bool:
    """Scrape the metrics and open the pages. False if any did not answer."""
    return all(server.get(path) for path in ("/metrics", *_PAGES))


def resident(server: Server, peak: bool = False) -> float:
    """In megabytes, as Linux reports it."""
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return _megabytes(re.findall(rf"{'VmHWM' if peak else 'VmRSS'}:\s*(\d+)", status)[0])


def _megabytes(kibibytes: str | bytes) -> float:
    return int(kibibytes) * 1024 / 1e6
