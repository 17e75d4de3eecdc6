import subprocess
import sys
from json import loads
from pathlib import Path

import pytest

from simulators.backtest.result import Comparison, Outcome, saving_of
from simulators.backtest.wording import findings_of
from tests.fleets import EXAMPLE_FILES

PUMP = """[[component]]
name = "pump"
policy = "periodic"
model = { repair = "minimal", shape = 2, scale = 1000 }
cost = { preventive = 1, failure = 4 }
[[component]]
name = "oil"
policy = "fixed"
interval = 250
"""


def worded(saving, interval, source="mixed"):
    rates = {"failure_rate": 0, "failure_interval": (0, 0), "job_rate": 1, "job_interval": (1, 1)}
    outcome = Outcome(setting="x", cost_rate=2, interval=(1, 3), source=source, observed_share=0.8, **rates)
    comparison = Comparison(
        evidence="failures",
        meter="hours",
        policy="dynamic",
        policies={"dynamic": outcome, "periodic": outcome},
        savings=[saving_of("dynamic", "periodic", saving, interval)],
        method="",
    )
    return findings_of(comparison).text


def test_a_saving_against_a_part_never_renewed_names_its_span(run, tmp_path):
    (tmp_path / "f.toml").write_text(PUMP)
    assert (
        "for a part kept for 4,000 h" in run(f"backtest --fleet {tmp_path / 'f.toml'} --budget 0.05").stdout
    )


@pytest.mark.parametrize(
    ("saving", "interval", "words"),
    [
        (0.1, (-0.03, 0.2), "The data cannot tell whether it beats the periodic policy"),
        (0.02, (0.01, 0.03), "It saves only 2.0%"),
        (0.3, (0.2, 0.4), "It saves 30% against the periodic policy (20% to 40%)."),
        (-0.3, (-0.4, -0.2), "It costs 30% more than the periodic policy (20% to 40%)."),
    ],
)
def test_a_saving_is_worded_no_stronger_than_its_interval(saving, interval, words):
    assert worded(saving, interval)[1].startswith(words)


def test_observed_and_modelled_figures_are_labelled():
    assert "80% observed, 20% modelled" in worded(0.3, (0.2, 0.4))[2].rows[0]
    assert "modelled, not observed" in worded(0.3, (0.2, 0.4), "model")[1]


def test_a_fleet_file_alone_is_simulated_and_what_cannot_be_is_named(report, run):
    words = ["backtest", "--fleet", "f.toml", "--schedule", "100", "--schedule", "PUMP=1000 h"]
    found = report(" ".join(map(repr, words)), {"f.toml": PUMP})
    policies = found["components"]["pump"]["policies"]
    assert policies["periodic"]["cost_rate"] == pytest.approx(2 / 500, rel=0.01)
    low, high = policies["fixed"]["interval"]
    assert low < 5 / 1000 < high
    assert list(found["skipped"]) == ["oil"]
    # A process of its own spreads the work over the cores.
    apart = subprocess.run(
        [sys.executable, "-m", "haulwatch", *words, "--json"], capture_output=True, check=True
    )
    assert loads(apart.stdout) == found
    text = run("backtest --fleet f.toml").stdout
    assert "It does the same as the dynamic policy." in text and "oil is not backtested" in text


def test_a_log_gives_a_comparison_and_a_fleet_file(report):
    found = report(f"backtest {EXAMPLE_FILES}/engines.csv --preventive-cost 1 --failure-cost 3 --out f.toml")
    assert {"actual", "dynamic", "periodic"} <= found["components"]["main"]["policies"].keys()
    assert report("plan f.toml")["components"]["main"]["policy"] == "dynamic"


@pytest.mark.parametrize(
    ("words", "mend"),
    [
        ("", "Give a log"),
        ("log.csv --truth f.toml", "--truth is for simulated fleets"),
        ("--fleet f.toml --out g.toml", "--out writes"),
        ("--fleet f.toml --lead 5", "set it in the fleet file"),
        ("--fleet f.toml --schedule pmp=5", "did you mean 'pump'"),
        ("--fleet f.toml --schedule 0", "above zero"),
        ("--fleet f.toml --downtime 8", "8/48"),
        (f"--fleet f.toml --truth {EXAMPLE_FILES}/engines.toml", "is no component of f.toml"),
        ("log.csv --fleet f.toml", "nothing can be backtested"),
    ],
)
def test_what_cannot_be_run_is_refused_with_the_mend(run, words, mend):
    Path("f.toml").write_text(PUMP)
    Path("log.csv").write_text("asset,component,hours,event\nT1,axle,10,failure\n")
    assert mend in run(f"backtest {words}", exit=2).stderr
