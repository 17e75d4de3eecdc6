"""Links due work to the downs of an asset's programs."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from agent.core.due import TOLERANCE, AssetMeters, Due
from policies.points import CALENDAR, SCALE_OF, UNKNOWN
from policies.protocol import Program


class AssetDown(NamedTuple):
    """One down of one asset."""

    id: str
    scale: int
    value: float


class DownLink(NamedTuple):
    """How due work stands to the downs."""

    down: str | None = None
    """The id of the down in which a program has the work done."""
    last: AssetDown | None = None
    """For other work, the last down at which it could be done in time."""
    extra_cost: Callable[[], float | None] = lambda: None
    """Of doing it then. It is only worked out when it is to be shown."""

    @property
    def last_id(self) -> str | None:
        return self.last.id if self.last else None

    def fields(self, meters: AssetMeters) -> dict[str, Any]:
        """As orders and statuses have them."""
        last = self.last
        return {
            "down": self.down,
            "last_down": self.last_id,
            "last_down_hours": meters.shown(meters.due(last.scale, last.value).point) if last else None,
            "extra_cost": self.extra_cost(),
        }


NO_DOWN = DownLink()


def own_down(asset: str, program: Program, value: float, dated: float) -> AssetDown:
    """The down of a program's own work at this value of its meter. Its calendar counts from `dated`."""
    zero = dated if program.settings.meter == "calendar" else 0.0
    return _down(asset, program, program.downs.counted(value - zero), zero)


def last_down(
    asset: str, programs: Iterable[Program], due: Due, meters: AssetMeters, dated: float
) -> AssetDown | None:
    """The last down by a due point, if it is still ahead. Off the due point's meter this is a forecast."""
    found: list[tuple[float, AssetDown]] = []
    for program in () if due.reached else programs:
        scale = SCALE_OF[program.settings.meter]
        zero = dated if scale == CALENDAR else 0.0
        if UNKNOWN in (due.point[scale], zero):
            continue
        number = program.downs.last_by(due.point[scale] - zero)
        down = _down(asset, program, number, zero)
        if number > 0 and down.value >= meters.at[scale] - TOLERANCE:
            found.append((meters.due(scale, down.value).point[due.scale], down))
    return max(found)[1] if found else None


def _down(asset: str, program: Program, number: int, zero: float) -> AssetDown:
    settings = program.settings
    id = f"{asset}/{settings.name}/{number}"
    return AssetDown(id, SCALE_OF[settings.meter], zero + program.downs.reading(number))
