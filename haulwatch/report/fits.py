"""The sections of a fit."""

from collections.abc import Iterator, Mapping
from typing import Any

from agent.fleet.fleet import Component, Fleet
from agent.fleet.reader import read_fleet
from agent.intake.files.spool import Spool
from agent.learning.fitted import FittedFleet
from agent.learning.lives import Record
from haulwatch.charts.overhauls import failures_chart, reliability_chart
from haulwatch.charts.plans import plan_charts
from haulwatch.charts.two_scales import Position, failed_share_chart
from haulwatch.report.forecasts import MOST_ASSETS, forecast_charts
from haulwatch.report.page import Section
from haulwatch.report.plans import plan_of, split, title_of
from policies.condition.tracker import Condition
from policies.explaining.chart import Chart
from policies.repair.curves import wear_at_end
from policies.repair.tracker import Dynamic, Periodic
from policies.two_scale.tracker import TwoScale


def fit_sections(fitted: FittedFleet, spool: Spool, run_to_failure: bool) -> list[Section]:
    """The spool must stay open until they are rendered."""
    fleet, sections = read_fleet(fitted.text), []

    def charts(part: Component) -> Iterator[Chart | None]:
        record, policy = fitted.records[part.name], part.policy
        yield from goodness_charts(fitted, part)
        if isinstance(policy, Periodic | Dynamic):
            yield _reliability(policy, record, fitted.findings[part.name].figures)
        elif isinstance(policy, Condition):
            yield from _forecasts(fleet, part, record, spool, run_to_failure)
        yield from plan_charts(policy, _ends(policy, record) if isinstance(policy, TwoScale) else {})

    for part in fleet.components:
        fit, plan = fitted.findings[part.name], plan_of(part)
        (found, evidence), (advice, options) = split(fit), split(plan)
        # The advice leads. A monitored part's plan ends by restating its fit.
        advice = advice[:2] if isinstance(part.policy, Condition) else advice
        chosen = [line for line in found if line.startswith("Chosen model")]
        conclusion = (*advice, *(line for line in found if line not in chosen))
        if part.meter == "hours" and (unit := fit.figures["unit"]) != "hours":
            conclusion += (f"The log counts {unit} of running; limits and costs are stated in hours.",)
        details = (*chosen, *evidence, *options)
        warnings = (*fit.warnings, *plan.warnings)
        sections.append(Section(title_of(part.name, part), conclusion, details, warnings, charts(part)))
    return sections


def goodness_charts(fitted: FittedFleet, part: Component) -> Iterator[Chart]:
    """How well the component's model matches the log."""
    if isinstance(part.policy, Periodic | Dynamic):
        yield failures_chart(fitted.findings[part.name].figures)
    elif isinstance(part.policy, TwoScale):
        yield failed_share_chart(part.policy.settings, fitted.records[part.name].replaced_lives)


def _reliability(policy: Periodic | Dynamic, record: Record, figures: Mapping[str, Any]) -> Chart:
    model, assets = policy.settings.model, figures["reliability"]["assets"]
    latest = {life.asset: life for life in record.repaired_lives or record.lives}
    weakest = sorted(assets, key=lambda asset: assets[asset]["chances"][1])[:MOST_ASSETS]
    parts = {asset: wear_at_end(model, latest[asset]) for asset in weakest}
    return reliability_chart(model, policy.settings.meter, parts, len(assets))


def _ends(policy: TwoScale, record: Record) -> dict[str, list[Position]]:
    second = policy.settings.second_meter
    groups: dict[str, list[Position]] = {"Still running": [], "Failed": [], "Replaced": []}
    for life in record.replaced_lives:
        if second in life.ratios and life.end > life.entry:
            group = (
                "Failed" if life.failures else "Replaced" if life.ended_by == "replace" else "Still running"
            )
            groups[group].append((life.asset, life.end, life.end * life.ratios[second]))
    return groups


def _forecasts(
    fleet: Fleet, part: Component, record: Record, spool: Spool, run_to_failure: bool
) -> Iterator[Chart | None]:
    """Assets from the shortest-lived to the longest, so that none is picked for looking good."""
    read = [life for life in record.lives if len(life.readings) > 1]
    ends = {life.asset: life.end for life in [life for life in read if life.failures] or read}
    ranked = sorted(ends, key=ends.__getitem__)
    chosen = [ranked[(len(ranked) - 1) * step // (MOST_ASSETS - 1)] for step in range(MOST_ASSETS)]
    logs = {}
    for arrivals in spool.assets():
        first, _ = next(arrivals)
        if first.asset in chosen:
            logs[first.asset] = [first, *(event for event, _ in arrivals)]
    remark = "The model was fitted to this life too, so a backtest is the fairer test."
    if len(logs) < len(ranked):
        remark += f" Of {len(ranked):,} assets, {len(logs)} are drawn, from the shortest life to the longest."
    ordered = {asset: logs[asset] for asset in chosen}
    yield from forecast_charts(fleet, part, ordered, remark, run_to_failure=run_to_failure)
