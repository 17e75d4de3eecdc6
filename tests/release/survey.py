"""Lists what a program can rely on, as names under places. Only add to it: each release is held to it."""

import json
import re
import uuid
from collections import defaultdict
from contextlib import contextmanager

from prometheus_client.parser import text_string_to_metric_families

from tests.release.logs import write_lives, write_site
from tests.release.product import HERE, LOGS, receiving
from tests.servers import wait_until

_DATA = re.compile(r"[ALTUX]\d+|webhook-\w+")
_MACHINE = {
    "EquipmentHeader": {"EquipmentID": "X2"},
    "CumulativeOperatingHours": {"Hour": 5, "datetime": "2024-01-01T00:00:00Z"},
}
_FEED = {"Equipment": [_MACHINE, _MACHINE | {"EquipmentHeader": {}}]}


def as_text(found):
    return "".join(f"{place}: {' '.join(sorted(names))}\n" for place, names in sorted(found.items()))


def from_text(text):
    lines = (line.partition(": ") for line in text.splitlines())
    return {place: set(names.split()) for place, _, names in lines}


def survey(product, broker):
    write_site(product.folder)
    write_lives(product.folder)
    walk = _Survey(product)
    for place, names in json.loads(product.python("-P", HERE / "introspect.py")):
        walk.found[place].update(names)
    with walk.kafka(broker):
        walk.analyses()
        walk.store()
        walk.service()
    return walk.found


class _Survey:
    def __init__(self, product):
        self.product, self.found = product, defaultdict(set)

    def keys(self, title, value, path=""):
        if isinstance(value, list):
            for item in value:
                self.keys(title, item, f"{path}[]")
        elif isinstance(value, dict):
            for key, item in value.items():
                name = "*" if _DATA.fullmatch(key) else key.replace(" ", "_")
                self.found[f"json {title} {path or '.'}"].add(name)
                self.keys(title, item, f"{path}.{name}")
        return value

    def command(self, words, title=None):
        return self.keys(title or words.split()[0], self.product.json(words))

    def lines(self, title, text):
        self.keys(title, [json.loads(line) for line in text.splitlines()])

    def columns(self, title, text):
        """With their positions, by which a spreadsheet finds them."""
        header = text.lstrip("\ufeff").splitlines()[0].split(",")
        self.found[f"csv {title}"].update(f"{number:02}={name}" for number, name in enumerate(header, 1))

    def metrics(self, title, service):
        for family in text_string_to_metric_families(service.text("/metrics")):
            # These are absent except on Linux.
            if not family.name.startswith("haulwatch_process_"):
                for sample in family.samples:
                    self.found[f"metric {title} {sample.name}"].update([f"({family.type})", *sample.labels])

    def analyses(self):
        costs = "--preventive-cost 1 --failure-cost 4"
        self.command("plan fleet.toml")
        for log, more in (("repairs", "--bootstrap 20"), ("trays", ""), ("bearings", "")):
            self.command(f"fit {log}.csv {costs} {more}", f"fit({log})")
            self.command(f"backtest {log}.csv {costs}", f"backtest({log})")
        self.command("backtest --fleet fleet.toml --budget 0.01", "backtest(simulated)")
        self.lines("simulate", self.product.text("simulate fleet.toml --assets 3 --hours 4000 --every 500"))
        self.command("demo")

    def store(self):
        self.command(f"replay {LOGS} --fleet fleet.toml --db haulwatch.db --trace trace.jsonl")
        self.lines("replay(trace)", (self.product.folder / "trace.jsonl").read_text())
        self.command("correct T2 mistyped hours=1370 --fleet fleet.toml --by planner")
        for words in ("status", "orders", "events T2 --limit 1000"):
            self.command(words)
        self.columns("orders", self.product.text("orders --csv"))

    def service(self):
        with (
            receiving(_FEED) as receiver,
            self.product.serving(
                f"--webhook {receiver.url} --webhook-secret whsec_{'A' * 32} --silent-after '0.001 s'"
            ) as service,
        ):
            self.api(service)
            self.columns("/orders.csv", service.text("/orders.csv"))
            self.command(f"send whole.csv --to {service.url}")
            self.command(f"poll {receiver.url} --to {service.url}")
            self.keys("webhook", wait_until(lambda: receiver.accepted, "a delivery")[:1])
            self.found["header webhook"].update(name for name in receiver.headers if "webhook" in name)
            self.metrics("serve", service)
        self.command("outbox")

    def api(self, service):
        def ask(route, body=None, status=200, **names):
            title = f"{'GET' if body is None else 'POST'} {route}" + f" ({status})" * (status != 200)
            return self.keys(title, service.json(route.format(**names), body, status))

        usage = {"type": "usage", "asset": "U3"}
        # A lone high reading is set aside, until a second one bears it out.
        ask("/v1/events", [usage | {"hours": hours} for hours in (950, 970, 990, 9600)])
        ask("/v1/events", [usage | {"hours": 9610}, usage])
        ask("/v1/events", usage, 422)
        ask("/v1/assets/{asset}", None, 404, asset="none")
        order = service.live_order("T2", "tray")
        for verb in ("cancel", "acknowledge", "complete"):
            ask(f"/v1/orders/{{id}}/{verb}", {"note": "seen"}, id=order)
        event = "/v1/assets/{asset}/events/{id}"
        for verb, body in (("withdraw", {}), ("restore", {}), ("correct", {"set": {"component": "gearbox"}})):
            ask(f"{event}/{verb}", body, asset="T2", id="false-alarm")
        ask(event, asset="T2", id="false-alarm")
        ask("/v1/orders/{id}", id=order)
        for route in ("assets", "assets/{asset}", "assets/{asset}/events", "orders", "rejections"):
            ask(f"/v1/{route}", asset="T2")
        ask("/healthz")
        ask("/readyz")
        document = service.json("/openapi.json")
        for path, operations in document["paths"].items():
            for method, operation in operations.items():
                names = self.found[f"openapi {method.upper()} {path}"]
                names.add(operation["operationId"])
                names.update(f"?{one['name']}" for one in operation["parameters"] if one["in"] == "query")
        for name, schema in document["components"]["schemas"].items():
            if "properties" in schema:
                self.found[f"openapi {name}"].update(schema["properties"])

    @contextmanager
    def kafka(self, broker):
        """A worker takes seconds to join its group, so other work goes on meanwhile."""
        prefix = f"test-{uuid.uuid4().hex}"
        topics = f"--topic-prefix {prefix} --partitions 1"
        self.command(f"send whole.csv --to kafka://{broker} {topics}", "send(kafka)")
        words = f"--db kafka.db --kafka {broker} {topics}"
        with self.product.serving(f"{words} --group {prefix} --session-timeout 6", "worker") as worker:
            yield
            wait_until(lambda: "haulwatch_consumer_lag{" in worker.text("/metrics"), "a partition")
            self.metrics("worker", worker)
        with self.product.serving(words) as service:
            wait_until(lambda: "error" not in service.json("/readyz", None, None), "the broker")
            queued = service.json("/v1/events", {"type": "usage", "asset": "U3", "hours": 9620}, 202)
            self.keys("POST /v1/events (202)", queued)
            self.metrics("serve", service)
