"""Hours on a job card are often those of the start of the shift."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.core.state import AssetState
from agent.core.step import booked_orders, step
from tests.agent.core.builders import DYNAMIC, event, fleet_of, usage
from tests.agent.core.histories import batched, disordered, stepped

FEED = [usage(990, 0), usage(994, 4), usage(998, 8)]


def after(*events, fleet=None):
    """The engine, the number of live orders, and the hours set aside."""
    outcome, aside = stepped([[one] for one in events], (fleet or fleet_of()).equipment("T1"))
    hours = [one.hours for one in events if one.id in aside]
    return outcome.status["components"]["engine"], len(booked_orders(outcome.state)), hours


@pytest.mark.parametrize(("at", "age"), [(8, 8), (9, 4), (11.9, 4)])
def test_a_lagging_job_closes_its_order(at, age):
    engine, live, aside = after(*FEED, usage(1002, 12), event("maintenance", 990, at))
    assert (engine["age"], live, aside) == (age, 0, [])


def test_a_job_that_lags_only_the_readings_after_it_counts_at_its_own():
    feed = [usage(990, 0), usage(999, 9.1), usage(1000, 10.1), usage(1001, 11.1)]
    engine, live, aside = after(*feed, event("maintenance", 991, 9))
    assert (engine["age"], live, aside) == (10, 0, [])


def test_a_failure_may_lag_on_every_meter():
    feed = [usage(990 + n, n, km=2e4 + 20 * n, cycles=3e3 + 3 * n) for n in range(12)]
    engine, _, aside = after(*feed, event("failure", 990, 8.5, km=2e4, cycles=3e3))
    assert (engine["failures"], aside) == (1, [])


@pytest.mark.parametrize("late", [event("maintenance", 970, 9), event("maintenance", 99, 9), usage(990, 9)])
def test_a_longer_lag_or_a_plain_reading_is_set_aside(late):
    assert after(*FEED, late)[1:] == (1, [late.hours])


def test_a_job_outlives_the_wrong_reading_that_it_seemed_to_lag():
    feed = [usage(950, 0), usage(960, 24), usage(984, 48), usage(970, 72), usage(975, 96)]
    engine, _, aside = after(*feed, event("maintenance", 966, 50))
    assert (engine["age"], aside) == (9, [984])


def test_a_job_entered_again_while_the_truck_runs_counts_once():
    log = [*FEED, usage(1002, 12), event("maintenance", 994, 4.5)]
    assert after(*log, event("maintenance", 994, 13))[0]["age"] == 8


def test_two_readings_of_the_repeated_hours_may_be_two_hours_apart():
    assert after(usage(100, 0), usage(101, 2), usage(102.9, 2), usage(104, 4))[2] == []
    assert after(usage(100, 0), usage(101, 2), usage(104, 2))[2] == [104]


@settings(max_examples=400)
@given(st.integers(0, 2**32))
def test_lagging_jobs_are_judged_alike_in_any_arrival_order(seed):
    random, equipment = Random(seed), fleet_of(DYNAMIC).equipment("T1")
    hour, meter, events, slips = 0, 900, [], random.choice(((0,), (0, 0, 0, 0, 15, -15, 9000)))
    for number in range(random.randint(3, 14)):
        run = random.choice((0, 1, 4, 10))
        hour, meter = hour + run + random.choice((0, 0, 20)), meter + run
        kind = random.choice(("usage", "usage", "usage", "failure", "maintenance"))
        hours = meter + random.choice(slips) - (kind != "usage") * random.choice((0, 3, 8, 20))
        events.append(event(kind, None if random.random() < 0.1 else hours, hour, id=str(number)))
    whole = step(AssetState("T1"), events, equipment)
    split, aside = stepped(batched(random, disordered(random, events)), equipment)
    assert (split.state, aside) == (whole.state, whole.set_aside)
    assert any(slips) or not aside
