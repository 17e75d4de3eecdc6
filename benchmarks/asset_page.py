"""Time to serve the page of an asset with 100,000 readings, and what drawing it costs intake."""

import json
import subprocess
import sys
import threading
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter, sleep
from typing import Any

FLEET = Path(__file__).parents[1] / "examples" / "demo.toml"
READINGS = 100_000
START = datetime(2020, 1, 1, tzinfo=UTC)


def event(asset: str, count: int, type: str = "usage", **more: object) -> dict[str, Any]:
    time = (START + timedelta(minutes=6 * count)).isoformat()
    return {"type": type, "asset": asset, "time": time, "hours": count / 12, "cycles": count // 9, **more}


def history() -> Iterator[dict[str, Any]]:
    """One reading in fifty is vibration, all of one life."""
    random = Random(1)
    for count in range(READINGS):
        if count % 50:
            yield event("T1", count)
        else:
            yield event("T1", count, "vibration", rms=random.uniform(4, 6) + 4 * (count > 0.97 * READINGS))


def timed(port: int, path: str, body: object = None) -> tuple[float, bytes]:
    connection, start = HTTPConnection("127.0.0.1", port), perf_counter()
    connection.request("POST" if body else "GET", path, json.dumps(body) if body else None)
    response = connection.getresponse()
    text = response.read()
    assert response.status == 200, text
    return perf_counter() - start, text


def measure(port: int) -> None:
    counts, stop = iter(range(READINGS, 2 * READINGS)), threading.Event()

    def fresh_page() -> tuple[float, float]:
        """Seconds until the page comes, and until its charts have the new event."""
        timed(port, "/v1/events", event("T1", next(counts)))
        start = perf_counter()
        first, text = timed(port, "/asset?name=T1")
        while b"being drawn" in text:
            _, text = timed(port, "/asset?name=T1")
        return first, perf_counter() - start

    def intake(title: str) -> None:
        waits = sorted(timed(port, "/v1/events", event("T2", next(counts)))[0] for _ in range(400))
        print(f"one event, {title}: median {1000 * median(waits):.0f} ms, longest {1000 * waits[-1]:.0f} ms")

    def reload() -> None:
        while not stop.is_set():
            fresh_page()

    page, charts = map(median, zip(*(fresh_page() for _ in range(5)), strict=True))
    print(f"after a new event: the page in {page:.2f} s, its new charts in {charts:.2f} s")
    for path in ("/asset", "/asset/events", "/asset/orders"):
        runs = [timed(port, f"{path}?name=T1") for _ in range(5)]
        print(
            f"{path}, unchanged: {1000 * median(one[0] for one in runs):.0f} ms, {len(runs[-1][1]):,} bytes"
        )
    intake("no page open")
    reader = threading.Thread(target=reload)
    reader.start()
    intake("charts drawn without pause")
    stop.set()
    reader.join()


def main() -> None:
    with TemporaryDirectory() as folder:
        log = Path(folder, "log.jsonl")
        log.write_text("".join(json.dumps(one) + "\n" for one in history()))
        command, options = (
            [sys.executable, "-m", "haulwatch"],
            ["--fleet", str(FLEET), "--db", f"{folder}/db"],
        )
        subprocess.run([*command, "replay", str(log), *options], check=True, capture_output=True)
        serve = [*command, "serve", *options, "--port", "0", "--clock", "events"]
        with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server:
            try:
                port = int(next(iter(server.stdout or ())).rpartition(":")[2])
                sleep(2)
                measure(port)
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
