import asyncio
import json
import re
import threading
from base64 import b64encode
from datetime import datetime
from urllib.request import urlopen

import pytest
from standardwebhooks import WebhookVerificationError

from agent.runtime.delivery.destination import Message
from agent.runtime.delivery.signing import read_secret
from agent.runtime.delivery.webhook import Webhook
from tests.agent.core.builders import EVERY_1000
from tests.servers import wait_until

OTHER = "whsec_" + b64encode(b"x" * 25).decode()


def post(webhook):
    async def once():
        try:
            return (await webhook.send([Message("m1", "o1", "T1", '{"data":"Ö"}'.encode())]))[0]
        finally:
            await webhook.close()

    return asyncio.run(once())


def test_a_change_is_a_cloudevent_that_only_the_right_secret_verifies(site, receiver):
    site.open("T1")
    site.drain(site.publisher())
    (event,), ((headers, _),) = receiver.verified(), receiver.requests
    (stored,) = site.store.queries.orders()
    assert headers["Content-Type"].startswith("application/cloudevents+json")
    assert datetime.fromisoformat(event.pop("time")).timestamp() == site.now
    assert event == {
        "specversion": "1.0",
        "id": headers["webhook-id"],
        "source": "/haulwatch",
        "type": "haulwatch.order.open",
        "subject": stored.id,
        "datacontenttype": "application/json",
        "data": json.loads(stored.body),
    }
    with pytest.raises(WebhookVerificationError):
        receiver.verified(OTHER)


def test_both_secrets_verify_during_a_change(receiver):
    post(Webhook(receiver.url, [read_secret(receiver.secret), read_secret(OTHER)]))
    assert receiver.verified() == receiver.verified(OTHER) == [{"data": "Ö"}]


def test_a_password_is_sent_but_does_not_name_the_destination(receiver):
    webhook = Webhook(receiver.url.replace("//", "//ann:pw@"), [])
    post(webhook)
    assert receiver.requests[0][0]["Authorization"] == "Basic YW5uOnB3"
    assert "webhook-signature" not in receiver.requests[0][0]
    assert webhook.name == Webhook(receiver.url, []).name


def test_a_redirect_is_not_followed(receiver):
    receiver.answer = lambda order: (307, {"Location": "/elsewhere"})
    assert post(Webhook(receiver.url, [])).outcome == "unavailable"
    assert len(receiver.requests) == 1


@pytest.mark.parametrize(
    ("header", "seconds"), [("Thu, 01 Jan 1970 00:02:00 GMT", 100), ("soon", 0), ("-5", 0)]
)
def test_retry_after_may_be_a_date_or_nonsense(receiver, header, seconds):
    receiver.answer = lambda order: (503, {"Retry-After": header})
    assert post(Webhook(receiver.url, [], clock=lambda: 20)).retry_after == seconds


@pytest.mark.parametrize(
    ("words", "mend"),
    [
        ("http://127.0.0.1/hunter2", "needs --webhook-secret"),
        ("http://127.0.0.1/ --webhook-secret hunter2", "24 to 64 bytes"),
        (f"http://127.0.0.1/ --webhook-secret {OTHER} --webhook-unsigned", "drop one"),
        ("127.0.0.1/hunter2 --webhook-unsigned", "not a URL"),
        ("http://127.0.0.1:hunter2/ --webhook-unsigned", "not a URL"),
    ],
)
def test_bad_options_are_explained_without_their_secrets(run, words, mend):
    error = run(f"serve --fleet absent.toml --webhook {words}", exit=2).stderr
    assert mend in error
    assert "hunter2" not in error


def test_a_service_killed_while_sending_delivers_everything_after_a_restart(
    launch, location, receiver, tmp_path
):
    (tmp_path / "fleet.toml").write_text(f'[[component]]\nname = "engine"\n{EVERY_1000}')
    words = ("serve", "--fleet", "fleet.toml", "--db", location, "--port", 0, "--webhook", receiver.url)
    env, killed = {"HAULWATCH_WEBHOOK_SECRET": receiver.secret}, threading.Event()
    receiver.answer = lambda order: killed.wait(90) and 200
    first = launch(*words, env=env)
    address = wait_until(lambda: re.search(r"Serving on (\S+)\s", first.output()), "the service")[1]
    trucks = [f"T{number}" for number in range(10)]
    for fields in (
        {"type": "usage", "hours": 950},
        {"type": "maintenance", "action": "replace", "hours": 960},
    ):
        urlopen(f"{address}/v1/events", json.dumps([{"asset": name, **fields} for name in trucks]).encode())
        wait_until(lambda: receiver.requests, "a request to hang")
    assert re.search(r"delivery_pending\{.*\} 20", urlopen(f"{address}/metrics").read().decode())
    first.kill()
    first.wait()
    killed.set()
    wait_until(lambda: receiver.accepted, "the answer that nobody hears")
    second = launch(*words, env=env)
    wait_until(lambda: len(receiver.accepted) == 21, "all changes, and one repeat")
    second.terminate()
    assert second.wait(30) == 0
    assert len({event["id"] for event in receiver.verified()}) == 20
    assert all(receiver.story(name)[-2:] == [(1, "open"), (2, "done")] for name in trucks)
    assert not any(b"hunter2" in path.read_bytes() for path in tmp_path.iterdir() if path.is_file())
