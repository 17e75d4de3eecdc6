"""The rules of the core, each on a history small enough to work out by hand."""

import pytest

from agent.core.state import AssetState, encode_state
from agent.core.step import step
from agent.orders.order import order_id
from tests.agent.core.builders import DYNAMIC, EVERY_1000, MONTHLY, clock, event, fleet_of, usage


class Run:
    def __init__(self, *events, settings=EVERY_1000):
        self.outcome = step(AssetState("T1"), events, fleet_of(settings).equipment("T1"))
        self.meters = self.outcome.status["meters"]
        self.engine = self.outcome.status["components"]["engine"]
        self.aside = self.outcome.set_aside
        self.causes = [change.cause for change in self.outcome.changes]
        self.orders = list({change.order.id: change.order for change in self.outcome.changes}.values())


def test_age_is_the_meter_less_its_reading_at_the_last_renewal():
    engine = Run(event("maintenance", 400), usage(650)).engine
    assert (engine["age"], engine["due_hours"], engine["due_in"]) == (250, 1400, 750)


def test_a_component_ages_on_its_own_meter():
    settings = 'policy = "fixed"\nmeter = "km"\ninterval = 5000\nlead = 1000'
    run = Run(event("maintenance", 100, km=2000), usage(300, km=6000), settings=settings)
    (order,) = run.orders
    assert (run.engine["age"], order.limit, order.due_reading, order.due_hours) == (4000, "km", 7000, 350)


@pytest.mark.parametrize("at", [None, 600])
def test_at_one_place_a_failure_comes_before_the_maintenance(at):
    run = Run(event("maintenance", 500, at, id="a"), event("failure", 500, at, id="b"), settings=DYNAMIC)
    assert (run.engine["failures"], run.engine["virtual_age"]) == (1, 0)
    run = Run(event("maintenance", 950, at, id="a"), event("failure", 950, at, id="b", action="replace"))
    assert run.orders[0].closed_by == "failure"


def test_an_undated_event_goes_where_its_reading_falls():
    engine = Run(usage(0, 0), usage(200, 400), event("maintenance", 50), settings=MONTHLY).engine
    assert (engine["age"], engine["due_time"]) == (150, "2026-02-04T04:00:00Z")


def test_an_event_with_only_a_time_takes_the_reading_between_its_neighbours():
    assert Run(usage(100, 0), event("maintenance", at=100), usage(300, 400)).engine["age"] == 150


def test_a_limit_crossed_between_sparse_events_gets_its_exact_due_point():
    (order,) = Run(usage(500, 0), event("maintenance", 1500, 2000)).orders
    assert (order.due_hours, order.due_time, order.opened_hours) == (1000, clock(1000), 1500)
    assert (order.status, order.overdue, order.closed_hours) == ("done", True, 1500)


@pytest.mark.parametrize(("hours", "words"), [(1200, "from 110 to 1200 in 10 h"), (12, "is less than")])
def test_a_reading_that_conflicts_with_a_run_is_set_aside(hours, words):
    run = Run(usage(100, 0), usage(110, 10), usage(hours, 20, id="wrong"), usage(125, 30))
    assert list(run.aside) == ["wrong"]
    assert words in run.aside["wrong"]
    assert (run.meters, run.orders) == ({"hours": 125}, [])


def test_an_event_with_an_impossible_reading_does_nothing_but_its_sound_meters_count():
    run = Run(usage(100, 0, km=10), usage(110, 10, km=20), event("maintenance", 9000, 20, km=30))
    assert (run.meters, run.engine["age"]) == ({"hours": 110, "km": 30}, 110)


def test_an_undated_reading_with_an_extra_digit_waits_until_others_bear_it_out():
    events = usage(900, 0), usage(950, 100), event("maintenance", 9400, id="typo")
    run = Run(*events)
    assert (list(run.aside), run.meters, run.orders[0].status) == (["typo"], {"hours": 950}, "open")
    assert Run(*events, usage(5000)).aside == {}


def test_two_readings_that_agree_overrule_a_lone_earlier_one():
    run = Run(usage(9000, 0, id="lone"), usage(100, 10), usage(105, 20))
    assert (list(run.aside), run.meters, run.orders) == (["lone"], {"hours": 105}, [])


def test_a_meter_change_explains_low_readings_and_age_carries_on():
    readings = usage(880, 0), usage(890, 10), usage(5, 30), usage(20, 50)
    assert len(Run(*readings).aside) == 2
    run = Run(*readings, event("meter_change", 0, 20))
    assert (run.aside, run.meters, run.engine["age"]) == ({}, {"hours": 20}, 910)
    assert run.orders[0].due_hours == 110


def test_an_overdue_order_is_restated_on_a_new_meter():
    run = Run(usage(1050, 0), event("meter_change", 200, 5))
    assert (run.causes[-1], run.orders[0].due_hours) == ("the meter was swapped", 150)


def test_a_part_with_no_renewal_is_said_to_be_assumed_new():
    run = Run(usage(950))
    assert run.engine["assumed_new"]
    assert "assumed new at meter zero" in run.orders[0].reason
    run = Run(event("maintenance", 10), usage(950))
    assert not run.engine["assumed_new"]
    assert "assumed" not in run.orders[0].reason


@pytest.mark.parametrize("type", ["start", "maintenance"])
def test_an_age_states_a_used_part(type):
    run = Run(event(type, 5000, age=300.0), usage(5100))
    assert (run.engine["age"], run.engine["due_hours"], run.engine["assumed_new"]) == (400, 5700, False)
    assert len(run.orders) == (type == "maintenance")


def test_an_unknown_component_is_set_aside_with_the_nearest_name():
    assert "'engine'" in Run(event("failure", 5, component="engin", id="x")).aside["x"]


def test_an_order_opens_within_the_lead():
    assert Run(usage(899)).orders == []
    (order,) = Run(usage(899), usage(900), usage(950)).orders
    assert (order.status, order.opened_hours, order.due_hours, order.overdue) == ("open", 900, 1000, False)
    assert "900 h and reaches its limit of 1,000 h in 100 h" in order.reason


def test_steady_use_revises_an_order_only_when_it_is_reached():
    run = Run(*(usage(hours, 2 * hours) for hours in range(800, 1100, 5)))
    assert run.causes == ["opened", "the due point was reached"]


def test_the_forecast_date_follows_the_recent_rate_of_use():
    slow = [usage(hours, 10 * hours) for hours in range(0, 500, 10)]
    fast = [usage(hours, 5000 + 2 * (hours - 500)) for hours in range(500, 901, 10)]
    assert Run(*slow, *fast).orders[0].due_time == clock(6000)


def test_a_forecast_that_drifts_is_published_again():
    run = Run(usage(800, 0), usage(900, 100), usage(910, 220))
    assert (run.causes, run.orders[0].due_time) == (["opened", "the forecast moved"], clock(400))


def test_a_repair_moves_a_due_point_that_is_not_yet_reached():
    run = Run(usage(850), event("failure", 900), settings=DYNAMIC)
    assert (run.causes, run.orders[0].due_hours) == (["opened", "the due point moved"], 1450)


def test_a_reached_due_point_stays_while_the_status_moves_on():
    run = Run(usage(850), event("failure", 1100), settings=DYNAMIC)
    assert (run.orders[0].due_hours, run.orders[0].overdue, run.engine["due_hours"]) == (1000, True, 1550)


def test_only_matching_maintenance_closes_an_order_and_each_cycle_has_its_own_id():
    assert Run(usage(950), event("maintenance", 960, action="service")).orders[0].status == "open"
    first, second = Run(usage(950), event("maintenance", 960), usage(1900)).orders
    assert (first.status, first.closed_by, second.status) == ("done", "maintenance", "open")
    assert Run(event("maintenance", 960), usage(2500)).orders[-1].id == second.id


def test_a_service_restarts_its_count_and_a_planned_replacement_does_its_work():
    settings = 'policy = "fixed"\ninterval = 250\naction = "service"'
    run = Run(event("maintenance", 260, action="service"), event("maintenance", 520), settings=settings)
    assert [(order.due_hours, order.status) for order in run.orders] == [(250, "done"), (510, "done")]
    assert Run(event("failure", 260, action="replace"), settings=settings).orders[0].status == "cancelled"


def test_the_first_of_several_limits_raises_the_order():
    (order,) = Run(event("maintenance", 0, 0), usage(400, 800), settings=MONTHLY).orders
    assert (order.limit, order.due_time, order.due_hours) == ("calendar", clock(720), 360)


def test_a_booked_order_waits_for_its_calendar_limit_and_not_for_the_lead():
    run = Run(usage(900, 0), usage(1000, 100), settings=MONTHLY)
    assert run.outcome.next_tick == pytest.approx(clock(720).timestamp() / 3600, abs=1e-3)


def test_run_to_failure_says_so_in_words():
    run = Run(usage(1e6), settings='policy = "run_to_failure"')
    assert (run.orders, run.engine["due_hours"]) == ([], None)
    assert "fail" in run.engine["reason"]


def test_the_state_does_not_grow_with_the_history():
    def size(count):
        kinds = ("usage", "failure", "usage", "maintenance")
        events = (event(kinds[i % 4], 300 * i, 400 * i) for i in range(count))
        return len(encode_state(Run(*events, settings=DYNAMIC).outcome.state))

    assert size(2000) < size(20) + 20


@pytest.mark.parametrize("typo", [9600, 95000])
def test_a_lone_undated_spike_above_a_close_run_waits_for_a_second_reading(typo):
    events = usage(750), usage(typo, id="typo"), usage(770), usage(790)
    run = Run(*events)
    assert (list(run.aside), run.engine["age"], run.orders) == (["typo"], 790, [])
    assert Run(*events, usage(typo + 20)).aside == {}


@pytest.mark.parametrize("hours", [(4000, 8000), (300, 16000), (950, 970, 9600), (100, 500, 900, 16000)])
def test_sparse_undated_readings_are_believed(hours):
    assert Run(*map(usage, hours)).engine["age"] == hours[-1]


def test_a_failure_far_above_a_close_run_is_believed():
    assert Run(usage(950), usage(970), usage(990), event("failure", 16000)).aside == {}


def test_maintenance_that_names_an_order_closes_it_whatever_its_action_and_without_a_component():
    settings = f'{EVERY_1000}\n[[component]]\nname = "pump"\npolicy = "run_to_failure"'
    done = event("maintenance", 960, action="service", order=Run(usage(950)).orders[0].id)
    (order,) = Run(usage(950), done, settings=settings).orders
    assert (order.status, order.closed_by) == ("done", "person")


@pytest.mark.parametrize(
    "id", ["WO-17", order_id("T1", "pump", "replace", ""), order_id("T2", "engine", "replace", "")]
)
def test_the_id_of_another_components_order_makes_no_hand_completion(id):
    run = Run(usage(950), event("maintenance", 960, order=id), event("maintenance", 970), usage(1000))
    assert (run.orders[0].closed_by, run.engine["age"]) == ("maintenance", 30)
