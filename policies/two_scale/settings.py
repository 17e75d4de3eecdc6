"""The keys of a `two_scale` component."""

from math import exp, expm1, log
from typing import Annotated, Literal

from msgspec import Meta

from policies.evidence import LifetimeSettings
from policies.settings import Cost, Duration, Limits, Meter, NonNegative, Table

Ratio = Annotated[float, Meta(ge=1e-9, le=1e9)]
_Ratios = Annotated[tuple[Ratio, ...], Meta(max_length=1000)]

# A Weibull spread of profiles with no stated end is cut where this share of the fleet lies beyond.
_TAIL = 1e-3


class TwoScaleModel(Table, frozen=True, kw_only=True):
    """Life is Weibull in the equivalent age: the first meter plus `weight` times the second."""

    shape: Annotated[float, Meta(ge=0.05, le=200)]
    scale: Duration
    weight: Annotated[float, Meta(ge=0, le=1e9)] = 0.0

    def hazard(self, equivalent_age: float) -> float:
        """Cumulative, and capped so that it stays finite."""
        relative = equivalent_age / self.scale
        return exp(min(self.shape * log(relative), 200)) if relative > 0 else 0.0

    def failed_by(self, equivalent_age: float) -> float:
        """The share of new parts."""
        return -expm1(-self.hazard(equivalent_age))


class Profiles(Table, frozen=True, kw_only=True):
    """How the second meter runs against the first across the fleet: a list, or a truncated Weibull."""

    cycles_per_hour: _Ratios = ()
    ratios: _Ratios = ()
    """The same list, under a name that suits any two meters."""
    assets: tuple[NonNegative, ...] = ()
    shape: Annotated[float, Meta(ge=0.2, le=200)] | None = None
    scale: Ratio | None = None
    low: NonNegative | None = None
    high: Ratio | None = None

    def __post_init__(self) -> None:
        if self.cycles_per_hour and self.ratios:
            raise ValueError("`cycles_per_hour` and `ratios` are the same list: keep one")
        if self.listed:
            if (self.shape, self.scale, self.low, self.high) != (None,) * 4:
                raise ValueError("give a list of profiles or a Weibull `shape` and `scale`, not both")
            if self.assets and len(self.assets) != len(self.listed):
                raise ValueError(
                    f"`assets` has {len(self.assets)} counts for {len(self.listed)} profiles; give one each"
                )
            if self.assets and not any(self.assets):
                raise ValueError("every count in `assets` is 0; give at least one profile an asset")
        elif self.shape is None or self.scale is None or self.assets:
            raise ValueError(
                "give a list, as in { cycles_per_hour = [0.5, 2], assets = [3, 5] }, "
                "or a Weibull, as in { shape = 2.6, scale = 1.5, low = 0.5, high = 2.1 }"
            )
        elif self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError(f"`low` ({self.low:g}) must be less than `high` ({self.high:g})")
        elif not (span := self.hazard_span())[0] < span[1] or span[0] > 1e6 or span[1] < 1e-60:
            raise ValueError("hardly any of this Weibull lies between `low` and `high`; check `scale`")

    @property
    def listed(self) -> tuple[float, ...]:
        return self.cycles_per_hour or self.ratios

    def hazard_span(self) -> tuple[float, float]:
        """The Weibull's ends as (ratio / scale)^shape, less tails too thin to count."""

        def hazard(ratio: float) -> float:
            return exp(min((self.shape or 1) * log(ratio / (self.scale or 1)), 200)) if ratio else 0.0

        low = None if self.low is None else hazard(self.low)
        high = (low or 0.0) - log(_TAIL) if self.high is None else hazard(self.high)
        low = _TAIL * min(high, 1) if low is None else max(low, 1e-8 * min(high, 1))
        return low, min(high, low + 20)


class Downtime(Table, frozen=True, kw_only=True):
    preventive: Duration
    failure: Duration


class TwoScaleSettings(LifetimeSettings, frozen=True, kw_only=True):
    model: TwoScaleModel
    second_meter: Meter = "cycles"
    per: Meter | None = None
    """The meter over which cost or downtime is spread; the first, unless given."""
    profiles: Profiles | None = None
    objective: Literal["cost", "availability"] = "cost"
    cost: Cost | None = None
    downtime: Downtime | None = None
    limits: Limits | None = None

    def __post_init__(self) -> None:
        pair = f"{self.meter} and {self.second_meter}"
        if self.meter == self.second_meter:
            raise ValueError(f"`meter` and `second_meter` are both {self.meter}; name another `second_meter`")
        if self.per not in (None, *self.meters):
            raise ValueError(f"`per` is {self.per}, but the meters are {pair}; choose one of them")
        if self.limits is not None:
            if not self.pinned:
                raise ValueError(f"`limits` is empty; give a limit on {pair}, or leave it out")
            for meter in self.pinned.keys() - self.meters:
                raise ValueError(f"`limits.{meter}` is not on {pair}; remove it, or set `second_meter`")
        elif self.stakes is None:
            key = "cost" if self.objective == "cost" else "downtime"
            mend = ' (`downtime` needs objective = "availability")' if self.downtime else ""
            raise ValueError(f"give `{key}` so that the best limits can be found{mend}, or set `limits`")
        elif self.profiles is None and self.needs_profiles:
            raise ValueError(
                f"give `profiles`, the fleet's ratios of {self.second_meter} to {self.meter}, "
                "such as { ratios = [0.5, 2], assets = [3, 5] }; `haulwatch fit` learns them from a log"
            )
        if self.profiles is None:
            return
        if self.profiles.cycles_per_hour and self.meters != ("hours", "cycles"):
            raise ValueError(f"the meters are {pair}, so write `profiles.ratios` for `cycles_per_hour`")
        if self.per == self.second_meter and self.profiles.low == 0:
            raise ValueError(f"an asset with no {self.per} has no cost per {self.per}; raise `profiles.low`")

    @property
    def meters(self) -> tuple[Meter, Meter]:
        return self.meter, self.second_meter

    @property
    def pinned(self) -> dict[Meter, float]:
        every: tuple[Meter, ...] = ("hours", "cycles", "km", "fuel", "calendar")
        return {meter: limit for meter in every if (limit := getattr(self.limits, meter, None))}

    @property
    def stakes(self) -> Cost | Downtime | None:
        """What a planned job and a failure each count for in the objective."""
        return self.cost if self.objective == "cost" else self.downtime

    @property
    def needs_profiles(self) -> bool:
        """Whether a long-run rate depends on the second meter."""
        return self.model.weight > 0 or self.second_meter in (self.per, *self.pinned)
