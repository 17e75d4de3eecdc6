"""Running to failure, as every plan shows it beside its advice."""

from typing import Any

from policies.findings import Findings
from policies.wording import RateUnit, amount, difference

RATE, SAVING, HORIZON = "run_to_failure_rate", "saving_over_run_to_failure", "run_to_failure_horizon"
NO_MODEL = "Running to failure is not priced here: that takes a model of the failures, and their cost."


def against_failure(
    rate: float | None, unplanned: float, unit: RateUnit, horizon: float | None = None, how: str = ""
) -> tuple[dict[str, Any], str]:
    """The figures and the sentence. `rate` is the plan's own, if known.

    A cost that never settles is that of a part's life up to `horizon`. `how` says what is still done.

    >>> against_failure(3e-4, 4e-4, RateUnit("hours"))[1]
    'Running to failure costs 4 per 10,000 h: this plan costs 25.0% less.'
    """
    saving = None if rate is None or rate < 0 or unplanned <= 0 else 1 - rate / unplanned
    line = f"Running to failure{how} costs {unit.words(unplanned, like=rate)}"
    if horizon:
        line += f" over a part's first {amount(horizon, unit.meter)}"
    if saving is not None and abs(saving) > 1e-9:
        line += f": this plan costs {difference(saving)}"
    line += "." + " It has no steady cost, since the failure rate keeps changing with age." * bool(horizon)
    return {RATE: unplanned, SAVING: saving, HORIZON: horizon}, line


def unpriced(why: str = NO_MODEL) -> tuple[dict[str, Any], str]:
    """Likewise, where running to failure has no price."""
    return dict.fromkeys((RATE, SAVING, HORIZON)), why


def completed(plan: Findings) -> Findings:
    """A plan that does not price running to failure says so."""
    if RATE in plan.figures:
        return plan
    figures, line = unpriced()
    return plan.extended(figures, [line])
