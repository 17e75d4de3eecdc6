"""A program's interval and counts, solved once and only when a pin does not give the answer."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from policies.downs import ProgramSettings
from policies.findings import Findings
from policies.program.settings import Member

if TYPE_CHECKING:
    from policies.program.search import Search


class ProgramPlan:
    """Raises ValueError if there is neither a pinned interval nor a component to plan one from."""

    def __init__(self, program: ProgramSettings, components: Sequence[Member]) -> None:
        self.program = program
        self.components = tuple(components)
        if program.interval is None and not any(part.model and part.cost for part in components):
            raise ValueError("no component has `model` and `cost` to plan from; add them, or pin `interval`")

    @property
    def interval(self) -> float:
        return self.program.interval or self.search.chosen.interval

    def every(self, index: int) -> int | None:
        """The count of downs between a component's planned jobs; None if it is best left to fail."""
        return self.components[index].every or self._counts[index] or None

    @cached_property
    def findings(self) -> Findings:
        from policies.program.advice import program_findings

        return program_findings(self.search, self.components)

    def component_findings(self, index: int) -> Findings:
        from policies.program.advice import component_findings

        return component_findings(self.search, index, self.components[index])

    @cached_property
    def _counts(self) -> dict[int, int]:
        return dict(zip(self.search.renewals, self.search.chosen.counts, strict=True))

    @cached_property
    def search(self) -> "Search":
        from policies.program.search import Search

        return Search(self.program, self.components)
