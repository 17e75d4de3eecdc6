"""A policy that explains nothing still gets a sound page and report, whatever its figures are called."""

import re
from pathlib import Path

import pytest
from msgspec.structs import replace

from agent.fleet.reader import read_fleet
from agent.ledger.ledger import Ledger
from haulwatch.web.page.asset import chart_cache
from policies.protocol import Assessment, Limit, Need
from policies.registry import POLICIES, policy_type
from tests.haulwatch.web.api.conftest import start  # noqa: F401
from tests.haulwatch.web.page.conftest import planner_at, plant  # noqa: F401

FLEET = '[[component]]\nname = "pump"\npolicy = "strikes"\nfailures = 2\n'
ALARM = '[[component]]\nname = "pump"\npolicy = "alarm"\nlevel = 7\n'
EVENTS = [
    {"type": kind, "asset": asset, "hours": hours}
    for asset, failures in {"T1": [100], "T2": [100, 200]}.items()
    for kind, hours in (*(("failure", hours) for hours in failures), ("usage", 300))
]
# The figures of other policies, in their statuses and their plans.
BORROWED = """health contract rms level every program residual_life defect_chance frontier reliability limits
cost_rate saving within_1_percent best_limits"""


@pytest.fixture
def strikes(with_strikes, monkeypatch):
    monkeypatch.setattr(chart_cache, "PATIENCE", 30)
    return policy_type("strikes")


@pytest.mark.parametrize("value", [None, 3, "defect", [1], {"p50": "x"}])
def test_figures_named_like_those_of_other_policies_change_nothing(strikes, plant, run, monkeypatch, value):  # noqa: F811
    figures, assess, plan = dict.fromkeys(BORROWED.split(), value), strikes.assess, strikes.make_plan
    monkeypatch.setattr(strikes, "assess", lambda *given: replace(assess(*given), figures=figures))
    monkeypatch.setattr(strikes, "make_plan", lambda self: replace(plan(self), figures=figures))
    service = plant(FLEET)
    service.post("/v1/events", EVENTS)
    shown = service.planner.open("/asset?name=T1")
    assert "pump Nothing due strikes" in shown.text
    assert re.findall(r"<dt>(.*?)</dt><dd><strong>(.*?)<", shown.body) == [
        ("Age", "300 h"),
        ("Failures on record", "1"),
    ]
    assert "Its age is assumed" in shown.text and "Failed, repaired: 100 h" in shown.text
    assert "pump Overdue strikes" in service.planner.open("/asset?name=T2").text
    assert "T1 300 h Nothing planned" in service.planner.open("/fleet").text
    assert re.search(r"T1 +pump +300 h +The part is below", run("status --db fleet.db").stdout)

    Path("f.toml").write_text(FLEET)
    Path("log.csv").write_text("asset,hours,event\nT2,100,failure\nT2,200,failure\n")
    for command in ("plan f.toml", "replay log.csv --fleet f.toml"):
        run(f"{command} --report out.html")
        assert "Replace after 2 failures." in Path("out.html").read_text()


def test_a_limit_on_another_meter_is_drawn_where_it_is_forecast(strikes, plant, monkeypatch):  # noqa: F811
    need = Need("replace", (Limit("km", 9000, "It is due at 9,000 km."),))
    monkeypatch.setattr(strikes, "assess", lambda *_: Assessment(needs=(need,)))
    service = plant(FLEET)
    service.use("T1", 300, km=500)
    shown = service.planner.open("/asset?name=T1").text
    # 9,000 km at 500 km in 300 h.
    assert "Latest: 300 h" in shown and "Replacement due: 5,400 h" in shown


def test_a_status_of_a_policy_that_this_process_lacks_is_shown_plainly(strikes, plant, monkeypatch):  # noqa: F811
    service = plant(ALARM)
    service.post("/v1/events", EVENTS)
    Ledger(service.ledger.store, read_fleet(FLEET)).adopt_fleet()
    monkeypatch.delitem(POLICIES, "strikes")
    shown = service.planner.open("/asset?name=T1").text
    assert "another fleet file" in shown and "pump Nothing due strikes" in shown and "Age 300 h" in shown


def test_a_status_made_under_other_settings_keeps_its_own_facts(plant):  # noqa: F811
    service = plant(ALARM)
    service.post("/v1/events", {"type": "vibration", "asset": "T1", "hours": 10, "rms": 3})
    Ledger(service.ledger.store, read_fleet(ALARM.replace("7", "9"))).adopt_fleet()
    shown = service.planner.open("/asset?name=T1").text
    assert "Replaced on a vibration alarm" in shown and "Vibration 3 alarm at 9" in shown
