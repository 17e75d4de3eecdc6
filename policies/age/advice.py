"""A plan of change-outs, in figures and in a planner's words."""

from math import gamma
from typing import Any

from policies.age.plan import AgeCurve
from policies.age.settings import AgeSettings
from policies.explaining.ages import chance_in_words
from policies.findings import Findings, Listing
from policies.settings import Cost, Meter
from policies.unplanned import SAVING, against_failure, unpriced
from policies.wording import RateUnit, amount, is_readable


def age_plan(settings: AgeSettings) -> Findings:
    model, cost, meter, pin = settings.model, settings.cost, settings.meter, settings.interval
    figures: dict[str, Any] = {"interval": pin, "pinned": pin is not None, "cost_rate": None}
    figures |= {"saving": None, "saving_against": None, "mean_life": model.scale * gamma(1 + 1 / model.shape)}
    if cost is None:
        none, why = unpriced("Give `cost` to compare this with the best limit, and with running to failure.")
        plan = Findings(figures=figures | none, text=(_instruction(pin, meter), why))
        return settings.evidence.added_to(plan, model.shape, renews=True, has_limit=True)

    curve = AgeCurve(model.shape, model.scale, cost)
    best, chosen = curve.best, pin or curve.best
    figures |= {"interval": chosen, "best_interval": best}
    lines = [_instruction(chosen, meter)] if chosen else []
    if best is None:
        figures["advice"] = _why_no_limit(settings, cost)
        lines.append(figures["advice"])
    if all(is_readable(curve.rate(limit)) for limit in (chosen, best, None)):
        plan = _priced(settings, curve, figures, lines)
    else:
        none, why = unpriced(
            "No cost can be worked out; check the units of `cost`, `interval` and the scale."
        )
        plan = Findings(figures=figures | none, text=(*lines, why))
    return settings.evidence.added_to(plan, model.shape, renews=True, has_limit=best is not None)


def _priced(settings: AgeSettings, curve: AgeCurve, figures: dict[str, Any], lines: list[str]) -> Findings:
    meter, pin, best = settings.meter, settings.interval, curve.best
    chosen, rate, unit = pin or best, curve.rate(pin or best), RateUnit.of(settings)
    beside, comparison = against_failure(rate, curve.rate(None), unit)
    figures = {**figures, **beside, "cost_rate": rate, "best_cost_rate": curve.rate(best)}
    if chosen is None:
        return Findings(figures=figures, text=(*lines, comparison))

    share = settings.model.on_one_scale.failed_by(chosen)
    figures |= {"saving": beside[SAVING], "saving_against": "run_to_failure", "failure_share": share}
    lines = [
        *lines,
        f"In the long run this costs {unit.words(rate)}, "
        f"and {chance_in_words(share)} of parts fail before the limit.",
        comparison,
    ]
    if best is not None:
        low, high = figures["within_1_percent"] = list(curve.near(best))
        end = "up" if high is None else f"to {amount(high, meter)}"
        lines.append(f"Any interval from {amount(low or 0, meter)} {end} is within 1% of the best cost.")
    options = {name: limit for name, limit in (("pinned interval", pin), ("best interval", best)) if limit}
    rows = tuple(
        (name, amount(limit, meter) if limit else "none", unit.words(curve.rate(limit), like=rate))
        for name, limit in (*options.items(), ("run to failure", None))
    )
    return Findings(figures=figures, text=(*lines, Listing(("Option", "Limit", "Cost"), rows)))


def _instruction(limit: float | None, meter: Meter) -> str:
    return f"Change out at an age of {amount(limit or 0, meter)}, or at a failure before that."


def _why_no_limit(settings: AgeSettings, cost: Cost) -> str:
    if cost.failure <= cost.preventive:
        return "A failure costs no more than a planned change-out, so it is best to run to failure."
    no_gain = "At these costs no limit pays for itself, so it is best to run to failure."
    return settings.evidence.why_no_limit(settings.model.shape, no_gain)
