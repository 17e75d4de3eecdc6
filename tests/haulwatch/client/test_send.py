import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from storage.errors import Unavailable
from tests.servers import free_port

LOG = """asset,event,hours,component
T1,failure,100,engine
T1,failure,100,engine
T1,failure,many,engine
T2,failure,50,wing
T2,usage,950,
"""


@pytest.fixture(autouse=True)
def log(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)


def test_rejections_are_reported_at_the_files_own_place(run, start):
    service = start(token="s3cret")
    assert "needs its token" in run(f"send log.csv --to {service.address}", exit=2).stderr
    words = f"send log.csv --to {service.address} --token s3cret"
    result = run(f"{words} --strict", exit=1)
    assert result.stdout == "3 accepted, 0 duplicates, 2 rejected.\n"
    assert "log.csv:4: " in result.stderr
    assert "log.csv:5: component 'wing'" in result.stderr
    again = json.loads(run(f"{words} --json").stdout)
    assert (again["accepted"], again["duplicates"]) == (0, 3)
    assert [row["where"] for row in again["rejected"]] == ["log.csv:4", "log.csv:5"]


def test_an_event_overruled_by_a_later_batch_is_reported(run, service, tmp_path, monkeypatch):
    monkeypatch.setattr("haulwatch.console.sending._BATCH", 1)
    rows = [f"T1,usage,2026-03-0{day}T00:00Z,{hours}" for day, hours in ((1, 9000), (2, 110), (3, 120))]
    (tmp_path / "log.csv").write_text("\n".join(["asset,event,time,hours", *rows]))
    result = run(f"send log.csv --to {service.address}")
    assert result.stdout == "2 accepted, 0 duplicates, 1 rejected.\n"
    assert "log.csv:2: " in result.stderr


def test_a_batch_is_repeated_after_a_503(run, service, monkeypatch):
    def once_unavailable(_):
        monkeypatch.delattr(service.ledger, "record")
        raise Unavailable("down")

    service.ledger.record = once_unavailable
    result = run(f"send log.csv --to {service.address}")
    assert "answered 503" in result.stderr
    assert result.stdout.startswith("3 accepted")


def test_a_batch_that_is_too_large_is_halved(run, service, monkeypatch):
    monkeypatch.setattr("haulwatch.web.api.intake.MAX_EVENTS", 1)
    assert run(f"send log.csv --to {service.address}").stdout == "3 accepted, 0 duplicates, 2 rejected.\n"


def test_retries_are_bounded(run):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        result = run(f"send log.csv --retries 1 --to http://127.0.0.1:{unanswered.getsockname()[1]}", exit=2)
    assert result.stderr.count("trying again") == 1
    assert "0 of 4 events" in result.stderr


@pytest.mark.parametrize(("status", "words"), [(302, "redirects"), (307, "redirects"), (200, "check --to")])
def test_another_server_is_neither_followed_nor_believed(run, status, words):
    paths = []

    class Other(BaseHTTPRequestHandler):
        def do_POST(self):
            paths.append(self.path)
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        do_GET = do_POST

    with HTTPServer(("127.0.0.1", 0), Other) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        result = run(f"send log.csv --token s3cret --to http://127.0.0.1:{server.server_port}", exit=2)
        server.shutdown()
    assert words in result.stderr
    assert paths == ["/v1/events"]


@pytest.mark.parametrize("url", ["nowhere", "http://", "http://[", "http://127.0.0.1:port"])
def test_a_malformed_address_is_refused(run, url):
    assert "--to must be" in run(["send", "log.csv", "--to", url], exit=2).stderr


def test_a_token_that_no_header_can_hold_is_refused(run):
    words = ["send", "log.csv", "--retries", 0, "--to", f"http://127.0.0.1:{free_port()}", "--token", "a\nb"]
    assert "cannot travel" in run(words, exit=2).stderr
