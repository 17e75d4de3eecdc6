import uuid

from tests.haulwatch.web.api.conftest import FLEET, Caller
from tests.servers import free_port, wait_until


def test_forms_take_effect_at_once_beside_a_worker(broker, postgres, launch, planner_at, tmp_path):
    (tmp_path / "fleet.toml").write_text(FLEET)
    prefix, port = f"test-{uuid.uuid4().hex}", free_port()
    shared = ("--fleet", "fleet.toml", "--db", postgres, "--kafka", broker, "--topic-prefix", prefix)
    server = launch("serve", *shared, "--port", port, "--timezone", "+08:00")
    launch("worker", *shared, "--port", free_port(), "--group", prefix, "--session-timeout", 6)
    wait_until(lambda: f"The planner's page: http://127.0.0.1:{port}/" in server.output(), "the service")
    api, planner = Caller(f"http://127.0.0.1:{port}"), planner_at(port)
    api.post("/v1/events", {"type": "usage", "asset": "T1", "hours": 950, "time": "2024-03-01T08:00"}, 202)
    wait_until(api.orders, "the order")

    assert "is done" in planner.send(planner.open("/"), "/order/complete", time="2024-03-01T10:00").text
    assert api.orders()[0]["closed_time"] == "2024-03-01T02:00:00Z"
    form = planner.open("/record?asset=T1&component=engine")
    assert "too fast" in planner.send(form, "/record", 400, time="2024-03-02T08:00", hours="9700").text
    planner.send(form, "/record", time="2024-03-02T08:00", hours="970")
    assert api.get("/v1/assets/T1")["components"]["engine"]["failures"] == 1
    for path in ("/fleet?q=t1", "/health"):
        planner.open(path)
