"""The plotted data, against closed forms, published figures and other commands' output."""

import json
import re
from math import exp, gamma
from pathlib import Path
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
from msgspec.json import encode
from scipy.integrate import quad

from agent.orders.order import order_id
from haulwatch.report import page
from tests.fleets import EXAMPLE_FILES

MINIMAL = """
[[component]]
name = "engine"
policy = "periodic"
model = { repair = "minimal", shape = 2, scale = 1000 }
cost = { preventive = 1, failure = 4 }
"""


@pytest.fixture
def plots(run, monkeypatch):
    """Runs a command with --report, and gives each chart's series and references by name, under its title."""
    charts, draw = [], page.draw
    monkeypatch.setattr(
        page, "draw", lambda one, *rest, **more: charts.append(one) or draw(one, *rest, **more)
    )

    def invoke(words, files=None):
        for name, text in (files or {}).items():
            Path(name).write_text(text)
        charts.clear()
        run(f"{words} --report out.html")
        for svg in re.findall(r'<svg class="plot".*</svg>', Path("out.html").read_text()):
            assert fromstring(svg).find("g") is not None and not re.search(r"\b(nan|inf)\b", svg)
        return {
            chart.title: {
                one["name"]: one
                for one in json.loads(encode([*chart.series, *chart.references], enc_hook=list))
            }
            for chart in charts
        }

    return invoke


def test_the_cost_curve_is_the_closed_form_of_minimal_repair(plots):
    chart = plots("plan f.toml", {"f.toml": MINIMAL + "interval = 800"})["Cost against the limit"]
    limits = np.array(chart["Overhaul at a fixed age"]["x"])
    per_1000_hours = 1000 * (1 + 4 * (limits / 1000) ** 2) / limits
    assert chart["Overhaul at a fixed age"]["y"] == pytest.approx(per_1000_hours, rel=1e-5)
    assert chart["Best: 500 h"]["y"] + chart["In force: 800 h"]["y"] == pytest.approx([4, 4.45])
    near = chart["Within 1% of the best"]
    assert [near["at"], near["until"]] == pytest.approx(sorted(500 * np.roots([1, -2.02, 1])), rel=1e-3)


def test_reliability_runs_on_from_each_assets_age(plots):
    files = {"f.toml": MINIMAL, "log.csv": "asset,hours,event\nA,300,failure\nA,400,end\nB,100,end\n"}
    chart = plots("replay log.csv --fleet f.toml", files)["Reliability from now"]
    for name, age in {"A (age 400 h)": 400, "B (age 100 h)": 100, "A new part": 0}.items():
        expected = [exp((age**2 - (age + span) ** 2) / 1e6) for span in chart[name]["x"]]
        assert chart[name]["y"] == pytest.approx(expected, rel=1e-5)


def test_observed_failures_are_those_counted_by_hand(plots):
    log = "asset,days,event\nA,10,failure\nA,30,failure\nA,40,end\nB,20,failure\nB,25,end\n"
    chart = plots("fit log.csv", {"log.csv": log})["Fitted against observed failures"]
    assert (chart["Observed"]["x"], chart["Observed"]["y"]) == ([10, 20, 30], [0.5, 1, 2])


def test_the_real_component_has_each_failure_in_its_region(plots, data):
    path = data / "failures" / "haul_truck_component.csv"
    found = plots(f"fit {path}")
    failed = found["The two limits, and the fleet"]["Failed"]
    rows = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2)).tolist()
    assert sorted(np.round([failed["x"], failed["y"]], 6).T.tolist()) == sorted(rows)
    assert found["Fitted against observed failures"]["Observed"]["y"] == pytest.approx(np.arange(16) / 15)


def test_a_plan_draws_no_fleet_and_names_none(plots):
    assert "The fleet now" not in plots(f"plan {EXAMPLE_FILES / 'trays.toml'}")["The two limits"]


def test_a_large_fleet_is_sampled_and_the_page_says_so(plots):
    log = "asset,hours,cycles\n" + "".join(f"T{n},{1000 + n},{3000 + 2 * n}\n" for n in range(1200))
    found = plots(f"replay log.csv --fleet {EXAMPLE_FILES / 'trays.toml'}", {"log.csv": log})
    fleet = found["The two limits, and the fleet"]["The fleet now"]
    places = np.array([int(name[1:]) for name in fleet["labels"]])
    assert (fleet["x"], fleet["y"]) == (list(1000 + places), list(3000 + 2 * places))
    assert "Of 1,200 points for “The fleet now”, an even sample of 600" in Path("out.html").read_text()


def test_the_fleet_is_placed_by_its_ages_even_if_the_second_meter_has_no_weight(plots):
    fleet = (EXAMPLE_FILES / "trays.toml").read_text().replace("weight = 0.8", "weight = 0")
    log = "asset,hours,cycles,event\nA,100,150,pm\nA,400,650,usage\nB,70,90,usage\nC,50,,usage\n"
    found = plots("replay log.csv --fleet f.toml", {"f.toml": fleet, "log.csv": log})
    points = found["The two limits, and the fleet"]["The fleet now"]
    assert (points["x"], points["y"]) == ([300, 70], [500, 90])


def test_the_frontier_of_age_replacement_matches_integration(plots):
    fleet = """[[component]]\nname = "tray"\npolicy = "two_scale"\nmodel = { shape = 3, scale = 1000 }
    cost = { preventive = 1, failure = 3 }\ndowntime = { preventive = 2, failure = 40 }"""
    line = plots("plan f.toml", {"f.toml": fleet})["What more availability costs"]["Limits"]
    assert len(line["x"]) > 4
    for words, cost, availability in zip(line["labels"], line["x"], line["y"], strict=True):
        age = float(words.removesuffix(" h"))
        failed, life = 1 - exp(-((age / 1000) ** 3)), quad(lambda t: exp(-((t / 1000) ** 3)), 0, age)[0]
        assert cost == pytest.approx(1000 * (1 + 2 * failed) / life, rel=2e-3)
        assert availability == pytest.approx(life / (life + 2 + 38 * failed), abs=2e-5)


def test_a_point_of_a_programs_curve_is_the_plan_pinned_there(plots, report):
    fleet = (EXAMPLE_FILES / "program.toml").read_text()
    curve = plots("plan f.toml", {"f.toml": fleet})["Program cost against the interval"]
    costs = dict(zip(curve["Cost at this interval"]["x"], curve["Cost at this interval"]["y"], strict=True))
    pinned = report("plan g.toml", {"g.toml": fleet.replace("[[program]]", "[[program]]\ninterval = 3000")})
    assert costs[3000] == pytest.approx(pinned["programs"]["workshop"]["cost_rate"], rel=1e-6)


def test_each_lease_curve_bottoms_out_at_the_plan(plots, report):
    path = EXAMPLE_FILES / "lease.toml"
    chart = plots(f"plan {path}")["Lease cost against the number of services"]
    for place, phase in enumerate(report(f"plan {path}")["components"]["truck"]["phases"], 1):
        curve = chart[f"Phase {place}"]
        assert curve["x"][np.argmin(curve["y"])] == phase["services"]
        assert [min(curve["y"]), curve["y"][0]] == pytest.approx(
            [phase["cost"], phase["cost_without_services"]]
        )


def test_residual_life_is_what_the_agent_traced(plots):
    rows = "".join(f"B1,{100 + 4 * n},vibration,{6 + n * 0.9:.1f}\n" for n in range(24))
    log = f"asset,hours,event,rms\n{rows}B1,195,failure,\n"
    found = plots(
        f"replay log.csv --fleet {EXAMPLE_FILES / 'bearings.toml'} --trace t.jsonl", {"log.csv": log}
    )
    chart = found["Residual life over time: B1"]
    lines = map(json.loads, Path("t.jsonl").read_text().splitlines())
    traced = {line["age"]: line["residual_life"] for line in lines if line["residual_life"]}
    assert chart["Forecast (median)"]["x"] == list(traced)
    assert chart["Forecast (median)"]["y"] == pytest.approx([left["p50"] for left in traced.values()])
    assert chart["90% band"]["y"][: len(traced)] == pytest.approx([left["p95"] for left in traced.values()])
    assert (chart["True life left"]["x"][-1], chart["True life left"]["y"][-1]) == (195, 0)
    mean_life = 1500 * gamma(4 / 3) + 90.909 * gamma(1 + 1 / 1.8729)
    per_10_hours = found["The policies side by side"]["Others"]["x"][-1]
    assert per_10_hours == pytest.approx(10 * 5000 / mean_life)


def test_a_failed_life_is_drawn_when_the_present_part_is_healthy(plots):
    rows = [f"B1,{100 + 4 * n},vibration,{6 + n}" for n in range(20)] + ["B1,180,failure,"]
    rows += [f"B1,{184 + 4 * n},vibration,3" for n in range(20)]
    files = {"log.csv": "\n".join(("asset,hours,event,rms", *rows))}
    found = plots(f"replay log.csv --fleet {EXAMPLE_FILES / 'bearings.toml'}", files)
    assert found["Residual life over time: B1"]["True life left"]["x"][-1] == 180


def test_the_second_report_of_a_replacement_does_not_cut_a_life_in_two(plots):
    """A planner completes the order at 1,000 h, and the maintenance system tells of that job at 1,020 h."""
    events = [
        {"type": "maintenance", "hours": 1000, "order": order_id("B1", "bearing", "replace", "")},
        {"type": "maintenance", "hours": 1020},
        *({"type": "vibration", "hours": 1002 + 4 * n, "rms": 8 + n / 3} for n in range(49)),
        {"type": "failure", "hours": 1200},
    ]
    files = {"log.jsonl": "\n".join(json.dumps({"asset": "B1"} | event) for event in events)}
    found = plots(f"replay log.jsonl --fleet {EXAMPLE_FILES / 'bearings.toml'}", files)
    assert found["Residual life over time: B1"]["True life left"]["x"] == [2, 200]


def test_a_saving_within_the_simulations_error_is_not_claimed(plots):
    fleet = (EXAMPLE_FILES / "bearings.toml").read_text()
    plots("plan f.toml", {"f.toml": fleet.replace("failure = 5000", "failure = 1001")})
    assert "cannot tell whether that beats running to failure" in Path("out.html").read_text()


def test_a_backtests_bars_are_its_intervals(plots, report):
    found = plots("backtest --fleet f.toml --budget 0.1", {"f.toml": MINIMAL + "interval = 800"})
    printed = report("backtest --fleet f.toml --budget 0.1")["components"]["engine"]

    own = found["The policies side by side"]["On trial"]
    assert own["x"] == pytest.approx([4.45], rel=0.1)
    assert np.array(own["intervals"][0]) / 1000 == pytest.approx(
        printed["policies"]["periodic"]["interval"], rel=1e-5
    )
    savings = sorted(printed["savings"], key=lambda one: one["saving"])
    expected = np.array([one["interval"] for one in savings])
    assert np.array(found["Paired savings"]["Saving"]["intervals"]) == pytest.approx(expected, abs=1e-5)


def test_a_backtest_of_real_bearings_draws_each_true_life(plots, data):
    path = data / "vibration" / "xjtu_rms.csv"
    found = plots(f"backtest {path} --run-to-failure")
    last_minutes = dict(line.split(",")[:2] for line in path.read_text().splitlines()[1:])
    for bearing, minutes in last_minutes.items():
        truth = found[f"Residual life over time: {bearing}"]["True life left"]
        assert truth["x"][-1] == pytest.approx(float(minutes) / 60)


@pytest.mark.parametrize(
    "keys",
    [
        'policy = "dynamic"\nmodel = { repair = "ari", shape = 0.7, scale = 90, theta = 0.3 }',
        'policy = "dynamic"\nmodel = { repair = "ara", shape = 1, scale = 0.01, theta = 0 }',
        'policy = "periodic"\ninterval = 1e9\nmodel = { repair = "ara", shape = 9, scale = 5, theta = 0.5 }',
        'policy = "periodic"\nmeter = "calendar"\nmodel = { repair = "minimal", shape = 1.001, scale = 1e7 }',
        'policy = "two_scale"\nmodel = { shape = 0.6, scale = 1000 }',
        'policy = "two_scale"\nlimits = { cycles = 50 }\nmodel = { shape = 80, scale = 1000, weight = 2 }',
        'policy = "run_to_failure"',
    ],
)
def test_odd_settings_give_a_page_with_no_empty_plot(plots, keys):
    fleet = f'[[component]]\nname = "part"\ncost = {{ preventive = 1, failure = 4 }}\n{keys}'
    found = plots("replay log.csv --fleet f.toml", {"f.toml": fleet, "log.csv": "asset,hours\nA,10\n"})
    traces = [one for chart in found.values() for one in chart.values() if "y" in one]
    assert all(any(value is not None for value in one["y"]) for one in traces)
    assert "<h2>Conclusion</h2>" in Path("out.html").read_text()
