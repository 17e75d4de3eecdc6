"""The `model` table: a Weibull life, and how much wear a repair leaves."""

from math import isfinite
from typing import Annotated, Literal

from msgspec import Meta

from policies.settings import Duration, Positive, Share, Table


class RepairModel(Table, frozen=True, kw_only=True):
    """A repair takes off nothing (`minimal`), some age (`ara`) or some intensity (`ari`)."""

    repair: Literal["minimal", "ara", "ari"]
    memory: Annotated[int, Meta(gt=0)] | Literal["inf"] = 1
    """How many of the latest failures count towards the reduction."""
    shape: Positive
    scale: Duration
    theta: Share | None = None
    """The share of wear that a repair leaves: 1 is minimal repair, 0 as good as new."""

    def __post_init__(self) -> None:
        if not (isfinite(self.shape) and isfinite(self.scale)):
            raise ValueError("`shape` and `scale` must be finite numbers")
        if self.repair != "minimal" and self.theta is None:
            raise ValueError(
                f'repair = "{self.repair}" needs `theta`, the share of wear that a repair leaves (0 to 1)'
            )
        if self.repair == "minimal" and self.theta not in (None, 1):
            raise ValueError('minimal repair leaves all wear: drop `theta`, or use repair = "ara" or "ari"')

    @property
    def wear_left(self) -> float:
        """`theta`, which is 1 under minimal repair."""
        return 1.0 if self.theta is None else self.theta
