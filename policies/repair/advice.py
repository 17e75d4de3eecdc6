"""An overhaul plan, in figures and in a planner's words."""

from math import isfinite
from typing import Any, Literal

import numpy as np

from policies.evidence import Evidence
from policies.findings import Findings, Listing
from policies.repair.model import RepairModel
from policies.repair.plan import Optimum, best_limit, near_best, published_threshold
from policies.repair.rates import CostCurves
from policies.settings import Cost, Meter
from policies.unplanned import HORIZON, RATE, against_failure, unpriced
from policies.wording import RateUnit, amount, compared_with, is_readable

# In limits. Under minimal repair, the best interval beats running to failure over three of them.
_HORIZONS = (3, 10, 30, 100)


def rate_at(curves: CostCurves, limit: float, *, dynamic: bool) -> float | None:
    """The rate at a planner's own limit, or None if it lies too far out to be worked out."""
    parts = _rate_parts(curves, limit, dynamic)
    return None if parts is None else sum(parts)


def _rate_parts(curves: CostCurves, limit: float, dynamic: bool) -> tuple[float, float] | None:
    if not curves.feasible:
        return None
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            if curves.beyond_sample(limit, dynamic=dynamic):
                return None
            parts = curves.rate_parts(limit, dynamic=dynamic)
    except (ArithmeticError, np.linalg.LinAlgError):
        return None
    return parts if isfinite(sum(parts)) and sum(parts) > 0 else None


def beside_repairs(
    curves: CostCurves, unit: RateUnit, rate: float | None, best: Optimum
) -> tuple[dict[str, Any], str]:
    """Never overhauling, against a plan that costs `rate`.

    Where its cost does not settle, it is priced from new over a few times the `best` limit: far enough for
    that limit to have paid, since the saving only grows from there.
    """
    if (steady := curves.run_to_failure_rate) is not None:
        return against_failure(rate, steady, unit)
    found = None
    for times in _HORIZONS:
        horizon = float(f"{times * (best.limit or curves.model.scale):.2g}")
        if (parts := _rate_parts(curves, horizon, False)) is None or not is_readable(parts[0]):
            break
        found = against_failure(rate, parts[0], unit, horizon)
        if parts[0] > (best.rate or 0.0):
            break
    return found or unpriced(
        "Running to failure has no steady cost in this model, nor one over a part's life."
    )


def overhaul_plan(
    model: RepairModel,
    cost: Cost | None,
    unit: RateUnit,
    rule: Literal["periodic", "tuned", "published"],
    pin: float | None,
    evidence: Evidence,
) -> Findings:
    dynamic, meter = rule != "periodic", unit.meter
    key = "threshold" if dynamic else "interval"
    figures: dict[str, Any] = {key: pin, "pinned": pin is not None, "cost_rate": None}
    figures |= {"saving": None, "saving_against": None} | ({"rule": rule} if dynamic else {})
    if cost is None:
        none, why = unpriced("Give `cost` to compare this with the best limit, and with running to failure.")
        return Findings(figures=figures | none, text=(_instruction(pin, dynamic, meter), why))

    curves = CostCurves(model, cost)
    periodic = best_limit(curves, dynamic=False)
    best = best_limit(curves, dynamic=True) if dynamic else periodic
    options = {"best interval": periodic}
    chosen = best
    if dynamic:
        options["best threshold"] = best
    if rule == "published":
        chosen = options["published rule"] = published_threshold(curves, periodic)
    if pin is not None:
        chosen = options[f"pinned {key}"] = Optimum(pin, rate_at(curves, pin, dynamic=dynamic))

    figures |= {key: chosen.limit, "cost_rate": chosen.rate}
    figures |= {f"best_{key}": best.limit, "best_cost_rate": best.rate}
    figures["method"] = "simulation" if curves.simulated else "exact"
    lines = [_instruction(chosen.limit, dynamic, meter)]
    if chosen.limit is None:
        lines = [_why_no_overhaul(model, evidence, threshold_pays=best.limit is not None)]
        figures["advice"] = lines[0]
    elif best.limit is None:
        figures["advice"] = _why_no_overhaul(model, evidence, threshold_pays=False)
        lines.append(figures["advice"])

    against, simpler = "run_to_failure", curves.run_to_failure_rate
    if dynamic and periodic.limit is not None:
        against, simpler = "periodic", periodic.rate
    if chosen.limit is not None and chosen.rate is not None:
        lines.append(f"In the long run this costs {unit.words(chosen.rate)}.")
        if simpler is not None:
            figures |= {"saving": 1 - chosen.rate / simpler, "saving_against": against}
            if against == "periodic":
                lines.append(f"That is {compared_with(figures['saving'])} the best periodic overhaul.")
        if curves.simulated:
            error = curves.relative_error(chosen.limit, dynamic=dynamic)
            figures["cost_rate_error"] = error * chosen.rate
            lines.append(f"The cost comes from a simulation, with a standard error of {error:.2%}.")
    beside, comparison = beside_repairs(curves, unit, chosen.rate, best if best.limit else Optimum(pin, None))
    figures |= beside
    lines.append(comparison)
    if best.limit is not None:
        low, high = figures["within_1_percent"] = list(near_best(curves, best.limit, dynamic=dynamic))
        end = "up" if high is None else f"to {amount(high, meter)}"
        lines.append(f"Any {key} from {amount(low or 0, meter)} {end} is within 1% of the best cost.")

    span = f", first {amount(beside[HORIZON], meter)}" if beside[HORIZON] else ""
    options[f"run to failure{span}"] = Optimum(None, beside[RATE])
    rows = tuple(
        (
            name,
            "none" if option.limit is None else amount(option.limit, meter),
            unit.words(option.rate, like=chosen.rate),
        )
        for name, option in options.items()
        if option.rate is not None
    )
    table = (Listing(("Option", "Limit", "Cost"), rows),) if chosen.limit and len(rows) > 1 else ()
    return Findings(figures=figures, text=(*lines, *table), warnings=_warnings(curves, chosen))


def _instruction(limit: float | None, dynamic: bool, meter: Meter) -> str:
    if limit is None:
        return "Run to failure."
    if dynamic:
        return f"Overhaul when the virtual age reaches {amount(limit, meter)}."
    return f"Overhaul every {amount(limit, meter)}."


def _why_no_overhaul(model: RepairModel, evidence: Evidence, *, threshold_pays: bool) -> str:
    if threshold_pays:
        return 'The published rule finds no threshold and would run to failure, but rule = "tuned" finds one.'
    no_gain = "At these costs no overhaul limit pays for itself, so it is best to run to failure."
    return evidence.why_no_limit(model.shape, no_gain)


def _warnings(curves: CostCurves, chosen: Optimum) -> tuple[str, ...]:
    model = curves.model
    if not curves.feasible:
        return (
            "With a shape of 1 or less, ARI repairs can take off more intensity than the part has. "
            'It is held at zero, which understates the risk: prefer repair = "minimal" or "ara".',
        )
    if chosen.limit is not None and chosen.rate is None:
        return ("The pinned limit lies too many failures away for its cost to be worked out.",)
    keeps_improving = model.wear_left == 0 or (model.memory == "inf" and model.wear_left < 1)
    if model.repair == "ari" and keeps_improving and model.shape < 2:
        return (
            "In this model (ARI, shape under 2) a very old part fails ever less often. "
            "The plan looks only a limited number of failures ahead: compare it with an ARA model.",
        )
    return ()
