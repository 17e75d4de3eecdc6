"""A program with its components: the downs and counts in force."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from policies.program.downs import Downs
from policies.program.settings import Member, ProgramSettings

if TYPE_CHECKING:
    from policies.program.plan import ProgramPlan


class Program:
    """What is pinned needs no plan, and so runs live without numpy."""

    def __init__(self, settings: ProgramSettings, members: Sequence[Member]) -> None:
        self.settings, self.members = settings, tuple(members)

    @cached_property
    def plan(self) -> "ProgramPlan":
        from policies.program.plan import ProgramPlan

        return ProgramPlan(self.settings, self.members)

    @cached_property
    def downs(self) -> Downs:
        interval, first = self.settings.interval or self.plan.interval, self.settings.first_down
        # A new asset needs no down, so a first one at zero is the same as none stated.
        return Downs(interval, first or interval)

    def every(self, index: int) -> int | None:
        """None if the component is only replaced after it fails."""
        return self.members[index].every or self.plan.every(index)

    def price(self, running: float) -> float:
        """What the downs cost over so much of the program's meter, in the long run."""
        return self.settings.down_cost * running / self.downs.interval
