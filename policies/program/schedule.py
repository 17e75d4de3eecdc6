"""A program with its components: the downs and counts in force."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from msgspec.structs import replace

from policies.backtesting import IDEAL, PROGRAM, SCHEDULE, UNPLANNED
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

    def variants(
        self, interval: float | None, schedules: Mapping[int, float], truths: Mapping[int, Member]
    ) -> Mapping[str, Program]:
        """Its parts left to fail, the site's downs, the best plan, and that for the true models."""
        # The first down shifts only the first life, and has no bearing on the long run.
        terms, members = replace(self.settings, first_down=None), self.members
        planned = CountedProgram(terms, members) if self.settings.first_down else self
        pinned = replace(terms, interval=planned.downs.interval)
        found = {PROGRAM: planned, UNPLANNED: _Unplanned(pinned, members)}
        if interval or schedules:
            apart = interval or planned.downs.interval
            counted = [
                replace(member, every=max(1, round(schedules[at] / apart))) if at in schedules else member
                for at, member in enumerate(members)
            ]
            found[SCHEDULE] = CountedProgram(replace(terms, interval=apart), counted)
        free = replace(terms, interval=None) if terms.down_cost else terms
        if any(member.model and member.cost for member in members):
            best = (
                CountedProgram(free, list(map(_unpinned, members)))
                if terms.interval or any(m.every for m in members)
                else planned
            )
            if _timing(best) != _timing(planned):
                found["best_program"] = best
        if truths:
            known = [
                replace(member, model=truths[at].model, cost=member.cost or truths[at].cost)
                if at in truths
                else member
                for at, member in enumerate(members)
            ]
            if any(member.model and member.cost for member in known):
                found[IDEAL] = CountedProgram(free, list(map(_unpinned, known)))
        return found

    def charts(self) -> "Iterable[Chart | None]":
        from policies.program.explaining import program_charts

        return program_charts(self)


class _Unplanned(CountedProgram):
    def every(self, index: int) -> None:
        return None


def _unpinned(member: Member) -> Member:
    return replace(member, every=None) if member.model and member.cost else member


def _timing(program: CountedProgram) -> tuple[float | None, ...]:
    return program.downs.interval, *map(program.every, range(len(program.members)))
