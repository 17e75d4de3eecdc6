import json
import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from msgspec.structs import replace

from policies.downs import ProgramSettings
from policies.program.rates import Renewal
from policies.program.schedule import CountedProgram
from policies.program.settings import (
    BlockCost,
    BlockModel,
    BlockSettings,
    InspectionCost,
    InspectionModel,
    InspectionSettings,
)


def block(shape, scale, preventive, failure, repair, **keys):
    cost = BlockCost(preventive=preventive, failure=failure, repair=repair)
    return BlockSettings(program="main", model=BlockModel(shape=shape, scale=scale), cost=cost, **keys)


def inspected(shape, scale, defect_mean, preventive, failure, repair, inspection, **keys):
    model = InspectionModel(shape=shape, scale=scale, defect_mean=defect_mean)
    cost = InspectionCost(preventive=preventive, failure=failure, repair=repair, inspection=inspection)
    return InspectionSettings(program="main", model=model, cost=cost, **keys)


def bogie(unit=1, **keys):
    """Table 1 of Arts and Basten (2018)."""
    return [
        block(6, 50 * unit, 1000, 1900, 600, **keys),
        block(4, 55 * unit, 2000, 3500, 1300, **keys),
        block(3, 90 * unit, 3000, 4500, 1700, **keys),
        inspected(3.5, 47 * unit, 35 * unit, 1000, 1900, 600, 50, **keys),
        inspected(4.1, 40 * unit, 29 * unit, 500, 1200, 450, 150, **keys),
        inspected(5, 55 * unit, 40 * unit, 750, 1100, 550, 200, **keys),
    ]


def plan(parts, down_cost=6000, **keys):
    named = [
        replace(part, name=f"part{at}") if part.name == "main" else part for at, part in enumerate(parts)
    ]
    return CountedProgram(ProgramSettings(down_cost=down_cost, **keys), named)


def cost_rate(parts, **keys):
    return plan(parts, **keys).plan.figures["cost_rate"]


def test_the_bogie_has_the_papers_counts_and_the_corrected_rates():
    best = plan(bogie(), step=1)
    assert best.downs.interval == 47
    assert [best.every(index) for index in range(6)] == [1, 1, 2, 1, 1, 1]
    rates = [best.member_plan(index).figures["cost_rate"] for index in range(6)]
    assert rates == pytest.approx([39.626, 70.494, 65.312, 23.082, 19.781, 16.391], abs=1e-3)
    assert best.plan.figures["cost_rate"] == pytest.approx(362.346, abs=1e-3)
    assert cost_rate(bogie(), interval=40) == pytest.approx(373.254, abs=1e-3)


@pytest.mark.parametrize("down_cost", [20, 300, 6000, 200_000])
def test_the_interval_is_the_cheapest_of_all_steps(down_cost):
    intervals = np.arange(4, 801) / 4
    rates = [Renewal(part.model, part.cost).rates(intervals, 150).cost.min(axis=1) for part in bogie()]
    total = down_cost / intervals + sum(rates)
    assert plan(bogie(), down_cost, step=0.25).downs.interval == intervals[total.argmin()]


def test_cost_rises_on_both_sides_of_the_interval_and_of_each_count():
    best = plan(bogie(), 5, step=1)
    assert best.every(2) > 1
    for interval in (best.downs.interval - 1, best.downs.interval + 1):
        assert cost_rate(bogie(), down_cost=5, interval=interval) > best.plan.figures["cost_rate"]
    for index, part in enumerate(bogie()):
        for count in {best.every(index) - 1, best.every(index) + 1} - {0}:
            moved = cost_rate([replace(part, every=count)], down_cost=0, interval=best.downs.interval)
            assert moved > best.member_plan(index).figures["cost_rate"]


@pytest.mark.parametrize("unit", [1e-3, 168, 1e5])
def test_another_time_scale_only_rescales_the_plan(unit):
    assert plan(bogie(unit)).downs.interval / unit == pytest.approx(plan(bogie()).downs.interval, rel=0.005)
    assert cost_rate(bogie(unit)) * unit == pytest.approx(cost_rate(bogie()), rel=1e-4)


def test_the_saving_is_against_a_program_for_each_component():
    apart = sum(cost_rate([part], step=1) for part in bogie())
    assert plan(bogie(), step=1).plan.figures["saving"] == pytest.approx(1 - 362.3458 / apart, abs=1e-4)


def test_availability_counts_downs_and_repairs():
    part = block(2, 100, 1, 3, 1, every=1, repair_time=4)
    figures = plan([part], interval=50, down_time=2).plan.figures
    assert figures["availability"] == pytest.approx(1 - 2 / 50 - 0.25 * 4 / 50)


@pytest.mark.parametrize("floor", [0.95, 0.97, 0.98])
def test_a_floor_gets_the_cheapest_mix_that_meets_it(floor):
    parts = bogie(repair_time=3)[1:4]
    cheapest = np.inf
    for interval in range(4, 81, 4):
        tables = [Renewal(part.model, part.cost).rates(np.array([float(interval)]), 16) for part in parts]
        for mix in product(*(zip(rates.cost[0], rates.repairs[0], strict=True) for rates in tables)):
            if 1 - 0.2 / interval - 3 * sum(repairs for _, repairs in mix) >= floor:
                cheapest = min(cheapest, 300 / interval + sum(cost for cost, _ in mix))
    figures = plan(parts, 300, step=4, down_time=0.2, availability_floor=floor).plan.figures
    assert figures["floor_met"]
    assert figures["availability"] >= floor
    assert figures["cost_rate"] == pytest.approx(cheapest)


def test_a_floor_on_down_time_alone_lengthens_the_interval():
    assert plan(bogie(), step=1, down_time=6, availability_floor=0.9).downs.interval == 60


def test_a_floor_out_of_reach_is_reported_with_the_closest_plan():
    parts = bogie(repair_time=3)
    short = plan(parts, down_time=1, availability_floor=0.99).plan
    assert not short.figures["floor_met"]
    assert "99.00% cannot be met" in short.warnings[0]
    reach = short.figures["availability"]
    assert plan(parts, down_time=1, availability_floor=reach - 1e-4).plan.figures["floor_met"]


def test_a_pinned_interval_that_breaks_the_floor_names_one_that_meets_it():
    findings = plan(bogie(), interval=40, step=1, down_time=6, availability_floor=0.9).plan
    assert "it can at 60 h" in findings.warnings[0]


@pytest.mark.parametrize("shape", [0.3, 0.8, 1])
def test_a_part_without_wear_out_runs_to_failure(shape):
    mixed = plan([block(shape, 100, 10, 1000, 100), *bogie()])
    assert mixed.every(0) is None
    assert "does not wear out" in mixed.member_plan(0).figures["advice"]


def test_a_program_without_any_wear_out_says_that_downs_do_not_pay():
    assert "do not pay" in plan([block(1, 100, 10, 1000, 100)]).plan.warnings[0]


def test_an_inspection_dearer_than_a_failure_is_never_planned():
    assert plan([inspected(3, 40, 30, 500, 600, 50, 5000)], interval=10).every(0) is None


def test_continuous_monitoring_checks_at_every_down():
    monitored = plan([inspected(3.5, 47, 35, 1000, 1900, 600, 0, every=1)], interval=47)
    assert monitored.member_plan(0).text[0].startswith("Monitor")


def test_max_interval_holds_the_interval_and_says_so():
    held = plan(bogie(), max_interval=20.55)
    assert held.downs.interval == 20.55
    assert "max_interval" in held.plan.warnings[0]


def test_a_pinned_component_without_a_model_is_left_out_of_the_cost():
    mixed = plan([BlockSettings(name="filter", program="main", every=3), *bogie()], step=1)
    assert [mixed.every(index) for index in range(4)] == [3, 1, 1, 2]
    assert mixed.member_plan(0).figures["cost_rate"] is None
    assert "leave out filter" in mixed.plan.warnings[0]


def test_pinned_values_need_no_numpy():
    code = """
import sys
from policies.program.schedule import CountedProgram
from policies.downs import ProgramSettings
from policies.program.settings import BlockSettings
plan = CountedProgram(ProgramSettings(interval=500), [BlockSettings(program="main", every=3)])
assert (plan.downs.interval, plan.every(0)) == (500, 3) and "numpy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"down_cost": 0}, "needs a down_cost"),
        ({"interval": 10, "down_time": 10}, "fills the whole interval"),
        ({"step": 10, "max_interval": 5}, "above max_interval"),
        ({"step": 5, "max_interval": 9, "down_time": 6}, "no multiple of step"),
        ({"meter": "km", "down_time": 6}, "share of time"),
    ],
)
def test_a_program_that_cannot_be_planned_is_refused(keys, words):
    with pytest.raises(ValueError, match=words):
        plan(bogie(), **keys)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(8))
def test_far_flung_values_give_finite_figures(seed):
    random = np.random.default_rng(seed)

    def spread(low, high, count):
        return (10 ** random.uniform(low, high, count)).tolist()

    shapes, times = spread(-0.69, 2, 2), spread(-1, 6, 3)
    parts = [
        block(shapes[0], times[0], *spread(0, 6, 3), repair_time=1),
        inspected(shapes[1], *times[1:], *spread(0, 6, 4), repair_time=1),
    ]
    best = plan(parts, *spread(0, 6, 1), down_time=seed % 3, availability_floor=0.9 if seed % 2 else None)
    for findings in (best.plan, best.member_plan(0), best.member_plan(1)):
        json.dumps(findings.figures, allow_nan=False)
        assert findings.figures["cost_rate"] > 0
