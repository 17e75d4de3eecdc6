"""Charts of a part that wears on two meters."""

from collections.abc import Mapping, Sequence
from math import inf, log

from haulwatch.charts.frontier import frontier_chart
from haulwatch.charts.overhauls import cost_axis
from haulwatch.charts.scales import meter_scale, rate_scale
from policies.explaining.chart import Axis, Chart, Rule, Series
from policies.fitting import Life
from policies.two_scale.curves import failed_share, frontier, pair_of, scaled_rates
from policies.two_scale.part import ratio_at
from policies.two_scale.plan import Pair
from policies.two_scale.settings import TwoScaleSettings
from policies.two_scale.tracker import TwoScale
from policies.wording import amount

MOST_POINTS = 1000

Position = tuple[str, float, float]
"""An asset, with a part's ages on the first and second meter."""


def failed_share_chart(settings: TwoScaleSettings, lives: Sequence[Life]) -> Chart:
    found = failed_share(settings, lives)
    scale, (first, second) = meter_scale(settings.meter, found.ages[-1]), settings.meters
    return Chart(
        title="Fitted against observed failures",
        reading=f"The share of parts that have failed by each equivalent age: {first} plus "
        f"{settings.model.weight:.3g} times {second}. A good model runs through the log's steps.",
        x=Axis(f"Equivalent age ({scale.unit})"),
        y=Axis("Parts failed, so far", 0, 1.02, percent=True),
        series=(
            Series("Fitted model", scale.of(found.ages), found.modelled),
            Series("Observed", scale.of(found.ages[:1] + found.ages), [0, *found.observed], "steps"),
        ),
    )


def region_chart(policy: TwoScale, groups: Mapping[str, Sequence[Position]]) -> Chart:
    settings, model = policy.settings, policy.settings.model
    limits, profiles = Pair(*(policy.limits.get(meter, inf) for meter in settings.meters)), settings.profiles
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
    reading = "No limit is set, so every part runs to failure."
    if policy.limits:
        edge = [(0.0, top)] * (top < high) + [(right, top)] + [(right, 0.0)] * (right < wide)
        series += [
            Series("Keep running", x.of([0, 0, right, right]), y.of([0, top, top, 0]), "area"),
            Series(
                f"Replace at {_stated(settings, limits)}", x.of(p[0] for p in edge), y.of(p[1] for p in edge)
            ),
        ]
        reading = (
            "A part starts at the lower left, moves up and to the right as it works, and is replaced when "
            "it leaves the shaded region."
        )
    ends = [median - model.weight * high, median]
    series.append(Series("Half have failed by here", x.of(ends), y.of([high, 0])))
    if profiles:
        rays = y.of([wide * ratios[0], 0, wide * ratios[1]])
        series.append(Series("Lightest and hardest use", x.of([wide, 0, wide]), rays))
        reading += " The plan expects nine assets in ten between the two lines that fan out from zero."
    for name, group in groups.items():
        shown = group[:: -(-len(group) // MOST_POINTS) or 1]
        if len(shown) < len(group):
            reading += f" Of {len(group):,} points for “{name}”, an even sample of {len(shown):,} is drawn."
        if shown:
            across, up = x.of(p[1] for p in shown), y.of(p[2] for p in shown)
            series.append(Series(name, across, up, "points", [p[0] for p in shown]))
    return Chart(
        title="The two limits, and the fleet" if everyone else "The two limits",
        reading=reading,
        x=Axis(f"{x.unit.capitalize()} since renewal", 0, wide / x.size),
        y=Axis(f"{y.unit.capitalize()} since renewal", 0, high / y.size),
        series=series,
    )


def limits_chart(policy: TwoScale) -> Chart | None:
    settings, figures = policy.settings, policy.plan.figures
    if settings.stakes is None or not figures.get("best_limits"):
        return None
    best, factors = pair_of(settings, figures["best_limits"]), [step / 100 for step in range(30, 221)]
    rates = scaled_rates(settings, settings.stakes, best, factors)
    if not (least := rates[factors.index(1)]):
        return None
    meter, limit = next(iter(figures["best_limits"].items()))
    x, y = meter_scale(meter, limit), rate_scale(figures["per"], least)
    near = [
        limit * f / x.size for f, rate in zip(factors, rates, strict=True) if (rate or inf) <= 1.01 * least
    ]
    series = [
        Series("At this limit", x.of(limit * factor for factor in factors), y.of(rates)),
        Series(f"Best: {_stated(settings, best)}", x.of([limit]), y.of([least]), "chosen"),
    ]
    rules, levels = [Rule("Within 1% of the best", "x", near[0], near[-1])], [least / y.size]
    pinned = pair_of(settings, figures["limits"])
    if settings.pinned and (own := scaled_rates(settings, settings.stakes, pinned, [1])[0]):
        rules.append(Rule(f"In force: {_stated(settings, pinned)}", "y", own / y.size))
        levels.append(own / y.size)
    what = "Cost" if settings.objective == "cost" else "Hours down"
    both = " The other limit moves in proportion." * (max(best) < inf)
    return Chart(
        title=f"{what} against the limit",
        reading="Replace too early and you pay for replacements; too late and you pay for failures. Any "
        f"limit in the shaded range is within 1% of the best.{both}",
        x=Axis(f"Replacement limit ({x.unit})"),
        y=cost_axis(f"{what} {y.unit}", y.of(rates), levels),
        series=series,
        rules=rules,
    )


def limits_frontier(settings: TwoScaleSettings) -> Chart | None:
    found = frontier(settings)
    if len(found) < 2:
        return None
    choices = [(_stated(settings, pair) or "run to failure", rate, up) for pair, rate, up in found]
    return frontier_chart("Limits", choices, settings.per or settings.meter)


def _stated(settings: TwoScaleSettings, limits: Pair) -> str:
    pairs = zip(settings.meters, limits, strict=True)
    return " or ".join(amount(limit, meter) for meter, limit in pairs if limit < inf)
