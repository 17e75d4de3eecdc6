import asyncio
import threading

import pytest

from agent.runtime.delivery.publisher import Timing
from agent.runtime.delivery.webhook import Webhook
from storage.claims import Claims
from storage.errors import Unavailable
from tests.servers import free_port

WHOLE = [(1, "open"), (2, "done")]
TRUCKS = [f"T{number}" for number in range(40)]


def test_an_order_that_is_refused_holds_back_only_its_own_changes(site, receiver):
    publisher = site.publisher()
    receiver.answer = lambda order: 500 if order["asset"] == "bad" else 200
    site.open("bad")
    site.close("bad")
    for _ in range(10):
        site.now += 300
        site.drain(publisher)
    site.open(*TRUCKS)
    site.close(*TRUCKS)
    site.drain(publisher, seconds=4)
    assert all(receiver.story(truck) == WHOLE for truck in TRUCKS)
    refused = [event for event in receiver.verified() if event["data"]["asset"] == "bad"]
    assert len({event["id"] for event in refused}) == 1
    assert site.metric("attempts_total", outcome="refused") == len(refused) == 10
    receiver.answer = lambda order: 200
    site.now += 300
    site.drain(publisher)
    assert receiver.story("bad") == WHOLE
    assert (site.metric("pending"), site.metric("oldest_age_seconds")) == (0, 0)


def test_a_dead_receiver_gets_single_probes_and_holds_up_no_other(site, receiver, caplog):
    dead = site.publisher(f"http://ann:hunter2@127.0.0.1:{free_port()}/hunter2")
    alive = site.publisher()
    site.open(*TRUCKS)
    site.drain(dead, seconds=30)
    site.drain(alive)
    assert len(receiver.accepted) == 40
    # Rests of 1, 2, 4... s, each cut by up to half.
    assert 5 <= site.metric("attempts_total", outcome="unavailable") <= 6
    assert (site.metric("pending"), site.metric("oldest_age_seconds")) == (40, 30)
    assert "connection failed" in caplog.text
    assert "hunter2" not in caplog.text + str(list(site.registry.collect()))


def test_retry_after_rests_the_destination_for_every_publisher(site, receiver):
    first, second = site.publisher(), site.publisher()
    site.open("T1", "T2")
    receiver.answer = lambda order: (429, {"Retry-After": "120"})
    site.drain(first)
    receiver.answer = lambda order: 200
    site.now += 119
    site.drain(second)
    assert len(receiver.requests) == 1
    site.drain(second, seconds=1)
    assert len(receiver.accepted) == 2


@pytest.mark.parametrize(
    ("part", "step", "repeats"),
    [(Claims, "claim", 0), (Claims, "renew", 0), (Webhook, "send", 0), (Claims, "settle", 1)],
)
def test_a_failure_at_any_step_loses_nothing(site, receiver, monkeypatch, part, step, repeats):
    publisher, stop = site.publisher(), asyncio.Event()
    site.open("T1")
    site.close("T1")

    def fail(*_):
        stop.set()
        raise Unavailable("injected")

    with monkeypatch.context() as patch:
        patch.setattr(part, step, fail)
        site.run(publisher.run(stop))
    assert site.metric("pending") == 2
    site.drain(site.publisher(), seconds=10)
    assert receiver.story("T1") == WHOLE[:repeats] + WHOLE
    assert len({event["id"] for event in receiver.verified()}) == 2


def test_two_publishers_neither_double_nor_reorder(site, receiver):
    publishers = [site.publisher(timing=Timing(poll=0.005)) for _ in range(2)]

    async def work():
        stop = asyncio.Event()
        running = asyncio.gather(*(publisher.run(stop) for publisher in publishers))
        for truck in TRUCKS:
            await asyncio.to_thread(site.open, truck)
            await asyncio.to_thread(site.close, truck)
        while site.metric("pending"):
            await asyncio.sleep(0.02)
        stop.set()
        await running

    site.run(asyncio.wait_for(work(), 90))
    assert all(receiver.story(truck) == WHOLE for truck in TRUCKS)


def test_a_publisher_frozen_after_its_claim_is_replaced_and_then_sends_nothing(site, receiver, monkeypatch):
    frozen, other = site.publisher(), site.publisher()
    site.open("T1")
    site.close("T1")
    claimed = frozen._claim()
    site.drain(other, seconds=9)
    assert not receiver.requests
    site.drain(other, seconds=1)
    monkeypatch.setattr(frozen, "_claim", lambda: claimed)
    assert site.run(frozen.deliver()) == 1
    assert receiver.story("T1") == WHOLE


def test_a_silent_receiver_times_out(site, receiver):
    publisher, over = site.publisher(timeout=0.05), threading.Event()
    receiver.answer = lambda order: over.wait(30) and 500
    site.open("T1", "T2")
    site.drain(publisher)
    over.set()
    assert (site.metric("attempts_total", outcome="unavailable"), site.metric("pending")) == (1, 2)
