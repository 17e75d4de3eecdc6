"""The ledger on SQLite agrees with one step over all the events, however they come."""

import json
from datetime import timedelta
from itertools import count
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from agent.core.state import AssetState, decode_state
from agent.core.step import step
from agent.fleet.reader import read_fleet
from agent.ledger import checkpoints
from agent.ledger.corrections import amend
from agent.ledger.ledger import Ledger
from agent.orders.order import LIVE, decode_order
from policies.errors import InputError
from policies.registry import POLICIES
from storage.store import Store
from tests.agent.core.builders import MONTHLY, event, usage
from tests.agent.core.histories import EPOCH, batched, disordered, random_fleet, random_history

seeds = st.integers(0, 2**32)
_names = (f"T{number}" for number in count())


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Shared between the examples, each of which has an asset of its own."""
    with Store(str(tmp_path_factory.mktemp("ledger") / "fleet.db")) as store:
        yield store


@pytest.fixture(scope="module", autouse=True)
def close_checkpoints():
    """So that short histories have them too."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checkpoints, "_SPACING", 3)
        yield


def feed(store, fleet, batches, random):
    """Now and then, send events again, or close the connections and start anew."""
    ledger, sent = Ledger(store, fleet), []
    for batch in batches:
        if random.random() < 0.1:
            store.close()
            ledger = Ledger(store, fleet)
        sent += batch
        again = random.choices(sent, k=random.choice((0, 0, 1, 3)))
        receipt = ledger.record([(event, "test") for event in batch + again])
        aside = {row.event_id for row in store.set_aside(batch[0].asset)} if again else set()
        repeats = dict(enumerate(again, len(batch)))
        assert receipt.duplicates == {at for at, event in repeats.items() if event.id not in aside}
        assert repeats.keys() - receipt.duplicates <= receipt.rejected.keys()


def assert_agrees(store, fleet, asset, events, statuses=(*LIVE, "done")):
    whole = step(AssetState(asset), events, fleet.equipment(asset))
    assert decode_state(store.assets([asset])[asset].state) == whole.state
    assert json.loads(store.queries.status(asset)) == json.loads(json.dumps(whole.status))
    assert {row.event_id: row.reason for row in store.set_aside(asset)} == whole.set_aside
    told = {change.order.id: change.order for change in whole.changes}
    stored = [decode_order(row.body) for row in store.queries.orders(statuses, asset)]
    # What a person completed stays done, even if late events show that it was not due.
    stored = [order for order in stored if order.id in told or order.closed_by != "person"]
    assert {order.id: replace(order, revision=0) for order in stored} == {
        id: order for id, order in told.items() if order.status in statuses
    }
    for order in stored:
        changes = store.queries.changes(order.id)
        assert [change.revision for change in changes] == list(range(1, order.revision + 1))
        assert decode_order(changes[-1].body) == order


def case(seed, lengths):
    random, asset = Random(seed), next(_names)
    fleet, examples = random_fleet(random)
    return random, fleet, asset, random_history(random, examples, random.choice(lengths), asset)


@settings(max_examples=60)
@given(seeds)
def test_any_batching_repetition_and_restart_gives_the_same_state_and_orders(store, seed):
    random, fleet, asset, events = case(seed, (6, 30))
    feed(store, fleet, batched(random, events), random)
    assert_agrees(store, fleet, asset, events)


@settings(max_examples=60)
@given(seeds)
def test_any_arrival_order_gives_the_same_state_and_orders(store, seed):
    random, fleet, asset, events = case(seed, (6, 30))
    feed(store, fleet, batched(random, disordered(random, events)), random)
    assert_agrees(store, fleet, asset, events)


@settings(max_examples=25)
@given(seeds)
def test_late_events_in_a_long_history_give_the_same_through_checkpoints(store, seed):
    random, fleet, asset, events = case(seed, (90, 130))
    batches = [events[:70], *batched(random, disordered(random, events[70:]))]
    feed(store, fleet, batches, random)
    assert_agrees(store, fleet, asset, events)


@settings(max_examples=25)
@given(seeds)
def test_after_a_fleet_change_the_state_and_live_orders_are_those_of_the_new_file(store, seed):
    random, fleet, asset, events = case(seed, (6, 30))
    arrivals, half = disordered(random, events), len(events) // 2
    feed(store, random_fleet(random)[0], batched(random, arrivals[:half]), random)
    feed(store, fleet, batched(random, arrivals[half:]), random)
    assert_agrees(store, fleet, asset, events, LIVE)


def ticking(location, fleet, batches, now):
    """The live orders, when the wall clock has its turn after each batch."""
    with Store(location) as store:
        ledger = Ledger(store, fleet, now.timestamp)
        for batch in batches:
            ledger.record([(event, "test") for event in batch])
            ledger.tick()
        return {row.id: replace(decode_order(row.body), revision=0) for row in store.queries.orders(LIVE)}


@settings(max_examples=60)
@given(seeds)
def test_under_the_wall_clock_batching_and_arrival_order_leave_the_live_orders_alone(tmp_path_factory, seed):
    random, folder = Random(seed), tmp_path_factory.mktemp("ticks")
    fleet, examples = random_fleet(random, random.choice(("fixed", "fixed", "lease", None)))
    if random.random() < 0.5:
        fleet = read_fleet(f'[[component]]\nname = "part0"\n{MONTHLY}')
    events = [one for one in random_history(random, examples, random.choice((3, 12))) if one.type != "tick"]
    now = max((one.time for one in events if one.time), default=EPOCH) + timedelta(
        days=random.choice((1, 90))
    )
    apart = ticking(str(folder / "apart.db"), fleet, batched(random, disordered(random, events)), now)
    assert apart == ticking(str(folder / "together.db"), fleet, [events], now)


def test_a_reading_that_comes_after_the_clock_finds_the_limit_that_came_first(site):
    site.plan('policy = "fixed"\nlimits = { hours = 500, calendar = "30 days" }')
    for one in (event("maintenance", 1000, site.hour - 40 * 24), usage(1780, site.hour - 24)):
        site.send(one)
        site.ledger.tick()
    assert [(order.limit, order.due_hours) for order in site.orders if order.status in LIVE] == [
        ("hours", 1500)
    ]


def mend(random, ledger, truth, withdrawn):
    """Amend a random event, and do the same to `truth`: the events that count, by id."""
    if withdrawn and random.random() < 0.3:
        old = withdrawn.pop(random.randrange(len(withdrawn)))
        amend(ledger, "restore", old.asset, old.id, {})
        truth[old.id] = old
        return
    old = random.choice(list(truth.values()))
    if old.type == "tick" or len(truth) == 1:
        return
    if old.decided or random.random() < 0.4:
        amend(ledger, "withdraw", old.asset, old.id, {})
        withdrawn.append(truth.pop(old.id))
        return
    other = random.choice(list(truth.values()))
    changes = random.choice(({"hours": (other.hours or 0.0) + 1.5}, {"age": 30.0}, {"note": "seen"}))
    try:
        amend(ledger, "correct", old.asset, old.id, {"set": changes})
    except InputError as error:
        assert "already has that event" in str(error)
    else:
        truth[old.id] = replace(old, **changes)


@pytest.mark.parametrize("policy", POLICIES)
@settings(max_examples=10)
@given(seeds)
def test_late_events_and_amendments_in_any_order_give_the_state_of_a_clean_log(store, policy, seed):
    random, asset = Random(f"{policy}{seed}"), next(_names)
    fleet, examples = random_fleet(random, policy)
    history = random_history(random, examples, random.choice((6, 25, 70)), asset)
    events = [one for one in history if one.type != "tick"]
    ledger, truth, withdrawn = Ledger(store, fleet, lambda: 1e10), {}, []
    for batch in batched(random, disordered(random, events)):
        ledger.record([(one, "test") for one in batch])
        truth |= {one.id: one for one in batch}
        while random.random() < 0.25:
            mend(random, ledger, truth, withdrawn)
    again = ledger.record([(one, "again") for one in events])
    assert not again.changes
    assert all(rejection.event_id for rejection in again.rejected.values())
    if not all(one.decided for one in truth.values()):
        assert_agrees(store, fleet, asset, list(truth.values()))
