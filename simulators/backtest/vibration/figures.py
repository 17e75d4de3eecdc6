"""What the lives on record show, with nothing filled in: misses, life given up, warning and the band."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from simulators.backtest.vibration.folds import LifeResult

Figures = dict[str, Any]


def policy_figures(tried: Sequence[LifeResult], policy: str) -> Figures:
    """Only a life that failed on record shows how much a policy gave up, or how early it warned."""
    rows = [one.label | _row(one, policy) for one in tried]
    failed = [row for row in rows if row["failed"]]
    given_up = [row["life_given_up"] for row in failed if not row["missed"]]
    warnings = [row["warning_time"] for row in failed if row["warning_time"] is not None]
    return {
        "failures_on_record": len(failed),
        "failures_missed": sum(row["missed"] for row in failed),
        "life_given_up": float(np.mean(given_up)) if given_up else None,
        "life_given_up_share": sum(given_up) / (sum(row["end"] for row in failed) or 1.0),
        "warning_time": _median(warnings),
        "shortest_warning": min(warnings, default=None),
        "orders_withdrawn": sum(one.withdrawn.get(policy, 0) for one in tried),
        "by_life": rows,
    }


def _row(one: LifeResult, policy: str) -> Figures:
    life, totals, opened = one.life, one.totals[policy], _order_age(one, policy)
    failed, warns = bool(life.failures), policy not in one.rules or one.rules[policy].warns
    missed = bool(totals.failures[0]) if failed else None
    return {
        "end": life.end,
        "order_age": opened,
        "missed": missed,
        "life_given_up": life.end - life.entry - float(totals.running[0]) if missed is False else None,
        "warning_time": life.end - opened if failed and warns and opened is not None else None,
        "modelled": bool(totals.modelled[0] > 0),
    }


def _order_age(one: LifeResult, policy: str) -> float | None:
    opened = one.opened.get(policy, np.inf)
    return opened if opened <= one.life.end else None


def band_figures(tried: Sequence[LifeResult]) -> Figures:
    """Over the second half of the lives that failed, each life counting alike."""
    rows: list[Figures] = []
    for one in tried:
        end = one.life.end
        if one.life.failures and (late := [at for at in one.bands if end / 2 <= at.age < end]):
            held = float(np.mean([at.p05 <= end - at.age <= at.p95 for at in late]))
            rows.append(one.label | {"coverage": held, "width": _median(at.p95 - at.p05 for at in late)})
    return {
        "coverage": float(np.mean([row["coverage"] for row in rows])) if rows else None,
        "width": _median(row["width"] for row in rows),
        "by_life": rows,
    }


def traces(tried: Sequence[LifeResult], policy: str) -> list[Figures]:
    """For a life that failed, the true residual life is `end` less the age."""
    return [
        one.label
        | {"end": one.life.end, "order_age": _order_age(one, policy)}
        | {key: [float(f"{getattr(at, key):.6g}") for at in one.bands] for key in one.bands[0]._fields}
        for one in tried
        if one.plotted and one.bands
    ]


def _median(values: Iterable[float]) -> float | None:
    listed = list(values)
    return float(np.median(listed)) if listed else None
