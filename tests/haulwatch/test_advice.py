"""A site's logs at the terminal: inspections, parked and retired trucks, and what PM is taken for."""

import csv
import io
from datetime import date, timedelta
from pathlib import Path

import pytest

FLEET = '[[component]]\nname = "engine"\npolicy = "fixed"\nlimits = { hours = 18000 }\nlead = 500\n'
REPLAY = "replay log.csv --fleet fleet.toml"


@pytest.fixture
def replayed(report):
    return lambda log, options="": report(f"{REPLAY} {options}", {"fleet.toml": FLEET, "log.csv": log})


def test_a_defect_raises_an_order_under_a_fixed_limit(replayed):
    (order,) = replayed(
        "asset,time,hours,component,event,defect,note\n"
        "T1,2026-03-01,9000,engine,inspection,yes,metal in the filter\nT1,2026-03-05,9070,,usage,,\n"
    )["orders"]
    assert (order["status"], order["due_hours"], "defect" in order["reason"]) == ("open", 9000, True)


def test_a_month_parked_puts_the_date_off_by_a_month_and_is_told(replayed, run):
    rows = [(date(2026, 1, 12) + timedelta(weeks=week), 15119 + 119 * week) for week in range(8)]
    rows += [(date(2026, 3, 2) + timedelta(days=day), 15952 + day / 5) for day in range(2, 30, 2)]
    log = "asset,time,hours\n" + "".join(f"T1,{day},{hours}\n" for day, hours in rows)
    truck = replayed(log, "--db a.db")["assets"]["T1"]
    # 2,042.4 h at 17 h a day are 120 days from 30 March.
    assert truck["components"]["engine"]["due_time"].startswith("2026-07-28")
    assert truck["idle_since"].startswith("2026-03-02")
    assert "Standing idle: 'T1'" in run(REPLAY).stderr
    assert "hardly run since 2 Mar 2026" in run("status --db a.db").stdout


@pytest.mark.parametrize("word", ["retire", "Retired"])
def test_a_retired_truck_has_no_live_order(replayed, word):
    found = replayed(
        f"asset,time,hours,event\nT1,2026-03-01,17900,usage\nT1,2026-03-20,18100,usage\nT1,2026-03-21,,{word}\n"
    )
    assert (found["rejected"], [order["status"] for order in found["orders"]]) == ([], ["cancelled"])
    assert found["assets"]["T1"]["retired"]


def test_a_fit_sees_a_retirement_as_the_end_of_the_record(report):
    rows = [f"T{n},{1000 * n},failure\nT{n},{1000 * n + 700},LAST\nT{n},90000,usage" for n in range(1, 6)]
    log = "asset,hours,event\n" + "\n".join(rows)
    ended, retired = (
        report("fit log.csv", {"log.csv": log.replace("LAST", word)}) for word in ("end", "retire")
    )
    assert retired["components"] == ended["components"]


def test_the_run_says_what_pm_was_taken_for_and_warns_far_inside_the_limit(replayed, run):
    replayed("asset,time,hours,work type\nT1,2026-03-01,17900,usage\nT1,2026-03-10,18050,PM\n")
    said = run(REPLAY).stderr
    assert "--event pm=service" in said and "Warning" not in said
    with Path("log.csv").open("a") as log:
        log.write("T1,2026-04-10,18550,PM\n")
    assert "'engine' was renewed far inside its limit" in run(REPLAY).stderr
    assert "pm=service" not in run(f"{REPLAY} --event pm=replace").stderr
    assert replayed(Path("log.csv").read_text(), "--event pm=service")["orders"][0]["overdue"]


def test_commands_give_dates_in_the_zone_of_the_store_unless_told_another(replayed, run):
    # 20 h a day, so the limit comes at 02:00 on 6 March in Perth, which is 5 March in UTC.
    replayed(
        "asset,time,hours\nT1,2026-03-01 02:00,17900\nT1,2026-03-02 02:00,17920\n",
        "--db a.db --timezone +08:00",
    )
    for command in ("status", "orders"):
        assert "80 h left  " in (text := run(f"{command} --db a.db").stdout) and "2026-03-06" in text
        assert "2026-03-05" in run(f"{command} --db a.db --timezone UTC").stdout
    (row,) = csv.DictReader(io.StringIO(run("orders --db a.db --csv").stdout))
    assert (row["due_time"], row["due_date"]) == ("2026-03-06T02:00:00+08:00", "2026-03-06")


def test_a_move_to_a_name_that_looks_like_a_slip_needs_confirming(replayed, run, report):
    replayed("asset,hours\nT07,17900\nT07,17950\n", "--db a.db")
    first, second = (one["id"] for one in report("events T07 --db a.db")["events"])
    move = "correct T07 {} asset={} --fleet fleet.toml --db a.db"
    for slip in ("T7", "t07", "TO7"):
        assert "did you mean 'T07'?" in run(move.format(first, slip), exit=2).stderr
    assert list(report("status --db a.db")["assets"]) == ["T07"]
    assert "'T08' is a new asset" in run(move.format(first, "T08")).stderr
    run(move.format(second, "T7 --new-asset"))
    assert list(report("status --db a.db")["assets"]) == ["T08", "T7"]
