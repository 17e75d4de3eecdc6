"""The keys of a `condition` component."""

from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from policies.condition.model import DefectModel, Healthy, Onset, Readings
from policies.settings import Cost, DurationOrZero, NonNegative, Positive, Settings, Share, Table

_BetaShape = Annotated[float, Meta(ge=0.01, le=500)]


class Downtime(Table, frozen=True, kw_only=True):
    preventive: DurationOrZero
    failure: DurationOrZero


class Benefit(Table, frozen=True, kw_only=True):
    """`production` and `operating` are per unit of the meter; `wear` is added to a failure's cost."""

    production: Positive
    operating: NonNegative = 0.0
    wear: NonNegative = 0.0

    def __post_init__(self) -> None:
        if self.operating >= self.production:
            raise ValueError("running the part never pays; make production more than operating")


class Beta(Table, frozen=True, kw_only=True):
    """An uncertain share, with mean alpha / (alpha + beta)."""

    alpha: _BetaShape
    beta: _BetaShape


class Service(Table, frozen=True, kw_only=True):
    """Takes `age_factor` off the times since onset, and `reading_factor` off the readings."""

    age_factor: Share | Beta
    reading_factor: Annotated[float, Meta(ge=0, lt=1)] = 0.0
    cost: NonNegative = 0.0
    downtime: DurationOrZero = 0.0
    per_defect: Annotated[int, Meta(ge=0, le=100)] = 1

    @property
    def mean_age_factor(self) -> float:
        factor = self.age_factor
        return factor.alpha / (factor.alpha + factor.beta) if isinstance(factor, Beta) else factor


class ConditionSettings(Settings, frozen=True, kw_only=True):
    in_money: ClassVar = {
        **Settings.in_money,
        "service.cost": "a service",
        "benefit.production": "production in one unit of the meter",
        "benefit.operating": "operating in one unit of the meter",
        "benefit.wear": "the wear that a failure adds",
    }
    model: DefectModel
    onset: Onset
    cost: Cost
    healthy: Healthy | None = None
    readings: Readings = Readings()
    downtime: Downtime | None = None
    objective: Literal["cost", "availability", "net_benefit"] = "cost"
    availability_floor: Share | None = None
    benefit: Benefit | None = None
    service: Service | None = None

    def __post_init__(self) -> None:
        if self.healthy is None and self.onset.level is None:
            raise ValueError("add onset.level, the reading at which a defect starts, or fit a model to a log")
        if self.healthy is not None and self.onset.scale is None:
            raise ValueError("healthy needs onset.scale, the usual age at which a defect starts")
        if self.downtime is None and (
            self.objective == "availability" or self.availability_floor is not None
        ):
            raise ValueError("availability needs downtime = { preventive = ..., failure = ... }")
        if self.benefit is None and self.objective == "net_benefit":
            raise ValueError("net_benefit needs benefit = { production = ..., operating = ... }")
        if not 0 < self.readings.band[0] < 0.5 < self.readings.band[1] < 1:
            raise ValueError("readings.band needs a share on each side of 0.5, such as [0.05, 0.95]")
        if self.stopped_below >= self._usual_level:
            raise ValueError(
                f"readings.stopped_below would hide a healthy part; put it under {self._usual_level:g}"
            )

    @property
    def _usual_level(self) -> float:
        return self.healthy.level if self.healthy else self.onset.level or 0.0

    @property
    def stopped_below(self) -> float:
        stated = self.readings.stopped_below
        return self._usual_level / 10 if stated is None else stated
