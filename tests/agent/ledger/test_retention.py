"""A pruned store goes on as one that keeps everything."""

import json
from random import Random

import pytest
from msgspec.structs import replace

from agent.ledger.horizon import decode_horizon
from agent.ledger.ledger import Ledger
from agent.ledger.retention import prune_some
from agent.ledger.views import stored_orders
from agent.orders.order import LIVE
from policies.errors import InputError
from storage.store import Store
from tests.agent.core.builders import EVERY_1000, event, fleet_of, usage
from tests.agent.core.histories import batched, disordered, random_fleet, random_history
from tests.servers import wait_until
from tests.storage.test_store import contents


def standing(store):
    orders = [replace(order, revision=0) for order in stored_orders(store, LIVE)]
    return json.loads(store.queries.status("T1")), sorted(orders, key=lambda order: order.id)


def prune_twice(seed, folder):
    """Feeds two stores alike, and prunes one. Returns how many readings went."""
    random, now, deleted = Random(seed), [4e9], 0
    fleet, examples = random_fleet(random)
    # Mostly readings, as in a real feed: those next to any other event are never pruned.
    common = ("usage", "vibration", "meter_change", "acknowledge", "cancel")
    events = [
        one for one in random_history(random, examples, 200) if one.type in common or random.random() < 0.15
    ]
    batches = [events[:-30], *batched(random, disordered(random, events[-30:]))]
    with Store(str(folder / f"{seed}a.db")) as pruned, Store(str(folder / f"{seed}b.db")) as whole:
        ledger = Ledger(pruned, fleet, lambda: now[0])
        for number, batch in enumerate(batches):
            rejected = ledger.record([(one, "test") for one in batch]).rejected
            refused = {at for at, why in rejected.items() if "retention" in why.reason}
            Ledger(whole, fleet).record([(one, "test") for at, one in enumerate(batch) if at not in refused])
            assert standing(pruned) == standing(whole), seed
            for _ in range(2 if number in (0, len(batches) // 2) else 0):
                now[0] += 7200
                deleted += prune_some(ledger, 1)
        ledger.record([(one, "again") for one in events])
        assert standing(pruned) == standing(whole), seed
    return deleted


def test_pruning_changes_no_state_or_live_order_that_follows(tmp_path):
    assert sum(prune_twice(seed, tmp_path) for seed in range(15)) > 200


READINGS = [usage(hours, at=2 * hours) for hours in range(0, 1460, 5)]
# It has only a time. The meter runs at half the clock, so it stood at 501.
RENEWAL = event("maintenance", at=1002)


@pytest.fixture
def pruned(site):
    site.send(*READINGS, RENEWAL)
    site.hour = 3000
    assert prune_some(site.ledger, 200) > 230
    return site


def test_a_resent_pruned_reading_changes_nothing_and_one_a_day_is_listed(pruned):
    before = contents(pruned.store)
    receipt = pruned.send(*READINGS, RENEWAL)
    assert len(receipt.rejected) + len(receipt.duplicates) == len(READINGS) + 1
    assert {"retention checkpoint" in why.reason for why in receipt.rejected.values()} == {True}
    assert len(receipt.rejected.keys() - receipt.unlisted) == len(pruned.store.queries.rejections()) == 1
    assert contents(pruned.store) | {"rejections": before["rejections"]} == before
    again = pruned.send(*READINGS)
    assert again.unlisted == again.rejected.keys() == receipt.rejected.keys()
    pruned.hour += 24
    assert len(pruned.send(*READINGS).unlisted) == len(again.unlisted) - 1


def test_a_failure_behind_the_checkpoint_is_refused_and_kept_as_a_rejection(pruned):
    pruned.send(event("failure", 1000, at=2000))
    assert "checkpoint (2026-04-27T16:00:00Z)" in pruned.store.queries.rejections()[0].reason
    assert pruned.engine["failures"] == 0


def test_a_late_event_after_the_checkpoint_takes_its_place(pruned):
    pruned.send(event("maintenance", at=2842))
    assert pruned.engine["age"] == 1455 - 1421
    assert [order.status for order in pruned.orders] == ["done"]


def test_an_order_is_completed_after_the_checkpoint_only(pruned):
    pruned.act("acknowledge")
    with pytest.raises(InputError, match="retention checkpoint"):
        pruned.act("complete", hours=1390)
    assert pruned.act("complete", hours=1430).status == "done"
    assert pruned.engine["age"] == 25


def test_a_new_fleet_file_and_a_new_release_keep_the_ages(pruned, monkeypatch):
    pruned.plan('policy = "fixed"\ninterval = 2000')
    assert (pruned.engine["age"], pruned.engine["due_hours"]) == (954, 2501)
    before = pruned.engine
    monkeypatch.setattr("agent.core.state.STATE_VERSION", 999)
    assert pruned.ledger.adopt_fleet().assets == 1
    assert pruned.engine == before
    pruned.send(event("maintenance", at=2842))
    assert pruned.engine["age"] == 34


def test_a_mistyped_replacement_stays_set_aside_under_a_new_fleet_file(site):
    site.send(*READINGS, event("maintenance", 670, at=1405))
    assert prune_some(site.ledger, 200) > 230
    site.plan('policy = "fixed"\ninterval = 2000')
    assert site.engine["age"] == 1455


def test_undated_readings_age_from_their_arrival(site):
    site.send(*(usage(hours) for hours in range(100)))
    assert prune_some(site.ledger, 100) == 0
    site.hour += 100
    site.send(*(usage(hours) for hours in range(100, 200)))
    assert prune_some(site.ledger, 100) > 90
    assert decode_horizon(site.store.horizon("T1").body).line[0] == 99
    assert list(site.send(usage(50), usage(150.5)).rejected) == [0]
    assert site.engine["age"] == 199


def test_a_reading_between_two_meters_counts_at_the_swap(site):
    site.send(usage(100, at=0), event("meter_change", 1100, at=900), usage(1150, at=1000))
    site.send(event("maintenance", 500))
    assert site.engine["age"] == 50


def test_serve_prunes_when_given_a_retention(tmp_path, launch):
    (tmp_path / "fleet.toml").write_text(f'[[component]]\nname = "engine"\n{EVERY_1000}')
    readings = [(replace(one, time=one.time.replace(year=2001)), "test") for one in READINGS]
    with Store(str(tmp_path / "fleet.db")) as store:
        Ledger(store, fleet_of()).record(readings)
        before = standing(store)
        launch("serve", "--fleet", "fleet.toml", "--db", "fleet.db", "--port", 0, "--retention", "90 days")
        wait_until(lambda: len(store.history("T1")) < 40, "pruning", 30)
        assert standing(store) == before
