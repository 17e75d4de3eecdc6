"""Charts of a part that is repaired, and overhauled at a limit."""

from collections.abc import Mapping, Sequence
from typing import Any

from haulwatch.charts.scales import meter_scale, rate_scale
from policies.explaining.chart import Axis, Chart, Rule, Series
from policies.repair.curves import cost_curve, reliability, span_until
from policies.repair.model import RepairModel
from policies.repair.rates import CostCurves
from policies.repair.tracker import Dynamic, Periodic
from policies.repair.wear import Wear
from policies.settings import Meter
from policies.wording import amount


def failures_chart(figures: Mapping[str, Any]) -> Chart:
    """From the figures of a repair fit, in the log's own unit."""
    found = figures["mean_failures"]
    ages, observed, modelled = (
        [0.0, *(point[key] for point in found["points"])] for key in ("age", "observed", "model")
    )
    verdict = "which chance can explain" if found["within_chance"] else "more than chance explains"
    return Chart(
        title="Fitted against observed failures",
        reading="How many failures a part has had, on average, by each age. A good model stays near the "
        f"log's points. At ages that several parts reached, they differ by up to {found['gap']:.0%}, "
        f"{verdict}. The last points rest on very few parts, and can stray.",
        x=Axis(f"Age since new or overhauled ({figures['unit']})", low=0),
        y=Axis("Failures per part, so far", low=0),
        series=(Series("Fitted model", ages, modelled), Series("Observed", ages[1:], observed[1:], "points")),
    )


def reliability_chart(
    model: RepairModel, meter: Meter, parts: Mapping[str, tuple[Wear, float]], among: int
) -> Chart:
    """`parts` has the wear and age of the assets most at risk, of `among` in all."""
    far = max(span_until(model, wear, age, 0.1) for wear, age in parts.values())
    spans, scale = [far * step / 60 for step in range(61)], meter_scale(meter, far)
    series = [
        Series(f"{asset} (age {amount(age, meter)})", scale.of(spans), reliability(model, wear, age, spans))
        for asset, (wear, age) in parts.items()
    ]
    series.append(Series("A new part", scale.of(spans), reliability(model, Wear(), 0.0, spans)))
    some = f" Shown are the {len(parts)} assets most at risk, of {among:,}." if among > len(parts) else ""
    return Chart(
        title="Reliability from now",
        reading="The chance of running this much further without a failure, from the end of each asset's "
        f"record. The faster a line falls, the sooner that asset is likely to fail.{some}",
        x=Axis(f"Further running ({scale.unit})", low=0),
        y=Axis("Chance of no failure", 0, 1.02, percent=True),
        series=series,
    )


def near_best_rules(figures: Mapping[str, Any], size: float, end: float) -> list[Rule]:
    """The limits that cost at most 1% more than the best. `end` is where the chart stops."""
    if "within_1_percent" not in figures:
        return []
    low, high = figures["within_1_percent"]
    return [Rule("Within 1% of the best", "x", low / size, min(high or end, end) / size)] * (low != high)


def cost_axis(title: str, rates: Sequence[float | None], marked: Sequence[float | None]) -> Axis:
    """Cuts off a steep end that would flatten the valley."""
    known = [rate for rate in rates if rate is not None]
    least = min(known)
    top = max(min(max(known), 2 * abs(least)), *(rate or least for rate in marked))
    margin = (top - least or abs(least) or 1) * 0.08
    return Axis(title, least - margin, top + margin)


def limit_chart(policy: Periodic | Dynamic) -> Chart | None:
    model, cost, meter = policy.settings.model, policy.settings.cost, policy.settings.meter
    if cost is None:
        return None
    figures, dynamic = policy.plan.figures, isinstance(policy, Dynamic)
    key = "threshold" if dynamic else "interval"
    best, chosen = figures[f"best_{key}"], figures[key]
    through = [limit for limit in (best, chosen) if limit] or [model.scale, 4 * model.scale]
    curves = {f"Overhaul at {'a virtual' if dynamic else 'a fixed'} age": dynamic}
    if dynamic and model.wear_left < 1:
        curves["Overhaul at a fixed age"] = False
    found = {name: cost_curve(model, cost, through, dynamic=kind) for name, kind in curves.items()}
    if not (own := next(iter(found.values()))):
        return None
    x = meter_scale(meter, max(through))
    y = rate_scale(meter, figures["cost_rate"] or min(rate for _, rate in own))
    series = [
        Series(name, x.of(limit for limit, _ in curve), y.of(rate for _, rate in curve))
        for name, curve in found.items()
        if curve
    ]
    marks = {"Best": (best, figures["best_cost_rate"])}
    if chosen != best:
        marks["In force"] = chosen, figures["cost_rate"]
    marked = [
        Series(f"{name}: {amount(limit, meter)}", x.of([limit]), y.of([rate]), "chosen")
        for name, (limit, rate) in marks.items()
        if limit and rate
    ]
    rules = near_best_rules(figures, x.size, own[-1][0])
    levels = [one.y[0] for one in marked]
    if never := CostCurves(model, cost).run_to_failure_rate:
        rules.append(Rule("Run to failure", "y", never / y.size))
        levels.append(never / y.size)
    reading = "No limit pays for itself here: the cost has no valley to aim for, so run to failure."
    if best:
        reading = (
            "Overhaul too early and you pay for overhauls; too late and you pay for failures. Any limit in "
            "the shaded range costs within 1% of the best, so choose one there that suits the workshop."
        )
    if dynamic:
        reading += " Virtual age is the age less the wear that repairs have taken off."
    return Chart(
        title="Cost against the limit",
        reading=reading,
        x=Axis(f"Overhaul limit ({x.unit})"),
        y=cost_axis(f"Cost {y.unit}", [rate for one in series for rate in one.y], [None, *levels]),
        series=(*series, *marked),
        rules=rules,
    )
