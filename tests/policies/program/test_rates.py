from math import exp, gamma

import numpy as np
import pytest
from scipy.integrate import quad

from policies.program.rates import MOST_DOWNS, NEVER, Renewal
from policies.program.settings import BlockCost, BlockModel, InspectionCost, InspectionModel

BLOCK = BlockCost(preventive=1000, failure=1900, repair=600)
INSPECTION = InspectionCost(preventive=1000, failure=1900, repair=600, inspection=50)


def part(shape, scale, defect_mean=None):
    if defect_mean is None:
        return Renewal(BlockModel(shape=shape, scale=scale), BLOCK)
    return Renewal(InspectionModel(shape=shape, scale=scale, defect_mean=defect_mean), INSPECTION)


def rates_at(renewal, interval, count):
    rates = renewal.rates(np.array([float(interval)]), count or MOST_DOWNS)
    return rates.cost[0, count], rates.repairs[0, count]


def simulate(shape, scale, defect_mean, interval, count, cycles=200_000):
    """Cost, repairs and length of each cycle, drawing the failures one after another."""
    random = np.random.default_rng(7)
    onset = random.exponential(defect_mean or 0, cycles)
    hazard = random.exponential(size=cycles)
    failure = onset + scale * hazard ** (1 / shape)
    length = np.minimum(np.ceil(failure / interval), count or np.inf) * interval
    failed = failure <= length
    repairs, failing = np.zeros(cycles), failed
    while failing.any():
        repairs += failing
        hazard += random.exponential(size=cycles)
        failing = onset + scale * hazard ** (1 / shape) <= length
    planned = 1000 * (onset < length) + (50 if defect_mean else 0)
    return 600 * repairs + np.where(failed, 1900, planned), repairs, length


@pytest.mark.parametrize(
    "case",
    [
        (3, 90, None, 47, 2),
        (6, 50, None, 10, 5),
        (2, 20_000, None, 3000, NEVER),
        (0.6, 100, None, 30, NEVER),
        (0.4, 1000, None, 1, NEVER),
        (3.5, 47, 35, 40, 1),
        (3.5, 47, 35, 9, 7),
        (2, 100, 300, 2, 90),
        (0.5, 20, 100, 25, 3),
        (2, 10, 500, 30, 4),
        (4, 100, 0.5, 40, 2),
        (2.5, 4000, 15_000, 1500, NEVER),
        (0.5, 800, 9000, 1, NEVER),
    ],
)
def test_rates_agree_with_a_simulation(case):
    cost, repairs, length = simulate(*case)
    for planned, total in zip(rates_at(part(*case[:3]), *case[3:]), (cost, repairs), strict=True):
        rate = total.sum() / length.sum()
        error = np.std(total - rate * length) / length.mean() / len(length) ** 0.5
        assert planned == pytest.approx(rate, abs=4 * error)


@pytest.mark.parametrize(
    "case", [(3.5, 47, 35, 47, 1), (0.3, 20, 100, 25, 3), (20, 50, 10, 12, 5), (2, 100, 30, 2, 60)]
)
def test_inspection_rates_agree_with_direct_integration(case):
    shape, scale, mean, interval, count = case

    def hazard(age):
        return (max(age, 0) / scale) ** shape

    def over_onsets(value, downs):
        def weighted(onset):
            return value(downs * interval - onset) * exp(-onset / mean) / mean

        return sum(quad(weighted, k * interval, (k + 1) * interval)[0] for k in range(downs))

    def stretch(age):
        return exp(-hazard(age - interval)) * (hazard(age) - hazard(age - interval))

    worn = [over_onsets(lambda age: exp(-hazard(age)), k) for k in range(count + 1)]
    alive = [share + exp(-k * interval / mean) for k, share in enumerate(worn)]
    repairs = sum(over_onsets(stretch, k) for k in range(1, count + 1))
    cost = 600 * repairs + 1900 * (1 - alive[-1]) + 1000 * worn[-1] + 50 * alive[-1]
    expected = cost / (interval * sum(alive[:-1]))
    assert rates_at(part(shape, scale, mean), interval, count)[0] == pytest.approx(expected, rel=1e-5)


def test_a_part_with_constant_hazard_left_to_fail_has_the_closed_form_rate():
    expected = 600 / 100 + 1900 * (1 - exp(-30 / 100)) / 30
    assert rates_at(part(1, 100), 30, NEVER)[0] == pytest.approx(expected)


def test_with_very_frequent_downs_a_failure_costs_one_repair_and_one_replacement():
    life = 5000 + 1000 * gamma(1.5)
    assert rates_at(part(2, 1000, 5000), 0.01, NEVER)[0] == pytest.approx(2500 / life, rel=1e-4)


def test_stopping_at_the_bound_never_misses_a_cheaper_count():
    random = np.random.default_rng(1)
    for _ in range(40):
        preventive, failure, repair, inspection = 10 ** random.uniform(0, 2, 4)
        costs = {"preventive": preventive, "failure": failure, "repair": repair}
        life = {"shape": random.uniform(0.5, 8), "scale": 100}
        for renewal in (
            Renewal(BlockModel(**life), BlockCost(**costs)),
            Renewal(InspectionModel(**life, defect_mean=150), InspectionCost(**costs, inspection=inspection)),
        ):
            intervals = np.geomspace(0.5, 300, 6)
            least = np.full(6, np.nan)
            for rows, rates in renewal.enumerate(intervals):
                least[rows] = rates.cost.min(axis=1)
            assert least == pytest.approx(renewal.rates(intervals, MOST_DOWNS).cost.min(axis=1), rel=1e-5)
