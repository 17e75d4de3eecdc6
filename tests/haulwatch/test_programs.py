"""Programs and schedules through the command line."""

import json
from pathlib import Path

import pytest

PROGRAM = '[[program]]\nname = "bogie"\ndown_cost = 6000\ninterval = 100\n'
BRAKES = '[[component]]\nname = "brakes"\nprogram = "bogie"\npolicy = "block"\nevery = 5\n'
AXLE = '[[component]]\nname = "axle"\nprogram = "bogie"\npolicy = "inspection"\nevery = 2\n'
OIL = '[[component]]\nname = "oil"\npolicy = "fixed"\nlimits = { hours = 250, calendar = "30 days" }\n'
# Table 1 of Arts and Basten: shape, scale, defect mean, and the costs.
BOGIE = {
    "bearings": (6, 50, None, 1000, 1900, 600, None),
    "suspension": (4, 55, None, 2000, 3500, 1300, None),
    "brakes": (3, 90, None, 3000, 4500, 1700, None),
    "front_axle": (3.5, 47, 35, 1000, 1900, 600, 50),
    "rear_axle": (4.1, 40, 29, 500, 1200, 450, 150),
    "compressor": (5, 55, 40, 750, 1100, 550, 200),
}


def test_the_bogies_plan(report, run):
    text = '[[program]]\nname = "bogie"\ndown_cost = 6000\nstep = 1\n'
    for name, (shape, scale, mean, preventive, failure, repair, inspection) in BOGIE.items():
        defect, look = (f", defect_mean = {mean}", f", inspection = {inspection}") if mean else ("", "")
        text += f"""[[component]]
            name = "{name}"
            program = "bogie"
            policy = "{"inspection" if mean else "block"}"
            model = {{ shape = {shape}, scale = {scale}{defect} }}
            cost = {{ preventive = {preventive}, failure = {failure}, repair = {repair}{look} }}
            """
    plan = report("plan fleet.toml", {"fleet.toml": text})
    assert plan["programs"]["bogie"]["interval"] == 47
    assert plan["programs"]["bogie"]["cost_rate"] == pytest.approx(362.3458, rel=1e-4)
    assert [part["every"] for part in plan["components"].values()] == [1, 1, 2, 1, 1, 1]
    assert plan["components"]["front_axle"]["cost_rate"] == pytest.approx(23.0823, rel=1e-3)
    assert run("plan fleet.toml").stdout.startswith("bogie: program")


def test_a_failed_part_and_an_inspection_share_one_visit(report, run):
    events = (
        {"type": "failure", "asset": "T1", "component": "brakes", "hours": 130},
        {"type": "usage", "asset": "T1", "hours": 205},
    )
    files = {"fleet.toml": PROGRAM + BRAKES + AXLE, "log.jsonl": "\n".join(map(json.dumps, events))}
    orders = report("replay log.jsonl --fleet fleet.toml", files)["orders"]
    assert [(o["component"], o["action"], o["due_hours"], o["down"]) for o in orders] == [
        ("brakes", "replace", 200, "T1/bogie/2"),
        ("axle", "inspect", 200, "T1/bogie/2"),
    ]
    assert run("replay log.jsonl --fleet fleet.toml").stdout.count("bogie/2") >= 2


def test_250_hours_or_a_month_whichever_comes_first(report):
    log = """asset,time,hours,event
T1,2026-01-01T00:00:00Z,1000,pm
T2,2026-01-01T00:00:00Z,1000,pm
T3,2026-01-15T00:00:00Z,1000,pm
T1,2026-01-20T00:00:00Z,1300,usage
T3,2026-01-20T00:00:00Z,1040,usage
T2,2026-02-05T00:00:00Z,1040,usage
"""
    orders = report("replay log.csv --fleet fleet.toml", {"fleet.toml": OIL, "log.csv": log})["orders"]
    first, second = (order for order in orders if order["status"] == "open")
    assert (first["asset"], first["due_hours"]) == ("T1", 1250)
    assert (second["asset"], second["due_time"][:10]) == ("T2", "2026-01-31")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PROGRAM + BRAKES.replace("bogie", "bogey"), "did you mean 'bogie'"),
        (BRAKES, "add a [[program]] table"),
        (PROGRAM + BRAKES.replace('program = "bogie"', ""), "program is missing"),
        (PROGRAM + OIL, "no component names it"),
        (PROGRAM + OIL + 'program = "bogie"', "only the policies block and inspection"),
        (PROGRAM + PROGRAM + BRAKES, "same name"),
        (PROGRAM + BRAKES + 'meter = "km"', "the meter of program"),
        (PROGRAM.replace("interval = 100", "") + BRAKES, "pin `interval`"),
        (PROGRAM + 'meter = "km"\nfirst_down = "2 weeks"\n' + BRAKES, "give a bare number"),
        (PROGRAM + "stepp = 1\n" + BRAKES, "did you mean 'step'"),
    ],
)
def test_a_faulty_program_is_refused_with_the_mend(run, text, words):
    Path("fleet.toml").write_text(text)
    assert words in " ".join(run("plan fleet.toml", exit=2).stderr.split())


@pytest.mark.parametrize(
    ("name", "assets", "warned"),
    [("axle", "B*", True), ("axle", "*7", False), ("axle", "[!A]1", True), ("brakes", "*", True)],
)
def test_components_that_share_no_asset_are_warned_of(report, name, assets, warned):
    priced = (
        BRAKES + "model = { shape = 3, scale = 900 }\ncost = { preventive = 1, failure = 3, repair = 2 }\n"
    )
    text = f'{PROGRAM}{priced}assets = "A*"\n{priced.replace("brakes", name)}assets = "{assets}"'
    warnings = report("plan f.toml", {"f.toml": text})["programs"]["bogie"]["warnings"]
    assert any("No asset has both brakes (A*) and" in warning for warning in warnings) == warned
