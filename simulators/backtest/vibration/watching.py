"""Feeds one life's readings to the agent core, and notes its first order and its forecasts."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from agent.core.state import AssetState
from agent.core.status import Status
from agent.core.step import step
from agent.events.event import Event
from agent.fleet.fleet import Component, Equipment
from policies.condition.filtering import Floats
from simulators.backtest.vibration.endings import Ending

# How many readings go by between looks at the orders, where no forecast is wanted.
_BATCH = 25


class Forecast(NamedTuple):
    """The residual life at one reading."""

    age: float
    level: float
    p05: float
    median: float
    p95: float


class Watcher:
    """Ages stand in for the hour meter, so the component must count `hours`."""

    def __init__(self, component: Component) -> None:
        self._name, self._equipment = component.name, Equipment([component])

    def follow(self, endings: Sequence[Ending], points: int) -> tuple[list[float], list[Forecast]]:
        """For each ending the age at the first order, or infinity; and forecasts along the record."""
        life, _, ages, levels = endings[0]
        state, opened, forecasts = AssetState(life.asset), inf, []
        count = len(life.readings)
        stops = np.unique(np.linspace(1, count, min(points, count)).round().astype(int)).tolist()
        for stop in stops:
            state, found, status = self._feed(state, ages[:stop], levels)
            opened = min(opened, found)
            if left := status["components"][self._name]["residual_life"]:
                now = float(ages[stop - 1]), float(levels[stop - 1])
                forecasts.append(Forecast(*now, left["p05"], left["p50"], left["p95"]))
        if opened == inf:
            state, opened = self._until_order(state, ages[:count], levels)
        if opened < inf:
            return [opened] * len(endings), forecasts
        return [self._until_order(state, ending.ages, ending.levels)[1] for ending in endings], forecasts

    def _until_order(self, state: AssetState, ages: Floats, levels: Floats) -> tuple[AssetState, float]:
        opened = inf
        while opened == inf and state.events < len(ages):
            state, opened, _ = self._feed(state, ages[: state.events + _BATCH], levels)
        return state, opened

    def _feed(self, state: AssetState, ages: Floats, levels: Floats) -> tuple[AssetState, float, Status]:
        """Those of the readings that the state has not had yet."""
        events = [
            Event("vibration", state.name, hours=float(ages[at]), rms=float(levels[at]), id=f"{at:012}")
            for at in range(state.events, len(ages))
        ]
        outcome = step(state, events, self._equipment)
        opened = (float(ages[int(change.event_id)]) for change in outcome.changes if change.event_id)
        return outcome.state, min(opened, default=inf), outcome.status
