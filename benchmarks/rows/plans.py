"""The best overhaul interval beside repyability, and the best age of replacement beside relife."""

from collections.abc import Iterator
from math import isclose

from benchmarks.peer import peer, race
from benchmarks.row import Row, at_least
from benchmarks.timing import duration
from policies.repair.model import RepairModel
from policies.repair.rates import CostCurves
from policies.repair.tracker import Periodic, PeriodicSettings
from policies.settings import Cost
from policies.two_scale.settings import TwoScaleModel, TwoScaleSettings
from policies.two_scale.tracker import TwoScale

# repyability refuses an overhaul that costs less than a repair.
_OVERHAUL = {"shape": 2.458, "scale": 15582, "theta": 0.471, "preventive": 3, "failure": 1}
_REPLACEMENT = {"shape": 2.458, "scale": 15582, "preventive": 1, "failure": 4}


def rows() -> Iterator[Row]:
    with peer("overhaul:best") as repyability:
        ours, theirs = found = race(overhaul, repyability, 9, **_OVERHAUL)
    (interval, rate), (their_interval, their_rate) = ours.answer, theirs.answer
    loss = CostCurves(*_terms(**_OVERHAUL)).rate(their_interval, dynamic=False) / rate - 1
    yield Row(
        "Best periodic overhaul under ARA 1",
        duration(ours.seconds),
        f"repyability, {duration(theirs.seconds)}",
        found.ratio,
        at_least(10),
        # The peer's 1,000 simulated lives give its rate a standard error of about 1%.
        isclose(rate, their_rate, rel_tol=0.03) and 0 <= loss < 0.01,
        f"{interval:,.0f} h and {their_interval:,.0f} h; cost rates {abs(their_rate / rate - 1):.1%} apart",
    )

    with peer("replacement:best") as relife:
        ours, theirs = found = race(replacement, relife, 25, **_REPLACEMENT)
    yield Row(
        "Best age of replacement",
        duration(ours.seconds),
        f"relife, {duration(theirs.seconds)}",
        found.ratio,
        at_least(10),
        isclose(ours.answer, theirs.answer, rel_tol=1e-4),
        f"{ours.answer:,.1f} h and {theirs.answer:,.1f} h",
    )


def overhaul(**terms: float) -> list[float]:
    model, cost = _terms(**terms)
    figures = Periodic(PeriodicSettings(model=model, cost=cost)).plan.figures
    return [figures["interval"], figures["cost_rate"]]


def replacement(shape: float, scale: float, preventive: float, failure: float) -> float:
    model, cost = TwoScaleModel(shape=shape, scale=scale), Cost(preventive=preventive, failure=failure)
    return TwoScale(TwoScaleSettings(model=model, cost=cost)).limits["hours"]


def _terms(
    shape: float, scale: float, theta: float, preventive: float, failure: float
) -> tuple[RepairModel, Cost]:
    model = RepairModel(repair="ara", shape=shape, scale=scale, theta=theta)
    return model, Cost(preventive=preventive, failure=failure)
