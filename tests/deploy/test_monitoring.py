"""A real Prometheus and Alertmanager watch a real service and two workers, with the shipped files."""

import json
import math
import re
import shutil
import subprocess
import threading
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

import pytest
import yaml

from tests.deploy.compose import PATH, ROOT, outside
from tests.fleets import OVERHAUL_AT_1000
from tests.servers import free_port, wait_until

TOKEN = "it's-$a\\\"token%s"
ODD = 'T"07\\ <b>{{é}}'


def fetch(port, path, body=None, token=None):
    headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})
    request = Request(f"http://127.0.0.1:{port}{path}", body and json.dumps(body).encode(), headers)
    with build_opener(ProxyHandler({})).open(request, timeout=60) as response:
        return response.read().decode()


def ready(port, path):
    try:
        return fetch(port, path)
    except OSError:
        return None


@pytest.fixture
def webhook():
    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(204)
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/orders"
        server.shutdown()


@pytest.fixture
def monitors(program, services, tmp_path):
    """Starts both as Compose does, but for their addresses and intervals. Gives their ports."""
    started, alertmanager = [], program("prometheus-alertmanager", "alertmanager")
    program("prometheus")
    folder = shutil.copytree(ROOT / "deploy" / "prometheus", tmp_path / "config")

    def start(name, command):
        port, service = free_port(), services[name]
        options = [re.sub(r"path=/.*", f"path={tmp_path / name}", word) for word in service["command"]]
        options = [outside(service, word) if "config.file" in word else word for word in options]
        env = {"PATH": PATH, "TMPDIR": str(tmp_path), "HAULWATCH_TOKEN": TOKEN}
        started.append(
            subprocess.Popen([*command, *options, f"--web.listen-address=127.0.0.1:{port}"], env=env)
        )
        wait_until(lambda: started[-1].poll() is not None or ready(port, "/-/ready"), name)
        assert started[-1].poll() is None
        return port

    def watch(service, workers):
        def at(*ports):
            return [{"targets": [f"127.0.0.1:{port}" for port in ports]}]

        told = start("alertmanager", [alertmanager])
        config = yaml.safe_load((folder / "prometheus.yml").read_text())
        config["global"] = dict.fromkeys(config["global"], "1s")
        config["alerting"]["alertmanagers"][0]["static_configs"] = at(told)
        for job, targets in zip(config["scrape_configs"], (at(service), at(*workers)), strict=True):
            job.pop("dns_sd_configs", None)
            job["static_configs"] = targets
        (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        return start("prometheus", ["sh", folder / "start.sh"]), told

    yield watch
    for process in started:
        process.kill()
        process.wait()


def test_alerts_fire_and_clear_and_every_panel_has_data(
    program, monitors, broker, postgres, webhook, launch, tmp_path
):
    (tmp_path / "fleet.toml").write_text(OVERHAUL_AT_1000)
    name, ports = f"test-{uuid.uuid4().hex}", [free_port() for _ in range(3)]
    shared = ("--fleet", "fleet.toml", "--db", postgres, "--kafka", broker, "--topic-prefix", name)
    shared += ("--partitions", 2, "--webhook", webhook, "--webhook-unsigned")
    service, *workers = ports
    launch("serve", *shared, "--port", service, "--max-asset-gauges", 1, env={"HAULWATCH_TOKEN": TOKEN})
    for port in workers:
        launch(
            "worker",
            *shared,
            "--port",
            port,
            "--group",
            name,
            "--session-timeout",
            6,
            env={"HAULWATCH_TOKEN": TOKEN},
        )
    prometheus, alertmanager = monitors(service, workers)
    for port in ports:
        wait_until(lambda port=port: ready(port, "/readyz"), "haulwatch")

    def query(expression):
        answer = json.loads(fetch(prometheus, f"/api/v1/query?{urlencode({'query': expression})}"))
        return [value for one in answer["data"]["result"] if math.isfinite(value := float(one["value"][1]))]

    def told():
        return {
            alert["annotations"]["summary"] for alert in json.loads(fetch(alertmanager, "/api/v2/alerts"))
        }

    def orders():
        return json.loads(fetch(service, "/v1/orders", token=TOKEN))["orders"]

    wait_until(lambda: query("sum(up) == 3 and count(haulwatch_consumer_lag) == 2"), "the scrapes")
    assert told() == set()

    events = [
        {"type": "usage", "asset": asset, "hours": hours} for asset, hours in ((ODD, 1100), ("U1", 5000))
    ]
    fetch(service, "/v1/events", events, TOKEN)
    expected = {
        f"{ODD}: work on engine is overdue",
        "Further overdue orders on engine: 1",
        # 1 - exp(-(5.1² - 5²))
        "U1: engine has a 63.58% chance of failing within its lead",
    }
    wait_until(lambda: told() == expected, "the alerts")

    dashboard = json.loads((ROOT / "deploy" / "grafana" / "dashboards" / "haulwatch.json").read_text())
    (variable,) = dashboard["templating"]["list"]
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
    choices = json.loads(fetch(prometheus, f"/api/v1/label/{label}/values?match[]={metric}"))["data"]
    assert choices == ["engine"]
    shown = {}
    for panel in (panel for panel in dashboard["panels"] if panel["type"] != "row"):
        assert panel["targets"]
        for target in panel["targets"]:
            for choice in (*choices, variable["allValue"]):
                filled = target["expr"].replace("$component", choice).replace("$__rate_interval", "2m")
                shown[panel["title"]] = wait_until(lambda filled=filled: query(filled), filled)
    assert [shown[title] for title in ("Assets", "Overdue orders", "Live orders")] == [[2], [2], [2]]
    assert len(shown["Order changes waiting"]) == 2, "the webhook and the orders topic, once each"

    exposed = [fetch(port, "/metrics", token=TOKEN) for port in ports]
    for text in exposed:
        check = subprocess.run(
            [program("promtool"), "check", "metrics"], input=text.encode(), capture_output=True
        )
        assert check.returncode == 0, check.stdout + check.stderr
    read = set(re.findall(r"haulwatch_\w+", (ROOT / "deploy" / "prometheus" / "rules.yml").read_text()))
    assert read <= set(re.findall(r"^# TYPE (\w+)", "".join(exposed), re.M))

    for order in orders():
        fetch(service, f"/v1/orders/{order['id']}/complete", {"note": "Overhauled."}, TOKEN)
    wait_until(lambda: told() == set(), "the alerts to clear")
    assert query('ALERTS{alertstate="firing"}') == []
    (group,) = json.loads(fetch(prometheus, "/api/v1/rules"))["data"]["groups"]
    assert {rule["health"] for rule in group["rules"]} == {"ok"}
