"""The stochastic filter of Wang (2002), with the onset set by a vibration level.

The posterior of the delay from onset to failure is kept on a grid of log delays. A reading adds its
likelihood to each point. When the grid no longer suits the posterior, a new one is laid from the history.
"""

import math
from functools import lru_cache

import numpy as np
from msgspec import Struct

from policies.arrays import Floats
from policies.condition.filtering import ResidualLife, highest, log_density, reading_scale
from policies.condition.history import extended, unpacked
from policies.condition.model import DefectModel

_POINTS = 256
_EVEN = np.linspace(0.0, 1.0, _POINTS)
_SCAN = np.concatenate(([0.0], np.geomspace(1e-10, 1.0, _POINTS - 1)))
# In logs: a new grid spans the density down to _SPAN under its peak, and serves while its ends are
# _EDGE under it and no cell holds more than _COARSE of the mass.
_SPAN, _EDGE, _COARSE = 40.0, 16.0, 0.04
# A cumulative hazard past exp(this) leaves a residual life too short for the grid to resolve.
_SPENT = 18.0


class PlainState(Struct, frozen=True, array_like=True):
    since: float | None = None
    """The age of the last reading under the level: the onset, if there is a history."""
    history: bytes = b""
    grid: bytes = b""
    logs: bytes = b""
    """The log density of the log delay at each grid point, up to a constant."""


class PlainFilter:
    def __init__(self, model: DefectModel, level: float, interval: float | None = None) -> None:
        self._model, self._level, self._interval = model, level, interval or 0.0
        self._log_scale = math.log(model.prior_scale)
        # Beyond these a reading says no more, and its likelihood would drown the others in rounding.
        self._lowest = math.log(model.floor) - 30 / model.reading_shape
        self._highest = math.log(model.floor + model.rise) + 6 / model.reading_shape
        # A power mean would let one spike speak for a whole bin of heavy-tailed readings.
        self._power = model.reading_shape if model.tail is None else 0.0
        # A reading works out the curve to check its grid, and the decision then asks for the same one.
        self._kept_curve = lru_cache(1)(self._curve_on_kept_grid)

    def start(self, age: float) -> PlainState:
        return PlainState()

    def read(self, state: PlainState, age: float, rms: float) -> PlainState:
        if rms < self._level:
            return PlainState(age)
        since = max(0.0, age - self._interval) if state.since is None else state.since
        elapsed = age - since
        log_level = self._log_level(rms)
        history = extended(state.history, elapsed, log_level, self._power)
        if state.grid:
            before_failure = np.exp(np.frombuffer(state.grid)) - elapsed
            logs = (np.frombuffer(state.logs) + self._likelihood(before_failure, log_level)).tobytes()
            if self._kept_curve(state.grid, logs, elapsed) is not None:
                return PlainState(since, history, state.grid, logs)
        return self._laid(since, history, elapsed)

    def reread(self, state: PlainState, age: float, rms: float) -> PlainState:
        if state.since is None or not state.history:
            return self.read(state, age, rms)
        bins = unpacked(state.history).copy()
        bins[-1, 2] = self._log_level(rms)
        return self._laid(state.since, bins.tobytes(), age - state.since)

    def life(self, state: PlainState, age: float) -> ResidualLife | None:
        if state.since is None or not state.history:
            return None
        elapsed = age - state.since
        life = self._kept_curve(state.grid, state.logs, elapsed)
        if life is None:
            life = self._curve(*self._lay(unpacked(state.history), elapsed), elapsed, strict=False)
        return life or ResidualLife(np.array([0.0, 1e-9 * elapsed]), np.array([1.0, 0.0]))

    def onset(self, state: PlainState) -> float | None:
        return state.since if state.history else None

    def serviced(self, state: PlainState, age: float, age_factor: float, reading_factor: float) -> PlainState:
        elapsed = (age - (state.since or 0.0)) * (1 - age_factor)
        bins = unpacked(state.history) * (1 - age_factor, 1, 1) + (0, 0, math.log1p(-reading_factor))
        return self._laid(age - elapsed, bins.tobytes(), elapsed)

    def _log_level(self, rms: float) -> float:
        return min(max(math.log(rms), self._lowest), self._highest)

    def _laid(self, since: float, history: bytes, elapsed: float) -> PlainState:
        grid, logs = self._lay(unpacked(history), elapsed)
        return PlainState(since, history, grid.tobytes(), logs.tobytes())

    def _likelihood(self, before_failure: Floats, log_level: float | Floats) -> Floats:
        model = self._model
        scale = reading_scale(model, np.maximum(before_failure, 0.0))
        logs = log_density(log_level - np.log(scale), model.reading_shape, model.tail)
        return np.asarray(logs - logs.max(axis=-1, keepdims=True))

    def _posterior(self, grid: Floats, bins: Floats) -> Floats:
        z = self._model.prior_shape * (grid - self._log_scale)
        readings = bins[:, 1] @ self._likelihood(np.exp(grid) - bins[:, :1], bins[:, 2:])
        return np.asarray(z - np.exp(np.minimum(z, 200.0)) + readings)

    def _start(self, elapsed: float) -> float:
        """The least log delay. At the onset itself, one that the prior all but rules out."""
        least = self._log_scale - max(20.0, 12 / self._model.prior_shape)
        return max(math.log(elapsed), least) if elapsed > 0 else least

    def _lay(self, bins: Floats, elapsed: float) -> tuple[Floats, Floats]:
        """A grid over the delays still possible, closest where the posterior is highest."""
        shape, start = self._model.prior_shape, self._start(elapsed)
        spent = shape * (start - self._log_scale)
        if spent > _SPENT:
            return start + 1e-9 * _EVEN, -_SPAN * _EVEN
        end = self._log_scale + math.log(math.exp(spent) + 2 * _SPAN) / shape
        for _ in range(12):
            grid = start + (end - start) * (_SCAN if spent > 0 else _EVEN)
            logs = self._posterior(grid, bins)
            if logs[-1] < highest(logs) - _SPAN:
                break
            end += 2 / shape
        for _ in range(8):
            logs = logs - highest(logs)
            (kept,) = (logs > -_SPAN).nonzero()
            span = slice(max(kept[0] - 1, 0), kept[-1] + 2)
            grid, height = grid[span], np.exp(logs[span] / 5)
            shares = np.zeros(len(grid))
            np.add.accumulate((grid[1:] - grid[:-1]) * (height[1:] + height[:-1]), out=shares[1:])
            shares += 0.25 * shares[-1] / (grid[-1] - grid[0]) * (grid - grid[0])
            grid = np.interp(_EVEN * shares[-1], shares, grid)
            logs = self._posterior(grid, bins)
            if len(kept) > _POINTS / 5 or grid[-1] - grid[0] < 1e-9:
                break
        return grid, logs

    def _curve_on_kept_grid(self, grid: bytes, logs: bytes, elapsed: float) -> ResidualLife | None:
        return self._curve(np.frombuffer(grid), np.frombuffer(logs), elapsed, strict=True)

    def _curve(self, grid: Floats, logs: Floats, elapsed: float, strict: bool) -> ResidualLife | None:
        """Given survival for `elapsed`. None if the grid is too coarse or too short for that."""
        start = self._start(elapsed)
        first = int(grid.searchsorted(start, "right"))
        if first == len(grid):
            return None
        if first:
            grid, logs = grid[first - 1 :].copy(), logs[first - 1 :].copy()
            logs[0] += (logs[1] - logs[0]) * (start - grid[0]) / (grid[1] - grid[0])
            grid[0] = start
        logs = logs - highest(logs)
        if strict and (logs[-1] > -_EDGE or (not first and logs[0] > -_EDGE)):
            return None
        density = np.exp(logs)
        mass = (density[1:] + density[:-1]) * (grid[1:] - grid[:-1])
        beyond = np.zeros(len(grid))
        np.add.accumulate(mass[::-1], out=beyond[-2::-1])
        total = beyond.item(0)
        if not total > 0 or (strict and highest(mass) > _COARSE * total):
            return None
        waits, survival = np.maximum(np.exp(grid) - elapsed, 0.0), beyond / total
        if not first:
            return ResidualLife(np.concatenate(((0.0,), waits)), np.concatenate(((1.0,), survival)))
        waits[0] = 0.0
        return ResidualLife(waits, survival)
