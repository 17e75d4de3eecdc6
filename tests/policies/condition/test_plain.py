from random import Random

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace
from pytest import approx

from policies.condition.model import DefectModel
from policies.condition.plain import PlainFilter

MODEL = DefectModel(
    prior_shape=1.8729, prior_scale=90.909, reading_shape=4.5593, floor=7.0688, rise=27.089, decay=0.0528
)


def fed(readings, model=MODEL, level=7.0):
    filter = PlainFilter(model, level)
    state = filter.read(filter.start(0), 0, level / 2)
    for age, rms in readings:
        state = filter.read(state, age, rms)
    return filter, state


def quantiles(life):
    assert life.waits[0] == 0 and life.survival[0] == 1 and life.survival[-1] < 1e-6
    assert np.all(np.diff(life.waits) >= 0) and np.all(np.diff(life.survival) <= 0)
    return np.interp([-0.95, -0.5, -0.05], -life.survival, life.waits)


def by_brute_force(readings, age, longest, model=MODEL):
    waits = (np.arange(20_000) + 0.5) * longest / 20_000
    delay = (age + waits) / model.prior_scale
    logs = (model.prior_shape - 1) * np.log(delay) - delay**model.prior_shape
    for at, rms in readings:
        scale = model.floor + model.rise * np.exp(-model.decay * (age + waits - at))
        logs -= model.reading_shape * np.log(scale) + (rms / scale) ** model.reading_shape
    mass = np.exp(logs - logs.max())
    return np.interp([0.05, 0.5, 0.95], (mass.cumsum() - mass / 2) / mass.sum(), waits)


def drawn(count, until, failure):
    random = Random(3)
    for age in np.linspace(0, until, count + 1)[1:].tolist():
        scale = MODEL.floor + MODEL.rise * np.exp(-MODEL.decay * (failure - age))
        yield age, random.weibullvariate(scale, MODEL.reading_shape)


@pytest.mark.parametrize(
    ("count", "later", "longest"), [(3, 0, 500), (30, 5, 60), (30, 40, 10), (1000, 0, 30)]
)
def test_the_posterior_matches_brute_force(count, later, longest):
    readings = list(drawn(count, 100, 120))
    filter, state = fed(readings, level=0.01)
    expected = by_brute_force(readings, 100 + later, longest)
    assert quantiles(filter.life(state, 100 + later)) == approx(expected, rel=0.01)


@pytest.mark.parametrize("shape", [0.3, 1, 1.8729, 12])
@pytest.mark.parametrize("age", [0, 50, 200])
def test_readings_that_say_nothing_leave_the_weibull_prior(shape, age):
    filter, state = fed([(age, 8)], replace(MODEL, prior_shape=shape, rise=0))
    expected = 90.909 * ((age / 90.909) ** shape - np.log([0.95, 0.5, 0.05])) ** (1 / shape) - age
    assert quantiles(filter.life(state, age)) == approx(expected, rel=0.03)


def test_a_hundred_thousand_readings_give_the_exact_posterior_from_a_small_state():
    readings = list(drawn(100_000, 100, 120))
    filter, state = fed(readings, level=0.01)
    ages, levels = np.array(readings).T
    waits = np.linspace(19, 21, 201)
    scales = (MODEL.floor + MODEL.rise * np.exp(-MODEL.decay * (100 + wait - ages)) for wait in waits)
    shape = MODEL.reading_shape
    logs = np.array([-(shape * np.log(scale) + (levels / scale) ** shape).sum() for scale in scales])
    mass = np.exp(logs - logs.max())
    expected = np.interp([0.05, 0.5, 0.95], (mass.cumsum() - mass / 2) / mass.sum(), waits)
    assert quantiles(filter.life(state, 100)) == approx(expected, abs=0.02)
    assert len(msgspec.msgpack.encode(state)) < 6000


@pytest.mark.parametrize("model", [MODEL, replace(MODEL, prior_shape=1000, reading_shape=1000)])
@pytest.mark.parametrize("readings", [[(12, 1e300)], [(12, 8), (1e4, 8)], [(1e9, 30), (2e9, 8)]])
def test_a_huge_reading_or_an_outlived_prior_leaves_a_proper_curve(model, readings):
    filter, state = fed(readings, model)
    assert 0 < quantiles(filter.life(state, readings[-1][0]))[1] < 100


def test_a_first_reading_above_the_level_dates_the_onset_one_interval_back():
    filter = PlainFilter(MODEL, 7, interval=12)
    state = filter.read(filter.start(0), 10_000, 7.4)
    assert filter.onset(state) == 9988
    assert quantiles(filter.life(state, 10_000)) == approx([37.867, 81.571, 161.284], rel=0.005)


def test_a_reading_under_the_level_takes_the_onset_back():
    filter, state = fed([(12, 9), (24, 6)])
    assert filter.onset(state) is None and filter.life(state, 24) is None
    assert filter.onset(filter.read(state, 36, 9)) == 24
