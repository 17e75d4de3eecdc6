"""Axes in a planner's units."""

from collections.abc import Iterable
from typing import NamedTuple

from policies.settings import Meter
from policies.wording import rate_unit


class Scale(NamedTuple):
    size: float
    """One unit of the axis, in the values' own unit."""
    unit: str

    def of(self, values: Iterable[float | None]) -> list[float | None]:
        return [None if value is None else value / self.size for value in values]


def meter_scale(meter: Meter, typical: float) -> Scale:
    """For stretches of a meter about this long."""
    if meter == "calendar" and typical >= 48:
        return Scale(24, "days")
    if meter in ("hours", "calendar"):
        return Scale(1 / 60, "minutes") if typical < 2 else Scale(1, "hours")
    return Scale(1, "litres" if meter == "fuel" else meter)


def rate_scale(meter: Meter, typical: float) -> Scale:
    """For rates about this high, as the findings word them."""
    stretch, per = rate_unit(typical, meter)
    return Scale(1 / stretch, per)
