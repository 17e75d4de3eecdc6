"""From a component's record to its policies side by side."""

from collections.abc import Callable
from typing import Any

import msgspec

from policies.backtesting import UNPLANNED
from policies.backtesting.failures import FAILURES, JOBS, LENGTH, NEVER, SEEN, OverhaulRule
from policies.fitting import LifeData
from policies.registry import backtester_type
from policies.settings import Meter
from policies.tables.durations import HOURS_PER
from policies.wording import amount, number
from simulators.backtest.history.cautions import cautions, job_of, on_the_actions, why_not_comparable
from simulators.backtest.history.estimate import FOLDS, ResampledRates, cross_fit
from simulators.backtest.history.selection import select
from simulators.backtest.request import LogRequest
from simulators.backtest.result import ACTUAL, Comparison, outcome_of, saving_of, unproven

_RESAMPLES = (30, 200)
_WORK = 400_000  # Resamples × (lives + failures), so that a large log stays quick.


def backtest_failures(request: LogRequest, progress: Callable[[], None], resamples: int = 0) -> Comparison:
    """Raises CannotFit if the log cannot support a backtest."""
    log, record, unit, downtime = select(request), request.record, request.unit, request.downtime
    learner = backtester_type(log.policy).learner(log)
    failures = sum(len(life.failures) for life in log.lives)
    resamples = resamples or _resamples(record)
    totals = cross_fit(log, learner, resamples, request.seed, progress)
    rates, rules = ResampledRates(totals, log.cost), learner.whole.rules
    assets, comparable = totals.assets, why_not_comparable(totals) is None

    def span(value: float, meter: Meter = log.meter) -> str:
        if meter == "hours" and unit != "hours" and unit in HOURS_PER:
            return f"{number(value / HOURS_PER[unit])} {unit}"
        return amount(value, meter)

    outcomes = {}
    for row, name in enumerate(totals.names):
        figures: dict[str, Any]
        if name == ACTUAL:
            setting = "what the site did"
            figures = {"failures": failures, "jobs": int(totals.found[row, JOBS]), "comparable": comparable}
        else:
            setting = "no planned work" if name == UNPLANNED else rules[name].in_words(log.meter, span)
            figures = _limits(rules[name], learner.horizon)
            if rules[name] == NEVER and learner.horizon:
                setting += f", first {span(learner.horizon)}"
        share = round(min(float(totals.found[row, SEEN] / totals.found[row, LENGTH]), 1.0), 6)
        outcomes[name] = outcome_of(
            [rates.cost(row), rates.count(row, FAILURES), rates.count(row, JOBS)],
            downtime and rates.stopped(row, downtime),
            setting=setting,
            source="observed" if share >= 0.995 else "model" if share < 0.05 else "mixed",
            observed_share=share,
            figures=figures,
        )

    policy = UNPLANNED if rules[log.policy] == NEVER else log.policy
    others = [name for name in rules if name != policy and (rules[name] != NEVER or name == UNPLANNED)]
    savings = [
        saving_of(policy, name, *rates.saving(totals.names.index(policy), totals.names.index(name)))
        for name in others + [ACTUAL] * comparable
    ]
    advice = unproven(savings, f"{job_of(log)}s")
    return Comparison(
        evidence="failures",
        meter=log.meter,
        policy=policy,
        policies={policy: outcomes[policy], **outcomes},
        savings=savings,
        method=(
            f"{failures:,} failures on {assets:,} assets, in {len(totals.folds)} groups. Each ran "
            "under limits fitted to the others, on its own history as far as the log shows it and on the "
            f"model beyond. Intervals are from {resamples} resamples of the assets, with the model refitted."
        ),
        costs=request.costs,
        advice=advice,
        figures={"assets": assets, "failures": failures, "folds": len(totals.folds), "resamples": resamples},
        warnings=[
            *cautions(totals, advice, span),
            *on_the_actions(request, log),
            *record.assumptions,
        ],
    )


def steps_of(record: LifeData) -> int:
    """How often a backtest calls `progress`, at most."""
    return FOLDS + _resamples(record)


def _resamples(record: LifeData) -> int:
    size = sum(1 + len(life.failures) for life in record.lives)
    return min(max(_WORK // max(size, 1), _RESAMPLES[0]), _RESAMPLES[1])


def _limits(rule: OverhaulRule, horizon: float | None) -> dict[str, Any]:
    if rule == NEVER:
        return {"horizon": horizon}
    if rule.threshold is not None:
        return {"threshold": float(rule.threshold), "model": msgspec.to_builtins(rule.model)}
    return {"limits": {meter: float(limit) for meter, limit in rule.limits}}
