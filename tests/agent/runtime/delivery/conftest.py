import asyncio
import json
import threading
from base64 import b64encode
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from prometheus_client import CollectorRegistry
from standardwebhooks import Webhook as Verifier

from agent.ledger.ledger import Ledger
from agent.runtime.delivery.publisher import Publisher
from agent.runtime.delivery.signing import read_secret
from agent.runtime.delivery.webhook import Webhook
from agent.runtime.metrics.delivery import DeliveryMetrics
from storage.outbox import Outbox
from storage.store import Store
from tests.agent.core.builders import clock, event, fleet_of, usage


class Receiver(ThreadingHTTPServer):
    """`answer` maps an order to a status, or to a status and headers."""

    request_queue_size = 64
    secret = "whsec_" + b64encode(bytes(range(32))).decode()

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/hook/hunter2?key=hunter2"
        self.requests, self.accepted, self.answer = [], [], lambda order: 204

    def story(self, asset):
        return [(order["revision"], order["status"]) for order in self.accepted if order["asset"] == asset]

    def verified(self, secret=None):
        return [Verifier(secret or self.secret).verify(body, headers) for headers, body in self.requests]

    def handle_error(self, *_):
        """Some senders are killed in mid-request."""


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        order = json.loads(body)["data"]
        self.server.requests.append((dict(self.headers), body))
        answer = self.server.answer(order)
        status, headers = answer if isinstance(answer, tuple) else (answer, {})
        if status < 300:
            self.server.accepted.append(order)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *_):
        pass


class Site:
    """Engines due at 1,000 h with a lead of 100, and a clock that the test moves."""

    def __init__(self, store, location, receiver, runner):
        self.store, self.location, self.receiver, self.run = store, location, receiver, runner.run
        self.now, self.webhooks = clock(5000).timestamp(), []
        self.ledger, self.outbox = Ledger(store, fleet_of(), lambda: self.now), Outbox(store.database)
        self.registry = CollectorRegistry()
        self.metrics = DeliveryMetrics(self.registry, self.outbox, self.ledger.clock)

    def publisher(self, url=None, timing=None, **options):
        webhook = Webhook(url or self.receiver.url, [read_secret(self.receiver.secret)], **options)
        self.webhooks.append(webhook)
        publisher = Publisher(self.store, webhook, self.metrics, self.ledger.clock, timing)
        publisher.report()
        return publisher

    def open(self, *assets):
        self.ledger.record([(usage(950, asset=asset), "test") for asset in assets])

    def close(self, *assets):
        self.ledger.record([(event("maintenance", 960, asset=asset), "test") for asset in assets])

    def drain(self, publisher, seconds=0):
        """Delivers all that is due, in each of so many further seconds."""
        for second in range(seconds + 1):
            self.now += bool(second)
            while self.run(publisher.deliver()):
                pass

    def metric(self, name, **labels):
        labels["destination"] = self.webhooks[0].name
        return self.registry.get_sample_value(f"haulwatch_delivery_{name}", labels)


@pytest.fixture
def receiver():
    with Receiver() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def site(location, receiver):
    with Store(location) as store, asyncio.Runner() as runner:
        site = Site(store, location, receiver, runner)
        yield site
        for webhook in site.webhooks:
            runner.run(webhook.close())
