"""Feeds one life's readings to the agent core, and notes its orders and its forecasts."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from agent.core.state import AssetState
from agent.core.status import Status
from agent.core.step import step
from agent.events.event import Event
from agent.fleet.fleet import Component, Equipment
from agent.orders.order import LIVE
from policies.arrays import Floats
from simulators.backtest.vibration.endings import Ending
from simulators.backtest.vibration.rules import ROUNDING

# How many readings go by between looks at the orders, where no forecast is wanted.
_BATCH = 25


class Forecast(NamedTuple):
    """The residual life at one reading."""

    age: float
    level: float
    p05: float
    median: float
    p95: float


class Watched(NamedTuple):
    opened: list[float]
    """For each ending, the age at the first order that was not withdrawn within its lead; or infinity."""
    withdrawn: int
    """Orders before it, on the readings of the record."""
    forecasts: list[Forecast]


class _SoFar(NamedTuple):
    state: AssetState
    opened: float = inf
    withdrawn: int = 0


class Watcher:
    """Ages stand in for the hour meter, so the component must count `hours`."""

    def __init__(self, component: Component) -> None:
        self._name, self._lead, self._equipment = component.name, component.lead, Equipment([component])

    def follow(self, endings: Sequence[Ending], points: int) -> Watched:
        """With up to `points` forecasts along the record. They go on after the order, as the record does."""
        life, _, ages, levels = endings[0]
        so_far, forecasts, count = _SoFar(AssetState(life.asset)), [], len(life.readings)
        for stop in np.unique(np.linspace(1, count, min(points, count)).round().astype(int)).tolist():
            so_far, status = self._feed(so_far, ages[:stop], levels)
            if left := status["components"][self._name]["residual_life"]:
                now = float(ages[stop - 1]), float(levels[stop - 1])
                forecasts.append(Forecast(*now, left["p05"], left["p50"], left["p95"]))
        so_far = self._until_job(so_far, ages[:count], levels)
        opened = [self._until_job(so_far, ending.ages, ending.levels).opened for ending in endings]
        return Watched(opened, so_far.withdrawn, forecasts)

    def _until_job(self, so_far: _SoFar, ages: Floats, levels: Floats) -> _SoFar:
        while (fed := so_far.state.events) < len(ages) and not self._done(so_far.opened, ages[fed]):
            so_far, _ = self._feed(so_far, ages[: fed + _BATCH], levels)
        return so_far

    def _done(self, opened: float, age: float) -> bool:
        return opened + self._lead <= age * (1 + ROUNDING)

    def _feed(self, so_far: _SoFar, ages: Floats, levels: Floats) -> tuple[_SoFar, Status]:
        """Those of the readings that the agent has not had yet."""
        state, opened, withdrawn = so_far
        events = [
            Event("vibration", state.name, hours=float(ages[at]), rms=float(levels[at]), id=f"{at:012}")
            for at in range(state.events, len(ages))
        ]
        outcome = step(state, events, self._equipment)
        for change in outcome.changes:
            assert change.event_id is not None
            age = float(ages[int(change.event_id)])
            if change.order.status in LIVE:
                opened = min(opened, age)
            elif not self._done(opened, age):
                opened, withdrawn = inf, withdrawn + 1
        return _SoFar(outcome.state, opened, withdrawn), outcome.status
