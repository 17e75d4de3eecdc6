"""Peak memory at 100,000 assets of three components."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec

from benchmarks.large_fleet import ASSETS, LargeFleet, Run, look_at, resident
from benchmarks.row import Row, at_most
from benchmarks.server import running
from tests.servers import wait_until


class _Report(msgspec.Struct):
    assets: dict[str, msgspec.Raw]


def rows() -> Iterator[Row]:
    with TemporaryDirectory() as name:
        site = LargeFleet(Path(name))
        yield _of_text("replay --db", site.replay(2 * ASSETS))
        yield _of_json("replay --db --json", site.replay(1_000, "--json"))
        yield _of_text("status", site.run("status"))
        yield _of_json("status --json", site.run("status", "--json"))
        with running(site.folder, "serve", "--fleet", site.fleet, "--db", site.db) as server:
            wait_until(lambda: server.get("/readyz"), "the service")
            answered = look_at(server)
            yield _row("serve", resident(server, peak=True), answered, "/metrics and four pages answer")


def _of_text(command: str, run: Run) -> Row:
    return _row(command, run.megabytes, f"{ASSETS:,} assets" in run.output.read_text(), "counts every asset")


def _of_json(command: str, run: Run) -> Row:
    report = msgspec.json.decode(run.output.read_bytes(), type=_Report)
    return _row(command, run.megabytes, len(report.assets) == ASSETS, "lists every asset")


def _row(command: str, megabytes: float, agreed: bool, answers: str) -> Row:
    work = f"Peak memory of `{command}` at {ASSETS:,} assets"
    return Row(work, f"{megabytes:,.0f} MB", "", megabytes / 1000, at_most(1, " GB"), agreed, answers)
