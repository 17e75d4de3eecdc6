from random import Random

import pytest

from agent.events.event import Event
from agent.intake.files import spool as module
from agent.intake.files.spool import Spool


@pytest.mark.parametrize(("run", "block"), [(70, 8), (70, 50), (150, 8), (1000, 8), (1, 1)])
def test_logs_longer_than_memory_come_back_whole_by_asset_and_in_order(monkeypatch, run, block):
    monkeypatch.setattr(module, "_RUN", run)
    monkeypatch.setattr(module, "_BLOCK", block)
    rows = [(f"T{asset}", float(hours)) for asset in range(3) for hours in range(100)]
    with Spool() as spool:
        spool.add((Event("usage", asset, hours=hours), "log") for asset, hours in Random(1).sample(rows, 300))
        assert sum(map(len, spool._held.values())) < run
        assert [(event.asset, event.hours) for batch in spool.batches(64) for event, _ in batch] == rows
        assert [next(arrivals)[0].asset for arrivals in spool.assets()] == ["T0", "T1", "T2"]


def test_identical_rows_are_two_events_in_one_log_and_one_event_in_two():
    with Spool() as spool:
        for count in (2, 1):
            spool.add((Event("failure", "T1", hours=5.0), "log") for _ in range(count))
        ids = [event.id for batch in spool.batches(10) for event, _ in batch]
    assert (len(ids), len(set(ids))) == (3, 2)
