"""Expected figures are from Toledo et al. (2015, 2016), or from a separate fit of the same files."""

import tomllib
from pathlib import Path

import pytest
from pytest import approx

WEARING = "asset,hours,event\n" + "".join(
    f"T{truck},{round(1000 * (count + truck / 7) ** 0.4)},failure\n"
    for truck in range(1, 7)
    for count in range(5)
)


@pytest.fixture
def fit(report, data):
    return lambda name: report(f"fit {data}/failures/{name}.csv")["components"]["main"]


def test_dump_trucks_give_the_published_fits_in_days(fit):
    found = fit("dump_trucks")
    assert (found["unit"], found["assets"], found["failures"], found["best"]) == ("days", 5, 129, "ari_inf")
    logliks = {
        "minimal": -307.1811,
        "ara1": -304.7039,
        "ari1": -306.2146,
        "ara_inf": -300.3165,
        "ari_inf": -300.1155,
    }
    assert {name: found["models"][name]["loglik"] for name in logliks} == approx(logliks, rel=2e-6)
    best = found["models"]["ari_inf"]
    assert (best["shape"], best["scale"], best["theta"]) == approx((1.90, 7.65, 0.67), rel=0.005)


def test_engines_give_the_published_fit_and_intervals(fit):
    model = fit("offroad_engines_as_published")["models"]["ara1"]
    assert model["loglik"] == approx(-2118.5882, rel=1e-6)
    assert model["theta"] == approx(0.4715, rel=0.003)
    assert model["intervals"]["shape"] == approx([2.185, 2.765], rel=0.01)


def test_an_overhaul_in_the_log_renews(fit):
    found = fit("offroad_engines")
    assert found["assets"] == 141
    assert found["models"]["ara1"]["loglik"] == approx(-2114.5157, rel=1e-6)
    assert found["models"]["ara1"]["shape"] == approx(2.5366, rel=1e-3)


def test_identical_rows_are_two_failures(fit):
    found = fit("valve_seats")
    assert found["failures"] == 48
    assert found["models"]["minimal"]["loglik"] == approx(-346.4903, rel=2e-6)


def test_a_written_fleet_file_is_in_hours_and_flags_placeholder_costs(run, data):
    result = run(f"fit {data}/failures/dump_trucks.csv --out fleet.toml")
    text = Path("fleet.toml").read_text()
    assert "placeholders" in result.stderr and "PLACEHOLDERS" in text
    assert tomllib.loads(text)["component"][0]["model"]["scale"] == approx(7.65 * 24, rel=0.005)


def test_a_written_fleet_file_gives_the_orders_of_fitting_first(run, report):
    terms = "--preventive-cost 200 --failure-cost 900 --lead '2 days'"
    direct = report(f"replay log.csv {terms}", {"log.csv": WEARING})
    result = run(f"fit log.csv --out fleet.toml {terms}")
    (table,) = tomllib.loads(Path("fleet.toml").read_text())["component"]
    assert (table["cost"], table["lead"]) == ({"preventive": 200, "failure": 900}, 48)
    assert "placeholder" not in (result.stderr + Path("fleet.toml").read_text()).lower()
    assert report("replay log.csv --fleet fleet.toml")["orders"] == direct["orders"] != []


def test_the_bootstrap_brackets_the_planned_threshold_and_shows_progress(run, report):
    found = report("fit log.csv --bootstrap 30 --out fleet.toml", {"log.csv": WEARING})
    low, high = found["components"]["main"]["bootstrap"]["threshold"]
    assert low < report("plan fleet.toml")["components"]["main"]["threshold"] < high
    assert "100%" in run("fit log.csv --bootstrap 2").stderr


def test_a_component_without_failures_runs_to_failure_beside_the_others(report):
    log = WEARING.replace("\n", ",engine\n").replace("event,engine", "event,component") + "T1,900,pm,tray\n"
    found = report("fit log.csv --out fleet.toml", {"log.csv": log})["components"]
    assert (found["engine"]["failures"], found["tray"]["best"]) == (30, None)
    assert report("plan fleet.toml")["components"]["tray"]["policy"] == "run_to_failure"


def test_one_failure_among_survivors_warns(report):
    log = "asset,hours,event\nT1,4100,failure\nT2,3000,end\nT3,3500,end\nT4,3900,end\n"
    found = report("fit log.csv", {"log.csv": log})["components"]["main"]
    assert found["failures"] == 1
    assert any("few" in warning for warning in found["warnings"])


def test_a_log_without_failures_is_refused_by_name(run):
    Path("log.csv").write_text("asset,hours\nT1,100\n")
    message = run("fit log.csv --out fleet.toml", exit=2).stderr
    assert "log.csv" in message and "failure" in message
    assert not Path("fleet.toml").exists()


def test_the_log_is_never_overwritten(run):
    Path("log.csv").write_text(WEARING)
    run("fit log.csv --out ./log.csv", exit=2)
    assert Path("log.csv").read_text() == WEARING
