from math import gamma
from random import Random
from statistics import fmean

import msgspec
import numpy as np
import pytest

from agent.learning.fitted import FitOptions
from benchmarks.coverage import ENGINE, REGIMES, Repaired, measure
from policies.backtesting.world import Practice
from policies.fitting import CannotFit, Life, LifeData
from policies.repair.learner import RepairLearner
from policies.repair.model import RepairModel
from simulators.backtest.history.comparison import backtest_failures
from simulators.backtest.history.estimate import cross_fit
from simulators.backtest.history.selection import select
from simulators.backtest.request import LogRequest

TERMS = FitOptions(preventive_cost=1, failure_cost=3)
COSTS = "--preventive-cost 1 --failure-cost 3"
FAILED = {"A": (100, 450, 700), "B": (350, 800, 950), "C": (600, 900), "D": (480, 720, 990)}
LOG = "asset,hours,event\n" + "".join(
    "".join(f"{asset},{age},failure\n" for age in ages) + f"{asset},1000,end\n"
    for asset, ages in FAILED.items()
)
MODEL = 'model = { repair = "ara", shape = 2, scale = 600, theta = 0.5 }'


def request(record, practice=None):
    return LogRequest(record, TERMS, None, practice or Practice(), "hours", 0)


def backtest(record, practice=None, resamples=30):
    return backtest_failures(request(record, practice), lambda: None, resamples)


def fleet(*lines):
    return "\n".join(("[[component]]", 'name = "main"', "cost = { preventive = 2, failure = 10 }", *lines))


def test_no_asset_is_evaluated_under_limits_that_it_helped_to_fit():
    log = select(request(Repaired(ENGINE, 12, (40_000, 50_000), (15_000, 20_000)).log(Random(0))))
    learned, evaluated = [], []

    class Watched(RepairLearner):
        def learn(self, lives):
            learned.append({life.asset for life in lives})
            return super().learn(lives)

        def cycles(self, lives, paths, seed):
            evaluated.append({life.asset for life in lives})
            return super().cycles(lives, paths, seed)

    cross_fit(log, Watched(log), 2, 0, lambda: None)
    assert not any(fitted & held for fitted, held in zip(learned, evaluated[:5], strict=True))
    assert sorted(asset for held in evaluated[:5] for asset in held) == sorted({x.asset for x in log.lives})


@pytest.mark.parametrize("regime", ["engines", "few"])
def test_intervals_hold_the_true_rate(regime):
    """benchmarks/coverage.py runs 200 seeds of every regime."""
    found = measure(regime, seeds=10, resamples=15)
    rows = [row for policy in ("dynamic", "periodic", "run_to_failure", "fixed") for row in found[policy]]
    assert len(rows) == 40
    assert fmean(held for held, _, _ in rows) >= 0.9


def test_a_site_that_overhauls_early_leaves_later_limits_to_the_model():
    result = backtest(REGIMES["early"].log(Random(1)), practice=Practice(schedule=5_000))
    assert result.policies["fixed"].observed_share > 0.9
    assert result.policies["run_to_failure"].source == "mixed"
    assert result.policies["run_to_failure"].observed_share < 0.5
    assert "actual" in [saving.against for saving in result.savings]


def test_without_wear_out_the_advice_is_to_run_to_failure():
    result = backtest(
        Repaired(RepairModel(repair="minimal", shape=0.7, scale=3000), 20, (2e4, 3e4)).log(Random(0))
    )
    assert result.policy == "run_to_failure"
    assert result.warnings[0].startswith("Run to failure: the log shows no wear-out")
    assert result.policies["dynamic"].cost_rate == result.policies["run_to_failure"].cost_rate
    assert [saving.against for saving in result.savings] == ["actual"]


def test_a_model_whose_failures_pile_up_is_not_passed_off_as_a_figure():
    lives = [Life(asset=f"T{age}", failures=(age,), end=age) for age in range(1000, 1006)]
    warnings = " ".join(backtest(LifeData("hours", lives)).warnings)
    assert "pile up too fast" in warnings
    assert "use the policy age" in warnings


def test_the_order_of_the_assets_changes_nothing():
    lives = [Life(asset=asset, failures=ages, end=1000) for asset, ages in FAILED.items()]
    first, second = (backtest(LifeData("hours", order)) for order in (lives, lives[::-1]))
    assert msgspec.json.encode(first) == msgspec.json.encode(second)


@pytest.mark.parametrize("assets, failures", [("A", (1, 2, 3, 4, 5, 6)), ("ABCD", (5,)), ("ABCD", ())])
def test_too_small_a_log_is_refused_with_the_mend(assets, failures):
    with pytest.raises(CannotFit, match=r"5 failures on 3 assets.*use a longer log"):
        backtest(LifeData("hours", [Life(asset=asset, failures=failures, end=10) for asset in assets]))


def test_downtime_gives_availability():
    lives = [Life(asset=asset, failures=ages, end=1000) for asset, ages in FAILED.items()]
    fixed = backtest(LifeData("hours", lives), practice=Practice(schedule=500, downtime=(5, 20))).policies[
        "fixed"
    ]
    assert fixed.availability == pytest.approx(2000 / (2000 + 4 * 5 + 4 * 20))
    assert fixed.availability_interval[0] < fixed.availability < fixed.availability_interval[1] <= 1


@pytest.mark.parametrize(
    "lines, failures, hours",
    [
        (('policy = "fixed"', "interval = 500"), 4, 2000),
        (('policy = "periodic"', "interval = 400", MODEL), 2, 1600),
        (('policy = "periodic"', "interval = 400", "lead = 460", MODEL), 3, 1840),
        (('policy = "dynamic"', "threshold = 400", MODEL), 3, 625 + 575 + 400 + 400),
    ],
)
def test_a_pinned_limit_is_tried_at_the_fleet_files_costs(report, lines, failures, hours):
    found = report("backtest log.csv --fleet fleet.toml", {"log.csv": LOG, "fleet.toml": fleet(*lines)})
    main = found["components"]["main"]
    own = main["policies"][main["policy"]]
    assert own["cost_rate"] == pytest.approx((4 * 2 + failures * 10) / hours)
    assert own["source"] == "observed"


def test_a_limit_on_a_meter_that_the_log_lacks_is_refused(run, tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    (tmp_path / "fleet.toml").write_text(fleet('policy = "fixed"', "limits = { km = 9000 }"))
    assert "no readings of km" in run("backtest log.csv --fleet fleet.toml", exit=2).stderr


def test_the_engines_cannot_tell_dynamic_from_periodic(report, data):
    main = report(f"backtest {data}/failures/offroad_engines.csv {COSTS}")["components"]["main"]
    verdicts = {saving["against"]: saving["verdict"] for saving in main["savings"]}
    assert verdicts == {"periodic": "cannot_tell", "run_to_failure": "saves"}
    low, high = main["policies"]["periodic"]["interval"]
    assert low < 1.9248e-4 < high  # By quadrature, for the published model.
    assert main["policies"]["actual"]["figures"] == {"failures": 208, "jobs": 52, "comparable": False}
    assert any("139 of 141 records stop at a failure" in warning for warning in main["warnings"])


def test_the_dump_trucks_give_no_grounds_for_overhauls_and_rates_per_hour(report, data):
    path = data / "failures" / "dump_trucks.csv"
    main = report(f"backtest {path} {COSTS}")["components"]["main"]
    rows = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1))
    hours = 24 * sum(dict(rows.tolist()).values())
    assert main["policies"]["actual"]["cost_rate"] == pytest.approx(3 * 129 / hours)
    assert {saving["verdict"] for saving in main["savings"]} == {"cannot_tell"}
    assert any("does not show that planned overhauls beat" in warning for warning in main["warnings"])


def test_lives_on_two_meters_are_compared_with_a_limit_on_hours_alone():
    result = backtest(REGIMES["replaced"].log(Random(0)), resamples=10)
    assert list(result.policies) == ["two_scale", "hours_only", "run_to_failure", "actual"]
    assert result.policies["two_scale"].figures["limits"].keys() == {"hours", "cycles"}
    low, high = result.policies["run_to_failure"].interval
    assert low < 3 * (1 + 0.8 * 1.3) / (35_000 * gamma(1 + 1 / 4.8)) < high
