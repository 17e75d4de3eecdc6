"""A higher reading never gives better health, whatever the model and whatever came before."""

import csv
from collections import defaultdict
from itertools import pairwise, takewhile
from math import exp, hypot, inf, log
from random import Random
from typing import NamedTuple

import msgspec
import numpy as np
import pytest
from pytest import approx

from policies.condition.learned.learning import learn
from policies.condition.learned.runs import resting_level, runs_of
from policies.condition.settings import ConditionSettings
from policies.condition.tracker import Condition
from policies.fitting import Life
from policies.protocol import Moment, Observation

HEALTH = ("healthy", "at_risk", "defect")


def drawn(random):
    """Wider than any fit gives."""

    def between(low, high):
        return exp(random.uniform(log(low), log(high)))

    level, delay = between(1e-3, 1e3), between(0.1, 1e3)
    interval = delay * between(0.003, 1)
    return {
        "model": {
            "prior_shape": between(0.5, 10),
            "prior_scale": delay,
            "reading_shape": between(0.6, 55),
            "floor": level * between(0.8, 5),
            "rise": level * between(0.3, 50),
            "decay": between(0.05, 20) / delay,
            "tail": random.choice([None, between(1, 400)]),
        },
        "onset": {"shape": between(0.5, 10), "scale": delay * between(0.3, 100), "level": 1.5 * level},
        "healthy": {
            "level": level,
            "shape": between(1, 55),
            "raised_level": level * between(1, 20),
            "raised_spread": between(0.03, 1.7),
            "raised_share": between(0.002, 0.6),
            "run_in_share": random.random(),
            "run_in": random.choice([0, delay * between(0.1, 10)]),
        },
        "readings": {
            "interval": interval,
            "correlation_time": random.choice([0, interval * between(0.5, 100)]),
            "median_of": random.choice([1, 1, 2, 3, 3, 5]),
            "believe_above": random.choice([None, level * between(1.5, 100)]),
        },
        "cost": {"preventive": 1, "failure": between(1.5, 50)},
        "lead": interval * between(0.1, 5),
    }


def fitted(lives):
    least = resting_level(lives)
    found = learn(runs_of(lives, least), least)
    tables = {name: msgspec.to_builtins(getattr(found, name)) for name in found._fields[:4]}
    return tables | {"cost": {"preventive": 1, "failure": 5}, "lead": 3 * found.readings.interval}


def built(table):
    return Condition(msgspec.convert(table, ConditionSettings))


def fed(policy, state, readings):
    for age, rms in readings:
        state = policy.observe(state, Observation("vibration", rms), Moment(age))
    return state


class Shown(NamedTuple):
    chance: float
    health: int
    life: list[float]
    ordered: bool


class Trial:
    """A part after a random history, and readings from far under health to far over failure."""

    def __init__(self, table, random, plain=False):
        # A machine at rest gives no reading at all, so none is to count as one.
        keys = {"readings": table["readings"] | {"stopped_below": 0}} | ({"healthy": None} if plain else {})
        self.policy, model = built(table | keys), table["model"]
        self.gap, self.age = (
            table["readings"]["interval"],
            table["onset"]["scale"] * random.uniform(0.05, 1.5),
        )
        usual, floor, self.top = table["healthy"]["level"], model["floor"], model["floor"] + model["rise"]
        self.history = []
        for _ in range(random.randint(1, 3)):
            level = random.choice(
                [usual / 20, usual, usual, floor, (floor * self.top) ** 0.5, 1e3 * self.top]
            )
            for _ in range(random.choice([1, 3, 15])):
                self.age += self.gap * random.choice([0.1, 1, 1, 1, 1, 10])
                self.history.append((self.age, level * random.lognormvariate(0, 0.15)))
        self.state = fed(self.policy, self.policy.start(Moment(0)), self.history)
        believed = table["readings"]["believe_above"] or self.top
        self.ladder = sorted(
            [
                *np.geomspace(usual / 4, 4 * self.top, 14).tolist(),
                *(
                    usual / 1e4,
                    0.99 * believed,
                    1.01 * believed,
                    20 * self.top,
                    1e3 * self.top,
                    1e15 * self.top,
                ),
            ]
        )

    def states(self, wait):
        return [fed(self.policy, self.state, [(self.age + wait, rms)]) for rms in self.ladder]

    def shown(self, state, age):
        found = self.policy.assess(state, Moment(age))
        figures, life = found.figures, found.figures["residual_life"]
        lives = list(life.values()) if life else [inf] * 4
        return Shown(figures["defect_chance"] or 0, HEALTH.index(figures["health"]), lives, bool(found.needs))


def assert_never_better(shown, life=True, slack=1e-5, doubt=1e-6):
    for lower, higher in pairwise(shown):
        assert higher.chance >= lower.chance - doubt
        assert higher.health == lower.health or lower.chance < 0.5
        if life:
            assert all(high <= low * (1 + slack) for low, high in zip(lower.life, higher.life, strict=True))


def assert_monotone(trial, slack=1e-5):
    stood = trial.shown(trial.state, trial.age).ordered
    for wait in (trial.gap, 0):
        states = trial.states(wait)
        shown = [trial.shown(state, trial.age + wait) for state in states]
        assert_never_better(shown, slack=slack)
        assert [one.health for one in shown] == sorted(one.health for one in shown)
        assert not stood or [one.ordered for one in shown] == sorted(one.ordered for one in shown)
    later = trial.age + 30 * trial.gap
    assert_never_better(
        [trial.shown(state, later) for state in trial.states(trial.gap)], life=False, doubt=1e-4
    )


@pytest.mark.parametrize("seed", range(120))
def test_a_higher_reading_gives_no_better_health_under_any_learned_model(seed):
    random = Random(seed)
    assert_monotone(Trial(drawn(random), random))


@pytest.mark.parametrize("seed", range(15))
def test_a_higher_reading_gives_no_better_health_under_the_plain_filter(seed):
    random = Random(seed)
    assert_monotone(Trial(drawn(random), random, plain=True), slack=0.01)


@pytest.mark.parametrize("noise", [{}, {"every": 3, "correlation": 0.8, "spikes": 0.02, "run_in": 1}])
def test_a_higher_reading_gives_no_better_health_under_a_fit_to_simulated_lives(simulated, noise):
    table = fitted(simulated(15, **noise))
    for seed in range(10):
        assert_monotone(Trial(table, Random(seed)))


@pytest.mark.parametrize("seed", range(60))
def test_a_higher_earlier_reading_lowers_no_chance_of_a_defect_that_was_never_certain(seed):
    random = Random(seed)
    trial = Trial(drawn(random), random)
    later = [(trial.age + (2 + n) * trial.gap, random.choice(trial.ladder[:10])) for n in range(3)]
    states = trial.states(trial.gap)
    for age, rms in later:
        doubted = takewhile(lambda state, age=age: trial.shown(state, age).chance < 0.999, states)
        states = [fed(trial.policy, state, [(age, rms)]) for state in doubted]
    assert_never_better([trial.shown(state, age) for state in states], life=False)


@pytest.mark.parametrize("seed", range(10))
def test_under_the_plain_filter_a_higher_earlier_reading_of_the_defect_lengthens_no_life(seed):
    random = Random(seed)
    trial = Trial(drawn(random), random, plain=True)
    trial.ladder = [rms for rms in trial.ladder if rms >= trial.policy.settings.onset.level]
    later = [(trial.age + (2 + n) * trial.gap, random.choice(trial.ladder[:6])) for n in range(3)]
    states = [fed(trial.policy, state, later) for state in trial.states(trial.gap)]
    assert_never_better([trial.shown(state, later[-1][0]) for state in states], slack=0.01)


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_a_service_leaves_no_more_life_after_a_higher_reading(seed, plain):
    random = Random(seed)
    service = {"age_factor": random.random(), "reading_factor": 0.9 * random.random()}
    trial = Trial(drawn(random) | {"service": service}, random, plain)
    now = Moment(trial.age + trial.gap)
    states = [trial.policy.observe(state, Observation("service"), now) for state in trial.states(trial.gap)]
    assert_never_better([trial.shown(state, now.age) for state in states if state.services], slack=0.01)


@pytest.mark.parametrize("seed", range(40))
def test_a_run_far_over_the_level_of_failure_is_a_defect_to_its_end_and_after(seed):
    random = Random(seed)
    trial = Trial(drawn(random), random)
    state, age, ordered = trial.state, trial.age, False
    for count in range(60):
        age += trial.gap
        state = fed(trial.policy, state, [(age, trial.top * 10 ** random.uniform(3, 12))])
        shown = trial.shown(state, age)
        # The longest median takes three readings to follow.
        assert count < 2 or (HEALTH[shown.health] == "defect" and shown.ordered >= ordered)
        ordered = shown.ordered
    for unread in (10, 1e3, 1e6):
        shown = trial.shown(state, age + unread * trial.gap)
        assert HEALTH[shown.health] == "defect" and shown.ordered >= ordered


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_of_readings_at_one_age_only_the_highest_counts(seed, plain):
    random = Random(seed)
    trial = Trial(drawn(random), random, plain)
    age, levels = trial.age + trial.gap, sorted(random.sample(trial.ladder[6:15], 3))
    if plain:
        levels = [max(rms, trial.policy.settings.onset.level) for rms in levels]
    alone, last = (
        trial.shown(fed(trial.policy, trial.state, [(age, rms) for rms in some]), age)
        for some in (levels[-1:], levels)
    )
    assert (last.chance, *last.life) == approx((alone.chance, *alone.life), rel=0.01)


def test_an_order_is_not_dropped_for_running_to_failure_while_the_defect_stands():
    """Once it has outlived the forecast, this young part's own cost rate favours running on."""
    model = {"prior_shape": 0.5, "prior_scale": 100, "reading_shape": 2, "floor": 8, "rise": 30, "decay": 1}
    policy = built({"model": model, "onset": {"level": 7}, "cost": {"preventive": 1, "failure": 5}})
    state = fed(policy, policy.start(Moment(0)), [(19, 5), (20, 40)])
    (due,) = policy.assess(state, Moment(20)).needs[0].limits
    found = policy.assess(state, Moment(30))
    assert found.figures["options"]["as_is"]["wait"] is None
    assert found.needs[0].limits[0].age == approx(due.age) and "stays due" in found.needs[0].limits[0].reason


@pytest.fixture(scope="module", params=["h", "v", "hv"])
def rigs(request, data):
    """The bearings of each operating condition, with a fit to those of the other two."""
    rows = defaultdict(list)
    with (data / "vibration" / "femto_rms.csv").open() as file:
        for row in csv.DictReader(file):
            level = hypot(*(float(row[f"rms_{axis}"]) for axis in request.param))
            rows[row["bearing"]].append((float(row["seconds"]) / 3600, level))
    lives = []
    for name, readings in rows.items():
        ages, levels = zip(*readings, strict=True)
        lives.append(Life(asset=name, failures=ages[-1:], end=ages[-1], reading_ages=ages, readings=levels))
    return [
        ([one for one in lives if one.asset[0] == rig], fitted([one for one in lives if one.asset[0] != rig]))
        for rig in "123"
    ]


def test_a_higher_reading_gives_no_better_health_under_a_fit_to_real_bearings(rigs):
    for _, table in rigs:
        for seed in range(4):
            assert_monotone(Trial(table, Random(seed)))


def test_no_order_on_a_real_bearing_is_cancelled_at_the_level_of_failure(rigs):
    for lives, table in rigs:
        policy, top = built(table), table["model"]["floor"] + table["model"]["rise"]
        for life in lives:
            state, stood = policy.start(Moment(0)), False
            for age, rms in zip(life.reading_ages, life.readings, strict=True):
                state = fed(policy, state, [(age, rms)])
                stands = bool(policy.assess(state, Moment(age)).needs)
                assert stands or not stood or rms < top, (life.asset, age, rms)
                stood = stands
