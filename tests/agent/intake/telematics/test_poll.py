import gzip
import json
import subprocess
import sys
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from yarl import URL

from agent.intake.telematics.vendor import MAX_PAGE, Vendor
from policies.errors import InputError

FLEET = '[[component]]\nname = "engine"\npolicy = "fixed"\ninterval = 1000\n'
STORE = "--fleet fleet.toml --db fleet.db"


def page(name, next=None, hours=1200, time="2026-03-01T06:00:00Z"):
    machine = {
        "EquipmentHeader": {"EquipmentID": name},
        "CumulativeOperatingHours": {"datetime": time, "Hour": hours},
    }
    links = [{"rel": "self", "href": "/elsewhere"}, *([{"rel": "next", "href": next}] if next else [])]
    return 200, {}, json.dumps({"Links": links, "Equipment": [machine]}).encode()


def xml_page(name, next):
    text = f"""<Fleet xmlns="http://standards.iso.org/iso/15143/-3">
    <Links><rel>prev</rel><href>/0</href></Links><Links><rel>Next</rel><href>{next}</href></Links>
    <Equipment><EquipmentHeader><EquipmentID>{name}</EquipmentID></EquipmentHeader>
    <CumulativeOperatingHours datetime="2026-03-01T06:00:00Z"><Hour>7</Hour></CumulativeOperatingHours>
    </Equipment></Fleet>"""
    return 200, {"Content-Encoding": "gzip"}, gzip.compress(text.encode())


@pytest.fixture
def mock(tmp_path):
    """Starts a vendor. Each path has a list of answers, of which the last one stays."""
    (tmp_path / "fleet.toml").write_text(FLEET)
    servers = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.calls.append((self.path, self.headers["Authorization"]))
            answers = self.server.answers.get(self.path, [(404, {}, b"")])
            status, headers, body = answers.pop(0) if len(answers) > 1 else answers[0]
            self.send_response(status)
            for name, value in ({"Content-Length": len(body)} | headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    def started(answers):
        server = HTTPServer(("127.0.0.1", 0), Handler)
        server.answers, server.calls, server.url = answers, [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        return server

    yield started
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(time, "sleep", taken.append)
    return taken


def test_every_page_is_stored_and_polling_again_changes_nothing(mock, report):
    vendor = mock({"/1": [page("A", "2")], "/3?a=%2F": [page("C")]})
    vendor.answers["/2"] = [xml_page("B", f"{vendor.url}/3?a=%2F")]
    words = f"poll {vendor.url}/1 --token s3cret {STORE}"
    assert report(words) == {"accepted": 3, "duplicates": 0, "rejected": []}
    assert vendor.calls == [(path, "Bearer s3cret") for path in ("/1", "/2", "/3?a=%2F")]
    assert report(words) == {"accepted": 0, "duplicates": 3, "rejected": []}
    assert [order["asset"] for order in report("status --db fleet.db")["orders"]] == ["A", "C"]


@pytest.mark.parametrize("last", ["/2", "/1", "/2#top"])
def test_a_link_to_a_page_already_read_ends_the_feed(mock, report, last):
    vendor = mock({"/1": [page("A", "/2")], "/2": [page("B", last)]})
    assert report(f"poll {vendor.url}/1 {STORE}")["accepted"] == 2
    assert len(vendor.calls) == 2


def test_a_feed_that_counts_on_with_nothing_new_is_left(mock, report):
    vendor = mock({f"/{n}": [page("A", f"/{n + 1}")] for n in range(1, 50)})
    assert report(f"poll {vendor.url}/1 {STORE}")["accepted"] == 1
    assert len(vendor.calls) == 4


def test_it_backs_off_and_waits_as_long_as_it_is_asked(mock, report, pauses):
    busy = [(503, {}, b""), (500, {"Retry-After": "soon"}, b""), (429, {"Retry-After": "17"}, b"")]
    busy += [(429, {"Retry-After": formatdate(time.time() + 300, usegmt=True)}, b"")]
    busy += [(200, {"Content-Length": 999}, b"{")]
    vendor = mock({"/1": [*busy, page("A")]})
    assert report(f"poll {vendor.url}/1 {STORE}")["accepted"] == 1
    assert pauses == [0.5, 1, 17, pytest.approx(300, abs=30), 8]


def test_pages_before_a_failure_are_kept(mock, run, report, pauses):
    vendor = mock({"/1": [page("A", "/2")], "/2": [(502, {}, b"")]})
    assert "answered 502" in run(f"poll {vendor.url}/1 {STORE} --retries 2", exit=2).stderr
    assert len(pauses) == 2
    assert list(report("status --db fleet.db")["assets"]) == ["A"]


@pytest.mark.parametrize("by", ["link", "redirect"])
@pytest.mark.parametrize(
    "form",
    [
        "http://127.0.0.1:{other}/2",
        "//127.0.0.1:{other}/2",
        "http://localhost:{own}/2",
        "https://127.0.0.1:{own}/2",
        "http://127.0.0.1:{own}@127.0.0.1:{other}/2",
    ],
)
def test_the_token_goes_to_no_other_host_port_or_scheme(mock, run, by, form):
    other, vendor = mock({"/2": [page("B")]}), mock({"/2": [page("B")]})
    target = form.format(own=vendor.server_port, other=other.server_port)
    vendor.answers["/1"] = [page("A", target) if by == "link" else (302, {"Location": target}, b"")]
    result = run(f"poll {vendor.url}/1 --token s3cret {STORE} --strict", exit=1 if by == "link" else 2)
    assert "is not followed" in result.stderr
    assert "s3cret" not in result.output
    assert (other.calls, len(vendor.calls)) == ([], 1)


def test_a_plain_link_from_a_tls_feed_is_followed_by_tls():
    vendor = Vendor("https://localhost/Fleet/1", "s3cret", 0, print)
    assert vendor.resolve("http://localhost/Fleet/2", vendor.start) == URL("https://localhost/Fleet/2")
    with pytest.raises(InputError, match="not followed"):
        vendor.resolve("http://localhost:443/Fleet/2", vendor.start)


def test_a_redirect_within_the_vendor_is_followed(mock, report):
    vendor = mock({"/": [(301, {"Location": "/v2/1"}, b"")], "/v2/1": [page("A", "2")], "/v2/2": [page("B")]})
    assert report(f"poll {vendor.url} --token 'Basic dTpw' {STORE}")["accepted"] == 2
    assert {token for _, token in vendor.calls} == {"Basic dTpw"}


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (lambda: (401, {}, b""), "HAULWATCH_FEED_TOKEN"),
        (lambda: (404, {}, b""), "check the URL"),
        (lambda: (302, {"Location": "/1"}, b""), "more than 5 times"),
        (lambda: (429, {"Retry-After": "86400"}, b""), "poll less often"),
        (lambda: (200, {}, b"<!DOCTYPE html><p>Sign in"), "a web page"),
        (lambda: (200, {}, b"<error>Sign in</error>"), "holds no Equipment"),
        (lambda: (200, {}, b'{"message": "no subscription"}'), "not an ISO 15143-3"),
        (lambda: (200, {}, page("A")[2][:-9]), "neither JSON nor XML"),
        (lambda: (200, {}, gzip.compress(b" " * (MAX_PAGE + 1), 1)), "over the limit"),
    ],
)
def test_an_unusable_answer_is_explained(mock, run, answer, said):
    assert said in run(f"poll {mock({'/1': [answer()]}).url}/1 {STORE}", exit=2).stderr


def test_events_are_sent_on_and_each_token_stays_on_its_side(mock, run, report, service):
    vendor = mock({"/1": [page("A", time="2026-03-01T14:00:00")]})
    words = f"poll {vendor.url}/1 --to {service} --timezone australia/perth"
    assert run(words, env={"HAULWATCH_TOKEN": "ours"}).stdout == "1 accepted, 0 duplicates, 0 rejected.\n"
    vendor.answers["/1"] = [page("A", time="2026-03-01T06:00:00Z")]
    again = run(words, env={"HAULWATCH_TOKEN": "ours", "HAULWATCH_FEED_TOKEN": "theirs"})
    assert again.stdout == "0 accepted, 1 duplicate, 0 rejected.\n"
    assert [token for _, token in vendor.calls] == [None, "Bearer theirs"]


@pytest.fixture
def service(mock, tmp_path):
    words = [sys.executable, "-m", "haulwatch", "serve", *STORE.split(), "--port", "0", "--token", "ours"]
    with subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        yield process.stdout.readline().split()[-1]
        process.kill()


def test_with_an_interval_it_outlasts_an_outage_but_not_its_token(mock, run, pauses):
    later = page("A", hours=1201, time="2026-03-01T07:00:00Z")
    vendor = mock({"/1": [page("A"), (429, {"Retry-After": "7200"}, b""), later, (401, {}, b"")]})
    result = run(f"poll {vendor.url}/1 {STORE} --interval '15 min' --json", exit=2)
    assert [json.loads(line)["accepted"] for line in result.stdout.splitlines()] == [1, 1]
    assert pauses == [900, 7200, 900]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("{url}", "where the events go"),
        ("{url} --db a.db --to {url}", "either"),
        (f"{{url}} {STORE} --interval 15", "needs a unit"),
        (f"Fleet/1 {STORE}", "must be an address"),
        (f"{{url}} {STORE} --token 'a\nb'", "cannot travel"),
    ],
)
def test_a_slip_in_the_options_is_named_before_any_request(mock, run, words, said):
    vendor = mock({})
    assert said in run(f"poll {words.format(url=vendor.url)}", exit=2).stderr
    assert not vendor.calls
