"""Policies that say nothing about backtests: each is tried, or skipped with the fix."""

from math import gamma
from pathlib import Path

import pytest

from policies.protocol import Part
from policies.registry import POLICIES
from policies.settings import Cost
from tests.policies.strikes import Strikes
from tests.simulators.backtest.test_command import PUMP
from tests.simulators.backtest.test_history import FAILED
from tests.simulators.backtest.test_vibration_log import BEARING, lives_of

STRIKES = '[[component]]\nname = "winch"\npolicy = "strikes"\nfailures = 2\n'
FIX = "give its class the method `new_part`, and its settings a `cost`"


class MinimallyRepaired(Part):
    def __init__(self, random):
        self._random, self._hazard = random, random.expovariate(1)

    def next_failure(self):
        return 1000 * self._hazard**0.5

    def repair(self):
        self._hazard += self._random.expovariate(1)


class PricedSettings(Strikes.settings_type, frozen=True, kw_only=True):
    cost: Cost | None = None


class Priced(Strikes):
    settings_type = PricedSettings

    def new_part(self, random):
        return MinimallyRepaired(random)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(POLICIES, "strikes", f"{__name__}:Strikes")
    monkeypatch.setitem(POLICIES, "priced", f"{__name__}:Priced")


def failure_rows(component):
    failures = [f"{asset},{component},{age},failure," for asset, ages in FAILED.items() for age in ages]
    return failures + [f"{asset},{component},1000,end," for asset in FAILED]


def vibration_rows(component):
    for life in lives_of(4):
        for age, level in zip(life.reading_ages, life.readings, strict=True):
            yield f"{life.asset},{component},{age},vibration,{level}"
        yield f"{life.asset},{component},{life.end},failure,"


@pytest.mark.parametrize("truth", ["", "--truth f.toml", "--truth modelled.toml"])
def test_a_policy_without_parts_is_skipped_on_simulated_fleets_beside_others(report, truth):
    files = {"f.toml": PUMP + STRIKES, "modelled.toml": PUMP.replace("pump", "winch")}
    found = report(f"backtest --fleet f.toml --budget 0.01 {truth}", files)
    assert found["skipped"]["winch"] == f"the policy strikes has no simulated parts; {FIX}"
    assert list(found["components"]) == ["pump"]


@pytest.mark.parametrize(
    ("rows", "other", "table"), [(failure_rows, "pump", PUMP), (vibration_rows, "bearing", BEARING)]
)
def test_it_is_skipped_on_a_log_beside_others(report, rows, other, table):
    log = "\n".join(["asset,component,hours,event,rms", *rows("winch"), *rows(other)])
    found = report("backtest log.csv --fleet f.toml", {"log.csv": log, "f.toml": table + STRIKES})
    assert f"what the policy strikes would have done; {FIX}, then leave out" in found["skipped"]["winch"]
    assert list(found["components"]) == [other]


def test_alone_it_is_refused_with_the_fix(run):
    Path("f.toml").write_text(STRIKES)
    assert FIX in run("backtest --fleet f.toml", exit=2).stderr


def test_parts_and_a_cost_are_enough_to_be_simulated(report, run):
    table = STRIKES.replace("strikes", "priced")
    Path("f.toml").write_text(table)
    assert "it has no `cost`" in run("backtest --fleet f.toml", exit=2).stderr

    words = "backtest --fleet f.toml --truth f.toml --schedule 500 --budget 0.05"
    found = report(words, {"f.toml": table + "cost = { preventive = 1, failure = 4 }"})
    policies = found["components"]["winch"]["policies"]
    horizon = policies["run_to_failure"]["figures"]["horizon"]
    # The hazard is (age / 1000)², so the second failure comes at a mean of 1000·Γ(2.5).
    expected = {
        "priced": (1 + 2 * 4) / (1000 * gamma(2.5)),
        "run_to_failure": 4 * (horizon / 1000) ** 2 / horizon,
        "fixed": (1 + 4 * 0.25) / 500,
    }
    assert list(policies) == list(expected)
    for name, rate in expected.items():
        low, high = policies[name]["interval"]
        assert policies[name]["cost_rate"] == pytest.approx(rate, abs=0.75 * (high - low))
        assert high - low < 0.2 * rate
    assert "the priced policy (as in the fleet file)" in run(words).stdout
    assert policies["priced"]["job_rate"] == pytest.approx(1 / (1000 * gamma(2.5)), rel=0.1)
