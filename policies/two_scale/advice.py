"""A two-scale plan, in figures and in a planner's words."""

from math import inf, isfinite
from typing import Any

from policies.findings import Findings, Listing
from policies.settings import Meter
from policies.two_scale.plan import Mix, Pair, Surface
from policies.two_scale.settings import TwoScaleSettings
from policies.unplanned import against_failure, unpriced
from policies.wording import RateUnit, amount, number, rate_in_words

_NEARLY_FLAT = 0.005


def two_scale_plan(settings: TwoScaleSettings) -> Findings:
    first, second = settings.meters
    per, stakes = settings.per or first, settings.stakes
    pin = Pair(*(settings.pinned.get(meter, inf) for meter in settings.meters))
    figures: dict[str, Any] = {"limits": _by_meter(pin, settings), "pinned": bool(settings.pinned)}
    figures |= {"per": per, "objective": settings.objective}
    figures |= {"cost_rate": None, "saving": None, "saving_against": None}
    if stakes is None or (settings.profiles is None and settings.needs_profiles):
        key = "profiles" if stakes else "cost" if settings.objective == "cost" else "downtime"
        none, hint = unpriced(
            f"Give `{key}` to compare this with the best limits, and with running to failure."
        )
        return Findings(figures=figures | none, text=(_instruction(pin, settings), hint))

    mix = Mix(settings.profiles)
    surface = Surface(settings.model, mix, stakes, per == second)
    chosen = pin if settings.pinned else surface.best
    rate = surface.rate(chosen)
    if not isfinite(rate) or rate <= 0:
        warning = "The limits are too far from the model's scale for a cost to be worked out."
        figures["limits"] = _by_meter(chosen, settings)
        none, why = unpriced("With no cost for this plan, running to failure is not set beside it.")
        return Findings(
            figures=figures | none, text=(_instruction(chosen, settings), why), warnings=(warning,)
        )
    figures |= {"limits": _by_meter(chosen, settings), "best_limits": _by_meter(surface.best, settings)}
    figures[f"{first}_only_limit"] = _by_meter(surface.first_only, settings).get(first)
    lines = [_instruction(chosen, settings)]
    if surface.best == Pair():
        figures["advice"] = _why_no_limit(settings)
        lines = [*(lines if settings.pinned else ()), figures["advice"]]
    lines += _rates(chosen, mix, settings, figures)

    options = {"pinned limits": pin} if settings.pinned else {}
    if max(surface.best) < inf:
        options["best two limits"] = surface.best
    if surface.best != Pair():
        options[f"best on {first} alone"] = surface.first_only
        if settings.model.weight > 0:
            options[f"best on {second} alone"] = surface.second_only
    options["run to failure"] = Pair()
    if chosen != Pair():
        simpler = Pair() if chosen == surface.first_only else surface.first_only
        saving = figures["saving"] = 1 - rate / surface.rate(simpler)
        figures["saving_against"] = "run_to_failure" if simpler == Pair() else f"{first}_only"
        if simpler != Pair() or settings.objective != "cost":
            other = "running to failure" if simpler == Pair() else f"the best limit on {first} alone"
            lines.append(f"That is {abs(saving):.1%} {'less' if saving >= 0 else 'more'} than {other}.")
    if settings.cost is None:
        beside, comparison = unpriced("Give `cost` to see what this costs against running to failure.")
    else:
        unplanned = Surface(settings.model, mix, settings.cost, per == second).rate(Pair())
        beside, comparison = against_failure(
            figures["cost_rate"], unplanned, RateUnit(per, settings.currency)
        )
    figures |= beside
    lines.append(comparison)
    if chosen != Pair():
        lines += _which_binds(chosen, surface, mix, settings, figures)
    unit = RateUnit(per, settings.currency if settings.objective == "cost" else None)
    rows = tuple(
        (name, pair_in_words(pair, settings) or "none", unit.words(surface.rate(pair), like=rate))
        for name, pair in options.items()
    )
    heading = "Cost" if settings.objective == "cost" else "Hours down"
    table = (Listing(("Option", "Limits", heading), rows),) if len(rows) > 1 else ()
    return Findings(figures=figures, text=(*lines, *table), warnings=_beyond_the_clock(settings))


def _beyond_the_clock(settings: TwoScaleSettings) -> tuple[str, ...]:
    """Ratios of hours and calendar are easily written upside down, or per day."""
    if settings.profiles is None or set(settings.meters) != {"hours", "calendar"}:
        return ()
    ratios = settings.profiles.listed or (settings.profiles.scale or 1,)
    if settings.meter == "hours":
        worked, example = 1 / min(ratios), "calendar hours per operating hour: 18 hours a day is 1.33"
    else:
        worked, example = max(ratios), "operating hours per calendar hour: 18 hours a day is 0.75"
    if worked <= 1.01:
        return ()
    return (f"A profile works {number(24 * worked)} hours a day. The ratios are {example}.",)


def _by_meter(pair: Pair, settings: TwoScaleSettings) -> dict[Meter, float]:
    return {meter: limit for meter, limit in zip(settings.meters, pair, strict=True) if limit < inf}


def pair_in_words(pair: Pair, settings: TwoScaleSettings) -> str:
    return " or ".join(amount(limit, meter) for meter, limit in _by_meter(pair, settings).items())


def _instruction(pair: Pair, settings: TwoScaleSettings) -> str:
    if pair == Pair():
        return "Run to failure."
    return (
        f"Replace at {pair_in_words(pair, settings)}{', whichever comes first' if max(pair) < inf else ''}."
    )


def _why_no_limit(settings: TwoScaleSettings) -> str:
    stakes, words = settings.stakes, "costs" if settings.objective == "cost" else "downtimes"
    no_gain = f"At these {words} no limit pays for itself, so it is best to run to failure."
    if stakes and stakes.failure <= stakes.preventive:
        return no_gain
    return settings.evidence.why_no_limit(settings.model.shape, no_gain)


def _rates(pair: Pair, mix: Mix, settings: TwoScaleSettings, figures: dict[str, Any]) -> list[str]:
    """Cost and downtime at these limits, whichever is the objective. Adds them to the figures."""
    model, per, lines = settings.model, settings.per or settings.meter, []
    if settings.cost is not None:
        figures["cost_rate"] = Surface(model, mix, settings.cost, per != settings.meter).rate(pair)
        cost = RateUnit(per, settings.currency).words(figures["cost_rate"])
        lines.append(f"In the long run this costs {cost}.")
    if settings.downtime is not None:
        figures["downtime_rate"] = Surface(model, mix, settings.downtime, per != settings.meter).rate(pair)
        line = f"Hours down come to {rate_in_words(figures['downtime_rate'], per)}"
        if settings.meter == "hours" or (settings.second_meter == "hours" and settings.profiles):
            hourly = Surface(model, mix, settings.downtime, settings.meter != "hours").rate(pair)
            figures["availability"] = 1 / (1 + hourly)
            line += f", an availability of {figures['availability']:.3%}"
        # The saving that follows speaks of the objective, so that comes last.
        lines.insert(0 if settings.objective == "cost" else len(lines), line + ".")
    return lines


def _which_binds(
    pair: Pair, surface: Surface, mix: Mix, settings: TwoScaleSettings, figures: dict[str, Any]
) -> list[str]:
    first, second = settings.meters
    crossover = pair.second / pair.first
    share = 1.0 if crossover <= mix.low else 0.0 if crossover >= mix.high else mix.share_above(crossover)
    figures["binds"] = {first: 1 - share, second: share}
    if share in (0, 1):
        idle = first if share else second
        if settings.pinned:
            return [f"With these profiles the limit on {idle} never binds."] if max(pair) < inf else []
        if settings.model.weight == 0:
            return [f"With a weight of 0 only {first} wear the part, so a limit on {second} never binds."]
        why = "All assets work alike" if mix.low == mix.high else "The optimum is a flat ridge"
        return [f"{why}: a limit on {idle} gains nothing or never binds, so none is set."]
    lines = [
        f"The limit on {second} comes first for {share:.0%} of the fleet: "
        f"assets whose ratio of {second} to {first} is above {number(crossover)}."
    ]
    for meter, alone in ((first, surface.first_only), (second, surface.second_only)):
        if not settings.pinned and surface.rate(alone) < (1 + _NEARLY_FLAT) * surface.rate(pair):
            near = (
                f"a limit of {pair_in_words(alone, settings)} alone is within {_NEARLY_FLAT:.1%} of the best"
            )
            return [*lines, f"The optimum lies on a nearly flat ridge, so {meter} would do: {near}."]
    return lines
