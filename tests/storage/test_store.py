from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from storage import tables
from storage.errors import Conflict, StoreError
from storage.rows import AssetRow, Batch, ChangeRow, CheckpointRow, OrderRow, RejectionRow
from storage.store import Store


def asset(name="T07", version=1, next_tick=None):
    return AssetRow(name, version, "terms", False, 1.0, None, next_tick, b"\0state%d" % version, "{}")


def event(id, time=None, hours=None):
    return ("T07", id, "usage", time, hours, "log.csv", id)


def batch(version):
    """A row for every table."""
    return Batch(
        assets=[asset(version=version)],
        events=[event(f"e{version}", hours=version)],
        components=[("T07", "engine", float(version), None, None, None, 0, None, True, None)],
        orders=[OrderRow("o1", "T07", 1, "engine", "open", False, f"revision {version}")],
        changes=[ChangeRow("o1", version, 1.0, "opened", None, "{}")],
        rejections=[RejectionRow(f"r{version}", 1.0, "log.csv", "why", "text", "T07", "e0")],
        checkpoints=[CheckpointRow("T07", version, None, float(version), b"state")],
    )


def contents(store):
    with store.database.reading() as connection:
        return {
            name: connection.execute(table.select()).all() for name, table in tables.metadata.tables.items()
        }


def test_a_commit_is_there_after_reopening(location):
    written = batch(1)
    with Store(location) as store:
        store.commit(written)
    with Store(location, create=False) as store:
        assert store.assets(["T07", "T08"]) == {"T07": (1, "terms", False, 1.0, None, b"\0state1", False)}
        assert store.terms() == [("T07", "terms")]
        assert store.event_bodies("T07", ["e1", "e2"]) == {"e1": "e1"}
        assert store.orders(["o1"]) == store.orders_after("T07", 0) == written.orders
        assert store.orders_after("T07", 1) == []
        assert store.set_aside("T07") == written.rejections
        assert store.checkpoints("T07") == written.checkpoints
        assert contents(store)["components"] == written.components


@pytest.mark.parametrize("version", [1, 2, 4])
def test_a_stale_writer_loses_its_whole_batch(store, location, version):
    store.commit(batch(1))
    store.commit(batch(2))
    before = contents(store)
    with Store(location) as other, pytest.raises(Conflict):
        other.commit(replace(batch(9), assets=[asset("A01"), asset(version=version)]))
    assert contents(store) == before


def test_one_of_several_racing_writers_wins(store):
    def attempt(number):
        try:
            store.commit(Batch(assets=[asset()], events=[event(f"e{number}")]))
        except Conflict:
            return False
        return True

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(attempt, range(8))) == 1
    assert len(store.history("T07")) == 1


def test_an_event_is_never_overwritten(store):
    store.commit(batch(1))
    before = contents(store)
    with pytest.raises(Conflict):
        store.commit(replace(batch(2), events=[event("e1", hours=99.0)]))
    assert contents(store) == before


@pytest.mark.parametrize(
    "step", ["assets", "events", "checkpoints", "components", "orders", "changes", "rejections"]
)
def test_a_commit_that_fails_at_any_step_writes_nothing(store, step):
    store.commit(batch(1))
    before = contents(store)
    whole = replace(batch(2), rebuilt=["T07"], restored=["r1"])
    row = getattr(whole, step)[0]
    # No table takes a row without its first column, and no retry would help: this is not a Conflict.
    broken = getattr(row, "_make", tuple)([None] * len(row))
    with pytest.raises(StoreError):
        store.commit(replace(whole, **{step: [broken]}))
    assert contents(store) == before
    store.commit(whole)
    assert store.assets(["T07"])["T07"].version == 2


def test_a_rebuild_voids_derived_rows_and_keeps_events(store):
    store.commit(batch(1))
    store.commit(Batch(assets=[asset(version=2)], rebuilt=["T07"], restored=["r1"]))
    left = {name for name, rows in contents(store).items() if rows}
    assert left == {"assets", "events", "orders", "order_changes"}


@pytest.mark.parametrize(
    ("time", "hours", "expected"),
    [(10.0, 100.0, "bd"), (None, 100.0, "abd"), (10.0, None, "bcd"), (20.0, 200.0, "")],
)
def test_history_resumes_past_a_checkpoint(store, time, hours, expected):
    events = [event("a", 10.0, 100.0), event("b", 20.0), event("c", None, 100.0), event("d", None, 200.0)]
    store.commit(Batch(assets=[asset()], events=events))
    later = store.history("T07", CheckpointRow("T07", 1, time, hours, b""))
    assert "".join(sorted(body for body, _ in later)) == expected


@pytest.mark.parametrize("stale", [0, 70, 119])
def test_one_stale_asset_among_many_loses_the_whole_batch(store, stale):
    store.commit(Batch(assets=[asset(f"T{number:03}") for number in range(120)]))
    before = contents(store)
    with pytest.raises(Conflict):
        store.commit(Batch(assets=[asset(f"T{n:03}", version=2 + (n == stale)) for n in range(120)]))
    with pytest.raises(Conflict):
        store.commit(Batch(events=[event("twice" if n in (stale, 60) else f"e{n}") for n in range(120)]))
    assert contents(store) == before
    assert len(before["assets"]) == 120


def test_each_asset_keeps_its_three_newest_checkpoints(store):
    store.commit(Batch(checkpoints=[CheckpointRow("T08", 1, None, None, b"")]))
    for events in (10, 20, 30, 40, 50):
        store.commit(Batch(checkpoints=[CheckpointRow("T07", events, None, None, b"")]))
    assert [row.events for row in store.checkpoints("T07")] == [50, 40, 30]
    assert len(store.checkpoints("T08")) == 1


def test_only_ticks_that_have_come_are_due(store):
    store.commit(Batch(assets=[asset("A", next_tick=5.0), asset("B", next_tick=6.0), asset("C")]))
    assert store.due_ticks(5.0, 10) == [("A", 5.0)]


def test_a_lookup_takes_more_keys_than_one_query_can(store):
    # PostgreSQL takes 65,535 values, and SQLite up to 250,000, depending on its build.
    names = [f"O'Neil %s ? {number}" for number in range(260_000)]
    store.commit(Batch(assets=[asset(name) for name in names[::1000]]))
    assert store.assets(names).keys() == set(names[::1000])


def test_names_sort_by_code_point(store):
    names = ["a", "B", "_c", "T-2", "T10", "t1", "Ä", "z", "\uffee", "😀"]
    store.commit(Batch(assets=[asset(name) for name in names]))
    assert [name for name, _ in store.queries.statuses(after="B")] == sorted(names)[1:]
    if not store.database.is_sqlite:
        with store.database.reading() as connection:
            collations = connection.exec_driver_sql(
                "SELECT DISTINCT collation_name FROM information_schema.columns "
                "WHERE table_schema = 'public' AND data_type = 'text'"
            )
            assert collations.all() == [("C",)]


def test_floats_come_back_exactly(store):
    values = [0.1 + 0.2, 5e-324, 1.7976931348623157e308, 1766303352.1234567, float("inf"), 3]
    store.commit(Batch(assets=[asset(f"T{i}", next_tick=value) for i, value in enumerate(values)]))
    assert [value for _, value in sorted(store.due_ticks(float("inf"), 10))] == values


@pytest.mark.parametrize("odd", ["a\0b", "a\udc80b"], ids=["zero", "surrogate"])
def test_text_that_no_database_holds_is_replaced(store, odd):
    store.commit(Batch(rejections=[RejectionRow("r", 1.0, odd, odd, odd, odd, None)]))
    assert store.queries.rejections((2.0, odd), asset=odd)[0].text == "a\ufffdb"
    assert store.queries.status(odd) is None
    assert store.orders([odd]) == store.queries.orders([odd], odd, odd, (odd, 1, odd)) == []
    assert store.queries.statuses(odd) == store.queries.changes(odd) == store.history(odd) == []
