"""From a component's record to its policies side by side."""

from collections.abc import Callable
from typing import Any

import msgspec

from agent.fleet.fleet import Component
from agent.learning.fitted import Terms
from agent.learning.lives import Record
from policies.settings import Meter
from policies.tables.durations import HOURS_PER
from policies.wording import amount, number
from simulators.backtest.history.cautions import cautions, why_not_comparable
from simulators.backtest.history.estimate import FOLDS, Totals, cross_fit
from simulators.backtest.history.intervals import Rates
from simulators.backtest.history.learners import Learner, LifeLearner, RepairLearner
from simulators.backtest.history.rules import FAILURES, JOBS, LENGTH, NEVER, SEEN, Rule
from simulators.backtest.history.trial import set_up
from simulators.backtest.result import Comparison, Outcome, saving_of
from simulators.backtest.site import Site

_RESAMPLES = (30, 200)
_WORK = 400_000  # Resamples × (lives + failures), so that a large log stays quick.


def backtest_failures(
    record: Record,
    terms: Terms,
    component: Component | None,
    *,
    unit: str,
    seed: int,
    progress: Callable[[], None] | None,
    site: Site | None = None,
    resamples: int | None = None,
) -> Comparison:
    """Raises CannotFit if the log cannot support a backtest."""
    trial = set_up(record, terms, component, site or Site())
    learner: Learner = LifeLearner(trial) if trial.replaced else RepairLearner(trial)
    failures = sum(len(life.failures) for life in trial.lives)
    resamples = resamples or _resamples(record)
    totals = cross_fit(trial.lives, learner, resamples, seed, progress or (lambda: None))
    rates, rules = Rates(totals, trial.cost, trial.replaced), learner.whole.rules
    comparable = why_not_comparable(trial, learner, totals.assets) is None

    def span(value: float, meter: Meter = trial.meter) -> str:
        if meter == "hours" and unit != "hours" and unit in HOURS_PER:
            return f"{number(value / HOURS_PER[unit])} {unit}"
        return amount(value, meter)

    outcomes = {}
    for row, name in enumerate(totals.names):
        figures: dict[str, Any]
        if name == "actual":
            setting = "what the site did"
            figures = {"failures": failures, "jobs": int(totals.found[row, JOBS]), "comparable": comparable}
        else:
            setting = (
                "no planned work" if name == "run_to_failure" else rules[name].in_words(trial.meter, span)
            )
            figures = _limits(rules[name], learner.horizon)
            if rules[name] == NEVER and learner.horizon:
                setting += f", first {span(learner.horizon)}"
        outcomes[name] = _outcome(totals, rates, row, trial.downtime, setting, figures)

    policy = "run_to_failure" if rules[trial.policy] == NEVER else trial.policy
    others = [name for name in rules if name != policy and (rules[name] != NEVER or name == "run_to_failure")]
    savings = [
        saving_of(policy, name, *rates.saving(totals.names.index(policy), totals.names.index(name)))
        for name in others + ["actual"] * comparable
    ]
    return Comparison(
        evidence="failures",
        meter=trial.meter,
        policy=policy,
        policies={policy: outcomes[policy], **outcomes},
        savings=savings,
        method=(
            f"{failures:,} failures on {totals.assets:,} assets, in {len(totals.folds)} groups. Each ran "
            "under limits fitted to the others, on its own history as far as the log shows it and on the "
            f"model beyond. Intervals are from {resamples} resamples of the assets, with the model refitted."
        ),
        figures={
            "assets": totals.assets,
            "failures": failures,
            "folds": len(totals.folds),
            "resamples": resamples,
        },
        warnings=[*cautions(trial, learner, totals, savings, span), *record.assumptions],
    )


def steps_of(record: Record) -> int:
    """How often a backtest calls `progress`, at most."""
    return FOLDS + _resamples(record)


def _outcome(
    totals: Totals,
    rates: Rates,
    row: int,
    downtime: tuple[float, float] | None,
    setting: str,
    figures: dict[str, Any],
) -> Outcome:
    found = totals.found[row]
    share = round(min(float(found[SEEN] / found[LENGTH]), 1.0), 6)
    cost, failure, job = rates.cost(row), rates.count(row, FAILURES), rates.count(row, JOBS)
    uptime = rates.availability(row, downtime) if downtime else (None, None)
    return Outcome(
        setting=setting,
        cost_rate=cost[0],
        interval=cost[1],
        failure_rate=failure[0],
        failure_interval=failure[1],
        job_rate=job[0],
        job_interval=job[1],
        availability=uptime[0],
        availability_interval=uptime[1],
        source="observed" if share >= 0.995 else "model" if share < 0.05 else "mixed",
        observed_share=share,
        figures=figures,
    )


def _resamples(record: Record) -> int:
    size = sum(1 + len(life.failures) for life in record.lives)
    return min(max(_WORK // max(size, 1), _RESAMPLES[0]), _RESAMPLES[1])


def _limits(rule: Rule, horizon: float | None) -> dict[str, Any]:
    if rule == NEVER:
        return {"horizon": horizon}
    if rule.threshold is not None:
        return {"threshold": float(rule.threshold), "model": msgspec.to_builtins(rule.model)}
    return {"limits": {meter: float(limit) for meter, limit in rule.limits}}
