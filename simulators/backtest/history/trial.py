"""Which lives, costs and policies a backtest is about."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from msgspec.structs import replace

from agent.fleet.fleet import Component
from agent.learning.fitted import Terms, fit_fleet
from agent.learning.lives import Record
from policies.baseline.fixed import FixedSettings
from policies.fitting import CannotFit, Life, replaced_at_failure
from policies.repair.tracker import DynamicSettings, PeriodicSettings
from policies.settings import Cost, Meter
from policies.two_scale.settings import TwoScaleSettings
from simulators.backtest.history.rules import NEVER, Rule
from simulators.backtest.site import Site

_ON_A_LOG = ("dynamic", "periodic", "two_scale", "fixed", "run_to_failure")
_FEWEST_ASSETS = 3
_FEWEST_FAILURES = 5


@dataclass(frozen=True)
class Trial:
    lives: list[Life]
    meter: Meter
    cost: Cost
    lead: float
    policy: str
    given: dict[str, Rule]
    """Rules that no fit moves: pinned limits, the site's schedule and running to failure."""
    replaced: bool
    """A failure ends a life."""
    downtime: tuple[float, float] | None
    """Hours for a planned job and a failure, where the meter counts hours too."""
    settings: object = None
    """The component's, if a fleet file is on trial."""


def set_up(record: Record, terms: Terms, component: Component | None, site: Site) -> Trial:
    """Raises CannotFit if the log cannot put these policies to the test."""
    if component is not None:
        _check_component(component, record.meter)
    settings = component.policy.settings if component else None

    def own(lives: Sequence[Life]) -> list[Life]:
        kept = (life for life in lives if life.end > life.entry)
        return [life for life in kept if component is None or component.fits(life.asset)]

    lives, ended = own(record.repaired_lives or record.lives), own(record.replaced_lives)
    _check_size(lives, component)
    asked = component.policy_name if component else terms.policy
    failed = [life for life in lives if life.failures]
    metered = any(life.failures and life.ratios.keys() - {"calendar"} for life in ended)
    renewed = sum(life.ended_by == "replace" for life in failed) > len(failed) / 2
    replaced = asked == "two_scale" or (
        replaced_at_failure(lives) and (renewed or (metered and asked not in ("dynamic", "periodic")))
    )
    policy = asked if asked in _ON_A_LOG else "dynamic"
    if asked is None and replaced and metered:
        plain = Record(record.meter, lives, replaced_lives=ended)
        policy = fit_fleet({"": plain}, terms).findings[""].figures["policy"]

    given = {"run_to_failure": NEVER}
    if site.schedule:
        given["site_fixed" if policy == "fixed" else "fixed"] = Rule.at({record.meter: site.schedule})
    if (pinned := _pinned(settings)) is not None:
        given[policy] = pinned
    needed = {meter for rule in given.values() for meter, _ in rule.limits}
    if isinstance(settings, TwoScaleSettings) and settings.needs_profiles:
        needed.add(settings.second_meter)
    chosen = _with_ratios(ended if replaced else lives, ended, needed - {record.meter})
    stated = getattr(settings, "downtime", None)
    downtime = site.downtime or (stated and (stated.preventive, stated.failure))
    return Trial(
        lives=sorted(chosen, key=lambda life: life.asset),
        meter=record.meter,
        cost=getattr(settings, "cost", None) or terms.cost,
        lead=component.lead if component else terms.lead,
        policy=policy,
        given=given,
        replaced=replaced,
        downtime=downtime if record.meter in ("hours", "calendar") else None,
        settings=settings,
    )


def _check_component(component: Component, meter: Meter) -> None:
    settings = component.policy.settings
    if component.policy_name not in _ON_A_LOG or getattr(settings, "action", None) == "service":
        kind = (
            "a fixed service" if component.policy_name == "fixed" else f"the policy {component.policy_name}"
        )
        raise CannotFit(
            f"a failure log cannot show what {kind} would have done; "
            "leave out the log to backtest it on simulated fleets"
        )
    if component.meter != meter:
        raise CannotFit(
            f"the component ages by {component.meter}, but the log's ages are in {meter}; "
            f'use a log with {component.meter} alone, or set meter = "{meter}"'
        )


def _check_size(lives: Sequence[Life], component: Component | None) -> None:
    if component is not None and not lives:
        patterns = ", ".join(component.assets)
        raise CannotFit(f"no asset of the log matches the component's assets ({patterns}); widen them")
    failures = [life.asset for life in lives for age in life.failures if age > life.entry]
    if len(failures) < _FEWEST_FAILURES or len(set(failures)) < _FEWEST_ASSETS:
        raise CannotFit(
            f"a backtest fits on some assets and tests on others, so it needs {_FEWEST_FAILURES} failures "
            f"on {_FEWEST_ASSETS} assets or more, but the log has {len(failures):,} on {len(set(failures))}; "
            "use a longer log, or leave it out to backtest a fleet file on simulated fleets"
        )


def _pinned(settings: object) -> Rule | None:
    match settings:
        case FixedSettings():
            return Rule.at(settings.by_meter())
        case TwoScaleSettings() if settings.pinned:
            return Rule.at(settings.pinned)
        case PeriodicSettings() if settings.interval:
            return Rule.at({settings.meter: settings.interval})
        case DynamicSettings() if settings.threshold:
            return Rule(threshold=settings.threshold, model=settings.model)
    return None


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
