"""An overhaul plan, in figures and in a planner's words."""

from math import isfinite
from typing import Any, Literal

import numpy as np

from policies.findings import Findings, Listing
from policies.repair.model import RepairModel
from policies.repair.plan import Optimum, best_limit, near_best, published_threshold
from policies.repair.rates import CostCurves
from policies.settings import Cost, Meter
from policies.wording import amount, rate_in_words


def rate_at(curves: CostCurves, limit: float, *, dynamic: bool) -> float | None:
    """The rate at a planner's own limit, or None if it lies too far out to be worked out."""
    if not curves.feasible:
        return None
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            if curves.beyond_sample(limit, dynamic=dynamic):
                return None
            rate = curves.rate(limit, dynamic=dynamic)
    except (ArithmeticError, np.linalg.LinAlgError):
        return None
    return rate if isfinite(rate) and rate > 0 else None


def overhaul_plan(
    model: RepairModel,
    cost: Cost | None,
    meter: Meter,
    rule: Literal["periodic", "tuned", "published"],
    pin: float | None,
) -> Findings:
    dynamic = rule != "periodic"
    key = "threshold" if dynamic else "interval"
    figures: dict[str, Any] = {key: pin, "pinned": pin is not None, "cost_rate": None}
    figures |= {"saving": None, "saving_against": None} | ({"rule": rule} if dynamic else {})
    if cost is None:
        text = (
            _instruction(pin, dynamic, meter),
            "Give `cost` to see how this compares with the best limit.",
        )
        return Findings(figures=figures, text=text)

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
        lines = [_why_no_overhaul(model, threshold_pays=best.limit is not None)]
        figures["advice"] = lines[0]
    elif best.limit is None:
        figures["advice"] = _why_no_overhaul(model, threshold_pays=False)
        lines.append(figures["advice"])

    against, simpler = "run_to_failure", curves.run_to_failure_rate
    if dynamic and periodic.limit is not None:
        against, simpler = "periodic", periodic.rate
    if chosen.rate is not None:
        lines.append(f"In the long run this costs {rate_in_words(chosen.rate, meter)}.")
    if chosen.limit is not None and chosen.rate is not None:
        if simpler is not None:
            figures |= {"saving": 1 - chosen.rate / simpler, "saving_against": against}
            lines.append(_saving_in_words(figures["saving"], against))
        if curves.simulated:
            error = curves.relative_error(chosen.limit, dynamic=dynamic)
            figures["cost_rate_error"] = error * chosen.rate
            lines.append(f"The cost comes from a simulation, with a standard error of {error:.2%}.")
    if best.limit is not None:
        low, high = figures["within_1_percent"] = list(near_best(curves, best.limit, dynamic=dynamic))
        end = "up" if high is None else f"to {amount(high, meter)}"
        lines.append(f"Any {key} from {amount(low or 0, meter)} {end} is within 1% of the best cost.")

    options["run to failure"] = Optimum(None, curves.run_to_failure_rate)
    rows = tuple(
        (
            name,
            "none" if option.limit is None else amount(option.limit, meter),
            rate_in_words(option.rate, meter, like=chosen.rate),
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


def _why_no_overhaul(model: RepairModel, *, threshold_pays: bool) -> str:
    if model.shape <= 1:
        return f"The part does not wear out (shape {model.shape:.3g}), so it is best to run to failure."
    if threshold_pays:
        return 'The published rule finds no threshold and would run to failure, but rule = "tuned" finds one.'
    return "At these costs no overhaul limit pays for itself, so it is best to run to failure."


def _saving_in_words(saving: float, against: str) -> str:
    other = "the best periodic overhaul" if against == "periodic" else "running to failure"
    if abs(saving) < 0.0005:
        return f"That is the same as {other}."
    return f"That is {abs(saving):.1%} {'less' if saving > 0 else 'more'} than {other}."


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
