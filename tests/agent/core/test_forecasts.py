"""Dates of work that falls due on a meter."""

from datetime import datetime
from random import Random

import pytest

from agent.core.state import AssetState
from agent.core.step import step
from tests.agent.core.builders import clock, event, fleet_of, usage

ENGINE = 'policy = "fixed"\ninterval = 18000\nlead = 500'


def status_of(events, settings=ENGINE):
    return step(AssetState("T1"), events, fleet_of(settings).equipment("T1")).status


def working(*spells, every=1, start=12000):
    """Each spell is so many days at so many hours a day. Gives the readings, the last day and the meter."""
    events, day, meter = [usage(start, 0)], 0, start
    for days, rate in spells:
        for _ in range(days):
            day, meter = day + 1, meter + rate
            events += [usage(meter, 24 * day)] * (day % every == 0)
    return events, day, meter


def days_left(status, day):
    due = datetime.fromisoformat(status["components"]["engine"]["due_time"])
    return (due - clock(24 * day)).total_seconds() / 86400


@pytest.mark.parametrize("every", [1, 7, 28])
@pytest.mark.parametrize(("parked", "idling"), [(28, 0.2), (28, 0), (196, 0.5), (364, 0)])
def test_time_parked_leaves_the_usual_rate_and_is_told(every, parked, idling):
    events, day, meter = working((56, 17), (parked, idling), every=every)
    status = status_of(events)
    assert days_left(status, day) == pytest.approx((18000 - meter) / 17)
    assert status["idle_since"] is not None


@pytest.mark.parametrize("back", [3, 7, 14, 21, 35])
def test_after_a_return_to_work_the_date_is_near_and_it_is_not_idle(back):
    events, day, meter = working((56, 17), (28, 0), (back, 17))
    status = status_of(events)
    assert 1 <= round(days_left(status, day) * 17 / (18000 - meter), 6) <= 1.25
    assert status["idle_since"] is None


@pytest.mark.parametrize(("rate", "days"), [(22, 28), (9, 42), (3, 120)])
def test_a_lasting_change_of_rate_is_followed(rate, days):
    events, day, meter = working((56, 17), (days, rate))
    status = status_of(events)
    assert days_left(status, day) == pytest.approx((18000 - meter) / rate)
    assert status["idle_since"] is None


def test_weekends_are_not_idleness():
    for weeks in range(1, 9):
        assert status_of(working(*[(5, 20), (2, 0)] * weeks)[0])["idle_since"] is None


def test_a_past_replacement_by_meter_alone_adds_no_running_to_the_dated_days():
    events, day, meter = working((20, 17))
    status = status_of([*events, event("maintenance", 12000 - 479)])
    assert days_left(status, day) == pytest.approx((12000 - 479 + 18000 - meter) / 17)


def test_a_past_replacement_is_at_least_as_long_ago_as_the_running_since():
    monthly = 'policy = "fixed"\nmeter = "calendar"\ninterval = "90 days"'
    status = status_of([*working((20, 17))[0], event("maintenance", 12000 - 479)], monthly)
    assert status["components"]["engine"]["age"] == pytest.approx(479 + 20 * 24)


@pytest.mark.parametrize("seed", range(200))
def test_no_forecast_implies_more_hours_than_the_clock_has(seed):
    random, events, hour, meter = Random(seed), [usage(5000, 0, whole_day=True)], 0, 5000
    dated = (0, 5000)
    for _ in range(random.randint(1, 12)):
        days = random.choice((1, 1, 3, 20))
        hour, meter = hour + 24 * days, meter + random.choice((0, 10, 24 * days, 24 * days + 20))
        if random.random() < 0.7:
            events, dated = [*events, usage(meter, hour, whole_day=True)], (hour, meter)
        else:
            events.append(usage(meter))
    events += [event("maintenance", random.randint(1000, 4999))] * random.randint(0, 1)
    engine = status_of(events)["components"]["engine"]
    if engine["due_time"]:
        assert (
            days_left({"components": {"engine": engine}}, 0) * 24 - dated[0]
            >= engine["due_hours"] - dated[1] - 1e-3
        )


def test_a_limit_passed_by_an_undated_reading_fell_due_no_sooner_than_the_hours_allow():
    assert days_left(status_of([usage(17520, 0), usage(18100)]), 0) == 20


def test_a_few_days_of_work_before_a_long_stop_are_the_usual_rate():
    events, _, meter = working((4, 16))
    status = status_of([*events, usage(meter + 3, 24 * 64)])
    assert days_left(status, 64) == pytest.approx((18000 - meter - 3) / 16)
    assert status["idle_since"] is not None


@pytest.mark.parametrize("action", ["replace", "service"])
def test_after_work_with_no_reading_the_next_date_counts_from_the_work(action):
    events = [*working((20, 20))[0], event("maintenance", at=24 * 300, action=action)]
    status = status_of(events, f'policy = "fixed"\ninterval = 500\naction = "{action}"')
    assert days_left(status, 300) == pytest.approx(25)
