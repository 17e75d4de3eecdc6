"""Every registered policy, and a newcomer's, through all that the product does with one."""

import json
from datetime import timedelta
from itertools import cycle, islice
from pathlib import Path

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

from agent.fleet.writer import component_table
from haulwatch.cli import haulwatch
from policies.registry import POLICIES, policy_type
from tests.agent.core.builders import clock
from tests.haulwatch.web.api.conftest import start  # noqa: F401
from tests.haulwatch.web.page.conftest import Planner
from tests.policies.examples import EXAMPLES, STRIKES

# Of each policy, the first example with a model, or else the first.
CHOSEN = {
    name: max((one for one in EXAMPLES if one.policy == name), key=lambda one: "model" in one.settings)
    for name in POLICIES
} | {"strikes": STRIKES}
ASSETS = ("T1", "T2", "T3", "T4")


def fleet_file(example):
    text = component_table({"policy": example.policy, **example.settings}, {})
    if example.program:
        text += component_table(example.program, {}).replace("[[component]]", "[[program]]")
    return text


def log_of(example):
    """The example's observations on four assets, each at its own rhythm and then running on."""
    for number, asset in enumerate(ASSETS):
        happenings = [*islice(cycle(example.observations), 2 * len(example.observations) - number), None]
        for count, seen in enumerate(happenings, 1):
            hours = count * example.step * (1 + number / 7)
            meters = {meter: round(rate * hours, 2) for meter, rate in example.per_hour.items()}
            time = clock(-200_000) + timedelta(hours=meters.pop("calendar", 1.5 * hours))
            event = {
                "asset": asset,
                "type": seen.kind if seen else "usage",
                "time": time.isoformat(),
                **meters,
            }
            if event["type"] in ("replace", "service"):
                event |= {"type": "maintenance", "action": seen.kind}
            details = {"vibration": "rms", "inspection": "defect"}.get(event["type"])
            yield event | ({details: getattr(seen, details)} if details else {})


@pytest.fixture(params=CHOSEN)
def example(request, with_strikes, run):
    chosen = CHOSEN[request.param]
    Path("fleet.toml").write_text(fleet_file(chosen))
    Path("log.jsonl").write_text("\n".join(map(json.dumps, log_of(chosen))))
    return chosen


def reported():
    page = Path("out.html").read_text(encoding="utf-8")
    assert "<h2>Conclusion</h2>" in page
    return page


def test_it_is_planned(example, run, report):
    assert report("plan fleet.toml")["components"]["main"]["policy"] == example.policy
    assert f"main: {example.policy}" in run("plan fleet.toml --report out.html").stdout
    assert f"main: {example.policy.replace('_', ' ')}" in reported()


def test_its_plan_shows_running_to_failure_and_its_costs(example, run, report):
    plan, priced = report("plan fleet.toml")["components"]["main"], "cost" in example.settings
    text = " ".join(run("plan fleet.toml --report out.html").stdout.split())
    if plan["run_to_failure_rate"] is None:
        assert example.policy in ("strikes", "condition")  # This one's example has no age of onset.
    elif plan["cost_rate"] is not None:
        saving = 1 - plan["cost_rate"] / plan["run_to_failure_rate"]
        assert plan["saving_over_run_to_failure"] == pytest.approx(saving)
    assert "running to failure" in text.lower() and "running to failure" in reported().lower()
    assert set(plan["costs"]["amounts"].values()) >= set(example.settings.get("cost", {}).values())
    assert ("Costs assumed" if priced else "No costs are given") in reported()


def test_it_is_replayed_and_shown(example, run, report, start):  # noqa: F811
    found = report("replay log.jsonl --fleet fleet.toml --db fleet.db --report out.html")
    assert (found["events"], found["rejected"]) == (len(list(log_of(example))), [])
    assert "4 assets" in reported()
    assert ("Costs assumed" in reported()) == ("cost" in example.settings)
    failures = sum(event["type"] == "failure" and event["asset"] == "T1" for event in log_of(example))
    assert found["assets"]["T1"]["components"]["main"]["failures"] == failures
    assert "T1" in run("status --db fleet.db").stdout

    planner = Planner(start(fleet_file(example), wall_clock=False).port)
    planner.open("/")
    assert "T4" in planner.open("/fleet").text
    for _ in range(40):  # A page does not wait long for its charts.
        if 'class="plot"' in (shown := planner.open("/asset?name=T1")).body:
            break
    assert 'class="plot"' in shown.body
    assert f"Failures on record {failures}" in shown.text


@pytest.mark.parametrize("evidence", ["--budget 0.02", "log.jsonl"])
def test_it_is_backtested_or_refused_in_words(example, evidence):
    words = f"backtest {evidence} --fleet fleet.toml --json --report out.html"
    result = CliRunner().invoke(haulwatch, words.split(), catch_exceptions=False)
    if evidence.startswith("--") and "model" in example.settings:
        assert result.exit_code == 0, result.output
    if result.exit_code:
        why, _, fix = result.stderr.partition("Error: ")[2].replace(". ", "; ").partition("; ")
        assert (result.exit_code, bool(why), bool(fix)) == (2, True, True), result.stderr
    else:
        assert json.loads(result.stdout)["components"]["main"]["policies"]["run_to_failure"]["cost_rate"] > 0
        assert "The policies side by side" in reported() and "Costs assumed" in reported()


@pytest.mark.parametrize("key", ["failures", "age", "policy", "due_in", "asset"])
def test_a_figure_does_not_overwrite_what_the_agent_knows(key, with_strikes, report, monkeypatch):
    files = {"fleet.toml": fleet_file(STRIKES), "log.jsonl": "\n".join(map(json.dumps, log_of(STRIKES)))}
    plain = report("replay log.jsonl --fleet fleet.toml", files)["assets"]["T1"]["components"]["main"]
    kind = policy_type("strikes")
    assess, make_plan, figures = kind.assess, kind.make_plan, {key: "many", "virtual_age": {"odd": 1}}
    monkeypatch.setattr(kind, "assess", lambda *given: replace(assess(*given), figures=figures))
    monkeypatch.setattr(kind, "make_plan", lambda policy: replace(make_plan(policy), figures=figures))
    status = report("replay log.jsonl --fleet fleet.toml")["assets"]["T1"]["components"]["main"]
    assert status == plain | {f"policy_{key}": "many", "virtual_age": {"odd": 1}}
    assert report("plan fleet.toml")["components"]["main"]["policy"] == "strikes"
