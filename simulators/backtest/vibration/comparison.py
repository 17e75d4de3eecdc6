"""From a record with vibration to its policies side by side."""

from collections.abc import Callable, Iterator
from math import isfinite
from typing import Any

import numpy as np

from policies.backtesting import UNPLANNED
from policies.backtesting.vibration import LifeTotals
from policies.fitting import CannotFit
from policies.settings import Meter
from policies.wording import amount
from simulators.backtest.request import LogRequest
from simulators.backtest.result import ACTUAL, Comparison, Outcome, outcome_of, saving_of, unproven
from simulators.backtest.vibration.figures import band_figures, policy_figures, traces
from simulators.backtest.vibration.folds import Holdout
from simulators.backtest.vibration.intervals import AssetBootstrap

_FEW_FAILURES = 8


def backtest_vibration(request: LogRequest, progress: Callable[[], None]) -> Comparison:
    """Times are in hours, whatever the log's unit.

    Of a fleet file, the costs, lead and decision settings are on trial; its model is fitted anew in each
    fold. Raises CannotFit if the record has too few assets or failures, or its vibration gives no warning.
    """
    record, own, cost, downtime = request.record, request.settings, request.cost, request.downtime
    if own is not None and own.meter != record.meter:
        raise CannotFit(
            f"The fleet file counts {own.meter}, but the log is backtested on {record.meter}. "
            f'Give the component meter = "{record.meter}", with its lead to match.'
        )
    held = Holdout(request, progress)
    tried, policy, band = held.results, held.policy, band_figures(held.results)
    by_row = {name: LifeTotals(*np.hstack([one.totals[name] for one in tried])) for name in tried[0].totals}
    # A schedule that every part was past on entering the record has nothing to show.
    unseen = [name for name, totals in by_row.items() if not totals.running.any()]
    by_row = {name: totals for name, totals in by_row.items() if name not in unseen}
    assets, failures = [one.life.asset for one in tried], sum(bool(one.life.failures) for one in tried)
    bootstrap = AssetBootstrap(assets, failures, request.seed)
    settings = {held.fitted: held.setting, UNPLANNED: "no planned jobs", ACTUAL: "as logged"}
    settings |= {name: _setting(name, held, record.meter) for name in tried[0].rules}

    def outcome(name: str, totals: LifeTotals) -> Outcome:
        # The model decides how a life ends even where it adds little running time.
        filled_in = int(np.count_nonzero(totals.modelled))
        return outcome_of(
            [bootstrap.rate(totals, *each) for each in ((cost.failure, cost.preventive), (1, 0), (0, 1))],
            downtime and bootstrap.rate(totals, failure=downtime[1], job=downtime[0]),
            setting=settings[name],
            source="mixed" if filled_in else "observed",
            observed_share=float(1 - totals.modelled.sum() / totals.running.sum()),
            figures={"lives_modelled": filled_in, **policy_figures(tried, name)},
        )

    warnings = list(_warnings(request, held, band))
    for name in unseen:
        warnings.append(f"`{name}` is left out: every part was past that age when its record began.")
    figures = {"assets": len(set(assets)), "folds": len(held.folds), "band": band}
    savings = [
        saving_of(policy, name, *bootstrap.saving(by_row[policy], totals, cost))
        for name, totals in by_row.items()
        if name != policy
    ]
    advice = unproven(savings, "change-outs")
    return Comparison(
        evidence="vibration",
        meter=record.meter,
        policy=policy,
        policies={name: outcome(name, totals) for name, totals in by_row.items()},
        savings=savings,
        method=_method(request, held, failures),
        costs=request.costs,
        advice=advice,
        figures=figures | {"lives": traces(tried, held.fitted)},
        warnings=[*filter(None, [advice]), *warnings, *record.assumptions],
    )


def _setting(name: str, held: Holdout, meter: Meter) -> str:
    rules = sorted((one.rules[name] for one in held.results), key=lambda rule: rule.value)
    if not (finite := [rule for rule in rules if isfinite(rule.value)]):
        return "no age pays"
    (lead_in, least), (_, most) = finite[0].in_words(meter), finite[-1].in_words(meter)
    span = least if least == most else f"{least} to {most}"
    return f"{lead_in} {span}{' or never' * (finite != rules)}{', tuned' * (name not in held.stated)}"


def _method(request: LogRequest, held: Holdout, failures: int) -> str:
    tried, folds, assets = held.results, held.folds, sum(map(len, held.folds))
    left_out = f"Each of {assets:,} assets was left out in turn"
    if len(folds) < assets:
        left_out = f"The {assets:,} assets were split into {len(folds)} groups, each left out in turn"
    when = "as soon as its order opens"
    if lead := request.lead:
        when = f"{amount(lead, request.record.meter)} after its order opens, unless that is withdrawn first"
    censored = " Where a policy would have kept a part past its record, the model drew the rest of its life."
    return (
        f"{left_out}; the model, and each setting marked tuned, came from the others alone. "
        f"Of {len(tried):,} lives, {failures:,} ended in failure. A part is replaced {when}."
        f"{censored * (failures < len(tried))}"
    )


def _warnings(request: LogRequest, held: Holdout, band: dict[str, Any]) -> Iterator[str]:
    record, lives = request.record, [one.life for one in held.results]
    failures = sum(bool(life.failures) for life in lives)
    if failures < _FEW_FAILURES:
        yield f"With only {failures} failures, one more or fewer would change every figure a great deal."
    if not request.lead:
        yield "With no lead, a part counts as replaced the moment its order opens. State the workshop's lead."
    if band["coverage"] is not None and band["coverage"] < 0.8:
        yield (
            f"The residual life is overconfident: on assets left out of the fit, its 90% band held the "
            f"truth only {band['coverage']:.0%} of the time."
        )
    if 2 * failures < len(lives):
        yield (
            f"{len(lives) - failures:,} of {len(lives):,} lives did not end in failure. The model that fills "
            f"them in is the one that `{held.fitted}` uses, which flatters that policy."
        )
    running = sum(life.end - life.entry for life in lives if not life.failures and life.ended_by == "record")
    if running > sum(life.end - life.entry for life in lives) / 4:
        yield (
            "Over a quarter of the running time is on parts still in use. What the site did counts no cost "
            "for them yet, so it can look cheaper than it will be in the long run."
        )
    if unread := len(record.lives) - len(lives):
        yield f"Left out: {unread:,} of {len(record.lives):,} lives, from times without vibration readings."
    if late := sum(life.entry > 0 for life in lives):
        yield (
            f"{late:,} of {len(lives):,} lives enter the record part-way. Only their later running counts, "
            "which raises every cost rate."
        )
    if sum(life.entry > 0 for life in record.lives if len(life.readings)) > late:
        yield (
            "Some parts enter the log far older than any was seen to live, so they were counted as new at "
            "their first reading. State their ages with start events."
        )
    if request.backtester and request.backtester.services:
        yield "A log cannot show what a service would have done, so only replacements were tried."
