"""What one level says for a defect against health, made so that a higher level never says less.

The fitted laws alone do not promise that. Past the level that a defect explains best, its density can
fall faster than that of a healthy part's raised readings, and their ratio then speaks for health. So
the log ratio is taken as it is at the usual healthy level, and from there only its rises are summed.

Two things follow, for any laws. Each time to failure gains on health as the level rises. And a nearer
failure gains at least as much as a later one, since the log density of a log reading is concave.
"""

from math import ceil, exp, log

import numpy as np
from msgspec.structs import replace

from policies.arrays import Floats
from policies.condition.filtering import log_density, reading_scale
from policies.condition.learned.healthy import healthy_log_density
from policies.condition.model import DefectModel, Healthy

_LEVELS = 256
# No level says more than these multiples of the usual healthy level and of that at failure.
_LOWEST, _HIGHEST = 0.1, 10.0
# Past all that either law expects, a level counts against health as if its log had this spread.
_BEYOND_SPREAD = 0.25
# In log odds, the most between two raised shares that are tabled.
_SHARE_STEP = 1.5
# A log ratio under this says no more, and would drown the rises in rounding.
_RULED_OUT = -700.0


class Evidence:
    """A table by raised share, level and time to failure. Reading between its rows keeps both orders."""

    def __init__(
        self, model: DefectModel, healthy: Healthy, believe_above: float | None, waits: Floats
    ) -> None:
        self._model, self._healthy, self._log_scales = model, healthy, np.log(reading_scale(model, waits))
        usual = log(healthy.level)
        top = max(model.floor + model.rise, believe_above or 0.0, healthy.level, healthy.raised_level)
        self.highest = _HIGHEST * top
        self._step = (log(self.highest / _LOWEST) - usual) / _LEVELS
        anchor = ceil(-log(_LOWEST) / self._step)
        levels = usual + self._step * (np.arange(_LEVELS + 3) - anchor)
        self._lowest = levels.item(0)
        # Past this the laws tell no more, and the defect's would drown the prior in rounding.
        self._told = usual, max(log(model.floor + model.rise) + 6 / model.reading_shape, usual)
        told = np.minimum(levels, self._told[1])
        defect = log_density(told[:, None] - self._log_scales, model.reading_shape, model.tail)
        beyond = np.maximum(levels[:, None] - log(top), 0.0) ** 2 / (2 * _BEYOND_SPREAD**2)

        def table(odds: float) -> Floats:
            law = replace(healthy, raised_share=1 / (1 + exp(-odds)), run_in=0.0)
            ratio = defect - healthy_log_density(law, 0.0, told)[:, None]
            rises = np.maximum(np.diff(ratio, axis=0, prepend=ratio[:1]), 0.0).cumsum(axis=0)
            return np.asarray(np.maximum(ratio[anchor], _RULED_OUT) + rises - rises[anchor] + beyond)

        self._settled, new = self._odds(np.inf), self._odds(0.0)
        steps = ceil((new - self._settled) / _SHARE_STEP)
        self._per_odds = steps and steps / (new - self._settled)
        self._tables = np.array([table(odds) for odds in np.linspace(self._settled, new, steps + 1)])

    def of(self, age: float, level: float) -> Floats:
        """By time to failure, the log likelihood ratio of a defect against health."""
        row, up = divmod(max(log(min(level, self.highest)) - self._lowest, 0.0) / self._step, 1)
        place = (self._odds(age) - self._settled) * self._per_odds
        table = min(int(place), len(self._tables) - 1)
        corners = np.dot((1 - up, up), self._tables[table : table + 2, int(row) : int(row) + 2])
        return np.asarray(corners[0] + (place - table) * (corners[-1] - corners[0]))

    def among_defects(self, level: float) -> Floats:
        """The fitted log likelihood of each time to failure, up to a constant. It is sharper than `of`."""
        model, log_level = self._model, min(max(log(level), self._told[0]), self._told[1])
        return log_density(log_level - self._log_scales, model.reading_shape, model.tail)

    def _odds(self, age: float) -> float:
        """The log odds that a healthy part's reading is raised."""
        healthy, share = self._healthy, self._healthy.raised_share
        if healthy.run_in and healthy.run_in_share > share:
            share += (healthy.run_in_share - share) * exp(-max(age, 0.0) / healthy.run_in)
        return log((share + 1e-12) / (1 - share + 1e-12))
