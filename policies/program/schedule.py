"""A program with its components: the downs and counts in force."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from policies.downs import Downs, ProgramSettings
from policies.findings import Findings
from policies.program.plan import ProgramPlan
from policies.program.settings import Member
from policies.protocol import Program

if TYPE_CHECKING:
    from policies.explaining.chart import Chart


class CountedProgram(Program):
    """Each member has its work at every n-th down. What is pinned runs live without numpy."""

    members: tuple[Member, ...]

    def __init__(self, settings: ProgramSettings, members: Sequence[Member]) -> None:
        super().__init__(settings, members)
        self.solution = ProgramPlan(settings, members)

    @cached_property
    def downs(self) -> Downs:
        interval = self.solution.interval
        # A new asset needs no down, so a first one at zero is the same as none stated.
        return Downs(interval, self.settings.first_down or interval)

    @property
    def plan(self) -> Findings:
        return self.solution.findings

    def every(self, index: int) -> int | None:
        """None if the component is only replaced after it fails."""
        return self.solution.every(index)

    def price(self, running: float) -> float:
        """What the downs cost over so much of the program's meter, in the long run."""
        return self.settings.down_cost * running / self.downs.interval

    def charts(self) -> "Iterable[Chart | None]":
        from policies.program.explaining import program_charts

        return program_charts(self)
