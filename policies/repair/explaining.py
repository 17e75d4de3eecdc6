"""What the page and the report show of a part that is repaired, and overhauled at a limit."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from heapq import nsmallest
from math import exp

import numpy as np

from policies.explaining.ages import Fact, age_chart, age_fact
from policies.explaining.chart import Axis, Chart, Reference, Series, meter_scale, rate_scale
from policies.explaining.costs import cost_axis, near_best
from policies.explaining.explainer import MOST_ASSETS, Charts, Explainer, FittedLog, FleetNow
from policies.explaining.history import PartHistory, PartStatus
from policies.protocol import AnyPolicy
from policies.repair.advice import rate_at
from policies.repair.rates import CostCurves
from policies.repair.tracker import Dynamic, Periodic
from policies.repair.wear import Wear, WearLaw
from policies.wording import amount, cost_heading

_POINTS = 48


class OverhaulExplainer(Explainer):
    policy: Periodic | Dynamic

    def __init__(self, policy: AnyPolicy) -> None:
        super().__init__(policy)
        self._law, self._dynamic = WearLaw(policy.settings.model), isinstance(policy, Dynamic)
        self.rule = f"Overhauled at a {'virtual' if self._dynamic else 'set'} age"

    def age_facts(self, now: PartStatus) -> Iterator[Fact]:
        meter, limit = self.policy.settings.meter, self.policy.limit
        if self._dynamic and limit:
            yield age_fact(self._virtual_age(now), meter, limit, "Virtual age")
        yield age_fact(now.moment.age, meter, None if self._dynamic else limit)

    def history_charts(self, history: PartHistory) -> Charts:
        yield age_chart(history, self.policy, self.policy.limit, self._virtual_age if self._dynamic else None)

    def fit_text(self, advice: Sequence[str], found: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
        """The fit's second sentence names the model, which belongs with the table of models."""
        return (*advice, *found[:1], *found[2:]), found[1:2]

    def goodness_charts(self, log: FittedLog) -> Charts:
        """In the log's own unit."""
        found = log.figures["mean_failures"]
        ages, observed, modelled = (
            [0.0, *(point[key] for point in found["points"])] for key in ("age", "observed", "model")
        )
        verdict = "which chance can explain" if found["within_chance"] else "more than chance explains"
        yield Chart(
            title="Fitted against observed failures",
            guide="How many failures a part has had, on average, by each age. A good model stays near "
            "the log's points. At ages that several parts reached, they differ by up to "
            f"{found['gap']:.0%}, {verdict}. The last points rest on very few parts, and can stray.",
            x=Axis(f"Age since new or overhauled ({log.figures['unit']})", low=0),
            y=Axis("Failures per part, so far", low=0),
            series=(
                Series("Fitted model", ages, modelled),
                Series("Observed", ages[1:], observed[1:], "points"),
            ),
        )

    def fit_charts(self, log: FittedLog) -> Charts:
        assets = log.figures["reliability"]["assets"]
        latest = {life.asset: life for life in log.data.repaired_lives or log.data.lives}
        parts = {}
        for asset in nsmallest(MOST_ASSETS, assets, key=lambda asset: assets[asset]["chances"][1]):
            life = latest[asset]
            wear = reduce(self._law.repaired, life.failures, Wear())
            parts[asset] = (wear, life.end) if life.ended_by == "record" else (Wear(), 0.0)
        yield self._reliability_chart(parts, len(assets))
        yield from self.plan_charts()

    def fleet_charts(self, fleet: FleetNow) -> Charts:
        if assets := fleet.statuses:
            weakest = nsmallest(MOST_ASSETS, assets, key=lambda one: assets[one]["reliability"][1]["chance"])
            parts = {asset: (now.state, now.moment.age) for asset, now in fleet.parts(weakest).items()}
            yield self._reliability_chart(parts, len(assets))
        yield from self.plan_charts()

    def plan_charts(self) -> Charts:
        yield _limit_chart(self.policy, self._dynamic)

    def _virtual_age(self, status: PartStatus) -> float:
        return self._law.virtual_age(status.state, status.moment.age)

    def _reliability_chart(self, parts: Mapping[str, tuple[Wear, float]], among: int) -> Chart:
        """`parts` has the wear and age of the assets most at risk, of `among` in all."""

        def chances(wear: Wear, age: float, spans: Sequence[float]) -> list[float]:
            return [exp(-self._law.failures_between(wear, age, age + span)) for span in spans]

        # The axis runs until the soundest of them has one chance in ten left.
        meter, tried = (
            self.policy.settings.meter,
            self.policy.settings.model.scale * np.geomspace(1e-6, 30, 240),
        )
        soundest = np.max([chances(wear, age, tried.tolist()) for wear, age in parts.values()], axis=0)
        far = float(min(tried[soundest <= 0.1], default=tried[-1]))
        spans, scale = [far * step / 60 for step in range(61)], meter_scale(meter, far)
        named = {f"{asset} (age {amount(age, meter)})": (wear, age) for asset, (wear, age) in parts.items()}
        named["A new part"] = Wear(), 0.0
        some = f" Shown are the {len(parts)} assets most at risk, of {among:,}." if among > len(parts) else ""
        return Chart(
            title="Reliability from now",
            guide="The chance of running this much further without a failure, from the end of each asset's "
            f"record. The faster a line falls, the sooner that asset is likely to fail.{some}",
            x=Axis(f"Further running ({scale.unit})", low=0),
            y=Axis("Chance of no failure", 0, 1.02, percent=True),
            series=[Series(name, scale.of(spans), chances(*part, spans)) for name, part in named.items()],
        )


def _limit_chart(policy: Periodic | Dynamic, dynamic: bool) -> Chart | None:
    model, cost, meter = policy.settings.model, policy.settings.cost, policy.settings.meter
    if cost is None:
        return None
    figures, key = policy.plan.figures, "threshold" if dynamic else "interval"
    best, chosen = figures[f"best_{key}"], figures[key]
    through = [limit for limit in (best, chosen) if limit] or [model.scale, 4 * model.scale]
    curves = {f"Overhaul at {'a virtual' if dynamic else 'a fixed'} age": dynamic}
    if dynamic and model.wear_left < 1:
        curves["Overhaul at a fixed age"] = False
    costs = CostCurves(model, cost)
    limits = np.union1d(np.geomspace(min(through) / 3, max(through) * 2, _POINTS), through).tolist()
    found = {
        name: [(limit, rate) for limit in limits if (rate := rate_at(costs, limit, dynamic=kind))]
        for name, kind in curves.items()
    }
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
    references = near_best(figures.get("within_1_percent"), x.size, own[-1][0])
    levels = [one.y[0] for one in marked]
    if never := costs.run_to_failure_rate:
        references.append(Reference("Run to failure", "y", never / y.size))
        levels.append(never / y.size)
    guide = "No limit pays for itself here: the cost has no valley to aim for, so run to failure."
    if best:
        guide = (
            "Overhaul too early and you pay for overhauls; too late and you pay for failures. Any limit in "
            "the shaded range costs within 1% of the best, so choose one there that suits the workshop."
        )
    if dynamic:
        guide += " Virtual age is the age less the wear that repairs have taken off."
    return Chart(
        title="Cost against the limit",
        guide=guide,
        x=Axis(f"Overhaul limit ({x.unit})"),
        y=cost_axis(
            cost_heading(y.unit, policy.settings.currency),
            [rate for one in series for rate in one.y],
            [None, *levels],
        ),
        series=(*series, *marked),
        references=references,
    )
