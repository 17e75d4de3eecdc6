"""Parts that are changed out, from a log to orders. Figures are from a separate fit and quadrature."""

import tomllib
from pathlib import Path

import pytest
from pytest import approx

TRUCKS = {
    "T1": (5200, 9500, 18900, 21400),
    "T2": (7400, 14300, 20800, 24800),
    "T3": (6100, 14000, 17600, 18800),
    "T4": (8800, 14500, 21600, 24600),
}
COSTS = "--preventive-cost 1 --failure-cost 4"
FEW = "asset,hours,event,action\nA,300,failure,replace\nA,5200,failure,replace\nB,1500,failure,replace\n"


def log(*actions):
    """Each truck's three failures take these actions in turn. As change-outs: Weibull 4.6208, 7233.4."""
    rows = ["asset,hours,event,action"]
    for asset, (*failures, end) in TRUCKS.items():
        rows += [f"{asset},{at},failure,{action}" for at, action in zip(failures, actions * 3, strict=False)]
        rows.append(f"{asset},{end},end,")
    return {"log.csv": "\n".join(rows)}


@pytest.fixture
def planned(report):
    """The fit of a log, and the plan of the fleet file that it writes."""

    def both(files, options=COSTS):
        fit = report(f"fit log.csv --out fleet.toml {options}", files)["components"]["main"]
        return fit, report("plan fleet.toml")["components"]["main"]

    return both


def said(found, words):
    return any(words in warning for warning in found["warnings"])


@pytest.mark.parametrize(
    ("action", "option"), [("replace", ""), ("", "--on-failure replace"), ("", "--policy age")]
)
def test_a_part_that_is_changed_out_when_it_fails_is_planned_as_such(planned, action, option):
    fit, plan = planned(log(action), f"{COSTS} {option}")
    assert (fit["age"]["shape"], fit["age"]["scale"]) == approx((4.6208, 7233.4), rel=1e-4)
    assert (plan["policy"], plan["warnings"]) == ("age", [])
    assert plan["interval"] == approx(4324.3, rel=1e-3)
    assert (plan["cost_rate"], plan["run_to_failure_rate"]) == approx((2.975287e-4, 6.0503e-4), rel=1e-4)
    assert plan["saving"] == approx(1 - 2.975287 / 6.0503, rel=1e-4)


def test_bucket_teeth_give_the_published_fit_and_a_limit_on_a_flat_curve(report, data):
    options = "--column hours=time --on-failure replace --preventive-cost 1 --failure-cost 20"
    fit = report(f"fit {data}/failures/excavator_teeth.csv {options} --out fleet.toml")["components"]["main"]
    plan = report("plan fleet.toml")["components"]["main"]
    assert (fit["age"]["shape"], fit["age"]["scale"]) == approx((1.123, 21.317), rel=1e-3)
    assert (plan["policy"], plan["wear_out"]) == ("age", "cannot_tell")
    assert plan["interval"] == approx(11.03, rel=0.02)
    assert plan["cost_rate"] == approx(0.92295, rel=1e-3)


@pytest.mark.parametrize("wait", [0, 20])
def test_a_replacement_that_comes_with_each_failure_is_its_change_out(planned, report, wait):
    jobs = (f"\n{asset},{at + wait},maintenance,replace" for asset, ats in TRUCKS.items() for at in ats[:3])
    files = {"log.csv": log("")["log.csv"] + "".join(jobs)}
    fit, plan = planned(files)
    assert (plan["policy"], fit["actions"]["replaced"]) == ("age", 12)
    site = report(f"backtest log.csv {COSTS}")["components"]["main"]["policies"]["actual"]
    assert site["figures"]["jobs"] == 0


def test_where_the_log_does_not_say_the_assumption_and_its_option_are_stated(planned, report):
    fit, plan = planned(log(""))
    assert (plan["policy"], fit["on_failure"]) == ("dynamic", "repair")
    for found in (fit, plan, report("backtest log.csv")["components"]["main"]):
        assert said(found, "assumed to have been repaired") and said(found, "--on-failure replace")


@pytest.mark.parametrize(("action", "option"), [("repair", ""), ("", "--on-failure repair")])
def test_nothing_is_assumed_where_the_log_or_the_user_says_repair(planned, action, option):
    fit, plan = planned(log(action), option)
    assert plan["policy"] == "dynamic" and not said(fit, "--on-failure") and not said(plan, "--on-failure")


@pytest.mark.parametrize(
    ("actions", "option", "policy", "counts"),
    [
        (("replace", "repair", "replace"), "", "age", "4 repairs and 8 change-outs"),
        (("repair", "replace", "repair"), "", "dynamic", "8 repairs and 4 change-outs"),
        (("", "replace", ""), "", "dynamic", "4 change-outs"),
        (("replace",), "--on-failure repair", "dynamic", "12 change-outs"),
        (("repair",), "--on-failure replace", "age", "12 repairs"),
    ],
)
def test_failures_that_are_not_priced_as_they_were_handled_are_warned_of(
    planned, report, actions, option, policy, counts
):
    fit, plan = planned(log(*actions), option)
    backtest = report(f"backtest log.csv {option}")["components"]["main"]
    assert plan["policy"] == policy and policy in backtest["policies"]
    assert said(fit, counts) and said(plan, counts)
    assert said(backtest, counts) or said(backtest, "as if they were repaired")


def test_the_fitted_lives_are_those_of_the_live_agent(planned, report):
    """At the likelihood's maximum, the hazard over the lives fitted adds up to their failures."""
    fit, _ = planned(log("", "repair", "replace"), "--on-failure replace")
    parts = {
        asset: status["components"]["main"]
        for asset, status in report("replay log.csv --fleet fleet.toml")["assets"].items()
    }
    assert sum(part["expected_failures"] for part in parts.values()) == approx(12, rel=1e-4)
    ages = {asset: ats[3] - ats[2] for asset, ats in TRUCKS.items()}
    assert {asset: part["age"] for asset, part in parts.items()} == ages
    assert {asset: one["age"] for asset, one in fit["reliability"]["assets"].items()} == ages


def test_a_part_that_ages_on_the_calendar_gets_dated_orders(report):
    fleet = '[[component]]\npolicy = "age"\nmeter = "calendar"\ninterval = "30 days"\nlead = "5 days"\n'
    fleet += 'model = { shape = 3, scale = "60 days" }'
    events = "asset,time,event\nA,2020-01-01T00:00,start\nA,2020-01-11T00:00,failure\nA,2020-02-07T00:00,end"
    (order,) = report("replay log.csv --fleet f.toml", {"f.toml": fleet, "log.csv": events})["orders"]
    assert order["due_time"].startswith("2020-02-10")


@pytest.mark.parametrize(
    ("options", "mend"),
    [
        ("--policy age --on-failure repair", "leave out one"),
        ("--policy periodic --on-failure replace", "leave out one"),
        ("--currency ' '", "such as AUD"),
    ],
)
def test_options_that_cannot_hold_are_refused(run, options, mend):
    Path("log.csv").write_text(FEW)
    assert mend in run(f"fit log.csv {options}", exit=2).stderr


def test_a_component_that_never_failed_is_still_changed_out(report):
    rows = FEW.replace("\n", ",pump\n").replace("action,pump", "action,component") + "A,900,pm,,tray"
    report("fit log.csv --on-failure replace --out fleet.toml", {"log.csv": rows})
    _, tray = tomllib.loads(Path("fleet.toml").read_text())["component"]
    assert (tray["policy"], tray["on_failure"]) == ("run_to_failure", "replace")


def test_the_bootstrap_brackets_the_limit(planned):
    fit, plan = planned(log("replace"), f"{COSTS} --bootstrap 40")
    low, high = fit["bootstrap"]["interval"]
    assert 2500 < low < plan["interval"] < high < 7000


@pytest.mark.parametrize("policy", ["periodic", "dynamic", "age", "two_scale"])
def test_the_doubt_of_a_fit_reaches_the_plan_its_report_and_the_status(planned, run, report, policy):
    _, plan = planned({"log.csv": FEW}, f"--policy {policy}")
    # Lives of 300, 4,900 and 1,500 h: by the likelihood's curvature, found numerically.
    assert plan["shape_interval"] == approx([0.4177, 2.611], rel=2e-3)
    status = report("replay log.csv --fleet fleet.toml")["assets"]["A"]["components"]["main"]
    text = " ".join(run("plan fleet.toml --report out.html").stdout.split())
    for words in (text, Path("out.html").read_text(), status["reason"]):
        assert "cannot tell whether the part wears out" in words and "does not wear out" not in words


@pytest.mark.parametrize("evidence", ["log.csv --on-failure replace " + COSTS, "--fleet fleet.toml"])
def test_a_backtest_holds_the_planned_rates(planned, report, evidence):
    planned(log(""), f"{COSTS} --on-failure replace")
    found = report(f"backtest {evidence}")["components"]["main"]
    assert (found["policy"], found["policies"]["age"]["setting"]) == ("age", "every 4,324 h")
    for name, rate in (("age", 2.975287e-4), ("run_to_failure", 6.0503e-4)):
        low, high = found["policies"][name]["interval"]
        assert low < rate < high


def test_a_wrong_fit_is_held_against_the_limit_of_the_true_model(planned, report):
    planned(log("replace"))
    truth = '[[component]]\npolicy = "age"\ninterval = 1\nmodel = { shape = 1, scale = 7000 }'
    found = report("backtest --fleet fleet.toml --truth t.toml", {"t.toml": truth})["components"]["main"]
    assert found["policies"]["ideal"]["cost_rate"] == approx(4 / 7000, rel=0.02)
    assert {saving["verdict"] for saving in found["savings"]} == {"costs_more"}


def test_a_schedule_that_changes_out_at_failure_is_backtested_so(report):
    fleet = '[[component]]\npolicy = "fixed"\non_failure = "replace"\ninterval = 4000'
    found = report("backtest log.csv --fleet f.toml", {**log(""), "f.toml": fleet})["components"]["main"]
    assert found["policies"]["run_to_failure"]["failure_rate"] == approx(6.0503e-4 / 4, rel=0.03)
    assert found["costs"]["placeholder"]
