"""The plain types of a simulated backtest: the site's practice, the world, and a policy to try in it."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Literal, NamedTuple

from msgspec import Struct

from policies.protocol import Action, AnyPolicy, Moment, Pace
from policies.settings import Meter

if TYPE_CHECKING:
    from policies.backtesting.truth import Truth

TO_SIMULATE = "give its class the method `new_part`, and its settings a `cost`"


class CannotSimulate(ValueError):
    """The message says why, and what would help."""


class Practice(Struct, frozen=True, kw_only=True):
    """What a site does today with one component, which a log or a fleet file may not tell."""

    schedule: float | None = None
    """The fixed interval between planned jobs, on the component's meter (hours, whatever a log's unit)."""
    alarm: float | None = None
    """The vibration level at which the site replaces a part."""
    downtime: tuple[float, float] | None = None
    """The hours that one planned job and one failure stop the asset."""


class Charges(NamedTuple):
    """What each kind of work takes, in money or in hours."""

    failure: float = 0.0
    replace: float = 0.0
    corrective: float = 0.0
    """Replacing a part that has failed and been repaired."""
    service: float = 0.0
    inspect: float = 0.0

    @classmethod
    def of(cls, job: float, failure: float) -> "Charges":
        return cls(failure, job, job, job)


class LifeEvent(NamedTuple):
    kind: Action | Literal["failure"]
    age: float
    time: float
    """Calendar hours since the truck was new."""


class Usage(NamedTuple):
    """Trucks that work alike: the paces that they keep, and a seed for the rest of their duty."""

    seed: str
    paces: tuple[Pace, ...] = ()
    share: float = 1.0
    """Of the fleet's running."""
    contract: float | None = None
    """The calendar hours that a contract lasts at this usage. It then takes the place of a life."""


class World(Struct, frozen=True, kw_only=True):
    """What all contenders for one component share."""

    truth: "Truth"
    per: Meter
    """Rates are per unit of this."""
    costs: Charges
    durations: Charges | None
    profiles: tuple[Usage, ...]
    every: float | None = None
    """Operating hours between routine readings, for a policy that follows usage."""
    surcharge: Callable[[Sequence[LifeEvent], Usage], float] | None = None
    """What a life costs beyond its counts."""


class Contender(NamedTuple):
    """A life runs from a new part to its renewal. Where that never comes, one of the last two ends it."""

    policy: AnyPolicy
    setting: str
    horizon: float | None = None
    """On the component's meter."""
    settling: int | None = None
    """For a failure rate that levels off: the failures that go by before counting starts."""


@lru_cache(256)
def meters_of(policy: AnyPolicy) -> frozenset[Meter]:
    """Its own meter, and those on which a new part has a limit."""
    needs = policy.assess(policy.start(Moment(0.0)), Moment(0.0)).needs
    return frozenset({policy.settings.meter, *(limit.meter for need in needs for limit in need.limits)})
