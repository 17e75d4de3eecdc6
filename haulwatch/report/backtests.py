"""The sections of a backtest."""

from collections.abc import Iterator

from haulwatch.report.page import Section
from policies.explaining.chart import Axis, Chart, Reference, Series, rate_scale
from policies.explaining.vibration import LifeLeft, residual_life_chart, spread
from policies.wording import cost_heading, number
from simulators.backtest.result import Comparison, Outcome, Results
from simulators.backtest.wording import conclusion, findings_of, name_of

_SOURCES = {"model": " (modelled)", "mixed": " (part modelled)"}


def backtest_sections(results: Results) -> list[Section]:
    titled = [
        *((f"{name}: program", one) for name, one in results.programs.items()),
        *results.components.items(),
    ]
    return [
        *(_section(title, comparison) for title, comparison in titled),
        *(
            Section(name, ("Not backtested.", f"Why: {why.removesuffix('.')}."))
            for name, why in results.skipped.items()
        ),
    ]


def _section(title: str, comparison: Comparison) -> Section:
    findings, opening = findings_of(comparison), conclusion(comparison)
    details = findings.text[len(opening) :]
    return Section(title, opening, details, findings.warnings, _charts(comparison), comparison.costs)


def _charts(comparison: Comparison) -> Iterator[Chart | None]:
    yield _costs(comparison)
    yield _savings(comparison)
    yield _availability(comparison)
    yield from _lives(comparison)


def _label(name: str, outcome: Outcome | None = None) -> str:
    words = name_of(name).removeprefix("the ")
    return words[0].upper() + words[1:] + (_SOURCES.get(outcome.source, "") if outcome else "")


def _costs(comparison: Comparison) -> Chart:
    ranked = sorted(comparison.policies.items(), key=lambda pair: pair[1].cost_rate)
    scale = rate_scale(comparison.meter, comparison.policies[comparison.policy].cost_rate)
    series = []
    for on_trial in (False, True):
        rows = [(row, *pair) for row, pair in enumerate(ranked) if (pair[0] == comparison.policy) == on_trial]
        series.append(
            Series(
                "On trial" if on_trial else "Alternatives",
                scale.of(one.cost_rate for _, _, one in rows),
                [row for row, _, _ in rows],
                "chosen" if on_trial else "points",
                labels=[f"{_label(name, one)}: {one.setting}" for _, name, one in rows],
                captions=[number(one.cost_rate / scale.size) for _, _, one in rows],
                intervals=[(one.interval[0] / scale.size, one.interval[1] / scale.size) for *_, one in rows],
            )
        )
    return Chart(
        title="The policies side by side",
        guide="What each policy costs, with its 95% interval; further left is cheaper, and the diamond is "
        "the policy on trial. Bars that overlap do not settle which is better: the paired savings do.",
        x=Axis(cost_heading(scale.unit, comparison.costs.currency), low=0),
        y=Axis("", rows=[_label(*pair) for pair in ranked]),
        series=series,
    )


def _savings(comparison: Comparison) -> Chart | None:
    if not (savings := sorted(comparison.savings, key=lambda one: one.saving)):
        return None
    labels = [
        _label(one.against) + " (cannot tell)" * (one.verdict == "cannot_tell" and any(one.interval))
        for one in savings
    ]
    captions = [f"{one.saving:.1%}" if any(one.interval) else "the same" for one in savings]
    ends = [0.0, *(end for one in savings for end in (one.saving, *one.interval))]
    margin = 0.15 * (max(ends) - min(ends)) or 0.01
    shares, intervals = [one.saving for one in savings], [one.interval for one in savings]
    return Chart(
        title="Paired savings",
        guide=f"What {name_of(comparison.policy)} saves against each alternative on the same parts, with "
        "its 95% interval. Right of the dotted line it is cheaper; where a bar crosses that line, the data "
        "cannot tell.",
        x=Axis("Saving, as a share of the alternative's cost", min(ends) - margin, max(ends) + margin, True),
        y=Axis("", rows=labels),
        series=[Series("Saving", shares, range(len(savings)), "points", labels, captions, intervals)],
        references=[Reference("No saving", "x", 0)],
    )


def _availability(comparison: Comparison) -> Chart | None:
    known = {name: one for name, one in comparison.policies.items() if one.availability is not None}
    if len(known) < 2:
        return None
    scale = rate_scale(comparison.meter, comparison.policies[comparison.policy].cost_rate)
    return Chart(
        title="Cost and availability",
        guide="The best policies lie towards the upper left: cheaper, and with the asset at work more of "
        "the time. The table gives the intervals.",
        x=Axis(cost_heading(scale.unit, comparison.costs.currency)),
        y=Axis("Availability", percent=True),
        series=[
            Series(
                _label(name, one),
                scale.of([one.cost_rate]),
                [one.availability],
                "chosen" if name == comparison.policy else "points",
            )
            for name, one in known.items()
        ],
    )


def _lives(comparison: Comparison) -> Iterator[Chart]:
    """Failed lives from the shortest to the longest, after the first failure that had no order."""
    lives = []
    for life in comparison.figures.get("lives", ()):
        rows = zip(life["age"], life["p05"], life["median"], life["p95"], strict=True)
        if forecasts := [LifeLeft(*row) for row in rows if None not in row]:
            lives.append((life, forecasts))
    ranked = sorted([one for one in lives if one[0]["failed"]] or lives, key=lambda one: one[0]["end"])
    missed = [at for at, (life, _) in enumerate(ranked) if life["failed"] and life["order_age"] is None]
    shown = dict.fromkeys((*missed[:1], *spread(range(len(ranked)))))
    remark = "The model never saw this asset." * (comparison.figures.get("folds", 0) > 1)
    if len(shown) < len(lives):
        remark += f" Of the lives on record, {len(shown)} are drawn, from short to long."
    for at in shown:
        life, forecasts = ranked[at]
        yield residual_life_chart(
            life["asset"] + f", life {life['life']}" * (life["life"] > 1),
            comparison.meter,
            forecasts,
            failed_at=life["end"] if life["failed"] else None,
            ordered_at=life["order_age"],
            remark=f"{'It failed with no order. ' * (at in missed)}{remark}".strip(),
        )
        remark = ""
