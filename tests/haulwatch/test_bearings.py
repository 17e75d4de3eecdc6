from pathlib import Path

import pytest

TERMS = "--run-to-failure --preventive-cost 1 --failure-cost 5 --lead 30s"


def per_100_minutes(outcome):
    return outcome["cost_rate"] * 100 / 60


def test_on_real_bearings_condition_misses_no_failure_but_is_not_proven_against_the_alarm(report, data):
    """The baselines' costs were worked out from the file by a separate script."""
    found = report(f"backtest {data}/vibration/femto_rms.csv {TERMS}")["components"]["main"]
    policies = found["policies"]
    for name, cost, missed in (("run_to_failure", 1.971, 12), ("fixed", 2.268, 6), ("alarm", 0.614, 1)):
        assert per_100_minutes(policies[name]) == pytest.approx(cost, abs=0.001)
        assert policies[name]["figures"]["failures_missed"] == missed
    assert per_100_minutes(policies["condition"]) < 0.54
    assert policies["condition"]["figures"]["failures_missed"] == 0
    assert found["figures"]["band"]["coverage"] > 0.85
    verdicts = {saving["against"]: saving["verdict"] for saving in found["savings"]}
    assert (verdicts["alarm"], verdicts["run_to_failure"]) == ("cannot_tell", "saves")
    assert_replay_agrees(report, data / "vibration" / "femto_rms.csv", found["figures"]["lives"], "2_3")


def assert_replay_agrees(report, log, lives, bearing):
    """Through `fit` and `replay`, on a bearing whose first two orders are withdrawn."""
    header, *rows = log.read_text().splitlines()
    own = [row for row in rows if row.startswith(f"{bearing},")]
    others = [row for row in rows if not row.startswith(f"{bearing},")]
    Path("others.csv").write_text("\n".join([header, *others]))
    report(f"fit others.csv {TERMS} --out fleet.toml")
    (order,) = report("replay own.csv --fleet fleet.toml", {"own.csv": "\n".join([header, *own])})["orders"]
    (life,) = (life for life in lives if life["asset"] == bearing)
    assert life["order_age"] == pytest.approx(order["opened_hours"])
