"""A program with its components: the downs and counts in force."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from msgspec.structs import replace

from policies.backtesting import IDEAL, PROGRAM, SCHEDULE, UNPLANNED
from policies.downs import Downs, ProgramSettings
from policies.findings import Findings
from policies.program.settings import Member
from policies.protocol import Program

if TYPE_CHECKING:
    from policies.explaining.chart import Chart
    from policies.program.search import Search


class CountedProgram(Program):
    """Each member has its work at every n-th down. What is pinned runs live without numpy."""

    members: tuple[Member, ...]

    def __init__(self, settings: ProgramSettings, members: Sequence[Member]) -> None:
        super().__init__(settings, members)
        if settings.interval is None and not any(part.model and part.cost for part in members):
            raise ValueError("no component has `model` and `cost` to plan from; add them, or pin `interval`")

    @cached_property
    def search(self) -> "Search":
        from policies.program.search import Search

        return Search(self.settings, self.members)

    @cached_property
    def downs(self) -> Downs:
        interval = self.settings.interval or self.search.chosen.interval
        # A new asset needs no down, so a first one at zero is the same as none stated.
        return Downs(interval, self.settings.first_down or interval)

    def every(self, index: int) -> int | None:
        """The count of downs between a component's planned jobs; None if it is best left to fail."""
        return self.members[index].every or self._counts[index] or None

    @cached_property
    def _counts(self) -> dict[int, int]:
        return dict(zip(self.search.renewals, self.search.chosen.counts, strict=True))

    @cached_property
    def plan(self) -> Findings:
        from policies.program.advice import program_findings

        return program_findings(self.search, self.members)

    def member_plan(self, index: int) -> Findings:
        from policies.program.advice import component_findings

        return component_findings(self.search, index, self.members[index])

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
