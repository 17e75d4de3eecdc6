"""How often the 95% intervals of a log's backtest hold the truth, on simulated logs.

    python benchmarks/coverage.py [REGIME...] [--seeds 200] [--resamples N]

The truth is the long-run rate, under the true model, of the limits that the backtest reports. It comes
from the live tracker's arithmetic and from quadrature, which share no code with the estimator.
"""

import argparse
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from math import inf
from random import Random
from statistics import fmean, median
from typing import Any

import msgspec
import numpy as np

from agent.learning.fitted import FitOptions
from policies.backtesting.world import Practice
from policies.fitting import CannotFit, Life, LifeData
from policies.repair.bootstrap import simulate_failures
from policies.repair.model import RepairModel
from policies.repair.wear import Wear, WearLaw
from simulators.backtest.history.comparison import backtest_failures
from simulators.backtest.request import LogRequest

PREVENTIVE, FAILURE = 1.0, 3.0
ENGINE = RepairModel(repair="ara", shape=2.458, scale=15582, theta=0.471)
_HISTORIES = 4000
_OLDEST = 100_000.0


@cache
def _histories(model: RepairModel) -> list[tuple[list[float], list[Wear]]]:
    """Failure ages, and the wear before the first and after each."""
    law, random, histories = WearLaw(model), Random(-1), []
    for _ in range(_HISTORIES):
        ages, wears = simulate_failures(model, _OLDEST, random), [Wear()]
        for age in ages:
            wears.append(law.repaired(wears[-1], age))
        histories.append((ages, wears))
    return histories


@dataclass(frozen=True)
class Repaired:
    """Each asset is watched for a time drawn from `watched`, and overhauled at an age from `overhaul`."""

    model: RepairModel
    assets: int
    watched: tuple[float, float]
    overhaul: tuple[float, float] = (1e9, 1e9)
    entry: float = 0.0
    """Records begin at an age up to this."""
    stop: str = "time"
    """`next failure` watches on until one. `last failure` drops the running time after it."""
    policy = None

    def log(self, random: Random) -> LifeData:
        lives = [life for asset in range(self.assets) for life in self._lives(f"T{asset}", random)]
        return LifeData("hours", lives)

    def _lives(self, asset: str, random: Random) -> Iterator[Life]:
        entry = random.uniform(0, self.entry)
        left = entry + random.uniform(*self.watched)
        while True:
            due = max(random.uniform(*self.overhaul), entry + 1)
            ages = simulate_failures(self.model, min(due, left + 4 * self.model.scale), random)
            ages = [age for age in ages if age > entry]
            end = left
            if self.stop == "next failure":
                end = next((age for age in ages if age > left), inf)
            if end <= due:
                ages = [age for age in ages if age <= end]
                end = max(ages, default=entry) if self.stop == "last failure" else end
                yield Life(asset=asset, entry=entry, failures=tuple(ages), end=end)
                return
            yield Life(asset=asset, entry=entry, failures=tuple(ages), end=due, ended_by="replace")
            entry, left = 0.0, max(left - due, 0.0)

    def truth(self, figures: dict[str, Any]) -> float:
        law, failures, length = WearLaw(self.model), 0.0, 0.0
        rule = WearLaw(msgspec.convert(figures["model"], RepairModel)) if "model" in figures else None
        first = figures.get("horizon") or figures.get("threshold") or figures["limits"]["hours"]
        for ages, wears in _histories(self.model):
            due, seen = first, Wear()
            for age in ages if rule else ():
                if age > due or rule is None:
                    break
                seen = rule.repaired(seen, age)
                due = max(rule.age_at(seen, first), age)
            due = min(due, _OLDEST)
            wear = wears[bisect_right(ages, due)]
            failures += wear.expected_failures + law.failures_between(wear, wear.since, due)
            length += due
        return (FAILURE * failures + PREVENTIVE * _HISTORIES * ("horizon" not in figures)) / length


@dataclass(frozen=True)
class Replaced:
    """Life is Weibull (4.8, 35,000) in hours + 0.8 cycles, at 0.5 to 2.1 cycles an hour."""

    assets: int
    overhaul: tuple[float, float]
    policy = "two_scale"

    def log(self, random: Random) -> LifeData:
        lives = []
        for asset in range(self.assets):
            ratio, due = random.uniform(0.5, 2.1), random.uniform(*self.overhaul)
            age = random.weibullvariate(35_000, 4.8) / (1 + 0.8 * ratio)
            failures = (age,) if age < due else ()
            life = Life(asset=f"T{asset}", failures=failures, end=min(age, due), ratios={"cycles": ratio})
            lives.append(msgspec.structs.replace(life, ended_by="replace"))
        return LifeData("hours", lives, replaced_lives=lives)

    def truth(self, figures: dict[str, Any]) -> float:
        ratios, limits = 0.5 + 1.6 * (np.arange(100) + 0.5) / 100, figures.get("limits", {})
        due = np.minimum(limits.get("hours", _OLDEST), limits.get("cycles", inf) / ratios)
        survival = np.exp(-((np.linspace(0, due, 400) * (1 + 0.8 * ratios) / 35_000) ** 4.8))
        length = (survival[1:] + survival[:-1]).mean(axis=0) / 2 * due
        return float(np.mean((FAILURE - (FAILURE - PREVENTIVE) * survival[-1]) / length))


_ARI = RepairModel(repair="ari", memory="inf", shape=2.5, scale=15000, theta=0.6)
_STEADY = RepairModel(repair="minimal", shape=1, scale=8000)
_SITE = (12_000.0, 30_000.0)
REGIMES: dict[str, Repaired | Replaced] = {
    "engines": Repaired(ENGINE, 141, (2_000, 22_000), _SITE, stop="next failure"),
    "censored": Repaired(ENGINE, 150, (1_000, 11_000)),
    "few": Repaired(ENGINE, 5, (35_000, 45_000)),
    "ari": Repaired(_ARI, 30, (10_000, 40_000), _SITE),
    "early": Repaired(ENGINE, 40, (30_000, 50_000), (5_500, 6_500)),
    "late": Repaired(ENGINE, 60, (8_000, 16_000), _SITE, entry=15_000),
    "steady": Repaired(_STEADY, 20, (10_000, 30_000)),
    "replaced": Replaced(40, (10_000, 30_000)),
    "trimmed": Repaired(ENGINE, 141, (10_000, 30_000), _SITE, stop="last failure"),
}


def measure(
    name: str, seeds: int, resamples: int | None = None
) -> dict[str, list[tuple[bool, float, float]]]:
    """By policy or saving, for each log: whether the interval held the truth, the error, the half-width."""
    regime, found = REGIMES[name], defaultdict(list)
    terms = FitOptions(preventive_cost=PREVENTIVE, failure_cost=FAILURE, policy=regime.policy)  # type: ignore[arg-type]
    for seed in range(seeds):
        request = LogRequest(regime.log(Random(seed)), terms, None, Practice(schedule=12_000), "hours", seed)
        try:
            result = backtest_failures(request, lambda: None, resamples or 0)
        except CannotFit:
            continue
        truths = {}
        for policy, outcome in result.policies.items():
            if policy != "actual":
                truth = truths[policy] = regime.truth(outcome.figures)
                low, high = outcome.interval
                error = outcome.cost_rate / truth - 1
                found[policy].append((low <= truth <= high, error, (high - low) / 2 / truth))
        for saving in result.savings:
            if saving.against != "actual":
                truth, (low, high) = 1 - truths[saving.policy] / truths[saving.against], saving.interval
                held = low - 1e-9 <= truth <= high + 1e-9
                found[f"saving against {saving.against}"].append(
                    (held, saving.saving - truth, (high - low) / 2)
                )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("regimes", nargs="*", metavar="REGIME", help=", ".join(REGIMES))
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--resamples", type=int, help="fewer than the command's own, to save time")
    given = parser.parse_args()
    for name in set(given.regimes) - REGIMES.keys():
        parser.error(f"{name} is not one of {', '.join(REGIMES)}")
    print(f"{'regime':9} {'figure':30} logs   held  median error  median half-width")
    for name in given.regimes or REGIMES:
        for figure, rows in measure(name, given.seeds, given.resamples).items():
            held, errors, widths = zip(*rows, strict=True)
            shown = f"{len(rows):4} {fmean(held):6.1%} {median(errors):+13.1%} {median(widths):18.1%}"
            print(f"{name:9} {figure:30} {shown}", flush=True)


if __name__ == "__main__":
    main()
