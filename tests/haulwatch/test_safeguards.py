"""What the commands say or refuse, so that a slip does not pass in silence."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from tests.haulwatch.test_fit import WEARING

FLEET = '[[component]]\nname = "engine"\nassets = ["T*"]\npolicy = "fixed"\ninterval = 1000\nlead = 100\n'
LOG = "asset,hours,event,component\nT1,50,pm,engine\nT1,950,usage,\nT1,1010,usage,\nT2,600,usage,\n"
REPLAY = "replay log.csv --fleet fleet.toml --db fleet.db"


@pytest.fixture(autouse=True)
def _files(run):
    Path("fleet.toml").write_text(FLEET)
    Path("log.csv").write_text(LOG)


def test_replay_tells_what_a_changed_fleet_file_did(run):
    assert "Warning" not in run(REPLAY).stderr + run(REPLAY).stderr
    Path("fleet.toml").write_text(FLEET.replace("1000", "500"))
    assert "again: 2; orders opened: 1; orders cancelled: 0" in run(REPLAY).stderr
    Path("fleet.toml").write_text(FLEET.replace("1000", "5000"))
    assert "again: 2; orders opened: 0; orders cancelled: 2" in run(REPLAY).stderr


@pytest.mark.parametrize(("old", "new"), [("engine", "motor"), ("T*", "T2")])
def test_dropping_a_component_with_live_orders_needs_replan(run, report, old, new):
    run(REPLAY)
    before = report("status --db fleet.db")
    Path("fleet.toml").write_text(FLEET.replace(old, new))
    assert "no component 'engine' for 'T1'" in run(REPLAY, exit=2).stderr
    assert report("status --db fleet.db") == before
    said = run(f"{REPLAY} --replan").stderr
    assert "orders cancelled: 1" in said and "no longer apply: 1 for 'engine'" in said


def test_an_asset_that_fits_no_component_is_kept_and_shown(run, report):
    Path("log.csv").write_text(LOG + "t3,5000,usage,\n")
    assert "fits 1 asset: 't3'" in run(REPLAY).stderr
    asset = report("status --db fleet.db")["assets"]["t3"]
    assert asset["meters"] == {"hours": 5000}
    assert asset["warning"] in run("status --db fleet.db").stdout


def test_tables_show_how_far_off_an_order_is_now_and_why(run):
    for text in (run(REPLAY).stdout, run("orders --db fleet.db --component ENGINE").stdout):
        assert "40 h left" in text and "in 40 h." in text and "in 100 h" not in text


def test_calendar_work_is_counted_in_days_to_today(run):
    Path("fleet.toml").write_text(FLEET.replace("interval = 1000", 'limits = { calendar = "30 days" }'))
    first, last = (datetime.now(UTC) - timedelta(days=days) for days in (50, 20))
    Path("log.csv").write_text(f"asset,time,hours,event\nT1,{first},0,pm\nT1,{last},300,usage\n")
    run(REPLAY)
    assert "20 days overdue" in run("status --db fleet.db").stdout
    assert "20 days overdue" in run("orders --db fleet.db").stdout


@pytest.mark.parametrize("word", ["pm", "Overhaul"])
def test_json_takes_the_words_of_a_table_for_a_replacement(report, word):
    files = {"log.jsonl": json.dumps({"type": word, "asset": "T1", "hours": 50, "component": "engine"})}
    found = report("replay log.csv log.jsonl --fleet fleet.toml", files)
    assert (found["duplicates"], found["rejected"]) == (1, [])


def test_fit_keeps_each_different_file_that_it_replaces(run):
    Path("log.csv").write_text(WEARING)
    assert "kept as fleet.toml.bak." in run("fit log.csv --out fleet.toml").stderr
    first = Path("fleet.toml").read_text()
    assert "kept as" not in run("fit log.csv --out fleet.toml").stderr
    assert "kept as fleet.toml.bak.2" in run("fit log.csv --out fleet.toml --lead 7").stderr
    assert (Path("fleet.toml.bak").read_text(), Path("fleet.toml.bak.2").read_text()) == (FLEET, first)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("interval = 250\nlead = 250", ["at least the limit of 250 h"]),
        ("limits = { calendar = 30 }", ["30 hours, not days"]),
        ('meter = "calendar"\ninterval = 30\nlead = "2 days"', ["not days", "shorten the lead"]),
        ('limits = { calendar = "30 h", km = 10 }\nlead = 20', []),
    ],
)
def test_plan_warns_of_settings_that_are_seldom_meant(report, settings, words):
    files = {"fleet.toml": f'[[component]]\npolicy = "fixed"\n{settings}'}
    warnings = report("plan fleet.toml", files)["components"]["main"]["warnings"]
    assert all(word in warning for word, warning in zip(words, warnings, strict=True))
