"""What a planner must know before leaning on the figures of a log's backtest."""

from collections.abc import Iterator

from policies.backtesting import UNPLANNED
from policies.backtesting.failures import LENGTH, NEVER, SEEN, FailureLog, Span
from policies.evidence import Evidence
from policies.fitting import replaced_at_failure
from policies.registry import USUAL, backtester_type
from simulators.backtest.history.estimate import FleetTotals, overhauled
from simulators.backtest.request import LogRequest

_FEW_ASSETS = 10
# The share of running time in finished lives that makes the site's rate a long-run one.
_WHOLE_CYCLES = 2 / 3


def job_of(log: FailureLog) -> str:
    return "change-out" if log.replaced else "overhaul"


def stopping_at_failure(log: FailureLog) -> int:
    """How many records end at a failure. Where a failure ends a life, nothing is lost by that."""
    ends = (life for life in log.lives if life.ended_by == "record" and life.failures)
    return 0 if log.replaced else sum(life.failures[-1] == life.end for life in ends)


def why_not_comparable(totals: FleetTotals) -> str | None:
    """Why what the site spent per hour is not the long-run cost of its practice."""
    log = totals.log
    if 2 * stopping_at_failure(log) > totals.assets:
        return "most records stop at a failure, before the part's life is over"
    total = sum(life.end - life.entry for life in log.lives)
    whole = sum(life.end for life in log.lives if life.ended_by == "replace" and not life.entry) / total
    if whole < _WHOLE_CYCLES and totals.learner.whole.rules[log.policy] != NEVER:
        return (
            f"{1 - whole:.0%} of the running time is in lives not seen from new to their replacement, "
            "and young parts have their overhauls and most of their failures still to come"
        )
    return None


def cautions(totals: FleetTotals, advice: str | None, span: Span) -> list[str]:
    return [*_on_the_advice(totals, advice), *_on_the_horizon(totals, span), *_on_the_evidence(totals)]


def on_the_actions(request: LogRequest, log: FailureLog) -> list[str]:
    """Where what is taken to follow a failure goes beyond the log, or against it."""
    actions = request.record.actions()
    assumed = () if request.policy else request.terms.assumption(actions, log.replaced)
    logged = Evidence(repaired=actions.repaired, replaced=actions.replaced)
    return [*assumed, *logged.against_assumption(log.replaced)]


def _on_the_advice(totals: FleetTotals, advice: str | None) -> Iterator[str]:
    log, learner, rules, policy = totals.log, totals.learner, totals.learner.whole.rules, totals.log.policy
    fitted = [name for name in rules if name not in log.given]
    if all(rules[name] == NEVER for name in fitted):
        if learner.wears_out:
            yield f"Run to failure: at these costs no {job_of(log)} pays within the ages on record."
        else:
            yield f"Run to failure: the log shows no wear-out that would pay for any {job_of(log)}."
    elif not learner.wears_out:
        yield f"Wear-out is not established: {job_of(log)}s may not pay at all, so every limit is a guess."
    if advice:
        yield advice
    if rules[policy] != NEVER and not log.replaced and not any(map(overhauled, log.lives)):
        yield (
            "No overhaul is on record, so nothing shows that one makes the part as good as new. The figures "
            f"assume that it does, and rest on how {len(log.lives):,} records begin: check that the parts "
            "were new at age zero."
        )
    if rules[policy] != NEVER and (none := sum(fold.rules[policy] == NEVER for fold in totals.folds)):
        yield (
            f"In {none} of {len(totals.folds)} fits {policy} set no limit, and those assets ran to failure: "
            "the advice depends on which assets are looked at."
        )


def _on_the_horizon(totals: FleetTotals, span: Span) -> Iterator[str]:
    log, learner = totals.log, totals.learner
    if learner.horizon is None:
        return
    yield (
        f"Running to failure is costed over a part's first {span(learner.horizon, log.meter)}, with no "
        "overhaul at the end."
    ) + " A part that keeps wearing costs more the longer it is kept." * learner.wears_out
    followed = totals.found[totals.names.index(UNPLANNED), LENGTH]
    if followed < 0.99 * learner.horizon * len(log.lives):
        yield (
            "Past the ages on record the model's failures pile up too fast to follow. The cost of "
            "running to failure is cut short there: read it as very high, not as a figure."
        )
    if replaced_at_failure(log.lives):
        yield (
            "Hardly any part runs on after a failure in this log, yet failures are costed as repairs. "
            f"If a failed part is replaced, use the policy {USUAL['replaced']}."
        )


def _on_the_evidence(totals: FleetTotals) -> Iterator[str]:
    log, rules, policy = totals.log, totals.learner.whole.rules, totals.log.policy
    if why := why_not_comparable(totals):
        yield f"What the site spent is not a long-run rate, so no saving is stated against it: {why}."
    if stopping := stopping_at_failure(log):
        yield (
            f"{stopping:,} of {totals.assets:,} records stop at a failure. They are taken as closed "
            "then. If the parts ran on and that time is just missing, every failure rate here is too high "
            "and overhauls look better than they are: add an end event with each asset's last reading."
        )
    own = totals.found[totals.names.index(policy)]
    if (share := own[SEEN] / own[LENGTH]) < 0.5:
        yield (
            f"The log covers only {share:.0%} of the running time under {policy}. The rest is the model's, "
            "and no interval allows for a model that is wrong at ages the log never reached."
        )
    if totals.assets < _FEW_ASSETS:
        yield f"With only {totals.assets} assets the intervals are wide, and themselves rough."
    if policy in log.given and rules[policy] != NEVER:
        yield "The fleet file's limit is tried as it stands. If it was tuned on this log, that flatters it."
    if log.replaced and backtester_type(policy).failure_ends_life is False:
        yield (
            f"Failed parts are replaced in this log, and are costed so, but {policy} sets its limit as if "
            f"they were repaired. The policy {USUAL['replaced']} allows for replacement."
        )
