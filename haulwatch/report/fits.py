"""The sections of a fit."""

from collections.abc import Sequence
from itertools import chain

from agent.events.event import Event
from agent.fleet.reader import read_fleet
from agent.intake.files.spool import Spool
from agent.learning.fitted import FittedFleet
from haulwatch.report.lives import retracer
from haulwatch.report.page import Section
from haulwatch.report.plans import split, title_of
from policies.explaining.explainer import FittedLog


def fit_sections(fitted: FittedFleet, spool: Spool, unit: str, run_to_failure: bool) -> list[Section]:
    """`unit` is the log's own. The spool must stay open until they are rendered."""
    fleet, sections = read_fleet(fitted.text), []

    def events_of(assets: Sequence[str]) -> dict[str, list[Event]]:
        found = {}
        for arrivals in spool.assets():
            first, _ = next(arrivals)
            if first.asset in assets:
                found[first.asset] = [first, *(event for event, _ in arrivals)]
        return found

    for part in fleet.components:
        fit, explainer = fitted.findings[part.name], part.policy.explainer
        (found, evidence), (advice, options) = split(fit.text), split(explainer.plan_text())
        conclusion, asides = explainer.fit_text(advice, found)
        if part.meter == "hours" and unit != "hours":
            conclusion = (
                *conclusion,
                f"The log counts {unit} of running; limits and costs are stated in hours.",
            )
        log = FittedLog(
            fit.figures, fitted.records[part.name], retracer(fleet, part, events_of, run_to_failure)
        )
        charts = chain(explainer.goodness_charts(log), explainer.fit_charts(log))
        details, warnings = (*asides, *evidence, *options), (*fit.warnings, *part.plan().warnings)
        sections.append(Section(title_of(part.name, part), conclusion, details, warnings, charts, part.costs))
    return sections
