"""The step alone: its result depends on the set of events, and on nothing else."""

import json
from random import Random

from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from agent.core.state import AssetState, encode_state
from agent.core.step import booked_orders, step
from agent.events.event import MAX_READING, METERS
from agent.orders.order import LIVE
from policies.points import NeedsHistory
from tests.agent.core.builders import event, fleet_of
from tests.agent.core.histories import batched, disordered, random_fleet, random_history, stepped

seeds = st.integers(0, 2**32)


def case(seed):
    random = Random(seed)
    fleet, examples = random_fleet(random)
    return random, fleet.equipment("T1"), random_history(random, examples, random.choice((4, 12, 40)))


@settings(max_examples=400)
@given(seeds)
def test_any_split_and_arrival_order_gives_the_same_state(seed):
    random, equipment, events = case(seed)
    whole = step(AssetState("T1"), events, equipment)
    split, aside = stepped(batched(random, disordered(random, events)), equipment)
    assert split.status == whole.status
    assert split.state == whole.state
    assert split.next_tick == whole.next_tick
    assert aside == whole.set_aside


@settings(max_examples=150)
@given(seeds)
def test_tracing_changes_nothing_and_gives_plain_json(seed):
    _, equipment, events = case(seed)
    lines = []
    traced = step(AssetState("T1"), events, equipment, lambda _, line: lines.append(line))
    assert traced == step(AssetState("T1"), events, equipment)
    json.dumps([traced.status, lines], allow_nan=False)


@settings(max_examples=150)
@given(seeds)
def test_the_changes_tell_of_exactly_the_live_orders_one_per_action(seed):
    _, equipment, events = case(seed)
    outcome = step(AssetState("T1"), events, equipment)
    told = {change.order.id: change.order for change in outcome.changes}
    live = {id: order for id, order in told.items() if order.status in LIVE}
    booked = [change.order for change in booked_orders(outcome.state)]
    assert live == {order.id: order for order in booked if order.status in LIVE}
    assert len({(order.component, order.action) for order in live.values()}) == len(live)


@settings(max_examples=150)
@given(seeds)
def test_the_state_passed_in_is_left_as_it_was(seed):
    _, equipment, events = case(seed)
    half = len(events) // 2
    state = step(AssetState("T1"), events[:half], equipment).state
    before = encode_state(state)
    try:
        assert step(state, events[half:], equipment).state.events == len(events)
    except NeedsHistory:
        assert half
    assert encode_state(state) == before


@settings(max_examples=200)
@given(seeds)
def test_the_most_extreme_readings_that_intake_allows_give_a_plain_status(seed):
    random, equipment, events = case(seed)
    for position in random.choices(range(len(events)), k=4):
        field = random.choice((*METERS, "hours", "age", "rms", "downtime"))
        value = random.choice((0.0, 5e-324, 1e-9, MAX_READING))
        events[position] = replace(events[position], **{field: value})
    outcome = step(AssetState("T1"), events, equipment)
    json.dumps(outcome.status, allow_nan=False)
    assert stepped(batched(random, events), equipment)[0].status == outcome.status


@settings(max_examples=200)
@given(seeds)
def test_a_sound_history_gives_the_ages_and_due_points_of_plain_counting(seed):
    """Whatever meter swaps, dates without an hour and arrival order come with it."""
    random = Random(seed)
    whole_day, meter = random.random() < 0.5, random.randint(0, 3000)
    hour, age, events, overdue = 0, 0, [], 0
    for number in range(40):
        kind = random.choice(("usage", "usage", "usage", "failure", "maintenance", "meter_change"))
        kind = kind if number else "maintenance"
        run = random.choice((1, 8, 60, 400)) if number and kind != "meter_change" else 0
        hour += run + (48 if kind == "meter_change" else random.choice((0, 0, 30)))
        meter, age = random.choice((0, 5000)) if kind == "meter_change" else meter + run, age + run
        one = event(kind, meter, hour // 24 * 24 if whole_day else hour, whole_day=whole_day, id=str(number))
        events.append(one)
        if kind == "maintenance":
            overdue, age = overdue + (age >= 1000), 0
    outcome = step(AssetState("T1"), random.sample(events, len(events)), fleet_of().equipment("T1"))
    engine = outcome.status["components"]["engine"]
    assert outcome.set_aside == {}
    assert (engine["age"], engine["due_hours"]) == (age, meter - age + 1000)
    assert len(booked_orders(outcome.state)) == (age >= 900)
    late = [change for change in outcome.changes if change.order.status == "done" and change.order.overdue]
    assert len([change for change in late if change.event_id != "0"]) == overdue


@settings(max_examples=300)
@given(seeds)
def test_undated_spikes_are_judged_alike_in_any_arrival_order(seed):
    random, equipment = Random(seed), fleet_of().equipment("T1")
    readings = (300, 900, 950, 970, 990, 1000, 1300, 9600, 9600, 9700, 95000)
    events = [
        event(random.choice(("usage",) * 6 + ("failure",)), hours, id=str(number))
        for number, hours in enumerate(sorted(random.sample(readings, random.randint(4, 7))))
    ]
    whole = step(AssetState("T1"), events, equipment)
    split, aside = stepped(batched(random, disordered(random, events)), equipment)
    assert (split.state, aside) == (whole.state, whole.set_aside)


@settings(max_examples=600)
@given(seeds)
def test_stuck_dropped_and_swapped_meters_are_judged_alike_one_event_at_a_time(seed):
    random, equipment = Random(seed), fleet_of().equipment("T1")
    hour, meter, shown, events = 0, 1000, 1000, []
    for number in range(random.randint(3, 12)):
        run = random.choice((0, 3, 10, 20))
        hour, meter = hour + run + 1, meter + run
        kind = random.choice(("usage",) * 8 + ("undated job", "meter_change"))
        shown = random.choice(
            (meter,) * 5 + (shown, shown, max(shown - 0.5, 0), shown + run, 0, meter + 9000)
        )
        if kind == "meter_change":
            events.append(event(kind, 0, hour // 24 * 24, whole_day=True, id=str(number)))
            meter = random.choice((0, meter))
        else:
            events.append(event("usage", shown, hour) if kind == "usage" else event("maintenance", at=hour))
    whole = step(AssetState("T1"), events, equipment)
    split, aside = stepped([[one] for one in events], equipment)
    assert (split.state, aside) == (whole.state, whole.set_aside)
