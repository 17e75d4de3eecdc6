"""What the page and the report show of a part that is changed out."""

from collections.abc import Iterable, Sequence

import numpy as np
from msgspec.structs import replace

from policies.age.plan import AgeCurve
from policies.age.tracker import Age
from policies.explaining.ages import Fact, age_chart, age_fact
from policies.explaining.chart import Axis, Chart, Reference, Series, meter_scale, rate_scale
from policies.explaining.costs import cost_axis, near_best
from policies.explaining.explainer import Charts, Explainer, FittedLog, FleetNow
from policies.explaining.history import PartHistory, PartStatus
from policies.fitting import LifeData
from policies.registry import rival
from policies.settings import Limits
from policies.wording import amount, cost_heading

_POINTS = 96


class AgeExplainer(Explainer):
    """Charts of the model alone are drawn by the policies that share it, given a limit and no costs."""

    policy: Age
    rule = "Changed out at a set age, or at failure"

    def age_facts(self, now: PartStatus) -> Iterable[Fact]:
        return [age_fact(now.moment.age, self.policy.settings.meter, self.policy.limit)]

    def history_charts(self, history: PartHistory) -> Charts:
        yield age_chart(history, self.policy, self.policy.limit)

    def fit_text(self, advice: Sequence[str], found: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
        """The plan already says how sure the shape is."""
        return advice, found

    def goodness_charts(self, log: FittedLog) -> Charts:
        own = self.policy.settings
        keys = {"model": own.model.on_one_scale, "limits": Limits(**{own.meter: own.model.scale})}
        twin = rival("two_scale", own, second_meter="km" if own.meter == "cycles" else "cycles", **keys)
        oldest = max(life.end for life in log.data.replaced_lives if life.failures and life.end > life.entry)
        axis = Axis(f"Age ({meter_scale(own.meter, oldest).unit})")
        guide = "The share of parts that have failed by each age. A good model runs through the log's steps."
        for chart in filter(None, twin.explainer.goodness_charts(log)):
            yield replace(chart, guide=guide, x=axis)

    def fit_charts(self, log: FittedLog) -> Charts:
        yield from self._periodic().fit_charts(
            log._replace(data=LifeData(log.data.meter, log.data.replaced_lives))
        )
        yield from self.plan_charts()

    def fleet_charts(self, fleet: FleetNow) -> Charts:
        yield from self._periodic().fleet_charts(fleet)
        yield from self.plan_charts()

    def plan_charts(self) -> Charts:
        yield _limit_chart(self.policy)

    def _periodic(self) -> Explainer:
        own = self.policy.settings
        return rival("periodic", own, model=own.model.if_repaired, interval=own.model.scale).explainer


def _limit_chart(policy: Age) -> Chart | None:
    settings, figures = policy.settings, policy.plan.figures
    if settings.cost is None or figures["cost_rate"] is None:
        return None
    model, meter, best = settings.model, settings.meter, figures["best_interval"]
    curve = AgeCurve(model.shape, model.scale, settings.cost)
    marks = {name: limit for name, limit in (("Best", best), ("In force", settings.interval)) if limit}
    through = list(marks.values()) or [model.scale, 2 * model.scale]
    limits = np.union1d(np.geomspace(min(through) / 3, max(through) * 2.5, _POINTS), through).tolist()
    x, y = meter_scale(meter, max(through)), rate_scale(meter, figures["cost_rate"])
    rates, never = y.of(map(curve.rate, limits)), curve.rate(None) / y.size
    marked = [
        Series(f"{name}: {amount(limit, meter)}", x.of([limit]), y.of([curve.rate(limit)]), "chosen")
        for name, limit in marks.items()
    ]
    guide = "No limit pays for itself here: the cost has no valley to aim for, so run to failure."
    if best:
        guide = (
            "Change out too early and you throw away life; too late and you pay for failures. Any limit in "
            "the shaded range costs within 1% of the best, so choose one there that suits the workshop."
        )
    return Chart(
        title="Cost against the limit",
        guide=guide,
        x=Axis(f"Change-out age ({x.unit})"),
        y=cost_axis(
            cost_heading(y.unit, settings.currency), [*rates, never], [never, *(one.y[0] for one in marked)]
        ),
        series=(Series("Change out at this age", x.of(limits), rates), *marked),
        references=[
            *near_best(figures.get("within_1_percent"), x.size, limits[-1]),
            Reference("Run to failure", "y", never),
        ],
    )
