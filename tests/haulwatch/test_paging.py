"""A fleet that is read in pages prints as one that is read whole."""

import json

import pytest

from agent.ledger import views

FLEET = '[[component]]\nname = "engine"\nassets = ["T*"]\npolicy = "fixed"\ninterval = 1000\nlead = 30'


@pytest.fixture
def replay(tmp_path):
    """Truck n has run 940 + n hours, so those from T30 on have an order."""
    rows = [f"T{number:02},{940 + number}" for number in range(60)]
    (tmp_path / "log.csv").write_text("\n".join(["asset,hours", *rows, "X1,5", "X2,5"]))
    (tmp_path / "fleet.toml").write_text(FLEET)
    return "replay", tmp_path / "log.csv", "--fleet", tmp_path / "fleet.toml", "--db", tmp_path / "fleet.db"


@pytest.mark.parametrize("page", [1, 7, 30, 62, 1000])
def test_json_lists_each_asset_and_order_once(run, replay, monkeypatch, page):
    monkeypatch.setattr(views, "_PAGE", page)
    for words in (replay, ("status", *replay[-2:])):
        text = run((*words, "--json")).stdout
        found = json.loads(text)
        assert list(found["assets"]) == [*(f"T{number:02}" for number in range(60)), "X1", "X2"]
        assert [order["asset"] for order in found["orders"]] == [f"T{number}" for number in range(30, 60)]
        assert text == json.dumps(found, indent=2) + "\n"


def test_status_shows_the_most_urgent_of_all_pages_and_counts_the_rest(run, replay, monkeypatch):
    monkeypatch.setattr(views, "_PAGE", 7)
    run(replay)
    _, *rows, rest, totals = filter(None, run(("status", *replay[-2:])).stdout.splitlines())
    assert [row.split()[0] for row in rows] == ["X1", "X2", *(f"T{number}" for number in range(59, 11, -1))]
    assert rest.startswith("And 12 more")
    assert totals == "62 assets. 30 work orders: 30 open."
