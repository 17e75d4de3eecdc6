import json
from datetime import UTC, datetime

import pytest

from agent.events.messages import read_message
from agent.events.parser import EventParser
from agent.fleet.reader import read_fleet
from agent.ledger.actions import act
from agent.ledger.entries import enter
from agent.ledger.ledger import Ledger
from agent.runtime.metrics.troubles import TroubleGauges
from storage.store import Store

FLEET = """
[[component]]
name = "engine"
assets = ["T*"]
policy = "dynamic"
threshold = 1000
lead = 100
model = { repair = "ara", memory = 1, shape = 2, scale = 1000, theta = 0.5 }
cost = { preventive = 1, failure = 3 }

[[component]]
name = "hose"
assets = ["P*"]
policy = "fixed"
limits = { calendar = "2 days" }
"""
START, DAY = 1.8e9, 86_400


class Site:
    def __init__(self, store):
        self.now, self.queries = START, store.queries
        self.ledger = Ledger(store, read_fleet(FLEET), lambda: self.now)

    def send(self, asset, hours, type="usage", days_ago=None, history=False):
        event = {"type": type, "asset": asset, "hours": hours}
        if days_ago is not None:
            event["time"] = datetime.fromtimestamp(self.now - days_ago * DAY, UTC).isoformat()
        items = list(read_message(json.dumps(event).encode(), "line ", EventParser(self.ledger.now())))
        assert not self.ledger.record(items, history=history).rejected

    def gauge(self, name, cap=10):
        gauges = TroubleGauges(self.ledger.store, cap, 72, self.ledger.clock)()
        (found,) = (gauge for gauge in gauges if gauge.name == f"haulwatch_{name}")
        return {sample.labels.get("asset"): sample.value for sample in found.samples}

    def silent(self):
        return [asset.name for asset in self.queries.silent_assets(self.now - 3 * DAY)]


@pytest.fixture(params=["sqlite", "postgres"])
def site(request, tmp_path):
    location = request.getfixturevalue("postgres") if request.param == "postgres" else tmp_path / "fleet.db"
    with Store(str(location)) as store:
        yield Site(store)


def test_what_the_cap_leaves_out_is_folded_into_one_series(site):
    for asset, hours in {"T1": 1100, "T2": 4000, "T3": 5000, "T4": 10}.items():
        site.send(asset, hours)
    assert site.gauge("alert_overdue_orders", cap=1) == {"T1": 1, None: 2}
    assert site.gauge("alert_overdue_orders", cap=0) == {None: 3}
    # 1 - exp(-(5.1² - 5²)) and 1 - exp(-(4.1² - 4²))
    assert site.gauge("alert_failure_risk_ratio", cap=1) == pytest.approx({"T3": 0.6358, None: 0.5551}, 1e-3)
    site.now += 4 * DAY
    assert site.gauge("alert_silence_seconds", cap=1) == {"T1": 4 * DAY, None: 4 * DAY}
    assert site.gauge("silent_assets", cap=0) == {None: 4}


def test_ticks_and_peoples_actions_are_no_signs_of_life(site):
    site.send("T1", 1100, days_ago=0)
    site.send("T2", 10, days_ago=0)
    site.send("P1", 10, days_ago=0)
    site.now += 2.5 * DAY
    (order,) = site.queries.orders(asset="T1")
    act(site.ledger, "acknowledge", order.id, {})
    act(site.ledger, "complete", order.id, {})
    assert site.ledger.tick()
    assert enter(site.ledger, {"type": "failure", "asset": "T1"}, "form", True, UTC)
    site.send("T2", 20, days_ago=0)
    assert site.silent() == []
    site.now += DAY
    assert site.silent() == ["P1", "T1"]
    assert site.gauge("alert_silence_seconds") == {"P1": 3.5 * DAY, "T1": 3.5 * DAY}


def test_a_record_ends_with_its_last_event_whatever_the_order_of_arrival(site):
    site.send("T1", 5000, "end")
    site.send("T1", 4000)
    site.send("T2", 50, "end")
    site.send("T2", 60)
    site.now += 4 * DAY
    assert site.silent() == ["T2"]
    assert site.gauge("alert_overdue_orders") == site.gauge("alert_failure_risk_ratio") == {}


def test_silent_assets_are_paged_the_longest_silent_first(site):
    for asset, wait in (("T3", 60), ("T2", 0), ("T1", 0)):
        site.send(asset, 10)
        site.now += wait
    first = site.queries.silent_assets(site.now, limit=2)
    rest = site.queries.silent_assets(site.now, limit=4)[2:]
    assert [[asset.name for asset in page] for page in (first, rest)] == [["T3", "T1"], ["T2"]]


def test_loaded_history_alerts_only_once_something_more_happens(site):
    for asset in ("T1", "T2", "T3", "P1"):
        site.send(asset, 5000, days_ago=1, history=True)
    site.send("P2", 10, days_ago=400, history=True)
    site.ledger.tick()
    assert site.gauge("alert_overdue_orders") == site.gauge("alert_failure_risk_ratio") == {}
    site.now += 4 * DAY
    assert site.gauge("alert_silence_seconds") == {}
    site.send("T1", 5010, days_ago=0)
    site.send("T2", 5010, days_ago=0, history=True)
    site.ledger.tick()
    assert site.gauge("alert_overdue_orders") == {"P1": 1, "T1": 1, "T2": 1}


def test_an_old_log_that_is_sent_alerts_once_it_has_settled_and_never_as_silent(site):
    site.send("T1", 1100, days_ago=400)
    assert site.gauge("alert_overdue_orders") == {}
    site.now += 4 * DAY
    assert site.gauge("alert_overdue_orders") == {"T1": 1}
    assert (site.gauge("alert_silence_seconds"), site.silent()) == ({}, ["T1"])
