"""One policy in a simulated comparison, and the world in which it is tried."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from msgspec import Struct

from agent.fleet.fleet import Component
from policies.protocol import Action, AnyPolicy
from policies.settings import Meter
from simulators.duty import Usage


class CannotSimulate(ValueError):
    """The message says why, and what would help."""


class Charges(NamedTuple):
    """What each kind of work takes, in money or in hours."""

    failure: float = 0.0
    replace: float = 0.0
    corrective: float = 0.0
    """Replacing a part that has failed and been repaired."""
    service: float = 0.0
    inspect: float = 0.0


class Deed(NamedTuple):
    kind: Action | Literal["failure"]
    age: float
    time: float
    """Calendar hours since the truck was new."""


class Profile(NamedTuple):
    """Trucks that work alike."""

    usage: Usage
    share: float = 1.0
    """Of the fleet's running."""
    contract: float | None = None
    """The calendar hours that a lease lasts at this usage."""


class World(Struct, frozen=True, kw_only=True):
    """What all contenders for one component share."""

    truth: AnyPolicy
    """Parts follow its model."""
    per: Meter
    """Rates are per unit of this."""
    costs: Charges
    durations: Charges | None = None
    stops_meter: bool = True
    """Whether downtime comes on top of the meter's time, and is no part of it."""
    profiles: tuple[Profile, ...] = (Profile(Usage("usual")),)
    every: float | None = None
    """Operating hours between routine readings, for a policy that follows usage."""
    short_warning: float | None = None
    """Defects that fail within this cause most of a sensor's misses, so more of them are drawn."""
    surcharge: Callable[[Sequence[Deed], Profile], float] | None = None
    """What a spell costs beyond its counts."""


class Contender(Struct, frozen=True, kw_only=True):
    """A spell runs from a new part to its renewal. Where that never comes, one of the last two ends it."""

    component: Component
    setting: str
    corrective_jobs: bool = False
    """Whether replacing a failed part is a job of its own, and so no preventive one."""
    horizon: float | None = None
    """On the component's meter."""
    settling: int | None = None
    """For a failure rate that levels off: the failures that go by before counting starts."""
