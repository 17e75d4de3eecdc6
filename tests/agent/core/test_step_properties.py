"""The step alone: its result depends on the set of events, and on nothing else."""

import json
from random import Random

from hypothesis import given, settings
from hypothesis import strategies as st

from agent.core.points import NeedsHistory
from agent.core.state import AssetState, encode_state
from agent.core.step import booked_orders, step
from agent.orders.order import LIVE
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
