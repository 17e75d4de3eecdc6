import csv
import gzip
import json
from collections import Counter
from datetime import datetime
from pathlib import Path

import pytest

from tests.fleets import OVERHAUL_AT_5000

REPLAY = "replay log.csv --fleet fleet.toml"
PLANT = (
    "--column component=failure --column age_years=age --fill time=2014-06-01 "
    "--event PdM_failures=failure --event PdM_maint=replace --event PdM_machines=start"
)
EXCAVATORS = (
    "--column time=BscStartDate --column event=PMType "
    "--event PM01=failure --event PM02=replace --event '*=ignore'"
)


@pytest.fixture(autouse=True)
def _fleet(run):
    Path("fleet.toml").write_text(OVERHAUL_AT_5000)


def test_a_spreadsheet_export_loads_and_the_run_says_how(run):
    rows = [
        "Frota São João;;;",
        ";;;",
        "Equipment ID;Date;Operating Hours;Event",
        "Caminhão 007;03/04/2026;3.100,5;Failure",
        ";;;",
        "Caminhão 007;25/04/2026;3.400,5; PM ",
        "Caminhão 007;02/05/2026;3.500,75;usage",
    ]
    Path("log.csv").write_bytes("\r\n".join(rows).encode("cp1252"))
    result = run(f"{REPLAY} --json")
    found = json.loads(result.stdout)
    assert (found["events"], found["rejected"]) == (3, [])
    assert found["assets"]["Caminhão 007"]["components"]["main"]["age"] == 100.25
    for told in ("log.csv:3", "asset from 'Equipment ID'", "day first", "decimal comma", "cp1252"):
        assert told in result.stderr
    (table,) = found["tables"]
    assert {"field": "hours", "header": "Operating Hours", "read_as": "decimal comma"} in table["columns"]
    assert table["rows"] == {"failure": 1, "replace": 1, "usage": 1}


def test_dates_that_read_either_way_are_not_guessed(run, report):
    Path("log.csv").write_text("asset,date,hours\nT1,01/02/2026,1000\nT1,03/04/2026,1020\n")
    assert "day or the month" in run(REPLAY, exit=2).stderr
    assert report(f"{REPLAY} --date-order mdy")["assets"]["T1"]["time"] == "2026-03-04T00:00:00Z"


def test_names_stay_text(report):
    assets = report(REPLAY, {"log.csv": "asset,hours\n007,100\n7,200\nNA,300\n1_1,400\n"})["assets"]
    hours = {name: asset["meters"]["hours"] for name, asset in assets.items()}
    assert hours == {"007": 100, "7": 200, "NA": 300, "1_1": 400}


def test_bad_rows_are_listed_and_good_rows_kept(report):
    log = "asset,hours,event\nT1,100,usage\nT1,-5,failure\nT1,NaN,usage\n,300,usage\nT1,400,usage\n"
    found = report(REPLAY, {"log.csv": log})
    assert [one["where"] for one in found["rejected"]] == ["log.csv:3", "log.csv:4", "log.csv:5"]
    assert found["assets"]["T1"]["meters"]["hours"] == 400


def test_json_lists_every_one_of_many_rejections(report):
    found = report(REPLAY, {"log.csv": "asset,hours\n" + "T1,x\n" * 2500})
    assert [one["where"] for one in found["rejected"]] == [f"log.csv:{line}" for line in range(2, 2502)]


def test_the_newest_row_may_come_first(report):
    found = report(REPLAY, {"log.csv": "asset,hours,event\nT1,9000,usage\nT1,7000,failure\nT1,4000,pm\n"})
    assert found["assets"]["T1"]["components"]["main"]["virtual_age"] == 3000 * 0.5 + 2000


def test_offsets_decide_the_order_of_times(report):
    rows = ("2026-03-02T08:00:00+08:00,1000", "2026-03-01T23:00:00-04:00,1003", "2026-03-02T05:00:00Z,1005")
    found = report(REPLAY, {"log.csv": "asset,time,hours" + "".join(f"\nT1,{row}" for row in rows)})
    assert (found["rejected"], found["assets"]["T1"]["meters"]["hours"]) == ([], 1005)


def test_timezone_follows_daylight_saving(report):
    log = "asset,time,hours\nT1,15 Jan 2026 12:00,1\nT2,15 Jul 2026 12:00,1\n"
    assets = report(f"{REPLAY} --timezone America/Denver", {"log.csv": log})["assets"]
    assert [asset["time"] for asset in assets.values()] == ["2026-01-15T19:00:00Z", "2026-07-15T18:00:00Z"]


def test_standard_input_may_be_packed(run):
    result = run("replay - --fleet fleet.toml --json", input=gzip.compress(b"asset\thours\nT1\t5\nT1\tx\n"))
    found = json.loads(result.stdout)
    assert (found["events"], found["rejected"][0]["where"]) == (1, "stdin:3")


def test_a_row_on_two_sheets_is_one_event(report):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["asset", "hours", "event"])
    book.active.append(["T1", 100, "failure"])
    book.copy_worksheet(book.active)
    book.save("log.csv")
    found = report(REPLAY)
    assert (found["events"], found["duplicates"]) == (1, 1)


@pytest.mark.parametrize(
    ("option", "status", "message"),
    [
        ("--column huors=x", 2, "did you mean 'hours'"),
        ("--column hours", 2, "FIELD=HEADER"),
        ("--column km=Odometr", 2, "no table has the header 'Odometr'"),
        ("--event x=falure", 2, "did you mean 'failure'"),
        ("--event PM1=failure", 0, "matched no row"),
        ("--encoding rot13", 2, "unknown"),
        ("--sheet Log", 2, "no workbook has"),
    ],
)
def test_a_slip_in_an_option_is_named(run, option, status, message):
    Path("log.csv").write_text("asset,hours\nT1,5\n")
    assert message in run(f"{REPLAY} {option}", exit=status).stderr


def test_the_excavator_export_loads_once_it_is_mapped(run, report, data):
    log = data / "work_orders/excavators.csv"
    assert "--column time=" in run(["fit", log], exit=2).stderr
    found = report(f"replay {log} --fleet fleet.toml {EXCAVATORS}")
    assert found["tables"][0]["rows"] == {"failure": 5217, "replace": 153, "ignored": 115}
    assert (found["events"], list(found["assets"])) == (5370, list("ABCDE"))


def test_the_plant_tables_load_together(report, data):
    def rows(name):
        with (data / f"plant/PdM_{name}.csv").open() as file:
            return list(csv.DictReader(file))

    part = '[[component]]\nname = "{}"\npolicy = "fixed"\nmeter = "calendar"\ninterval = "900 days"\n'
    fleet = "".join(map(part.format, ("comp1", "comp2", "comp3", "comp4", "frame")))
    logs = " ".join(str(data / f"plant/PdM_{name}.csv") for name in ("failures", "maint", "machines"))
    found = report(f"replay {logs} --fleet plant.toml {PLANT}", {"plant.toml": fleet})
    assert (found["events"], found["rejected"]) == (761 + 3286 + 100, [])

    failures = Counter((row["machineID"], row["failure"]) for row in rows("failures"))
    renewed = {(row["machineID"], row["comp"]): row["datetime"] for row in rows("maint")}
    for machine in rows("machines"):
        asset = found["assets"][name := machine["machineID"]]
        now = datetime.fromisoformat(asset["time"].rstrip("Z"))
        parts = asset["components"]
        observed = (now - datetime(2014, 6, 1)).total_seconds() / 3600
        assert parts.pop("frame")["age"] == int(machine["age"]) * 365.25 * 24 + observed
        for component, status in parts.items():
            assert status["failures"] == failures[name, component]
            if not status["failures"]:
                since = now - datetime.fromisoformat(renewed[name, component])
                assert status["age"] == since.total_seconds() / 3600
