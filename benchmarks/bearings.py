"""Leaves one real bearing out at a time, through haulwatch's own `fit` and `replay`.

    python benchmarks/bearings.py DATA/vibration/femto_rms.csv DATA/vibration/xjtu_rms.csv

A planned replacement costs 1 and a failure 5. A bearing is replaced 30 s after its first order opens,
and has failed if its record ends first. docs/bearings.md gives the results.
"""

import csv
import json
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path
from subprocess import run
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

LEAD_SECONDS = 30.0
FAILURE_COST = 5.0
SECONDS_PER = {"seconds": 1.0, "minutes": 60.0}


class Bearing(NamedTuple):
    name: str
    seconds: np.ndarray
    levels: np.ndarray
    rows: list[list[str]]

    def outcome(self, opened: float | None) -> tuple[float, float, bool]:
        """The cost, the seconds of life used, and whether it failed."""
        if opened is None or opened + LEAD_SECONDS > self.seconds[-1]:
            return FAILURE_COST, self.seconds[-1], True
        return 1.0, opened + LEAD_SECONDS, False

    def alarm(self, level: float) -> float | None:
        over = np.flatnonzero(self.levels >= level)
        return self.seconds[over[0]] if len(over) else None


class Fold(NamedTuple):
    opened: float | None
    coverage: float
    width: float


def read(path: str) -> tuple[list[str], list[Bearing]]:
    header, *rows = csv.reader(Path(path).read_text().splitlines())
    by_name = defaultdict(list)
    for row in rows:
        by_name[row[0]].append(row)
    bearings = []
    for name, own in by_name.items():
        values = np.array([row[1:] for row in own], float)
        levels = np.linalg.norm(values[:, 1:], axis=1)
        bearings.append(Bearing(name, values[:, 0] * SECONDS_PER[header[1]], levels, own))
    return header, bearings


def haulwatch(folder: str, words: str) -> str:
    command = [sys.executable, "-m", "haulwatch", *words.split()]
    done = run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return done.stdout


def fold(header: list[str], bearings: list[Bearing], left_out: Bearing) -> Fold:
    with TemporaryDirectory() as folder:
        others = [row for bearing in bearings if bearing.name != left_out.name for row in bearing.rows]
        for name, rows in (("others.csv", others), ("own.csv", left_out.rows)):
            Path(folder, name).write_text("\n".join(map(",".join, [header, *rows])))
        terms = f"--preventive-cost 1 --failure-cost {FAILURE_COST} --lead {LEAD_SECONDS}s"
        haulwatch(folder, f"fit others.csv --run-to-failure {terms} --out fleet.toml")
        result = haulwatch(folder, "replay own.csv --fleet fleet.toml --trace trace.jsonl --json")
        lines = [json.loads(line) for line in Path(folder, "trace.jsonl").read_text().splitlines()]
    opened = min(
        (round(order["opened_hours"] * 3600) for order in json.loads(result)["orders"]), default=None
    )
    now, low, high = (
        np.array(
            [(line["hours"], line["residual_life"]["p05"], line["residual_life"]["p95"]) for line in lines]
        ).T
        * 3600
    )
    life = left_out.seconds[-1]
    late = now >= life / 2
    held = (low <= life - now) & (life - now <= high)
    return Fold(opened, held[late].mean(), np.median((high - low)[late]) / 60)


def score(bearings: list[Bearing], openings: list[float | None]) -> tuple[float, int]:
    """The cost per 100 minutes of life, and the failures."""
    cost, seconds, failures = np.sum(
        [b.outcome(at) for b, at in zip(bearings, openings, strict=True)], axis=0
    )
    return cost / seconds * 6000, int(failures)


def tuned(bearings: list[Bearing], opening, candidates) -> list[float | None]:
    """For each bearing, when a rule opens its order with the setting that is cheapest on the others."""
    openings = []
    for left_out in bearings:
        others = [bearing for bearing in bearings if bearing is not left_out]
        best = min(
            candidates(others), key=lambda value: score(others, [opening(b, value) for b in others])[0]
        )
        openings.append(opening(left_out, best))
    return openings


def alarm_levels(bearings: list[Bearing]) -> np.ndarray:
    levels = np.concatenate([bearing.levels for bearing in bearings])
    return np.geomspace(np.median(levels), levels.max(), 200)


def ages(bearings: list[Bearing]) -> list[float]:
    return [*(bearing.seconds[-1] - LEAD_SECONDS for bearing in bearings), np.inf]


def report(path: str) -> None:
    header, bearings = read(path)
    with ProcessPoolExecutor() as pool:
        folds = list(pool.map(fold, repeat(header), repeat(bearings), bearings))
    alarms = tuned(bearings, Bearing.alarm, alarm_levels)
    print(f"\n{Path(path).name}\n")
    print(f"| Policy | Cost per 100 min | Failures of {len(bearings)} |\n| --- | --- | --- |")
    for name, openings in {
        "Run to failure": [None] * len(bearings),
        "Best fixed age": tuned(bearings, lambda _, age: age, ages),
        "Best fixed alarm": alarms,
        "`condition`": [found.opened for found in folds],
        "Knowing the future": [bearing.seconds[-1] - LEAD_SECONDS for bearing in bearings],
    }.items():
        print("| {} | {:.3f} | {} |".format(name, *score(bearings, openings)))
    print("\n| Bearing | Life | Given up: `condition` | Given up: alarm | Band held | Median width |")
    print("| --- " * 6 + "|")
    for bearing, found, alarm in zip(bearings, folds, alarms, strict=True):
        life = bearing.seconds[-1]
        lost = [
            "failed" if failed else f"{(life - used) / 60:.1f}"
            for _, used, failed in map(bearing.outcome, (found.opened, alarm))
        ]
        cells = (bearing.name, f"{life / 60:.0f}", *lost, f"{found.coverage:.0%}", f"{found.width:.0f}")
        print("|", " | ".join(cells), "|")
    coverage, width = np.mean([f.coverage for f in folds]), np.median([f.width for f in folds])
    print(f"\nThe 90% band held {coverage:.1%}, averaged over bearings; median width {width:.0f} min.")


if __name__ == "__main__":
    for argument in sys.argv[1:] or sys.exit(__doc__):
        report(argument)
