"""Feeds one life's readings to the agent core, and notes its orders and its bands of residual life."""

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
from policies.backtesting.vibration import ROUNDING, Ending, VibrationFold

# How many readings go by between looks at the orders, where no band is wanted.
_BATCH = 25


class ResidualBand(NamedTuple):
    """The residual life at one reading."""

    age: float
    level: float
    p05: float
    median: float
    p95: float


class _SoFar(NamedTuple):
    state: AssetState
    opened: float = inf
    withdrawn: int = 0


class Watcher:
    """Ages stand in for the hour meter, so the component must count `hours`."""

    def __init__(self, name: str, fold: VibrationFold) -> None:
        part, self._residual_life = Component(name, fold.policy), fold.residual_life
        self._name, self._lead, self._equipment = part.name, part.lead, Equipment([part])

    def follow(self, endings: Sequence[Ending], points: int) -> tuple[list[float], int, list[ResidualBand]]:
        """For each ending, the age at the first order that was not withdrawn within its lead, or infinity.

        Then how many were withdrawn before it on the record's readings, and up to `points` bands along the
        record. These go on after the order, as the record does.
        """
        life, _, ages, levels = endings[0]
        so_far, bands, count = _SoFar(AssetState(life.asset)), [], len(life.readings)
        for stop in np.unique(np.linspace(1, count, min(points, count)).round().astype(int)).tolist():
            so_far, status = self._feed(so_far, ages[:stop], levels)
            if left := self._residual_life(status["components"][self._name]):
                bands.append(ResidualBand(float(ages[stop - 1]), float(levels[stop - 1]), *left))
        so_far = self._until_job(so_far, ages[:count], levels)
        opened = [self._until_job(so_far, ending.ages, ending.levels).opened for ending in endings]
        return opened, so_far.withdrawn, bands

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
