"""Ties due work to the downs of an asset's programs."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from agent.core.due import TOLERANCE, Course, Due
from agent.events.points import CALENDAR, SCALE_OF, UNKNOWN
from policies.protocol import Program


class Visit(NamedTuple):
    """One down of one asset."""

    id: str
    scale: int
    value: float


class Tie(NamedTuple):
    """How due work stands to the downs."""

    down: str | None = None
    """The id of the down in which a program has the work done."""
    last: Visit | None = None
    """For other work, the last down at which it could be done in time."""
    extra_cost: Callable[[], float | None] = lambda: None
    """Of doing it then. It is only worked out when it is to be shown."""

    @property
    def last_id(self) -> str | None:
        return self.last.id if self.last else None


UNTIED = Tie()


def own_down(asset: str, program: Program, due: Due, dated: float) -> Visit:
    """The down at which a program's own work is due. Its calendar counts from `dated`."""
    zero = dated if due.scale == CALENDAR else 0.0
    return _visit(asset, program, program.downs.counted(due.value - zero), zero)


def last_down(
    asset: str, programs: Iterable[Program], due: Due, course: Course, dated: float
) -> Visit | None:
    """The last down by a due point, if it is still ahead. Off the due point's meter this is a forecast."""
    found: list[tuple[float, Visit]] = []
    for program in () if due.reached else programs:
        scale = SCALE_OF[program.settings.meter]
        zero = dated if scale == CALENDAR else 0.0
        if UNKNOWN in (due.point[scale], zero):
            continue
        number = program.downs.last_by(due.point[scale] - zero)
        visit = _visit(asset, program, number, zero)
        if number > 0 and visit.value >= course.at[scale] - TOLERANCE:
            found.append((course.due(scale, visit.value).point[due.scale], visit))
    return max(found)[1] if found else None


def _visit(asset: str, program: Program, number: int, zero: float) -> Visit:
    settings = program.settings
    id = f"{asset}/{settings.name}/{number}"
    return Visit(id, SCALE_OF[settings.meter], zero + program.downs.reading(number))
