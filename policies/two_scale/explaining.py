"""What the page and the report show of a part that wears on two meters."""

from collections.abc import Iterable, Mapping, Sequence
from math import expm1, inf, isfinite, log

import numpy as np
from msgspec.structs import replace

from policies.explaining.ages import Fact, age_chart, limit_facts, shares_chart
from policies.explaining.chart import Axis, AxisScale, Chart, Reference, Series, meter_scale, rate_scale
from policies.explaining.costs import cost_axis, frontier_chart
from policies.explaining.explainer import Charts, Explainer, FittedLog, FleetNow
from policies.explaining.history import PartHistory, PartStatus
from policies.fitting import Life
from policies.settings import Cost, Meter
from policies.two_scale.advice import pair_in_words
from policies.two_scale.part import ratio_at
from policies.two_scale.plan import Mix, Pair, Surface
from policies.two_scale.settings import TwoScaleSettings
from policies.two_scale.tracker import TwoScale
from policies.wording import amount

_MOST_POINTS = 1000
_STEPS = 80

_Groups = Mapping[str, Sequence[tuple[str, float, float]]]
"""Under each name, assets with a part's ages on the first and second meter."""


class TwoScaleExplainer(Explainer):
    policy: TwoScale
    rule = "Replaced at the first of two limits"

    def age_facts(self, now: PartStatus) -> Iterable[Fact]:
        return limit_facts(now, self.policy.settings.meter, self.policy.limits)

    def history_charts(self, history: PartHistory) -> Charts:
        if not self.policy.limits:
            return [age_chart(history, self.policy)]
        return [shares_chart(history, self.policy.limits), _path_chart(history, self.policy)]

    def goodness_charts(self, log: FittedLog) -> Charts:
        yield _failed_share_chart(self.policy.settings, log.data.replaced_lives)

    def fit_charts(self, log: FittedLog) -> Charts:
        second = self.policy.settings.second_meter
        ends: dict[str, list[tuple[str, float, float]]] = {"Still running": [], "Failed": [], "Replaced": []}
        for life in log.data.replaced_lives:
            if second in life.ratios and life.end > life.entry:
                sound = "Replaced" if life.ended_by == "replace" else "Still running"
                point = life.asset, life.end, life.end * life.ratios[second]
                ends["Failed" if life.failures else sound].append(point)
        return self.plan_charts(ends)

    def fleet_charts(self, fleet: FleetNow) -> Charts:
        second, parts = self.policy.settings.second_meter, fleet.parts(list(fleet.statuses))
        known = {asset: now.moment for asset, now in parts.items() if second in now.moment.ages}
        points = [(asset, now.age, max(now.ages[second], 0.0)) for asset, now in known.items()]
        return self.plan_charts({"The fleet now": points})

    def plan_charts(self, groups: _Groups | None = None) -> Charts:
        yield _region(self.policy, groups or {})[0]
        yield _limits_chart(self.policy)
        yield _limits_frontier(self.policy.settings)


def _path_chart(history: PartHistory, policy: TwoScale) -> Chart | None:
    """The present part's way across the meters of a policy that has a limit. None until both are read."""
    first, second = policy.settings.meters
    passed = (status.moment.ages for status in history.present_life)
    if not (life := [(ages[first], ages[second]) for ages in passed if first in ages and second in ages]):
        return None
    others = {due.action: age for due, age in history.now.due_ages(second)}
    dues = [
        (due, age, others[due.action]) for due, age in history.now.due_ages(first) if due.action in others
    ]
    shown = {"Due": [("Due", *one[1:]) for one in dues], "Latest": [("Latest", *life[-1])]}
    chart, (x_scale, y_scale) = _region(policy, shown)
    x, y = x_scale.of(age for age, _ in life), y_scale.of(age for _, age in life)
    ahead = []
    for due, age, other in dues:
        place = f"{amount(age, first)} and {amount(other, second)} since renewal"
        mark = due.mark(age / x_scale.size, other / y_scale.size, place)
        if due.at[due.limit] > history.now.at[due.limit]:
            ahead.append(Series("At this rate of use", [x[-1], *mark.x], [y[-1], *mark.y], "projection"))
        ahead.append(mark)
    across, up = (
        replace(axis, high=min(axis.high or inf, 1.2 * max(filter(None, values), default=inf)))
        for axis, values in ((chart.x, [*x, *chart.series[0].x]), (chart.y, [*y, *chart.series[0].y]))
    )
    return replace(
        chart,
        x=across,
        y=up,
        title=f"{first.capitalize()} and {second} against their limits",
        guide="The part moves up and right as it works, and is due when it leaves the shaded region.",
        series=(
            Series("This part", x, y),
            *chart.series[:2],
            *ahead,
            replace(chart.series[-1], labels=(), symbol="diamond"),
        ),
    )


def _failed_share_chart(settings: TwoScaleSettings, lives: Sequence[Life]) -> Chart:
    """The log's Kaplan-Meier curve beside the model's, from the first age on record."""
    model, (first, second) = settings.model, settings.meters
    known = [life for life in lives if life.end > life.entry and (second in life.ratios or not model.weight)]
    pace = np.array([1 + model.weight * life.ratios.get(second, 0.0) for life in known])
    starts, ends = pace * [life.entry for life in known], pace * [life.end for life in known]
    ages, failures = np.unique(ends[[bool(life.failures) for life in known]], return_counts=True)
    at_risk = np.searchsorted(np.sort(starts), ages) - np.searchsorted(np.sort(ends), ages)
    observed = 1 - np.cumprod(1 - failures / at_risk)
    shown = np.unique(np.linspace(0, len(ages) - 1, _STEPS).round().astype(int))
    before, scale = model.hazard(float(starts.min())), meter_scale(settings.meter, ages[-1])
    steps = ages[shown].tolist()
    return Chart(
        title="Fitted against observed failures",
        guide=f"The share of parts that have failed by each equivalent age: {first} plus "
        f"{model.weight:.3g} times {second}. A good model runs through the log's steps.",
        x=Axis(f"Equivalent age ({scale.unit})"),
        y=Axis("Parts failed, so far", 0, 1.02, percent=True),
        series=(
            Series("Fitted model", scale.of(steps), [-expm1(before - model.hazard(age)) for age in steps]),
            Series("Observed", scale.of(steps[:1] + steps), [0, *observed[shown].tolist()], "steps"),
        ),
    )


def _region(policy: TwoScale, groups: _Groups) -> tuple[Chart, tuple[AxisScale, AxisScale]]:
    """The chart of the limits, and the scales of its axes."""
    settings, model = policy.settings, policy.settings.model
    limits, profiles = _pair(settings, policy.limits), settings.profiles
    ratios = [ratio_at(profiles, share) for share in (0.05, 0.95)] if profiles else [1.0, 1.0]
    median = model.scale * log(2) ** (1 / model.shape)
    reach = [median / (1 + model.weight * ratio) for ratio in ratios]
    everyone = [position for group in groups.values() for position in group]
    wide = 1.1 * max(reach[0], limits.first if limits.first < inf else 0, *(p[1] for p in everyone))
    tall = reach[1] * ratios[1], limits.second if limits.second < inf else 0, *(p[2] for p in everyone)
    high = 1.1 * (max(tall) or wide)
    x, y = meter_scale(settings.meter, wide), meter_scale(settings.second_meter, high)
    right, top = min(limits.first, wide), min(limits.second, high)
    series = []
    guide = "No limit is set, so every part runs to failure."
    if policy.limits:
        edge = [(0.0, top)] * (top < high) + [(right, top)] + [(right, 0.0)] * (right < wide)
        series += [
            Series("Keep running", x.of([0, 0, right, right]), y.of([0, top, top, 0]), "area"),
            Series(
                f"Replace at {pair_in_words(limits, settings)}",
                x.of(p[0] for p in edge),
                y.of(p[1] for p in edge),
            ),
        ]
        guide = (
            "A part starts at the lower left, moves up and to the right as it works, and is replaced when "
            "it leaves the shaded region."
        )
    ends = [median - model.weight * high, median]
    series.append(Series("Half have failed by here", x.of(ends), y.of([high, 0])))
    if profiles:
        rays = y.of([wide * ratios[0], 0, wide * ratios[1]])
        series.append(Series("Lightest and hardest use", x.of([wide, 0, wide]), rays))
        guide += " The plan expects nine assets in ten between the two lines that fan out from zero."
    for name, group in groups.items():
        shown = group[:: -(-len(group) // _MOST_POINTS) or 1]
        if len(shown) < len(group):
            guide += f" Of {len(group):,} points for “{name}”, an even sample of {len(shown):,} is drawn."
        if shown:
            across, up = x.of(p[1] for p in shown), y.of(p[2] for p in shown)
            series.append(Series(name, across, up, "points", [p[0] for p in shown]))
    chart = Chart(
        title="The two limits, and the fleet" if everyone else "The two limits",
        guide=guide,
        x=Axis(f"{x.unit.capitalize()} since renewal", 0, wide / x.size),
        y=Axis(f"{y.unit.capitalize()} since renewal", 0, high / y.size),
        series=series,
    )
    return chart, (x, y)


def _limits_chart(policy: TwoScale) -> Chart | None:
    settings, figures = policy.settings, policy.plan.figures
    if settings.stakes is None or not figures.get("best_limits"):
        return None
    best, factors = _pair(settings, figures["best_limits"]), [step / 100 for step in range(30, 221)]
    per_second = settings.per == settings.second_meter
    surface = Surface(settings.model, Mix(settings.profiles), settings.stakes, per_second)

    def rate_at(limits: Pair) -> float | None:
        return rate if isfinite(rate := surface.rate(limits)) else None

    rates = [rate_at(Pair(best.first * factor, best.second * factor)) for factor in factors]
    if not (least := rates[factors.index(1)]):
        return None
    meter, limit = next(iter(figures["best_limits"].items()))
    x, y = meter_scale(meter, limit), rate_scale(figures["per"], least)
    near = [
        limit * f / x.size for f, rate in zip(factors, rates, strict=True) if (rate or inf) <= 1.01 * least
    ]
    series = [
        Series("At this limit", x.of(limit * factor for factor in factors), y.of(rates)),
        Series(f"Best: {pair_in_words(best, settings)}", x.of([limit]), y.of([least]), "chosen"),
    ]
    references, levels = [Reference("Within 1% of the best", "x", near[0], near[-1])], [least / y.size]
    pinned = _pair(settings, figures["limits"])
    if settings.pinned and (own := rate_at(pinned)):
        references.append(Reference(f"In force: {pair_in_words(pinned, settings)}", "y", own / y.size))
        levels.append(own / y.size)
    what = "Cost" if settings.objective == "cost" else "Hours down"
    both = " The other limit moves in proportion." * (max(best) < inf)
    return Chart(
        title=f"{what} against the limit",
        guide="Replace too early and you pay for replacements; too late and you pay for failures. Any "
        f"limit in the shaded range is within 1% of the best.{both}",
        x=Axis(f"Replacement limit ({x.unit})"),
        y=cost_axis(f"{what} {y.unit}", y.of(rates), levels),
        series=series,
        references=references,
    )


def _limits_frontier(settings: TwoScaleSettings) -> Chart | None:
    """From the cheapest limits to the most available. Needs hours."""
    cost, downtime = settings.cost, settings.downtime
    if cost is None or downtime is None or "hours" not in settings.meters:
        return None
    if settings.profiles is None and (settings.needs_profiles or settings.meter != "hours"):
        return None
    model, mix, per_second = settings.model, Mix(settings.profiles), settings.per == settings.second_meter
    costs = Surface(model, mix, cost, per_second)
    hours_down = Surface(model, mix, downtime, settings.meter != "hours")
    # A weighted sum of cost and downtime is again a replacement problem, with stakes between the two.
    ratios = np.geomspace(cost.failure / cost.preventive, downtime.failure / downtime.preventive, 9)
    pairs = [Surface(model, mix, Cost(preventive=1, failure=one), per_second).best for one in ratios.tolist()]
    choices = [
        (pair_in_words(pair, settings) or "run to failure", costs.rate(pair), 1 / (1 + hours_down.rate(pair)))
        for pair in dict.fromkeys(pairs)
    ]
    return frontier_chart("Limits", choices, settings.per or settings.meter)


def _pair(settings: TwoScaleSettings, limits: Mapping[Meter, float]) -> Pair:
    return Pair(*(limits.get(meter, inf) for meter in settings.meters))
