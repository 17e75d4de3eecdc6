import csv
import json
from math import exp, inf, log
from random import Random

import msgspec
import pytest
from pytest import approx
from scipy.optimize import minimize

from policies.fitting import CannotFit, FitRequest, Life
from policies.repair.bootstrap import redraw
from policies.repair.estimation import fit_model
from policies.repair.fit import fit_repair
from policies.repair.model import RepairModel
from policies.settings import Cost

MODELS = [(repair, memory) for repair in ("ara", "ari") for memory in (1, 3, "inf")]


def read(data, name, size=1):
    rows = {}
    for asset, age, event in list(csv.reader((data / f"failures/{name}.csv").read_text().splitlines()))[1:]:
        rows.setdefault(asset, []).append((float(age) * size, event))
    lives = []
    for asset, events in rows.items():
        origin, failures = 0, []
        for age, event in events:
            if event == "failure":
                failures.append(age - origin)
            if event == "pm":
                lives.append(
                    Life(asset=asset, failures=tuple(failures), end=age - origin, ended_by="replace")
                )
                origin, failures = age, []
        lives.append(Life(asset=asset, failures=tuple(failures), end=age - origin))
    return lives


def fit(lives, **options):
    found = fit_repair(FitRequest(lives=tuple(lives), cost=Cost(preventive=1, failure=3), **options))
    json.dumps(found.findings.figures, allow_nan=False)
    msgspec.convert(found.settings["model"], RepairModel)
    return found


def fleet(repair, memory, shape, theta, count, seed=1, entry=0):
    model = RepairModel(repair=repair, memory=memory, shape=shape, scale=100, theta=theta)
    random = Random(seed)
    starts = [entry * random.uniform(0.5, 1.5) for _ in range(count)]
    windows = [Life(asset=str(i), entry=at, end=at + random.uniform(200, 500)) for i, at in enumerate(starts)]
    return [redraw(life, model, random) for life in windows]


def naive_loglik(lives, repair, memory, shape, scale, theta):
    def hazard(age):
        return shape / scale * (age / scale) ** (shape - 1)

    def removed(past):
        recent = past[::-1][: None if memory == "inf" else memory]
        return (1 - theta) * sum(
            theta**j * (t if repair == "ara" else hazard(t)) for j, t in enumerate(recent)
        )

    def intensity(age, past):
        return hazard(age - removed(past)) if repair == "ara" else hazard(age) - removed(past)

    total = 0
    for life in lives:
        edges = [0, *life.failures, life.end]
        for i in range(len(edges) - 1):
            start, stop, past = edges[i], edges[i + 1], life.failures[:i]
            if stop == start:
                continue
            if intensity(stop, past) <= 0:
                return -inf
            shift, drop = (removed(past), 0) if repair == "ara" else (0, removed(past))
            total -= ((stop - shift) / scale) ** shape - (max(start - shift, 0) / scale) ** shape
            total += drop * (stop - start) + life.failures.count(stop) * log(intensity(stop, past))
    return total


@pytest.mark.parametrize(
    ("name", "repair", "memory", "shape", "scale", "theta", "loglik"),
    [
        ("dump_trucks", "minimal", 1, 1.1362, 5.92177, 1, -307.1811),
        ("dump_trucks", "ara", 1, 1.3291, 4.94092, 0.0242, -304.7039),
        ("dump_trucks", "ara", 13, 1.80, 7.58, 0.60, -300.3218),
        ("dump_trucks", "ara", "inf", 1.81, 7.59, 0.60, -300.3165),
        ("dump_trucks", "ari", 1, 1.42, 4.18, 0.23, -306.2146),
        ("dump_trucks", "ari", 13, 1.89, 7.62, 0.67, -300.0904),
        ("dump_trucks", "ari", "inf", 1.90, 7.65, 0.67, -300.1155),
        ("offroad_engines", "minimal", 1, 2.1513, 16777.7, 1, -2124.5952),
        ("offroad_engines", "ara", 1, 2.5366, 15515.0, 0.4444, -2114.5157),
        ("offroad_engines_as_published", "ara", 1, 2.4576, 15585.8, 0.4715, -2118.5882),
        ("lhd_hydraulic", "minimal", 1, 1.3586, 314.495, 1, -888.4622),
        ("valve_seats", "minimal", 1, 1.3996, 553.643, 1, -346.4903),
    ],
)
def test_reference_fits_are_reproduced(data, name, repair, memory, shape, scale, theta, loglik):
    found = fit_model(read(data, name), repair, memory)
    assert found.loglik == approx(loglik, abs=1e-4)
    assert (found.model.shape, found.model.scale) == approx((shape, scale), rel=0.004)
    assert found.model.wear_left == approx(theta, abs=0.006)


def test_engine_intervals_match_the_paper(data):
    found = fit_model(read(data, "offroad_engines_as_published"), "ara").intervals
    assert (*found.shape, *found.scale) == approx((2.185, 2.765, 14601, 16628), rel=0.002)


def test_findings_are_in_the_logs_unit_and_settings_in_hours(data):
    found = fit(read(data, "dump_trucks", 24), unit="days", unit_size=24)
    figures = found.findings.figures
    assert (figures["best"], figures["assets"], figures["failures"]) == ("ari_inf", 5, 129)
    assert figures["models"]["ari13"]["loglik"] == approx(-300.0904, abs=1e-4)
    assert sum(model["weight"] for model in figures["models"].values()) == approx(1)
    assert found.settings["model"]["scale"] == approx(7.65 * 24, rel=0.002)
    assert figures["mean_failures"]["within_chance"]


@pytest.mark.parametrize(("repair", "memory"), MODELS)
@pytest.mark.parametrize(("shape", "theta"), [(2.2, 0.4), (1.5, 0.0), (0.7, 1.0)])
def test_no_optimiser_of_a_naive_likelihood_does_better(repair, memory, shape, theta):
    lives = fleet("ara", 1, shape, theta, 6)
    lives.append(Life(asset="tied", failures=(50, 120, 120, 200), end=260))
    found = fit_model(lives, repair, memory)
    model = found.model
    assert naive_loglik(lives, repair, memory, model.shape, model.scale, model.theta) == approx(found.loglik)
    for start in (0.02, 0.5, 0.95):
        rival = minimize(
            lambda x: min(1e9, -naive_loglik(lives, repair, memory, x[0], exp(x[1]), x[2])),
            [1.5, log(100), start],
            method="Nelder-Mead",
            bounds=[(0.1, 10), (0, 10), (0, 1)],
        )
        assert found.loglik >= -rival.fun - 1e-4
    low, high = found.intervals.theta
    assert 0 <= low <= model.theta <= high <= 1 and low < high


@pytest.mark.parametrize(("repair", "memory"), MODELS)
@pytest.mark.parametrize("entry", [0, 300])
def test_true_parameters_are_recovered_even_from_late_records(repair, memory, entry):
    found = fit_model(fleet(repair, memory, 2.2, 0.5, 300, entry=entry), repair, memory)
    estimates = (found.model.shape, found.model.scale, found.model.theta)
    for truth, estimate, (low, high) in zip((2.2, 100, 0.5), estimates, found.intervals, strict=True):
        assert abs(estimate - truth) < 0.75 * (high - low)  # three standard errors
    assert found.intervals.shape[1] < 1.5 * found.intervals.shape[0]


@pytest.mark.parametrize("size", [1e-6, 1e9])
@pytest.mark.parametrize("repair", ["ara", "ari"])
def test_the_unit_only_rescales_the_fit(repair, size):
    lives = fleet(repair, 1, 2, 0.5, 20)
    scaled = [Life(asset="a", failures=tuple(t * size for t in x.failures), end=x.end * size) for x in lives]
    one, other = fit_model(lives, repair).model, fit_model(scaled, repair).model
    assert (other.shape, other.scale / size, other.theta) == approx(
        (one.shape, one.scale, one.theta), rel=1e-4
    )


@pytest.mark.parametrize("failures", [(4100,), (4100, 4100, 4100), (4099, 4100), (0, 4100)])
def test_failures_at_one_age_give_a_constant_rate_and_a_warning(failures):
    found = fit([Life(asset="a", failures=failures, end=4100), Life(asset="b", end=3000)])
    counted = sum(age > 0 for age in failures)
    assert found.settings["model"] == {"repair": "minimal", "shape": 1, "scale": approx(7100 / counted, 1e-5)}
    warnings = " ".join(found.findings.warnings)
    assert "few" in warnings and "not established" in warnings
    assert ("tied" in warnings, "age zero" in warnings) == (len(failures) == 3, 0 in failures)
    reliability = found.findings.figures["reliability"]
    expected = [exp(-over * counted / 7100) for over in reliability["over"]]
    assert reliability["assets"]["b"]["chances"] == approx(expected)


@pytest.mark.parametrize("lives", [[], [Life(asset="a", end=10)], [Life(asset="a", failures=(0,), end=0)]])
def test_no_failure_is_refused(lives):
    with pytest.raises(CannotFit, match="no failure"):
        fit(lives)


def test_nelson_aalen_counts_only_parts_on_record():
    found = fit(
        [Life(asset="a", failures=(10, 30), end=40), Life(asset="b", entry=20, failures=(50,), end=60)]
    )
    assert [point["observed"] for point in found.findings.figures["mean_failures"]["points"]] == [1, 1.5, 2.5]
    assert any("Late start" in warning for warning in found.findings.warnings)


@pytest.mark.parametrize("seed", range(40))
def test_untidy_small_logs_give_finite_figures(seed):
    random = Random(seed)
    lives = []
    for asset in range(random.randint(1, 4)):
        entry, step = random.choice([0, 0, 5, 10_000]), random.choice([0.001, 1, 100])
        ages = sorted(entry + step * random.randint(1, 12) for _ in range(random.randint(1, 6)))
        lives.append(Life(asset=str(asset), entry=entry, failures=tuple(ages), end=ages[-1] + seed % 2))
    assert fit(lives).findings.figures["failures"] == sum(len(life.failures) for life in lives)


def test_bootstrap_brackets_the_published_limits_and_is_seeded(data):
    lives, ticks = read(data, "offroad_engines_as_published"), []
    found = fit(lives, bootstrap=20, progress=lambda: ticks.append(1)).findings.figures["bootstrap"]
    assert len(ticks) == 20
    assert 7000 < found["interval"][0] < 9158 < found["interval"][1] < 12000
    assert 7000 < found["threshold"][0] < 8779 < found["threshold"][1] < 12000
    assert fit(lives, bootstrap=20).findings.figures["bootstrap"] == found
