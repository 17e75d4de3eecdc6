"""What every `[[component]]` table of a fleet file holds, and the value types policies build on."""

from collections.abc import Mapping, Sequence
from math import isclose
from typing import Annotated, ClassVar, Literal

from msgspec import Meta, Struct

Meter = Literal["hours", "cycles", "km", "fuel", "calendar"]

PLACEHOLDER_RATIO = 3.0
"""What a failure is taken to cost, in planned jobs, where nobody has said."""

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
    placeholder: bool = False
    """`fit` made them up."""

    @property
    def is_placeholder(self) -> bool:
        """The mark is easily left behind when real costs are put in, so it lapses with the ratio."""
        return self.placeholder and isclose(self.failure, PLACEHOLDER_RATIO * self.preventive, rel_tol=1e-6)


class Settings(Table, frozen=True, kw_only=True):
    """The keys that all policies share. Each policy extends this with its own."""

    name: Name = "main"
    assets: tuple[str, ...] = ("*",)
    meter: Meter = "hours"
    lead: DurationOrZero = 0.0
    currency: Annotated[str, Meta(min_length=1, max_length=40)] | None = None
    """Names the unit of its costs, and converts nothing."""
    on_the_meter: ClassVar[Sequence[str]] = (
        "lead",
        "interval",
        "threshold",
        "model.defect_mean",
        "model.scale",
    )
    """The keys that are lengths of time only if the meter counts time."""
    in_money: ClassVar[Mapping[str, str]] = {
        "cost.preventive": "a planned job",
        "cost.failure": "a failure",
    }
    """The keys that are sums of money, and what each pays for. `{}` is a table's place in its list."""


class Limits(Table, frozen=True, kw_only=True):
    """A limit on any of the meters."""

    hours: Duration | None = None
    cycles: Positive | None = None
    km: Positive | None = None
    fuel: Positive | None = None
    calendar: Duration | None = None
