"""What a backtest finds, whatever its evidence. Encoded as JSON, these are the command's output."""

from collections.abc import Sequence
from typing import Any, Literal

from msgspec import Struct

from policies.backtesting import UNPLANNED
from policies.costs import AssumedCosts
from policies.settings import Meter

Interval = tuple[float, float]
"""Holds the true value with a chance of 95%."""
Bounded = tuple[float, Interval]

ACTUAL = "actual"
"""The row of what the site did."""


class Outcome(Struct, frozen=True, kw_only=True):
    """One policy on one component. Rates are per unit of the comparison's meter."""

    setting: str
    """In a planner's words: `every 9,158 h`."""
    cost_rate: float
    interval: Interval
    failure_rate: float
    failure_interval: Interval
    job_rate: float
    """Preventive jobs."""
    job_interval: Interval
    availability: float | None = None
    """None unless the time that failures and jobs take is known."""
    availability_interval: Interval | None = None
    source: Literal["simulation", "observed", "mixed", "model"]
    observed_share: float | None = None
    """On a log: the share of the running time under this policy that observed histories cover."""
    figures: dict[str, Any] = {}
    """Whatever else this kind of evidence gives, as plain JSON values."""


def outcome_of(
    rates: Sequence[Bounded], stopped: Bounded | None, metered: bool = False, **rest: Any
) -> Outcome:
    """`rates` are of cost, failures and jobs. The time `stopped` adds to the meter's, unless `metered`."""
    rest["cost_rate"], rest["interval"] = rates[0]
    (rest["failure_rate"], rest["failure_interval"]), (rest["job_rate"], rest["job_interval"]) = rates[1:]
    if stopped:
        shares = [max(1 - each, 0.0) if metered else 1 / (1 + each) for each in (stopped[0], *stopped[1])]
        rest |= {"availability": shares[0], "availability_interval": (shares[2], shares[1])}
    return Outcome(**rest)


class Saving(Struct, frozen=True, kw_only=True):
    """How much less `policy` costs than `against`, as a share of the latter, on the same parts."""

    policy: str
    against: str
    saving: float
    interval: Interval
    verdict: Literal["saves", "costs_more", "cannot_tell"]


def saving_of(policy: str, against: str, saving: float, interval: Interval) -> Saving:
    low, high = interval
    verdict: Literal["saves", "costs_more", "cannot_tell"]
    verdict = "saves" if low > 0 else "costs_more" if high < 0 else "cannot_tell"
    return Saving(policy=policy, against=against, saving=saving, interval=interval, verdict=verdict)


def unproven(savings: Sequence[Saving], work: str) -> str | None:
    """The advice where a log does not bear out the planned `work`."""
    if not any(one.against == UNPLANNED and one.verdict != "saves" for one in savings):
        return None
    return (
        f"This log does not show that planned {work} beat running to failure, "
        "so do not start them on this evidence alone."
    )


class Comparison(Struct, frozen=True, kw_only=True):
    """The policies of one component, side by side."""

    evidence: Literal["simulation", "failures", "vibration"]
    meter: Meter
    policy: str
    """The one on trial: the fleet file's, or the one that `fit` chooses."""
    policies: dict[str, Outcome]
    """By the policy's name. `actual` is what the site did."""
    savings: list[Saving]
    """Of `policy` against each of the others."""
    method: str
    """A sentence or two on what was run, and on how much."""
    costs: AssumedCosts = AssumedCosts(amounts={})
    advice: str | None = None
    """What a planner must know first, if anything. It is among the warnings too."""
    figures: dict[str, Any] = {}
    warnings: list[str] = []


class Results(Struct):
    """A whole backtest."""

    components: dict[str, Comparison] = {}
    programs: dict[str, Comparison] = {}
    skipped: dict[str, str] = {}
    """Why a component has no comparison."""
