import json
import socket

from tests.fleets import EXAMPLE_FILES

ENGINES = EXAMPLE_FILES / "engines.toml"
EVENTS = [{"type": "usage", "asset": f"T{number}", "hours": 950} for number in range(20)]


def test_answered_events_survive_a_kill_and_a_resend_changes_nothing(launch, fleet_file):
    first = launch(fleet_file)
    assert first.post("/v1/events", EVENTS)["accepted"] == 20
    first.process.kill()
    first.process.wait()
    second = launch(fleet_file)
    before = second.orders(), second.get("/v1/assets")
    assert [order["due_hours"] for order in before[0]] == [1000] * 20
    assert second.post("/v1/events", EVENTS)["duplicates"] == 20
    assert (second.orders(), second.get("/v1/assets")) == before


def test_sigterm_lets_a_request_under_way_finish(launch, fleet_file, eventually):
    service, body = launch(fleet_file), json.dumps(EVENTS).encode()
    slow = service.connect()
    slow.request("POST", "/v1/events", body[:10], {"Content-Length": str(len(body))})
    service.get("/readyz")
    service.process.terminate()

    def stopping():
        probe = service.connect()
        probe.request("GET", "/readyz")
        return probe.getresponse().status == 503

    eventually(stopping)
    slow.send(body[10:])
    assert json.load(slow.getresponse())["accepted"] == 20
    assert service.process.wait(30) == 0


def test_the_engines_log_gives_the_same_orders_as_replay(launch, run, data):
    log = data / "failures" / "offroad_engines.csv"
    replayed = json.loads(run(["replay", log, "--fleet", ENGINES, "--json"]).stdout)
    service = launch(ENGINES, "--clock", "events")
    sent = json.loads(run(["send", log, "--to", service.address, "--json", "--strict"]).stdout)
    assert sent["accepted"] == replayed["events"]
    assert replayed["orders"]
    assert service.orders("limit=1000") == replayed["orders"]


def test_a_busy_port_is_explained(run, fleet_file):
    with socket.create_server(("127.0.0.1", 0)) as held:
        port = held.getsockname()[1]
        result = run(["serve", "--fleet", fleet_file, "--port", port], exit=2)
    assert f"port {port} on 127.0.0.1 is in use" in result.stderr


def test_serve_tells_what_a_changed_fleet_file_did(launch, fleet_file, tmp_path, capfd):
    first = launch(fleet_file)
    first.post("/v1/events", EVENTS)
    assert len(first.orders(f"component={first.orders()[0]['component'].upper()}")) == 20
    first.process.terminate()
    first.process.wait(30)
    other = tmp_path / "other.toml"
    other.write_text('[[component]]\npolicy = "run_to_failure"')
    launch(other)
    assert "again: 20; orders opened: 0; orders cancelled: 20" in capfd.readouterr().err
