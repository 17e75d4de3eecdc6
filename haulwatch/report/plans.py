"""The sections of a plan."""

from collections.abc import Sequence
from itertools import takewhile

from agent.fleet.fleet import Component, Fleet
from haulwatch.report.page import Section
from policies.costs import costs_of_downs
from policies.findings import Listing


def plan_sections(fleet: Fleet) -> list[Section]:
    sections = program_sections(fleet)
    for label, part in fleet.labelled().items():
        explainer, warnings = part.policy.explainer, part.plan().warnings
        advice, options = split(explainer.plan_text())
        sections.append(
            Section(title_of(label, part), advice, options, warnings, explainer.plan_charts(), part.costs)
        )
    return sections


def program_sections(fleet: Fleet) -> list[Section]:
    return [
        Section(
            f"{one.settings.name}: program",
            *split(one.plan.text),
            one.plan.warnings,
            one.charts(),
            costs_of_downs(one),
        )
        for one in fleet.programs
    ]


def title_of(label: str, part: Component) -> str:
    return f"{label}: {part.policy_name.replace('_', ' ')}"


def split(text: Sequence[str | Listing]) -> tuple[list[str], Sequence[str | Listing]]:
    """The conclusion, which is the sentences before the first table, and the rest."""
    opening = list(map(str, takewhile(lambda line: isinstance(line, str), text)))
    return opening, text[len(opening) :]
