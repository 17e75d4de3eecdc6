"""The best wait before replacing a part, given its residual life.

Waiting x gives the uptime U = age + ∫R, the cost rate (C_p·R + C_f·F) / U, the availability
U / (U + T_p·R + T_f·F) and the net benefit (production - operating)·U - wear·F - C_p·R - C_f·F.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from policies.arrays import Floats
from policies.condition.filtering import ResidualLife
from policies.condition.settings import ConditionSettings

_Values = TypeVar("_Values", float, Floats)
# A replacement that the part is less likely than this to reach is no plan at all.
_UNREACHED = 1e-4


class Choice(NamedTuple):
    wait: float | None
    """None if it is best to run to failure."""
    cost_rate: float
    availability: float | None
    net_benefit: float | None
    floor_met: bool
    merit: float
    """Higher is better, among choices that agree on `floor_met`."""

    def beats(self, other: "Choice") -> bool:
        return (self.floor_met, self.merit) > (other.floor_met, other.merit + 1e-9 * abs(other.merit))


class Outlook:
    """What each wait would bring. `services` counts those of this life, a proposed one included."""

    def __init__(self, settings: ConditionSettings, life: ResidualLife, age: float, services: int) -> None:
        self._settings, self._age = settings, age
        self._waits, self._survival = waits, survival = life.waits, life.survival
        service = settings.service
        self._spent = services * service.cost if service else 0.0
        self._stood = services * service.downtime if service else 0.0
        areas = np.empty(len(waits))
        # The last two terms keep the rates of a new part finite.
        areas[0] = 2 * age + 1e-12 * waits.item(-1) + 1e-30
        np.multiply(waits[1:] - waits[:-1], survival[1:] + survival[:-1], out=areas[1:])
        self._uptime = np.add.accumulate(areas) * 0.5
        self.mean_life: float = self._uptime.item(-1) - self._uptime.item(0)

    def quantiles(self, *shares: float) -> list[float]:
        found: list[float] = np.interp([share - 1 for share in shares], -self._survival, self._waits).tolist()
        return found

    def risk(self, wait: float) -> float:
        return min(1.0, max(0.0, 1 - self._at(wait)[0]))

    def best(self, least: float = 0.0) -> Choice:
        """The best of all waits of `least` or more."""
        waits, survival, uptime = self._waits, self._survival, self._uptime
        if least > 0:
            cell = int(waits.searchsorted(least, "right")) - 1
            waits, survival, uptime = waits[cell:].copy(), survival[cell:].copy(), uptime[cell:].copy()
            waits[0], (survival[0], uptime[0]) = least, self._at(least)
        merit, floor = self._merit(survival, uptime), self._settings.availability_floor
        wait = _peak(waits, merit)
        if floor is not None and self._availability(*self._at(wait)) < floor:
            spare = self._availability(survival, uptime) - floor
            if spare.max() < 0:
                wait = _peak(waits, spare)
                return self._choice(wait, self._availability(*self._at(wait)) >= floor)
            allowed = spare >= 0
            edges = np.flatnonzero(allowed[1:] != allowed[:-1])
            shares = spare[edges] / (spare[edges] - spare[edges + 1])
            crossings = waits[edges] + shares * (waits[edges + 1] - waits[edges])
            inside = waits[np.where(allowed, merit, -np.inf).argmax()]
            wait = max((float(inside), *crossings.tolist()), key=lambda x: self._merit(*self._at(x)))
        return self._choice(wait, True)

    def early_cost(self, wait: float, planned: float) -> float:
        """Of replacing after `wait` and not `planned`, if the part lasts that long.

        The life given up is worth the cost rate of the planned wait.
        """
        (lasts, uptime), later = self._at(wait), self._at(planned)
        return (self._cost(lasts) - self._cost_rate(*later) * uptime) / max(lasts, _UNREACHED)

    def frontier(self, most: int = 7) -> list[dict[str, float]]:
        """Some of the waits that no other beats on both cost and availability, cheapest first."""
        if self._settings.downtime is None:
            return []
        cost = self._cost_rate(self._survival, self._uptime)
        availability = self._availability(self._survival, self._uptime)
        order = np.lexsort((-availability, cost))
        best_so_far = np.maximum.accumulate(availability[order])
        kept = [order.item(0), *order[1:][best_so_far[1:] > best_so_far[:-1]].tolist()]
        if len(kept) > most:
            kept = [kept[round(rank * (len(kept) - 1) / (most - 1))] for rank in range(most)]
        return [
            {"wait": self._waits.item(i), "cost_rate": cost.item(i), "availability": availability.item(i)}
            for i in kept
        ]

    def _choice(self, wait: float, floor_met: bool) -> Choice:
        settings, at = self._settings, self._at(wait)
        # A part that will not last out the least wait is urgent, not one to leave alone.
        never = at[0] < _UNREACHED and not self._pays_now()
        return Choice(
            None if never else wait,
            self._cost_rate(*at),
            self._availability(*at) if settings.downtime else None,
            self._net_benefit(*at) if settings.benefit else None,
            floor_met,
            self._merit(*at) if floor_met else self._availability(*at),
        )

    def _pays_now(self) -> bool:
        return self._merit(*self._at(0.0)) > self._merit(*self._at(float(self._waits[-1])))

    def _at(self, wait: float) -> tuple[float, float]:
        """Survival and uptime."""
        cell = int(self._waits.searchsorted(wait, "right")) - 1
        if cell >= len(self._waits) - 1:
            return self._survival.item(-1), self._uptime.item(-1)
        start, end = self._waits.item(cell), self._waits.item(cell + 1)
        high, low = self._survival.item(cell), self._survival.item(cell + 1)
        survival = high + (low - high) * (wait - start) / (end - start)
        return survival, self._uptime.item(cell) + (wait - start) * (high + survival) / 2

    def _merit(self, survival: _Values, uptime: _Values) -> _Values:
        if self._settings.objective == "cost":
            return -self._cost_rate(survival, uptime)
        if self._settings.objective == "availability":
            return self._availability(survival, uptime)
        return self._net_benefit(survival, uptime)

    def _cost(self, survival: _Values) -> _Values:
        cost = self._settings.cost
        return self._spent + cost.failure - (cost.failure - cost.preventive) * survival

    def _cost_rate(self, survival: _Values, uptime: _Values) -> _Values:
        return self._cost(survival) / uptime

    def _availability(self, survival: _Values, uptime: _Values) -> _Values:
        down = self._settings.downtime
        assert down is not None
        return uptime / (uptime + (self._stood + down.failure) - (down.failure - down.preventive) * survival)

    def _net_benefit(self, survival: _Values, uptime: _Values) -> _Values:
        benefit = self._settings.benefit
        assert benefit is not None
        earned = (benefit.production - benefit.operating) * uptime
        return earned - benefit.wear * (1 - survival) - self._cost(survival)


def _peak(waits: Floats, merit: Floats) -> float:
    """Where the merit is highest: the top of a parabola through the best point and its neighbours."""
    top = int(merit.argmax())
    if not 0 < top < len(waits) - 1:
        return float(waits[top])
    (left, middle, right), (before, best, after) = (
        waits[top - 1 : top + 2].tolist(),
        merit[top - 1 : top + 2].tolist(),
    )
    near, far = middle - left, right - middle
    weight = (best - before) * far + (best - after) * near
    # Cells of very unequal width mark a corner, which a parabola would overshoot.
    if weight <= 0 or max(near, far) > 4 * min(near, far):
        return float(middle)
    return float(middle + ((best - before) * far**2 - (best - after) * near**2) / (2 * weight))
