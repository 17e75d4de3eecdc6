"""Which lives, costs and policies a backtest is about."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from msgspec.structs import replace

from agent.learning.fitted import fit_fleet
from policies.backtesting import SCHEDULE, UNPLANNED
from policies.backtesting.backtester import Backtester
from policies.backtesting.failures import NEVER, FailureLog, OverhaulRule
from policies.backtesting.world import TO_SIMULATE
from policies.fitting import CannotFit, Life, LifeData, replaced_at_failure
from policies.protocol import FAILURE
from policies.registry import USUAL, backtester_type
from policies.settings import Meter
from simulators.backtest.request import LogRequest

_FEWEST_ASSETS = 3
_FEWEST_FAILURES = 5


def select(request: LogRequest) -> FailureLog:
    """Raises CannotFit if the log cannot put these policies to the test."""
    record, backtester, asked = request.record, request.backtester, request.policy
    if backtester:
        _check_policy(backtester, f"{asked}", record.meter)
    lives, ended = (
        [life for life in each if life.end > life.entry]
        for each in (record.repaired_lives or record.lives, record.replaced_lives)
    )
    _check_size(lives)
    failed = [life for life in lives if life.failures]
    metered = any(life.failures and life.ratios.keys() - {"calendar"} for life in ended)
    renewed = sum(life.ended_by == "replace" for life in failed) > len(failed) / 2
    policy, follows = asked or USUAL["repaired"], request.terms.follows_failure(record)
    if asked is None and (follows == "replace" or (metered and replaced_at_failure(lives))):
        plain = LifeData(record.meter, record.repaired_lives or record.lives, replaced_lives=ended)
        policy = fit_fleet({"": plain}, request.terms).findings[""].figures["policy"]
    assumed = backtester_type(policy).failure_ends_life or (backtester and backtester.policy.renews(FAILURE))
    undecided = follows is None and (asked is None or backtester_type(asked).failure_ends_life is None)
    replaced = bool(assumed) or (replaced_at_failure(lives) and (renewed or (metered and undecided)))

    given = {UNPLANNED: NEVER}
    if schedule := request.practice.schedule:
        # The policy on trial keeps its name.
        given["site_" * (policy == SCHEDULE) + SCHEDULE] = OverhaulRule.at({record.meter: schedule})
    if backtester and backtester.rule is not None:
        given[policy] = backtester.rule
    needed = {meter for rule in given.values() for meter, _ in rule.limits}
    needed.update(backtester.other_meters if backtester else ())
    chosen = _with_ratios(ended if replaced else lives, ended, needed - {record.meter})
    chosen.sort(key=lambda life: life.asset)
    return FailureLog(
        chosen, record.meter, request.cost, request.lead, policy, given, replaced, request.settings
    )


def _check_policy(own: Backtester, name: str, meter: Meter) -> None:
    if own.evidence != "failures" or own.services:
        kind = f"a {name} service" if own.evidence and own.services else f"the policy {name}"
        mend = "leave out the log to backtest it on simulated fleets"
        raise CannotFit(
            f"a failure log cannot show what {kind} would have done; "
            + (mend if own.simulates else f"{TO_SIMULATE}, then {mend}")
        )
    if own.settings.meter != meter:
        raise CannotFit(
            f"the component ages by {own.settings.meter}, but the log's ages are in {meter}; "
            f'use a log with {own.settings.meter} alone, or set meter = "{meter}"'
        )


def _check_size(lives: Sequence[Life]) -> None:
    failures = [life.asset for life in lives for age in life.failures if age > life.entry]
    if len(failures) < _FEWEST_FAILURES or len(set(failures)) < _FEWEST_ASSETS:
        raise CannotFit(
            f"a backtest fits on some assets and tests on others, so it needs {_FEWEST_FAILURES} failures "
            f"on {_FEWEST_ASSETS} assets or more, but the log has {len(failures):,} on {len(set(failures))}; "
            "use a longer log, or leave it out to backtest a fleet file on simulated fleets"
        )


def _with_ratios(lives: Sequence[Life], measured: Sequence[Life], needed: set[Meter]) -> list[Life]:
    """A life with no reading of a meter takes its asset's mean ratio, or else the fleet's."""
    ratios: dict[Meter, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for life in measured:
        for meter, ratio in life.ratios.items():
            ratios[meter][life.asset].append(ratio)
    for meter in sorted(needed - ratios.keys()):
        lacking = "dates" if meter == "calendar" else f"readings of {meter}"
        raise CannotFit(f"a limit is on {meter}, but the log has no {lacking}; add them, or drop that limit")
    means = {meter: {asset: fmean(own) for asset, own in each.items()} for meter, each in ratios.items()}
    fleet = {meter: fmean(each.values()) for meter, each in means.items()}
    assets = len({life.asset for life in lives})
    wanted = needed | {meter for meter in means if 2 * len(means[meter]) >= assets}
    return [
        replace(life, ratios={**{m: means[m].get(life.asset, fleet[m]) for m in wanted}, **life.ratios})
        for life in lives
    ]
