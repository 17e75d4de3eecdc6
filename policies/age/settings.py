"""The keys of an `age` component."""

from typing import Annotated

from msgspec import Meta

from policies.evidence import LifetimeSettings
from policies.repair.model import RepairModel
from policies.settings import Cost, Duration, Table
from policies.two_scale.settings import TwoScaleModel


class AgeModel(Table, frozen=True, kw_only=True):
    """A Weibull life."""

    shape: Annotated[float, Meta(ge=0.05, le=200)]
    scale: Annotated[float, Meta(gt=0, le=1e200, extra={"duration": True})]

    @property
    def on_one_scale(self) -> TwoScaleModel:
        return TwoScaleModel(shape=self.shape, scale=self.scale)

    @property
    def if_repaired(self) -> RepairModel:
        """The odd failure that is repaired leaves the part as old as it was."""
        return RepairModel(repair="minimal", shape=self.shape, scale=self.scale)


class AgeSettings(LifetimeSettings, frozen=True, kw_only=True):
    model: AgeModel
    cost: Cost | None = None
    interval: Duration | None = None

    def __post_init__(self) -> None:
        if self.interval is None and self.cost is None:
            raise ValueError("give `cost` so that the best interval can be found, or set `interval` yourself")
