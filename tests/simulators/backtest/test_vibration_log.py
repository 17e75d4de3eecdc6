from math import inf
from random import Random

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace
from scipy.stats import beta

from agent.fleet.reader import read_fleet
from agent.learning.fitted import FitOptions
from policies.backtesting.vibration import AlarmRule, Ending, LifeTotals, VibrationFold
from policies.backtesting.world import Practice
from policies.baseline.alarm import Alarm, AlarmSettings
from policies.fitting import CannotFit, Life, LifeData
from policies.settings import Cost
from simulators.backtest.request import LogRequest
from simulators.backtest.vibration.comparison import backtest_vibration
from simulators.backtest.vibration.folds import folds_of, watched
from simulators.backtest.vibration.intervals import AssetBootstrap
from simulators.backtest.vibration.watching import Watcher
from simulators.backtest.wording import findings_of

TERMS = FitOptions(preventive_cost=1, failure_cost=5, lead=10)
BEARING = """[[component]]
name = "bearing"
policy = "condition"
lead = 10
onset = { level = 7, shape = 3, scale = 500 }
model = { prior_shape = 3, prior_scale = 120, reading_shape = 5, floor = 7, rise = 27, decay = 0.03 }
cost = { preventive = 1, failure = 5 }
"""


def lives_of(assets, each=1, stop=inf):
    policy, random, lives = read_fleet(BEARING).components[0].policy, Random(1), []
    for number in range(assets * each):
        part = policy.new_part(random)
        end = min(part.next_failure(), stop)
        ages = np.arange(20, end, 20.0).tolist()
        lives.append(
            Life(
                asset=f"T{number // each}",
                end=end,
                failures=(end,) * (end < stop),
                ended_by="replace",
                reading_ages=ages,
                readings=[part.vibration(age) for age in ages],
            )
        )
    return lives


def backtest(lives, component=None, progress=lambda: None, practice=None):
    request = LogRequest(LifeData("hours", lives), TERMS, component, practice or Practice(), "hours", 0)
    return backtest_vibration(request, progress)


def test_the_sites_own_rules_cost_what_the_lives_add_up_to():
    lives, ticks = lives_of(3, each=3), []
    found = backtest(
        lives, progress=lambda: ticks.append(1), practice=Practice(schedule=500, downtime=(2, 20))
    )
    failures, running = sum(life.end < 500 for life in lives), sum(min(life.end, 500) for life in lives)
    fixed = found.policies["fixed"]
    assert fixed.cost_rate == pytest.approx((5 * failures + 9 - failures) / running)
    assert fixed.availability == pytest.approx(running / (running + 20 * failures + 2 * (9 - failures)))
    assert found.policies["actual"].cost_rate == pytest.approx(45 / sum(life.end for life in lives))
    assert {outcome.source for outcome in found.policies.values()} == {"observed"}
    assert "best_fixed" in found.policies
    assert [life["life"] for life in found.figures["lives"]] == [1, 2, 3] * 3
    assert len(ticks) == 9
    assert any("Failures missed" in getattr(part, "headers", ()) for part in findings_of(found).text)
    msgspec.json.encode(found)


def test_the_model_fills_in_replaced_parts_close_to_what_they_would_have_done():
    whole, cut = lives_of(3, each=10), lives_of(3, each=10, stop=550)
    assert 10 < sum(not life.failures for life in cut) < 20
    found = backtest(cut).policies
    truth, unplanned = 5 * 30 / sum(life.end for life in whole), found["run_to_failure"]
    assert unplanned.cost_rate == pytest.approx(truth, rel=0.12)
    assert unplanned.interval[0] < truth < unplanned.interval[1]
    assert (unplanned.source, found["actual"].source) == ("mixed", "observed")


def test_a_fleet_files_costs_and_lead_are_on_trial():
    text = BEARING.replace("lead = 10", "lead = 5000").replace("failure = 5 ", "failure = 9 ")
    lives = lives_of(4)
    own = backtest(lives, read_fleet(text).components[0]).policies["condition"]
    assert own.figures["failures_missed"] == 4
    assert own.cost_rate == pytest.approx(36 / sum(life.end for life in lives))


@pytest.mark.parametrize(
    ("lives", "mend"),
    [
        (lives_of(2), "at least 3 assets"),
        (lives_of(5, stop=100), "--run-to-failure"),
        ([replace(life, readings=[1.0] * len(life.readings)) for life in lives_of(4)], "does not rise"),
    ],
)
def test_a_log_that_cannot_support_a_backtest_is_refused(lives, mend):
    with pytest.raises(CannotFit, match=mend):
        backtest(lives)


def test_many_assets_are_grouped_with_their_failures_spread():
    lives = [replace(life, failures=life.failures * (at < 10)) for at, life in enumerate(lives_of(40))]
    folds, failed = folds_of(lives, 0), {life.asset for life in lives[:10]}
    assert sorted(asset for fold in folds for asset in fold) == sorted(life.asset for life in lives)
    assert {len(failed.intersection(fold)) for fold in folds} == {2}


def test_a_failure_without_readings_counts_only_once_the_sensor_is_there():
    first, second = lives_of(1, each=2)
    sudden = Life(asset="T0", end=5, failures=(5,))
    assert watched([sudden, first, sudden, second]) == [first, sudden, second]


@pytest.mark.parametrize("consecutive", [1, 3])
def test_alarms_open_when_the_agent_opens_them(consecutive):
    levels = np.array([3.0, 8.0, 15.0, 99.0])
    for life in lives_of(4):
        ending = Ending(life, life.end, np.array(life.reading_ages), np.array(life.readings))
        alarms = (Alarm(AlarmSettings(level=level, consecutive=consecutive)) for level in levels.tolist())
        folds = (VibrationFold(alarm, "", None, {}, None) for alarm in alarms)
        by_agent = [Watcher("alarm", fold).follow([ending], 0)[0][0] for fold in folds]
        assert AlarmRule(inf, consecutive).opens(ending, levels).tolist() == by_agent


def test_no_failures_seen_leaves_the_risk_that_clopper_and_pearson_give():
    tally = LifeTotals(np.zeros(12), np.ones(12), np.ones(12), np.zeros(12))
    _, interval = AssetBootstrap(list("abcdefghijkl"), 12, 0).rate(tally, 1, 0)
    assert interval == pytest.approx((0, beta.ppf(0.975, 1, 12)), rel=0.08)


@pytest.mark.parametrize("assets", [3, 6, 12])
def test_intervals_hold_the_true_rate_and_saving_with_few_assets(assets):
    """Lives average 1. One rule misses 5% and uses 70% of the other lives; its rival 20% and 90%."""
    random, held = np.random.default_rng(assets), []
    rate, rival = (0.05 * 5 + 0.95) / (0.05 + 0.95 * 0.7), (0.2 * 5 + 0.8) / (0.2 + 0.8 * 0.9)
    for seed in range(200):
        lives, tallies = random.gamma(4, 1 / 4, assets), []
        for misses, used in ((0.05, 0.7), (0.2, 0.9)):
            missed = 1.0 * (random.random(assets) < misses)
            tallies.append(LifeTotals(missed, 1 - missed, lives * np.where(missed, 1, used), 0 * lives))
        bootstrap = AssetBootstrap(list(map(str, range(assets))), assets, seed)
        _, (low, high) = bootstrap.rate(tallies[0], 5, 1)
        _, (least, most) = bootstrap.saving(*tallies, Cost(preventive=1, failure=5))
        held.append((low <= rate <= high, least <= 1 - rate / rival <= most))
    assert np.mean(held, axis=0).min() >= 0.93
