"""What a report says of its costs, and what it says first."""

import re
from pathlib import Path

import pytest

from tests.haulwatch.test_age import log

PAID = "--preventive-cost 2500 --failure-cost 10000"
STATED = "2,500 for a planned job, 10,000 for a failure. These and all cost rates are in AUD."


def page_of(run, words):
    run(f"{words} --report out.html")
    return Path("out.html").read_text()


@pytest.fixture(autouse=True)
def changed_out(run):
    Path("log.csv").write_text(log("replace")["log.csv"])


@pytest.mark.parametrize("command", ["fit", "replay", "backtest"])
def test_a_report_on_a_log_states_the_costs_given_or_made_up(run, command):
    page = page_of(run, f"{command} log.csv {PAID} --currency AUD")
    assert STATED in page and "AUD per 10 h" in page and "placeholder" not in page
    assert "as placeholders: 1 for a planned job, 3 for a failure" in page_of(run, f"{command} log.csv")


@pytest.mark.parametrize("command", ["plan", "replay log.csv --fleet", "backtest --budget 0.05 --fleet"])
def test_a_fleet_file_s_costs_are_placeholders_until_they_are_changed(run, command):
    run("fit log.csv --out fleet.toml --currency AUD")
    assert "as placeholders" in page_of(run, f"{command} fleet.toml")
    text = Path("fleet.toml").read_text()
    Path("fleet.toml").write_text(
        text.replace("preventive = 1, failure = 3", "preventive = 2500, failure = 1e4")
    )
    page = page_of(run, f"{command} fleet.toml")
    assert STATED in page and "placeholder" not in page


@pytest.mark.parametrize(("failure", "doubted"), [(1.5, True), (4, False)])
def test_a_backtest_that_does_not_bear_planned_work_out_says_so_first(run, failure, doubted):
    words = f"backtest log.csv --preventive-cost 1 --failure-cost {failure}"
    lead = re.search('class="lead">(.*?)<', page_of(run, words))[1]
    for opening in (lead, " ".join(run(words).stdout.split())):
        assert ("do not start them on this evidence alone" in opening.split(". ")[0]) == doubted
