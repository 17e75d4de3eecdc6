import csv
import io
import json
from pathlib import Path

import pytest
from pytest import approx

from tests.fleets import OVERHAUL_AT_12000

LOG = "asset,hours,event\nT1,12500,usage\nT2,13000,pm\nT3,500,usage\n"


@pytest.fixture(autouse=True)
def _files(run):
    Path("fleet.toml").write_text(OVERHAUL_AT_12000)
    Path("log.csv").write_text(LOG)


def test_the_real_engines_get_their_orders(report, data):
    found = report(f"replay {data}/failures/offroad_engines.csv --fleet fleet.toml")
    assert (found["events"], found["rejected"], len(found["orders"])) == (260, [], 121)
    assert sum(order["status"] == "done" for order in found["orders"]) == 30
    first, second, third = (order for order in found["orders"] if order["asset"] == "2")
    assert (first["due_hours"], second["due_hours"]) == (12000, 28137)
    assert (third["status"], third["action"]) == ("open", "replace")
    assert found["assets"]["2"]["components"]["main"]["virtual_age"] == approx(9075.228)


def test_a_log_with_no_fleet_file_is_fitted_planned_and_replayed(run, report, data):
    words = f"replay {data}/failures/offroad_engines.csv --preventive-cost 1 --failure-cost 3"
    first = next(order for order in report(words)["orders"] if order["asset"] == "2")
    assert first["due_hours"] == approx(8760, rel=0.01)
    text = run(words).stdout
    assert "wears out" in text and "Overhaul when" in text and "141 assets" in text


def test_a_repair_moves_the_due_point(report):
    log = '{"type":"failure","asset":"T1","hours":10000}\n{"type":"usage","asset":"T1","hours":13000}\n'
    found = report("replay log.jsonl --fleet fleet.toml", {"log.jsonl": log})
    part = found["assets"]["T1"]["components"]["main"]
    assert found["orders"] == []
    assert (part["virtual_age"], part["due_hours"]) == approx((4710 + 3000, 10000 + 12000 - 4710))


def test_the_same_log_twice_changes_nothing(report, data):
    words = f"replay {data}/failures/offroad_engines.csv --fleet fleet.toml --db fleet.db"
    first, second = report(words), report(words)
    assert (second["events"], second["duplicates"], len(second["orders"])) == (0, 260, 121)
    assert (second["orders"], second["assets"]) == (first["orders"], first["assets"])


def test_status_and_orders_read_what_replay_kept(run, report):
    replayed = report("replay log.csv --fleet fleet.toml --db fleet.db")
    assert report("status --db fleet.db") == {key: replayed[key] for key in ("assets", "orders")}
    assert list(report("status T3 --db fleet.db")["assets"]) == ["T3"]
    assert [order["asset"] for order in report("orders --db fleet.db --status live")["orders"]] == ["T1"]
    rows = [line.split()[0] for line in run("status --db fleet.db").stdout.splitlines() if " main " in line]
    assert rows == ["T1", "T3", "T2"]


def test_options_come_from_the_environment(run):
    run("replay log.csv", env={"HAULWATCH_FLEET": "fleet.toml", "HAULWATCH_DB": "kept.db"})
    assert "2 work orders" in run("orders", env={"HAULWATCH_DB": "kept.db"}).stdout


def test_reading_a_missing_store_does_not_create_it(run):
    assert "no such store" in run("status --db nope.db", exit=2).stderr
    assert not Path("nope.db").exists()


def test_a_forgotten_fleet_file_does_not_replan_a_store(run, report):
    before = report("replay log.csv --fleet fleet.toml --db fleet.db")
    Path("more.csv").write_text("asset,hours,event\nT9,100,failure\nT9,150,failure\n")
    assert "--fleet" in run("replay more.csv --db fleet.db", exit=2).stderr
    assert report("status --db fleet.db")["orders"] == before["orders"]


def test_rejected_rows_are_counted_and_fail_only_a_strict_run(run):
    Path("log.csv").write_text(LOG + "T4,-5,usage\n")
    assert "log.csv:5" in run("replay log.csv --fleet fleet.toml").stderr
    assert json.loads(run("replay log.csv --fleet fleet.toml --strict --json", exit=1).stdout)["events"] == 3


def test_an_unreadable_log_keeps_the_others_out_of_the_store(run):
    assert "nope.csv" in run("replay log.csv nope.csv --fleet fleet.toml --db fleet.db", exit=2).stderr
    assert not Path("fleet.db").exists()


def test_the_trace_has_a_line_per_assessment(run):
    run("replay log.csv --fleet fleet.toml --trace trace.jsonl")
    lines = [json.loads(line) for line in Path("trace.jsonl").read_text().splitlines()]
    found = [(line["asset"], line["component"], line["hours"], line["virtual_age"]) for line in lines]
    assert found == [("T1", "main", 12500, 12500), ("T2", "main", 13000, 0), ("T3", "main", 500, 500)]


def test_names_stay_text_in_the_terminal_and_in_a_spreadsheet(run):
    Path("log.csv").write_text("asset,hours\n=1+1,13000\n[red]T1[/red],13000\n")
    assert "[red]T1[/red]" in run("replay log.csv --fleet fleet.toml --db fleet.db").stdout
    rows = list(csv.DictReader(io.StringIO(run("orders --db fleet.db --csv").stdout)))
    assert [(row["asset"], row["due_hours"]) for row in rows] == [
        ("'=1+1", "12000.0"),
        ("[red]T1[/red]", "12000.0"),
    ]
    run("orders --db fleet.db --csv out.csv")
    assert list(csv.DictReader(Path("out.csv").read_text().splitlines())) == rows
