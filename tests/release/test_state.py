"""A store keeps its states until STATE_VERSION rises, so they must not change before."""

import json

import pytest

from tests.release import state
from tests.release.product import HERE, Product


def test_derived_state_changes_only_with_its_version(run, tmp_path):
    record = json.loads(state.RECORD.read_text())
    derived = state.derive(Product(tmp_path, run=run), HERE / record["release"])
    if complaint := state.complaint(record, *derived):
        pytest.fail(complaint, pytrace=False)


@pytest.mark.parametrize(
    ("version", "found", "said"),
    [
        (8, [2000.002, 470_000.01], None),
        (8, [2000.2, 470_000.0], "Raise STATE_VERSION"),
        (8, [2000.0, 470_001.0], "Raise STATE_VERSION"),
        (8, [2000.0, 470_000.0, None], "Raise STATE_VERSION"),
        (9, [2000.0, 470_000.0], "python -m tests.release.state"),
        (7, [2000.0, 470_000.0], "may only rise"),
    ],
)
def test_what_counts_as_a_change(version, found, said):
    complaint = state.complaint({"version": 8, "states": [2000.0, 470_000.0]}, version, found)
    assert said in complaint if said else complaint is None


def test_the_record_is_replaced_only_for_a_higher_version(tmp_path, monkeypatch):
    record = tmp_path / "state.json"
    monkeypatch.setattr(state, "RECORD", record)
    monkeypatch.setattr(state, "derive", lambda *_: (8, {"T1": [1]}))
    record.write_text('{"version": 8}')
    with pytest.raises(SystemExit, match="Raise STATE_VERSION"):
        state.main()
    assert record.read_text() == '{"version": 8}'
    record.write_text('{"version": 7}')
    state.main()
    assert json.loads(record.read_text())["states"] == {"T1": [1]}
