"""A comparison as a planner reads it: the conclusion, then the table."""

from math import floor, log10

import msgspec

from policies.backtesting import IDEAL, PROGRAM, UNPLANNED
from policies.findings import Findings, Listing
from policies.registry import backtester_type
from policies.wording import amount, cost_heading, number, rate_in_words, rate_unit
from simulators.backtest.result import ACTUAL, Comparison, Interval, Outcome, Saving

# A saving under this share is less than the usual error in a site's costs and model.
_SMALL = 0.05
_ROLES = {ACTUAL: "what the site did", PROGRAM: "the program", IDEAL: "the policy that knows the truth"}
_SOURCES = {"simulation": "simulated", "observed": "observed", "model": "modelled", "mixed": "part modelled"}


def findings_of(comparison: Comparison) -> Findings:
    figures = msgspec.json.decode(msgspec.json.encode(comparison))
    del figures["warnings"]
    costs: tuple[str | Listing, ...] = (*conclusion(comparison), table(comparison), _key(comparison))
    text = (*costs, *vibration_details(comparison), comparison.method)
    warnings = tuple(warning for warning in comparison.warnings if warning != comparison.advice)
    return Findings(figures=figures, text=text, warnings=warnings)


def conclusion(comparison: Comparison) -> list[str]:
    """Any advice against the policy on trial, what it costs, then a sentence for each alternative."""
    own = comparison.policies[comparison.policy]
    evidence = "In simulation" if comparison.evidence == "simulation" else "On this log"
    verb = "costs" if comparison.evidence == "simulation" else "would have cost"
    cost = rate_in_words(own.cost_rate, comparison.meter, currency=comparison.costs.currency)
    first = f"{evidence}, {name_of(comparison.policy)} ({own.setting}) {verb} {cost}."
    verdicts = (_verdict(saving, comparison) for saving in comparison.savings)
    return [*filter(None, [comparison.advice]), first, *verdicts]


def name_of(policy: str) -> str:
    """A policy's name, as part of a sentence."""
    if policy.endswith("_only"):
        return f"the best limit on {policy.removesuffix('_only')} alone"
    titles = {**_ROLES, **backtester_type(policy.removeprefix("best_").removeprefix("site_")).titles}
    return titles.get(policy, f"the {policy.replace('best_', 'best ')} policy")


def table(comparison: Comparison) -> Listing:
    outcomes = list(comparison.policies.values())
    own = comparison.policies[comparison.policy]
    meter = comparison.meter
    cost, cost_per = rate_unit(own.cost_rate, meter)
    count, count_per = rate_unit(max(own.failure_rate, own.job_rate), meter)
    columns = {
        "Policy": list(comparison.policies),
        cost_heading(cost_per, comparison.costs.currency): [
            _figure(o.cost_rate, o.interval, cost) for o in outcomes
        ],
        f"Failures {count_per}": [_figure(o.failure_rate, o.failure_interval, count) for o in outcomes],
        f"Planned jobs {count_per}": [_figure(o.job_rate, o.job_interval, count) for o in outcomes],
        "Availability": list(map(_availability, outcomes)),
        "Evidence": [_source(o) for o in outcomes if comparison.evidence != "simulation"],
        "Setting": [o.setting for o in outcomes],
    }
    kept = {header: cells for header, cells in columns.items() if any(cells)}
    return Listing(tuple(kept), tuple(zip(*kept.values(), strict=True)))


def vibration_details(comparison: Comparison) -> list[str | Listing]:
    """Misses, life given up, warning and the band, on the lives that failed. Empty for other evidence."""
    if comparison.evidence != "vibration" or "band" not in comparison.figures:
        return []

    def stretch(value: float | None) -> str:
        return "" if value is None else amount(value, comparison.meter)

    rows = tuple(
        (
            name,
            f"{own['failures_missed']:,} of {own['failures_on_record']:,}",
            *(stretch(own[key]) for key in ("life_given_up", "warning_time", "shortest_warning")),
        )
        for name, outcome in comparison.policies.items()
        if name not in (ACTUAL, UNPLANNED) and (own := outcome.figures)
    )
    headers = ("Policy", "Failures missed", "Mean life given up", "Median warning", "Shortest warning")
    details: list[str | Listing] = [Listing(headers, rows)]
    if (band := comparison.figures["band"])["coverage"] is not None:
        details.append(
            f"In the second half of life, the 90% band held the true residual life {band['coverage']:.0%} "
            f"of the time, and was typically {stretch(band['width'])} wide."
        )
    for name, outcome in comparison.policies.items():
        if withdrawn := outcome.figures["orders_withdrawn"]:
            details.append(f"Orders that {name_of(name)} opened and withdrew within the lead: {withdrawn:,}.")
    return details


def _verdict(saving: Saving, comparison: Comparison) -> str:
    (low, high), other = saving.interval, name_of(saving.against)
    simulated = comparison.evidence == "simulation"
    if low == high == 0:
        return f"It does the same as {other}."
    if saving.verdict == "cannot_tell":
        return (
            f"The {'simulated ' * simulated}data cannot tell whether it beats {other}: "
            f"anything from {_percent(-low)} dearer to {_percent(high)} cheaper fits."
        )
    against = comparison.policies.get(saving.against)
    modelled = against is not None and against.source == "model"
    caveat = " That alternative's cost is modelled, not observed." * modelled
    if simulated and against is not None and (horizon := against.figures.get("horizon")):
        kept = amount(horizon, comparison.meter)
        caveat = f" That is for a part kept for {kept}: one retired sooner costs less to leave alone."
    fine = high - low < 0.02
    size = _percent(abs(saving.saving), fine)
    span = " to ".join(_percent(end, fine) for end in sorted((abs(low), abs(high))))
    if saving.verdict == "costs_more":
        if saving.against == IDEAL and backtester_type(saving.policy).follows_model:
            caveat = " That is the price of the wrong fit, and of any limit that the fleet file pins."
        return f"It costs {size} more than {other} ({span}).{caveat}"
    if saving.saving < _SMALL:
        return (
            f"It saves only {size} against {other} ({span}): "
            f"a small error in the model or the costs could undo that.{caveat}"
        )
    doubt = " The saving may be slight." * (low < _SMALL / 2)
    return f"It saves {size} against {other} ({span}).{doubt}{caveat}"


def _key(comparison: Comparison) -> str:
    if comparison.evidence == "simulation":
        return "Brackets hold 95% intervals. They cover the simulation's chance, not an error in the model."
    key = "Brackets hold 95% intervals."
    if all(outcome.source == "observed" for outcome in comparison.policies.values()):
        return key
    return f"{key} Observed figures come from the log's own histories; the model fills in where they stop."


def _percent(share: float, fine: bool = False) -> str:
    percent = 100 * share + 0.0
    return (
        f"{percent:,.0f}%"
        if abs(percent) >= 9.95 and not fine
        else f"{percent:.{2 if abs(percent) < 0.095 else 1}f}%"
    )


def _figure(rate: float, interval: Interval, stretch: float) -> str:
    figures = [value * stretch for value in (rate, *interval)]
    middle, low, high = map(number, figures)
    if low == high and figures[1] < 99.95:
        middle, low, high = (f"{value:.4g}" for value in figures)
    return middle if low == high else f"{middle} ({low} to {high})"


def _availability(outcome: Outcome) -> str:
    if outcome.availability is None:
        return ""
    places = min(max(1, -floor(log10(max(1 - outcome.availability, 1e-9)))), 4)
    middle = f"{outcome.availability:.{places}%}"
    low, high = (f"{100 * end:.{places}f}" for end in outcome.availability_interval or (0, 0))
    return middle if low == high else f"{middle} ({low} to {high})"


def _source(outcome: Outcome) -> str:
    if outcome.source == "mixed" and outcome.observed_share is not None:
        share = min(max(round(100 * outcome.observed_share), 1), 99)
        return f"{share}% observed, {100 - share}% modelled"
    return _SOURCES[outcome.source]
