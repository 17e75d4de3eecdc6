"""The best alarm for a vibration model, found on parts that the comparison never meets."""

from math import floor, inf
from random import Random

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from policies.arrays import Floats
from policies.protocol import AnyPolicy
from simulators.backtest.simulated.contender import Charges
from simulators.backtest.simulated.trial_position import healthy_ceiling

_LIVES, _FEWEST_LIVES, _READINGS = 4000, 200, 60_000
_LEVELS, _RUNS = 60, (1, 2, 3)


def best_alarm(model: AnyPolicy, costs: Charges, lead: float) -> tuple[float, int]:
    """The level, and how many readings in a row must reach it."""
    random, quiet, count = Random("alarm"), healthy_ceiling(model), 0
    lives: list[tuple[float, Floats, Floats]] = []
    while len(lives) < _FEWEST_LIVES or (len(lives) < _LIVES and count < _READINGS):
        part = model.new_part(random)
        assert part is not None and part.reading_interval and part.defect_age is not None
        step, end = part.reading_interval, part.next_failure()
        first = floor(part.defect_age / step) if quiet < inf else 0
        ages = np.arange((first + 1) * step, end, step)
        lives.append((end, ages, np.array([part.vibration(age) for age in ages.tolist()], dtype=float)))
        count += len(ages)
    seen = np.concatenate([readings for *_, readings in lives] + [[model.settings.model.floor]])
    low = quiet if quiet < inf else float(np.quantile(seen, 0.25))
    spread = np.geomspace(low, max(float(seen.max()), low), _LEVELS)
    levels = np.array([low if level <= low else max(low, float(f"{level:.3g}")) for level in spread])
    paid, run = np.zeros((2, len(_RUNS), _LEVELS))
    for end, ages, readings in lives:
        for row, needed in enumerate(_RUNS):
            done = np.full(_LEVELS, inf)
            if len(ages) >= needed:
                held = np.maximum.accumulate(sliding_window_view(readings, needed).min(axis=1))
                done = np.append(ages[needed - 1 :] + lead, inf)[np.searchsorted(held, levels)]
            paid[row] += np.where(done < end, costs.replace, costs.failure)
            run[row] += np.minimum(done, end)
    best, column = divmod(int((paid / run).argmin()), _LEVELS)
    return float(levels[column]), _RUNS[best]
