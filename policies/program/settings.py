"""A `[[program]]` table, and the `[[component]]` tables that belong to one."""

from typing import Annotated

from msgspec import Meta

from policies.settings import Duration, DurationOrZero, Meter, NonNegative, Positive, Settings, Table

Name = Annotated[str, Meta(min_length=1, max_length=200)]
Count = Annotated[int, Meta(ge=1, le=10_000)]
Shape = Annotated[float, Meta(ge=0.2, le=100)]


class ProgramSettings(Table, frozen=True, kw_only=True):
    """Stops of the whole asset, at a fixed interval on one meter."""

    name: Name = "main"
    meter: Meter = "hours"
    down_cost: NonNegative = 0.0
    """What one down costs, apart from the work done in it."""
    down_time: DurationOrZero = 0.0
    interval: Duration | None = None
    """Pins the interval between downs."""
    first_down: DurationOrZero | None = None
    """The meter reading of the first down; by default, one interval."""
    step: Duration | None = None
    """The planned interval is a multiple of this."""
    max_interval: Duration | None = None
    """The planned interval is no longer than this."""
    availability_floor: Annotated[float, Meta(ge=0, lt=1)] | None = None

    def __post_init__(self) -> None:
        if self.meter not in ("hours", "calendar") and (self.down_time or self.availability_floor):
            raise ValueError(
                f"availability is a share of time, but the meter is {self.meter}; "
                "use hours or calendar, or remove down_time and availability_floor"
            )
        if self.step and self.max_interval and self.step > self.max_interval:
            raise ValueError(
                f"step {self.step:g} is above max_interval {self.max_interval:g}; shorten the step"
            )
        for key, value in (("interval", self.interval), ("max_interval", self.max_interval)):
            if value is not None and value <= self.down_time:
                raise ValueError(
                    f"down_time {self.down_time:g} fills the whole {key} of {value:g}; shorten it"
                )
        if self.step and self.max_interval:
            longest = int(self.max_interval / self.step + 1e-9) * self.step
            if longest <= self.down_time:
                raise ValueError(
                    "no multiple of step lies between down_time and max_interval; shorten the step"
                )
        if self.interval is None and not self.down_cost:
            raise ValueError("planning the interval needs a down_cost above 0; give one, or pin `interval`")


class BlockModel(Table, frozen=True, kw_only=True):
    """A Weibull life."""

    shape: Shape
    scale: Duration


class InspectionModel(Table, frozen=True, kw_only=True):
    """An exponential time to a defect, then a Weibull delay until it causes a failure."""

    shape: Shape
    scale: Duration
    defect_mean: Duration


class BlockCost(Table, frozen=True, kw_only=True):
    preventive: Positive
    """Replacing, at a down, a part that has not failed."""
    failure: Positive
    """Replacing, at a down, a part that has failed."""
    repair: NonNegative
    """Each minimal repair between downs."""


class InspectionCost(BlockCost, frozen=True, kw_only=True):
    inspection: NonNegative
    """Zero for continuous monitoring."""


class MemberSettings(Settings, frozen=True, kw_only=True):
    """The keys that the components of a program share."""

    program: Name
    every: Count | None = None
    """Pins the count of downs from one replacement or inspection to the next."""
    repair_time: DurationOrZero = 0.0
    """How long each minimal repair stops the asset."""


class BlockSettings(MemberSettings, frozen=True, kw_only=True):
    model: BlockModel | None = None
    cost: BlockCost | None = None

    def __post_init__(self) -> None:
        _require_grounds(self)


class InspectionSettings(MemberSettings, frozen=True, kw_only=True):
    model: InspectionModel | None = None
    cost: InspectionCost | None = None

    def __post_init__(self) -> None:
        _require_grounds(self)


Member = BlockSettings | InspectionSettings


def _require_grounds(member: Member) -> None:
    if member.every is None and (member.model is None or member.cost is None):
        raise ValueError("planning needs both `model` and `cost`; give them, or pin `every`")
