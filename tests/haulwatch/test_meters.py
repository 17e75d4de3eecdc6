"""Meter faults in files, and their mends on the command line."""

import shlex
from pathlib import Path

import pytest

from tests.fleets import OVERHAUL_AT_5000

STORE = "--fleet fleet.toml --db fleet.db"


@pytest.fixture
def replay(report):
    def replayed(header, *rows):
        log = "\n".join((f"asset,{header}", *(f"T1,{row}" for row in rows)))
        result = report(f"replay log.csv {STORE}", {"fleet.toml": OVERHAUL_AT_5000, "log.csv": log})
        return result | result["assets"]["T1"] | result["assets"]["T1"]["components"]["main"]

    return replayed


def test_an_extra_digit_raises_no_order_and_blocks_no_later_reading(replay):
    days = (
        "2026-03-01 06:00,1000",
        "2026-03-02 06:00,1015",
        "2026-03-03 06:00,10300",
        "2026-03-04 06:00,1046",
    )
    result = replay("time,hours", *days)
    assert (result["orders"], result["meters"]["hours"]) == ([], 1046)
    assert [one["where"] for one in result["rejected"]] == ["log.csv:4"]


def test_a_wrong_first_reading_is_overruled_and_its_order_cancelled(replay):
    assert replay("time,hours", "2026-03-01 06:00,10000")["orders"][0]["status"] == "open"
    result = replay("time,hours", "2026-03-02 06:00,1015", "2026-03-03 06:00,1030")
    assert (result["age"], [order["status"] for order in result["orders"]]) == (1030, ["cancelled"])


def test_a_meter_that_runs_backwards_names_the_mend_and_applies_once_that_comes(replay):
    result = replay("time,hours", "2026-03-01 06:00,4000", "2026-03-02 06:00,4015", "2026-03-03 06:00,12")
    assert "meter_change" in result["rejected"][0]["reason"]
    assert result["age"] == 4015
    assert replay("time,hours,event", "2026-03-02 12:00,0,meter_change")["age"] == 4027


def test_age_carries_on_across_a_new_meter(replay):
    rows = ("2026-03-01 06:00,4000,usage", "2026-03-01 07:00,0,meter_change", "2026-04-01 06:00,500,usage")
    result = replay("time,hours,event", *rows)
    assert (result["rejected"], result["age"]) == ([], 4500)


def test_a_failure_typed_in_late_with_only_a_date_takes_its_place(replay):
    replay("time,hours", "2026-03-01T00:00Z,4800", "2026-03-11T00:00Z,4900", "2026-03-31T00:00Z,5100")
    result = replay("time,event", "2026-03-06,failure")
    assert result["virtual_age"] == 4850 / 2 + 250
    assert [order["status"] for order in result["orders"]] == ["cancelled"]


def test_the_next_reading_revises_an_event_with_only_a_date(replay):
    assert replay("time,hours,event", "2026-03-01T00:00Z,4800,usage", "2026-03-06,,pm")["due_hours"] == 9800
    assert replay("time,hours", "2026-03-11T00:00Z,4900")["due_hours"] == 9850


def test_readings_past_the_limit_keep_one_order(replay):
    assert [order["due_hours"] for order in replay("hours", 4990, 5005, 5020, 5035)["orders"]] == [5000]


def test_the_newest_row_may_come_first(replay):
    result = replay("hours,event", "9000,usage", "7000,failure", "4000,pm")
    assert (result["rejected"], result["orders"], result["virtual_age"]) == ([], [], 3500)


def test_offsets_decide_the_order_of_times(replay):
    rows = ("2026-03-02T08:00:00+08:00,1000", "2026-03-01T23:00:00-04:00,1003", "2026-03-02T05:00:00Z,1005")
    result = replay("time,hours", *rows)
    assert (result["rejected"], result["meters"]["hours"]) == ([], 1005)


def test_an_event_is_found_corrected_withdrawn_and_restored_whatever_is_replayed(replay, report, run):
    log = ("hours,event", "4000,failure", "4000,failure", "9400,usage")
    replay(*log)
    first = report("events T1 --db fleet.db --limit 1")
    rest = report(f"events T1 --db fleet.db --after {first['next']}")
    assert ([one["event"]["hours"] for one in rest["events"]], rest["next"]) == ([4000, 4000], None)
    typo, twice = first["events"][0]["id"], rest["events"][0]["id"]
    text = run(f"correct T1 {typo} hours=4900 --by Ana --reason 'digits swapped' {STORE}").stdout
    assert "by Ana (digits swapped), hours from 9400 to 4900" in text
    assert "1 order changed" in text
    assert report(f"correct T1 {twice} --withdraw {STORE}")["event"]["status"] == "withdrawn"
    again = replay(*log)
    assert (again["duplicates"], again["rejected"], again["failures"], again["age"]) == (3, [], 1, 4900)
    assert run("events T1 --db fleet.db --status amended").stdout.count("log.csv") == 2
    run(f"correct T1 {twice} --restore {STORE}")
    assert replay(*log)["failures"] == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("T1 r1", "give one of"),
        ("T1 r1 hours=5 --withdraw", "give one of"),
        ("T1 r1 5", "not FIELD=VALUE"),
        ("T1 r2 --withdraw", "no event with the id 'r2'"),
        ("t1 r1 --withdraw", "no asset is named 't1'"),
        ("T1 r1 --withdraw --fleet other.toml", "other settings"),
    ],
)
def test_a_mend_that_cannot_be_made_says_why(replay, run, words, message):
    replay("id,hours", "r1,100")
    Path("other.toml").write_text(OVERHAUL_AT_5000.replace("5000", "50"))
    assert message in run(["correct", *shlex.split(f"{STORE} {words}")], exit=2).stderr
