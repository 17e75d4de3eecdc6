import gzip
import json
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from agent.runtime.writer import Writer
from haulwatch.web.api.bodies import MAX_BODY
from haulwatch.web.api.intake import MAX_EVENTS

EVENTS = [{"type": "usage", "asset": name, "hours": 10} for name in ("T1", 'T"}{2')]
LINES = "".join(json.dumps(event) + "\n" for event in EVENTS).encode()


@pytest.mark.parametrize(
    ("body", "headers"),
    [
        (LINES, {}),
        (json.dumps(EVENTS, indent=2), {"Content-Type": "application/json"}),
        (LINES.replace(b"\n", b""), {"Content-Type": "application/x-www-form-urlencoded"}),
        (gzip.compress(LINES, mtime=0), {"Content-Encoding": "gzip"}),
        (zlib.compress(LINES), {"Content-Encoding": "deflate"}),
        (gzip.compress(LINES, mtime=0), {}),
    ],
    ids=["lines", "array", "curl -d", "gzip", "deflate", "a gzip file"],
)
def test_every_form_of_body_is_read(service, body, headers):
    results = service.post("/v1/events", body, headers=headers)["results"]
    assert [(x["status"], x["asset"]) for x in results] == [("accepted", x["asset"]) for x in EVENTS]


def test_each_event_gets_its_own_result_and_rejected_ones_are_kept(service):
    report = service.post("/v1/events", [EVENTS[0], EVENTS[0], {**EVENTS[0], "hours": -1}, EVENTS[1]])
    assert [x["status"] for x in report["results"]] == ["accepted", "duplicate", "rejected", "accepted"]
    assert (report["accepted"], report["duplicates"], report["rejected"]) == (2, 1, 1)
    (kept,) = service.get("/v1/rejections")["rejections"]
    assert kept["reason"] == report["results"][2]["reason"]
    assert json.loads(kept["text"])["hours"] == -1


@pytest.mark.parametrize(
    ("body", "encoding", "status"),
    [
        (lambda: b"", "identity", 400),
        (lambda: b"\xff\0 not json", "identity", 422),
        (lambda: b"[" * 100_000, "identity", 422),
        (lambda: LINES, "gzip", 400),
        (lambda: zlib.compress(LINES)[:-6], "deflate", 400),
        (lambda: LINES, "br", 415),
        (lambda: b" " * (MAX_BODY + 1), "identity", 413),
        (lambda: iter([b" " * MAX_BODY, b" "]), "identity", 413),
        (lambda: gzip.compress(b" " * (MAX_BODY + 1), 1), "gzip", 413),
        (lambda: zlib.compress(b" " * (MAX_BODY + 1), 1), "deflate", 413),
        (lambda: b"{}\n" * (MAX_EVENTS + 1), "identity", 413),
    ],
)
def test_an_unusable_body_is_refused_in_json(service, body, encoding, status):
    assert service.post("/v1/events", body(), status, {"Content-Encoding": encoding})["error"]
    assert service.get("/v1/assets")["assets"] == []


def test_requests_that_wait_together_share_a_commit_and_a_fault_stays_with_its_own(
    start, monkeypatch, eventually
):
    queued, sizes, gate, queue = [], [], threading.Event(), Writer.record
    monkeypatch.setattr(Writer, "record", lambda self, items: queued.append(items) or queue(self, items))
    service = start()
    service.use("old", 5)
    record = service.ledger.record

    def held(items):
        sizes.append(len(items))
        gate.wait(30)
        if any(event.asset == "faulty" for event, _ in items):
            raise RuntimeError
        return record(items)

    def together(*requests):
        gate.clear(), sizes.clear(), queued.clear()
        with ThreadPoolExecutor(8) as pool:
            pool.submit(service.use, "old", 5)
            eventually(lambda: sizes)
            answers = [
                pool.submit(service.post, "/v1/events", {"type": "usage", "asset": name, "hours": 5}, status)
                for name, status in requests
            ]
            eventually(lambda: len(queued) == 1 + len(requests))
            gate.set()
            return [answer.result() for answer in answers]

    monkeypatch.setattr(service.ledger, "record", held)
    reports = together(("a", 200), ("old", 200), ("b", 200))
    assert sizes == [1, 3]
    assert [report["results"][0]["status"] for report in reports] == ["accepted", "duplicate", "accepted"]
    assert together(("faulty", 500), ("c", 200))[1]["accepted"] == 1


def test_a_failing_store_gives_503_until_it_is_back(service):
    def rename(old, new):
        with service.ledger.store.database.writing() as connection:
            connection.exec_driver_sql(f"ALTER TABLE {old} RENAME TO {new}")

    rename("assets", "away")
    service.post("/v1/events", EVENTS, 503)
    service.get("/v1/assets", 503)
    service.get("/readyz", 503)
    service.get("/healthz")
    assert "haulwatch_store_up 0.0" in service.get("/metrics")
    rename("away", "assets")
    assert service.post("/v1/events", EVENTS)["accepted"] == 2
    assert 'haulwatch_events_total{outcome="accepted",type="usage"} 2.0' in service.get("/metrics")
