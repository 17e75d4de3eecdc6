"""A meter is swapped on a truck whose readings have no times."""

from itertools import permutations

import pytest

from agent.core.state import AssetState
from agent.core.step import booked_orders, step
from tests.agent.core.builders import event, fleet_of, usage
from tests.agent.core.histories import stepped

EQUIPMENT = fleet_of('policy = "fixed"\ninterval = 9200').equipment("T1")
OLD = [usage(8700), usage(8750), usage(8800)]


def swap(reading):
    return event("meter_change", reading, 1000)


def test_ages_carry_on_in_any_arrival_order():
    for new in permutations([swap(0), usage(200), usage(400), usage(500, 1600), OLD[-1]]):
        result, aside = stepped([[one] for one in (*OLD[:-1], *new)], EQUIPMENT)
        (order,) = (change.order for change in booked_orders(result.state))
        assert (result.status["components"]["engine"]["age"], aside) == (9300, {})
        assert (order.due_hours, order.overdue) == (400, True)


@pytest.mark.parametrize(
    ("events", "age"),
    [
        ([*OLD, swap(0), *map(usage, range(200, 8000, 400))], 8800 + 7800),
        ([*OLD, swap(0), usage(700), usage(1500)], 8800 + 1500),
        ([*OLD, swap(20000), usage(20200)], 9000),
        ([*OLD, swap(8800), usage(8900)], 8900),
        ([*OLD, swap(3000), usage(3100)], 8900),
        ([usage(8000, 0), *OLD, swap(0), usage(200)], 9000),
        ([event("failure", 3000), event("maintenance", 8000), *OLD, swap(0), usage(200)], 1000),
        ([usage(2000), usage(5000), *OLD, swap(0), usage(200)], 9000),
        ([*OLD, swap(0), usage(3000, 4100), usage(3300), usage(3700)], 8800 + 3700),
        ([*OLD, swap(0), usage(9000, 11000)], 8800 + 9000),
    ],
)
def test_each_reading_goes_to_its_own_meter(events, age):
    result, _ = stepped([[one] for one in events], EQUIPMENT)
    assert result.status["components"]["engine"]["age"] == age


def test_where_the_old_record_leaves_no_room_a_reading_is_set_aside_and_never_lost_in_silence():
    new = usage(150)
    result = step(AssetState("T1"), [*map(usage, range(100, 8900, 100)), swap(0), new], EQUIPMENT)
    assert result.status["components"]["engine"]["age"] == 8800
    assert "give the event a time" in result.set_aside[new.id]
