import pytest

from agent.events.event import Event, Rejection
from agent.fleet.reader import read_fleet
from agent.ledger.actions import act
from agent.ledger.ledger import Ledger
from storage.overview import FleetFilter, Overview, RejectionFilter
from storage.store import Store

FLEET = """
[[component]]
name = "engine"
assets = ["T*"]
policy = "fixed"
interval = 1000
lead = 100

[[component]]
name = "tray"
assets = ["TÜ*"]
policy = "fixed"
interval = 500
"""
HOURS = {"T_1": 950, "TÜ2": 510, "T%3": 1200, "T4": 20, "T5": 990, "X6": 5}


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_the_fleet_is_searched_filtered_and_paged(database, request, tmp_path):
    with Store(
        request.getfixturevalue("postgres") if database == "postgres" else str(tmp_path / "db")
    ) as store:
        now = [1000.0]
        ledger, overview = Ledger(store, read_fleet(FLEET), lambda: now[0]), Overview(store.database)
        ledger.record([(Event("usage", name, hours=hours), "test") for name, hours in HOURS.items()])
        now[0] = 2000.0
        ledger.record([(Event("maintenance", "T4", hours=30, action="replace"), "test")])
        act(ledger, "cancel", store.queries.orders(asset="T5")[0].id, {})

        def names(by_name=False, **wanted):
            wanted = FleetFilter(1500, **wanted)
            found = [row.name for offset in (0, 4) for row in overview.fleet(wanted, by_name, offset, 4)]
            assert overview.fleet_count(wanted) == len(found)
            return found

        assert names() == ["T%3", "TÜ2", "T5", "T_1", "T4", "X6"]
        assert names(by_name=True) == sorted(HOURS)
        assert [names(search=text) for text in ("_", "%", "tü", "Ü", "'")] == [
            ["T_1"],
            ["T%3"],
            ["TÜ2"],
            ["TÜ2"],
            [],
        ]
        assert names(trait="overdue") == ["T%3", "TÜ2"]
        assert names(trait="overdue", component="engine") == ["T%3"]
        assert names(trait="ordered") == ["T%3", "TÜ2", "T_1"]
        assert names(trait="silenced") == ["T5"]
        assert names(trait="unmatched") == ["X6"]
        assert names(trait="assumed") == ["T%3", "TÜ2", "T5", "T_1"]
        assert names(trait="silent") == ["T%3", "TÜ2", "T5", "T_1", "X6"]
        assert overview.components("silenced", 0, 9) == [("T5", "engine")]
        assert overview.component_count("assumed") == 5
        assert sorted(overview.statuses(["T4", "none"])) == ["T4"]


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_rejections_are_grouped_under_their_newest(database, request, tmp_path):
    with Store(
        request.getfixturevalue("postgres") if database == "postgres" else str(tmp_path / "db")
    ) as store:
        now = [0.0]
        ledger, overview = Ledger(store, read_fleet(FLEET), lambda: now[0]), Overview(store.database)
        for asset, reason in [("T1", "a"), (None, "a"), ("T1", "b"), (None, "a"), ("T1", "a")]:
            now[0] += 1
            ledger.record([Rejection(f"line {now[0]}", reason, "", asset)])

        def groups(**wanted):
            wanted = RejectionFilter(False, **wanted)
            found = [(row.received, size) for row, size in overview.rejection_groups(wanted, 0, 9)]
            assert overview.rejection_group_count(wanted) == len(found)
            assert overview.rejection_count(wanted) == sum(size for _, size in found)
            return found

        assert groups() == [(5, 2), (4, 2), (3, 1)]
        assert groups(since=4) == [(5, 1), (4, 1)]
        assert groups(asset="T1") == [(5, 1), (3, 1), (1, 1)]
        assert overview.rejection_groups(RejectionFilter(True), 0, 9) == []
        assert overview.ended() == set()
        ledger.record([(Event("end", "T1", hours=5.0), "test")])
        ledger.record([(Event("failure", "T2", hours=5.0, component="wing"), "test")])
        assert overview.ended() == {"T1"}
        ((aside, size),) = overview.rejection_groups(RejectionFilter(True), 0, 9)
        assert (aside.asset, size) == ("T2", 1)
        assert groups() == [(5, 2), (4, 2), (3, 1)]
