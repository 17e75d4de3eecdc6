"""The alternatives to a program: its parts left to fail, the site's downs, and the best schedule."""

from collections.abc import Mapping

from msgspec.structs import replace

from agent.fleet.fleet import Component
from policies.program.schedule import CountedProgram
from policies.program.settings import Member
from policies.program.tracker import Scheduled
from policies.wording import amount
from simulators.backtest.simulated.contender import Contender
from simulators.backtest.simulated.lineup import IDEAL

PLANNED = "program"


class _Unplanned(CountedProgram):
    def every(self, index: int) -> None:
        return None


def variants(
    program: CountedProgram,
    interval: float | None,
    schedules: Mapping[int, float],
    truths: Mapping[int, Member] | None,
) -> dict[str, CountedProgram]:
    """`interval` is between the site's downs. Its `schedules` and the `truths` go by a member's place."""
    # The first down shifts only the first life, and has no bearing on the long run.
    terms, members = replace(program.settings, first_down=None), program.members
    planned = CountedProgram(terms, members) if program.settings.first_down else program
    pinned = replace(terms, interval=planned.downs.interval)
    found = {PLANNED: planned, "run_to_failure": _Unplanned(pinned, members)}
    if interval or schedules:
        apart = interval or planned.downs.interval
        counted = [
            replace(member, every=max(1, round(schedules[at] / apart))) if at in schedules else member
            for at, member in enumerate(members)
        ]
        found["fixed"] = CountedProgram(replace(terms, interval=apart), counted)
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


def member_contender(component: Component, program: CountedProgram, place: int) -> Contender:
    kind = type(component.policy)
    assert issubclass(kind, Scheduled)
    every, setting = program.every(place), "replaced at the first down after a failure"
    if every is not None:
        work = "inspected" if component.policy_name == "inspection" else "replaced"
        setting = f"{work} every {amount(every * program.downs.interval, component.meter)}"
    policy = kind(program.members[place], program)
    return Contender(
        component=Component(component.policy_name, policy), setting=setting, corrective_jobs=True
    )


def _unpinned(member: Member) -> Member:
    return replace(member, every=None) if member.model and member.cost else member


def _timing(program: CountedProgram) -> tuple[float | None, ...]:
    return program.downs.interval, *map(program.every, range(len(program.members)))
