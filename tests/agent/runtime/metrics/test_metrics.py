import json
import shutil
import subprocess

import pytest
from prometheus_client import CollectorRegistry, generate_latest

from agent.events.messages import read_message
from agent.events.parser import EventParser
from agent.fleet.reader import read_fleet
from agent.ledger.ledger import Ledger
from agent.runtime.metrics.fleet import FleetCollector
from agent.runtime.metrics.intake import IntakeMetrics
from storage.store import Store
from tests.fleets import OVERHAUL_AT_1000

ODD = 'T"\\{é}'
EVENTS = [
    {"type": "usage", "asset": ODD, "hours": 1100},
    {"type": "usage", "asset": "soon", "hours": 950},
    {"type": "usage", "asset": "soon", "hours": 950},
    {"type": "failure", "asset": "mended", "hours": 400},
    {"type": "usage", "asset": "new", "hours": 100},
    {"type": "made up"},
]


@pytest.fixture
def registry(tmp_path):
    with Store(str(tmp_path / "fleet.db")) as store:
        ledger, registry = Ledger(store, read_fleet(OVERHAUL_AT_1000), lambda: 1.8e9), CollectorRegistry()
        registry.register(FleetCollector(ledger, cap=3, silent_after=72))
        assert registry.get_sample_value("haulwatch_overdue_orders", {"component": "engine"}) == 0
        items = list(read_message(json.dumps(EVENTS).encode(), "line ", EventParser(ledger.now())))
        IntakeMetrics(registry).count(items, ledger.record(items))
        yield registry


@pytest.fixture
def value(registry):
    return lambda name, **labels: registry.get_sample_value(f"haulwatch_{name}", labels)


def test_events_are_counted_by_type_and_outcome(value):
    assert value("events_total", type="usage", outcome="accepted") == 3
    assert value("events_total", type="usage", outcome="duplicate") == 1
    assert value("events_total", type="unreadable", outcome="rejected") == 1
    assert value("events_total", type="vibration", outcome="accepted") == 0
    assert value("last_event_timestamp_seconds") == 1.8e9


def test_orders_and_failures_are_those_of_the_store(value):
    assert value("live_orders", component="engine", status="open") == 2
    assert value("overdue_orders", component="engine") == 1
    assert value("observed_failures", component="engine") == 1
    # Up to a first failure the expected count is (age / scale) squared.
    assert value("expected_failures", component="engine") == pytest.approx(1.1**2 + 0.95**2 + 0.4**2 + 0.1**2)


def test_the_cap_keeps_the_most_urgent_and_counts_the_rest(value):
    def due_in(asset):
        return value("component_due_in_seconds", asset=asset, component="engine")

    assert [due_in(name) for name in (ODD, "soon", "mended", "new")] == [
        -100 * 3600,
        50 * 3600,
        800 * 3600,
        None,
    ]
    assert value("component_virtual_age", asset="mended", component="engine", meter="hours") == 200
    assert (value("asset_gauges_limit"), value("asset_gauges_omitted")) == (3, 1)


def test_promtool_accepts_the_metrics(registry, missing):
    if not shutil.which("promtool"):
        missing("promtool is absent: install Prometheus")
    check = subprocess.run(
        ["promtool", "check", "metrics"], input=generate_latest(registry), capture_output=True
    )
    assert check.returncode == 0, check.stdout + check.stderr
