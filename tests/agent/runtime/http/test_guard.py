import pytest

from agent.runtime.settings import RuntimeSettings
from policies.errors import InputError

EVENT = {"type": "usage", "asset": "T1", "hours": 1}


def test_other_web_sites_can_neither_post_nor_read(service):
    for headers in (
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "other.example", "Origin": "http://other.example", "Sec-Fetch-Site": "same-origin"},
        {"Host": "127.0.0.1.other.example"},
        {"Host": "["},
    ):
        service.post("/v1/events", EVENT, 403, headers)
        service.get("/v1/orders", 403, headers)
    assert service.get("/v1/assets")["assets"] == []


def test_the_services_own_origin_is_let_in(service):
    for host in (f"localhost:{service.port}", f"127.0.0.1:{service.port}", "[::1]:9000"):
        headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
        assert service.post("/v1/events", EVENT, 200, headers)["rejected"] == 0


def test_a_token_guards_all_but_the_probes(start):
    service = start(token="s3cret")
    for given in ("", "Bearer", "Bearer s3cre", "Bearer s3crét", "Basic s3cret"):
        service.post("/v1/events", EVENT, 401, {"Authorization": given})
    for path in ("/v1/orders", "/metrics", "/openapi.json", "/healthz/../v1/orders"):
        service.get(path, 401)
    assert service.get("/healthz") == {"status": "ok"}
    assert service.get("/readyz") == {"status": "ready"}
    headers = {"Authorization": "bearer s3cret", "Host": "haulwatch.example"}
    assert service.post("/v1/events", EVENT, 200, headers)["accepted"] == 1


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "localhost.example"])
def test_beyond_loopback_a_token_is_required(host):
    with pytest.raises(InputError, match="needs a token"):
        RuntimeSettings(host, token="")
    assert "s3cret" not in repr(RuntimeSettings(host, token="s3cret"))
