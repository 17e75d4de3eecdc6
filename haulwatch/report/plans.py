"""The sections of a plan."""

from collections.abc import Iterator

from msgspec.structs import replace

from agent.fleet.fleet import Component, Fleet
from haulwatch.charts.plans import plan_charts
from haulwatch.charts.schedules import program_charts
from haulwatch.report.page import Section
from policies.explaining.chart import Chart
from policies.findings import Findings, Listing
from policies.wording import rate_in_words


def plan_sections(fleet: Fleet) -> list[Section]:
    parts = fleet.labelled().items()
    return [
        *program_sections(fleet),
        *(
            section_of(title_of(label, part), plan_of(part), plan_charts(part.policy))
            for label, part in parts
        ),
    ]


def program_sections(fleet: Fleet) -> list[Section]:
    return [
        section_of(f"{program.settings.name}: program", program.plan, program_charts(program))  # type: ignore[arg-type]
        for program in fleet.programs
    ]


def plan_of(part: Component) -> Findings:
    """Where a plan has its cost only in a table, the conclusion gets it as a sentence."""
    plan = part.plan()
    if part.policy_name != "condition" or (rate := plan.figures["cost_rate"]) is None:
        return plan
    saving = plan.figures["saving"]
    other = "the best fixed age" if plan.figures["saving_against"] == "fixed" else "running to failure"
    verdict = f"{abs(saving):.0%} {'less' if saving >= 0 else 'more'} than {other}"
    if abs(rate - plan.figures["fixed_rate"]) <= 1.96 * plan.figures["standard_error"]:
        verdict = f"a short simulation cannot tell whether that beats {other}, so run a backtest"
    cost = f"If the model is right, this costs about {rate_in_words(rate, part.meter)}: {verdict}."
    return replace(plan, text=(plan.text[0], cost, *plan.text[1:]))


def title_of(label: str, part: Component) -> str:
    return f"{label}: {part.policy_name.replace('_', ' ')}"


def section_of(title: str, findings: Findings, charts: Iterator[Chart | None]) -> Section:
    opening, rest = split(findings)
    return Section(title, opening, rest, findings.warnings, charts)


def split(findings: Findings) -> tuple[list[str], list[str | Listing]]:
    """The conclusion, which is the sentences before the first table, and the rest."""
    opening: list[str] = []
    for line in findings.text:
        if not isinstance(line, str):
            break
        opening.append(line)
    return opening, list(findings.text[len(opening) :])
