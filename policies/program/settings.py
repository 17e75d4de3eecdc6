"""The `[[component]]` tables that belong to a program."""

from typing import Annotated, ClassVar

from msgspec import Meta

from policies.settings import Duration, DurationOrZero, Name, NonNegative, Positive, Settings, Table

Count = Annotated[int, Meta(ge=1, le=10_000)]
Shape = Annotated[float, Meta(ge=0.2, le=100)]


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

    in_money: ClassVar = {
        "cost.preventive": "a planned change-out",
        "cost.failure": "changing out a failed part",
        "cost.repair": "a repair",
        "cost.inspection": "an inspection",
    }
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
