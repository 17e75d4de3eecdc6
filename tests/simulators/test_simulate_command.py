import json
import subprocess
import sys
import tomllib
from datetime import UTC, datetime
from pathlib import Path

import pytest

from agent.events.parser import EventParser
from agent.fleet.reader import load_fleet
from agent.orders.order import encode_order
from simulators.fleet import Simulation
from simulators.scenario import Scenario
from tests.fleets import EXAMPLE_FILES

ENGINES = EXAMPLE_FILES / "engines.toml"
PROGRAM = [sys.executable, "-m", "haulwatch", "simulate", ENGINES]


def test_a_seed_gives_the_same_bytes_in_another_process(run):
    words = ["--assets", "3", "--every", "500", "--seed"]
    log = subprocess.run([*PROGRAM, *words, "5"], capture_output=True, check=True).stdout
    assert log.startswith(b'{"type":"start","asset":"T01","time":"2020-01-01T00:00:00Z"')
    assert run(["simulate", ENGINES, *words, 5]).stdout_bytes == log
    assert run(["simulate", ENGINES, *words, 6]).stdout_bytes != log


def test_a_closed_pipe_ends_quietly():
    with subprocess.Popen(
        [*PROGRAM, "--hours", "1e8"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        child.stdout.readline()
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 0)


@pytest.mark.parametrize("hours", [20_000, 380_000, 1_000_000])
def test_intake_takes_every_event_of_a_long_run(run, hours):
    log = run(["simulate", ENGINES, "--assets", 2, "--hours", hours, "--every", 5000]).stdout_bytes
    events = list(map(EventParser(datetime(2025, 1, 1, tzinfo=UTC)).from_json, log.splitlines()))
    assert [event.hours for event in events if event.type == "end"] == [hours, hours]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--hours", 0], "--hours 0"),
        (["--every", 0], "--every 0"),
        (["--start", "soon"], "not a time"),
        (["--start", "1900-01-01"], "before 1950"),
        (["--start", "2999-01-01"], "in the future"),
        (["--hours", 1e6], "needs dates"),
    ],
)
def test_impossible_requests_are_refused(run, words, message):
    result = run(["simulate", EXAMPLE_FILES / "schedule.toml", *words], exit=2)
    assert message in result.stderr
    assert not result.stdout


def test_replay_takes_the_log_and_raises_the_orders_of_the_loop(run):
    fleet = EXAMPLE_FILES / "demo.toml"
    log = run(["simulate", fleet, "--assets", 3, "--hours", 10_000, "--every", 100]).stdout
    Path("log.jsonl").write_text(log)
    result = json.loads(run(["replay", "log.jsonl", "--fleet", fleet, "--json", "--strict"]).stdout)
    done = [order for order in result["orders"] if order["status"] == "done"]
    assert len(done) == log.count('"maintenance"') + log.count('"inspection"') > 50
    changes = []
    scenario = Scenario(hours=10_000, every=100, start=datetime(2020, 1, 1, tzinfo=UTC))
    list(Simulation(load_fleet(fleet), ["T01", "T02", "T03"], scenario, on_change=changes.append).events())
    seen = {change.order.id: json.loads(encode_order(change.order)) for change in changes}
    # Revisions are counted by the store, not by the core.
    assert {order["id"]: order | {"revision": 0} for order in result["orders"]} == seen


def test_fit_recovers_the_parameters(run):
    words = ["--assets", 300, "--hours", 40_000, "--every", 40_000, "--no-preventive"]
    log = run(["simulate", ENGINES, *words]).stdout
    assert "maintenance" not in log
    Path("log.jsonl").write_text(log)
    model = fitted_model(run, "log.jsonl")
    assert (model["repair"], model["memory"]) == ("ara", 1)
    assert model["shape"] == pytest.approx(2.458, rel=0.08)
    assert model["scale"] == pytest.approx(15_582, rel=0.08)
    assert model["theta"] == pytest.approx(0.471, abs=0.08)


def test_the_example_log_shows_wear_out(run):
    assert fitted_model(run, EXAMPLE_FILES / "engines.csv")["shape"] > 2


def fitted_model(run, log):
    run(["fit", log, "--out", "fleet.toml"])
    return tomllib.loads(Path("fleet.toml").read_text())["component"][0]["model"]


def test_adjoining_slices_make_up_the_whole_log(run):
    words = f"simulate {Path(__file__).parents[2] / 'examples/demo.toml'} --assets 2 --hours 900"
    early, late = run(f"{words} --until 2020-02-01").stdout, run(f"{words} --since 2020-02-01").stdout
    assert '"2020-01-31' in early.splitlines()[-1] or '"2020-01-30' in early.splitlines()[-1]
    assert early + late == run(words).stdout
    assert "in the future" in run(f"{words} --until 2199-01-01", exit=2).stderr
