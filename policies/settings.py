"""What every `[[component]]` table of a fleet file holds, and the value types policies build on."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal

from msgspec import Meta, Struct

Meter = Literal["hours", "cycles", "km", "fuel", "calendar"]

Name = Annotated[str, Meta(min_length=1, max_length=200)]
Positive = Annotated[float, Meta(gt=0)]
NonNegative = Annotated[float, Meta(ge=0)]
Share = Annotated[float, Meta(ge=0, le=1)]

# The fleet file reader turns text such as "6 weeks" into hours wherever it finds this mark.
Duration = Annotated[float, Meta(gt=0, extra={"duration": True})]
DurationOrZero = Annotated[float, Meta(ge=0, extra={"duration": True})]


class Table(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of the fleet file. Raise ValueError in `__post_init__` to refuse a mix of values."""


class Cost(Table, frozen=True, kw_only=True):
    """What one planned job and one failure cost, in any one currency."""

    preventive: Positive
    failure: Positive


class Settings(Table, frozen=True, kw_only=True):
    """The keys that all policies share. Each policy extends this with its own."""

    name: Name = "main"
    assets: tuple[str, ...] = ("*",)
    meter: Meter = "hours"
    lead: DurationOrZero = 0.0
    on_the_meter: ClassVar[Sequence[str]] = (
        "lead",
        "interval",
        "threshold",
        "model.defect_mean",
        "model.scale",
    )
    """The keys that are lengths of time only if the meter counts time."""


class Limits(Table, frozen=True, kw_only=True):
    """A limit on any of the meters."""

    hours: Duration | None = None
    cycles: Positive | None = None
    km: Positive | None = None
    fuel: Positive | None = None
    calendar: Duration | None = None
