"""The keys of a `lease` component."""

from datetime import UTC, date, datetime
from typing import Annotated, Any, ClassVar

from msgspec import Meta

from policies.settings import Duration, DurationOrZero, NonNegative, Positive, Settings, Table

# With the bounds on shape and exponent, this keeps every power of wear finite.
_MOST_SCALES = 1e6

Rate = Annotated[float, Meta(ge=1e-6, le=1e9)]
Money = Annotated[float, Meta(ge=0, le=1e18)]


class LeaseModel(Table, frozen=True, kw_only=True):
    shape: Annotated[float, Meta(ge=0.1, le=15)]
    scale: Duration
    """Calendar time, at the nominal rate."""
    usage_exponent: Annotated[float, Meta(ge=0, le=5)] = 1.0
    nominal_rate: Rate

    def scale_at(self, rate: float) -> float:
        """The Weibull scale at a usage rate.

        >>> LeaseModel(shape=2.5, scale=4, usage_exponent=2, nominal_rate=1).scale_at(2)
        1.0
        """
        return float(self.scale * (self.nominal_rate / rate) ** self.usage_exponent)


class LeaseCost(Table, frozen=True, kw_only=True):
    repair: Annotated[float, Meta(gt=0, le=1e18)]
    visit: Annotated[float, Meta(gt=0, le=1e18)]
    degree: Money = 0.0
    """For removing an intensity of one failure per calendar hour."""
    overhaul: Money = 0.0


class DowntimeLaw(Table, frozen=True, kw_only=True):
    """The target for one failure, and the Weibull law of its downtime."""

    target: DurationOrZero
    shape: Annotated[float, Meta(ge=0.1, le=15)] = 1.0
    scale: Duration


class Phase(Table, frozen=True, kw_only=True):
    length: Duration
    usage_limit: Duration | None = None
    penalty: NonNegative = 0.0
    incentive: NonNegative = 0.0
    downtime: DowntimeLaw | None = None
    overhaul_first: bool = False

    def __post_init__(self) -> None:
        if (self.penalty or self.incentive) and self.downtime is None:
            raise ValueError("a penalty or an incentive needs `downtime = { target, shape, scale }`; add it")

    def time_left(self, rate: float, passed: float = 0.0, used: float = 0.0) -> tuple[float, bool]:
        """Calendar hours to the end at this rate, and whether it is the usage limit that binds."""
        by_time = self.length - passed
        by_usage = by_time if self.usage_limit is None else (self.usage_limit - used) / rate
        return (by_usage, True) if by_usage < by_time - 1e-9 * self.length else (by_time, False)


class Group(Table, frozen=True, kw_only=True):
    """Trucks that work alike."""

    rate: Rate
    trucks: Annotated[int, Meta(ge=1, le=1_000_000)] = 1


class LeaseSettings(Settings, frozen=True, kw_only=True):
    on_the_meter = "lead", "phase.usage_limit"  # Its scale is calendar time, whatever its meter.
    in_money: ClassVar = {
        "cost.repair": "a repair",
        "cost.visit": "a service",
        "cost.degree": "each failure an hour that a service prevents",
        "cost.overhaul": "an overhaul",
        "phase.penalty": "an hour down beyond the target in phase {}",
        "phase.incentive": "an hour under the target in phase {} (earned)",
    }
    model: LeaseModel
    cost: LeaseCost
    phase: Annotated[tuple[Phase, ...], Meta(min_length=1, max_length=20)]
    usage_rate: Rate | Annotated[tuple[Rate | Group, ...], Meta(min_length=1, max_length=1000)]
    """Meter units per calendar hour."""
    start: Any = None
    """A TOML date, with or without a time, or the same as text."""
    tolerance: Positive = 0.1
    """The share by which the observed rate may depart from the plan."""

    def __post_init__(self) -> None:
        if self.meter == "calendar":
            raise ValueError("a lease limits usage as well as time; set meter to hours, cycles, km or fuel")
        self.start_hours()
        length = sum(phase.length for phase in self.phase)
        if length > _MOST_SCALES * self.model.scale_at(max(group.rate for group in self.groups())):
            raise ValueError(
                "at this usage_rate the contract lasts over a million times model.scale; "
                "check that usage_rate and model.nominal_rate are both in meter units per calendar hour"
            )

    def groups(self) -> tuple[Group, ...]:
        rates = self.usage_rate if isinstance(self.usage_rate, tuple) else (self.usage_rate,)
        return tuple(rate if isinstance(rate, Group) else Group(rate=rate) for rate in rates)

    def mean_rate(self) -> float:
        groups = self.groups()
        return sum(group.rate * group.trucks for group in groups) / sum(group.trucks for group in groups)

    def start_hours(self) -> float | None:
        """In hours since 1970. Without an offset, the start is in UTC."""
        if self.start is None:
            return None
        try:
            text = self.start.isoformat() if isinstance(self.start, date) else self.start
            start = datetime.fromisoformat(text)
        except (TypeError, ValueError):
            raise ValueError(f"start: {self.start!r:.60} is not a date; write it as 2026-03-01") from None
        return start.replace(tzinfo=start.tzinfo or UTC).timestamp() / 3600
