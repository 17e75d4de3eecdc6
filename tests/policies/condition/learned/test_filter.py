from math import exp, gamma

import msgspec
import numpy as np
import pytest
from pytest import approx

from policies.condition.learned.filter import LearnedFilter
from policies.condition.model import DefectModel, Healthy, Onset, Readings


@pytest.fixture
def make(truth):
    healthy = Healthy(level=4.5, shape=6, raised_level=6, raised_spread=0.3, raised_share=0.002)
    return lambda **readings: LearnedFilter(
        DefectModel(**truth), Onset(shape=2, scale=300), healthy, Readings(interval=12, **readings)
    )


def after(filter, readings, every=12.0):
    state = filter.start(0)
    for number, rms in enumerate(readings, 1):
        state = filter.read(state, number * every, rms)
    return state


def mean(life):
    return np.trapezoid(life.survival, life.waits)


def test_a_new_part_lives_for_the_onset_and_the_delay(make, truth):
    filter = make()
    expected = 300 * gamma(1.5) + truth["prior_scale"] * gamma(1 + 1 / truth["prior_shape"])
    assert mean(filter.life(filter.start(0), 0)) == approx(expected, rel=0.01)


def test_a_clear_onset_gives_the_plain_filter_s_posterior(make):
    """The reference, by quadrature, has the onset at the last low reading."""
    filter = make()
    state = after(filter, [4.5] * 16 + [7.4, 8.1, 9.9, 11.6, 15.2])
    assert mean(filter.life(state, state.age)) == approx(21.706, rel=0.03)
    assert filter.onset(state) == 192


def test_the_band_is_calibrated_on_lives_from_its_own_model(make, simulated):
    filter, shares = make(), []
    for life in simulated(150, seed=3):
        state = filter.start(0)
        for age, rms in zip(life.reading_ages, life.readings, strict=True):
            state = filter.read(state, age, rms)
            if filter.onset(state) is not None:
                curve = filter.life(state, age)
                shares.append(np.interp(life.end - age, curve.waits, curve.survival))
    assert np.mean((np.array(shares) > 0.05) & (np.array(shares) < 0.95)) == approx(0.9, abs=0.04)


def test_a_certain_defect_has_the_plain_filter_s_life_however_wide_the_healthy_readings(truth):
    healthy = Healthy(level=4.5, shape=6, raised_level=6, raised_spread=0.4, raised_share=0.05)
    filter = LearnedFilter(DefectModel(**truth), Onset(shape=2, scale=300), healthy, Readings(interval=12))
    state = after(filter, [4.5] * 16 + [7.4, 8.1, 9.9, 11.6, 15.2])
    assert mean(filter.life(state, state.age)) == approx(21.706, rel=0.05)


@pytest.mark.parametrize("spike", [12, 20, 30, 1e6])
def test_spikes_do_not_clear_the_slow_defect_around_them(truth, spike):
    healthy = Healthy(level=4.5, shape=12, raised_level=6, raised_spread=0.3, raised_share=0.2)
    model = DefectModel(**truth | {"reading_shape": 15, "prior_scale": 900})
    filter = LearnedFilter(model, Onset(shape=2, scale=30_000), healthy, Readings(interval=1))
    for later in range(6):
        assert (
            filter.onset(after(filter, [4.5] * 100 + [7] * 12 + [spike] * 2 + [7] * later, every=1))
            is not None
        )


def test_a_false_onset_is_taken_back(make):
    filter = make()
    assert filter.onset(after(filter, [4.5] * 10 + [11, 12])) is not None
    assert filter.onset(after(filter, [4.5] * 10 + [11, 12] + [4] * 8)) is None


def test_a_spike_waits_for_the_median_unless_it_is_at_the_level_of_failure(make):
    filter = make(median_of=3, believe_above=30)
    onsets = [filter.onset(after(filter, [4.5] * 10 + [rms])) for rms in (20, 35, 1e12)]
    assert onsets == [None, 120, 120]


def test_one_low_reading_does_not_take_back_a_sure_defect(truth):
    healthy = Healthy(level=4.5, shape=6, raised_level=6, raised_spread=0.3, raised_share=0.002)
    model = DefectModel(**truth | {"reading_shape": 15})
    filter = LearnedFilter(model, Onset(shape=2, scale=300), healthy, Readings(interval=1))
    rising = [4.5] * 200 + [7.07 + 27.09 * exp(-0.0528 * left) for left in range(90, 20, -1)]
    assert filter.onset(after(filter, [*rising, 3], every=1)) is not None
    assert filter.onset(after(filter, [*rising, 3, 3, 3], every=1)) is None


@pytest.mark.parametrize(("rms", "defect"), [(4.5, False), (100, True)])
def test_a_reading_counts_on_a_part_far_older_than_the_model_allows(make, rms, defect):
    filter = make()
    assert (filter.onset(after(filter, [rms], every=1e6)) is not None) == defect


def test_repeated_readings_add_little_when_they_are_correlated(make):
    def width(filter, count):
        state = after(filter, [11] * count, every=0.01)
        curve = filter.life(state, state.age)
        return np.ptp(np.interp([0.05, 0.95], 1 - curve.survival, curve.waits))

    assert width(make(correlation_time=50), 100) == approx(width(make(correlation_time=50), 2), rel=0.05)
    assert width(make(), 100) < width(make(), 2) / 3


@pytest.mark.parametrize(
    ("readings", "every"),
    [
        ([4.5] * 3000, 12),
        ([12] * 3000, 12),
        ([0, 1e15, 1e15, 0], 12),
        ([4.5, 30, 4.5], 1e9),
        ([30] * 50, 1e-9),
    ],
    ids=["outlives its onset", "outlives its defect", "zero and huge", "long gaps", "no time between"],
)
def test_it_stays_finite_and_small(make, readings, every):
    filter = make(correlation_time=20)
    state = after(filter, readings, every)
    for age in (state.age, state.age + 1e7):
        curve = filter.life(state, age)
        assert (
            curve.survival[0] == 1 and (np.diff(curve.survival) <= 1e-12).all() and curve.survival[-1] < 1e-3
        )
    assert len(msgspec.msgpack.encode(state)) < 1500


def test_a_service_gives_life_back(make):
    filter = make()
    state = after(filter, [4.5] * 16 + [7.4, 8.1, 9.9, 11.6, 15.2])
    before = mean(filter.life(state, state.age))
    assert mean(filter.life(filter.serviced(state, state.age, 0, 0), state.age)) == approx(before, rel=0.03)
    assert mean(filter.life(filter.serviced(state, state.age, 0.4, 0.3), state.age)) > 2 * before
