"""ARA 1 and ARI 1 fits, beside surpyval."""

from collections.abc import Iterator
from itertools import product
from random import Random
from typing import Any, Literal

from benchmarks.peer import peer, race
from benchmarks.row import Row, at_least
from benchmarks.timing import duration
from policies.fitting import Life
from policies.repair.bootstrap import simulate_failures
from policies.repair.estimation import Repair, fit_model
from policies.repair.model import RepairModel

_TARGETS: dict[Literal["ara", "ari"], float] = {"ara": 10, "ari": 5}


def rows() -> Iterator[Row]:
    with peer("fits:fit") as surpyval:
        for repair, size in product(_TARGETS, (400, 4000)):
            model = RepairModel(repair=repair, shape=2.458, scale=15582, theta=0.471)
            ours, theirs = found = race(fit, surpyval, 15, repair=repair, **drawn_log(model, size, 3))
            yield Row(
                f"{repair.upper()} 1 fit, {size:,} failures",
                duration(ours.seconds),
                f"surpyval, {duration(theirs.seconds)}",
                found.ratio,
                at_least(_TARGETS[repair]),
                -1e-6 < ours.answer - theirs.answer < 0.01,
                f"log-likelihood {ours.answer:.4f} and {theirs.answer:.4f}",
            )


def fit(repair: Repair, failures: list[list[float]], ends: list[float]) -> float:
    lives = [Life(asset="", failures=tuple(ages), end=end) for ages, end in zip(failures, ends, strict=True)]
    return fit_model(lives, repair).loglik


def drawn_log(model: RepairModel, size: int, span: float) -> dict[str, Any]:
    """Records of about `span` Weibull scales, until they hold `size` failures."""
    random = Random(size)
    failures: list[list[float]] = []
    ends = []
    while size:
        end = model.scale * span * random.uniform(0.7, 1.3)
        ages = [*simulate_failures(model, end, random), end]
        failures.append(ages[: min(size, len(ages) - 1)])
        ends.append(ages[len(failures[-1])])
        size -= len(failures[-1])
    return {"failures": failures, "ends": ends}
